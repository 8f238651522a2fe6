"""A library: the match posteriors of many pairs of sequences, as one sparse matrix over all residues."""

import threading
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pywa.jit import aligned_empty
from pywa.pairs import library_kernels as kernels
from pywa.pairs.engine import CUTOFF, Matches
from pywa.pairs.library_kernels import BLOCK, Sparse
from pywa.progress import track
from pywa.resources import require_memory, thread_map
from pywa.sequences import Sequences

Pair = tuple[int, int]
_ROWS_AT_A_TIME = 32 * BLOCK
# While a library is being built, it is held as a list (12 bytes a match) and as a matrix (16), beside the one before.
BYTES_PER_MATCH = 44


def _symmetric(size: int, parts: Iterable[Matches]) -> Sparse:
    counts, held = np.zeros(size, np.int64), deque[Matches]()
    matches = checked = 0
    for part in parts:
        kernels.count_entries(part.rows, part.columns, counts)
        held.append(part)
        matches += len(part.rows)
        if matches > checked + (1 << 22):
            checked = matches
            require_memory(28 * matches, "the pair posteriors, so far,", "Align fewer sequences, or use more memory.")
    starts = np.concatenate([[0], np.cumsum(counts)])
    matrix = Sparse(starts, np.empty(starts[-1], np.int32), np.empty(starts[-1], np.float32))
    next_place = starts.copy()
    while held:
        kernels.place_entries(*held.popleft(), next_place, matrix)
    return matrix


@dataclass(frozen=True, eq=False)
class Library:
    """`compared[x, y]` says whether the pair has posteriors."""

    sequences: Sequences
    compared: NDArray[np.bool_]
    matrix: Sparse
    is_sorted: bool = False

    @classmethod
    def of_pairs(cls, sequences: Sequences, pairs: Iterable[tuple[Pair, Matches]]) -> "Library":
        offsets, compared = sequences.offsets.tolist(), np.zeros((len(sequences), len(sequences)), bool)

        def numbered() -> Iterable[Matches]:
            for (x, y), matches in pairs:
                compared[x, y] = compared[y, x] = True
                yield Matches(matches.rows + offsets[x], matches.columns + offsets[y], matches.values)

        return cls(sequences, compared, _symmetric(offsets[-1], numbered()))

    @cached_property
    def sequence_of(self) -> NDArray[np.int32]:
        return np.repeat(np.arange(len(self.sequences), dtype=np.int32), self.sequences.lengths)

    def reordered(self, order: NDArray[np.int32]) -> "Library":
        """With the sequences in this order, and each row sorted. In a guide tree's order, a join then reads only its
        own.
        """
        offsets = self.sequences.offsets
        old_of = np.concatenate([np.arange(offsets[row], offsets[row + 1], dtype=np.int32) for row in order])
        starts = np.append(0, np.cumsum(np.diff(self.matrix.starts)[old_of]))
        matrix = Sparse(starts, np.empty_like(self.matrix.partners), np.empty_like(self.matrix.values))
        kernels.reorder(self.matrix, old_of, np.argsort(old_of).astype(np.int32), starts.copy(), matrix)
        return Library(self.sequences.take(order), self.compared[np.ix_(order, order)], matrix, is_sorted=True)

    def scaled(self, factors: NDArray[np.float32]) -> "Library":
        """With each pair of sequences' posteriors multiplied by its factor."""
        values = np.empty_like(self.matrix.values)
        kernels.scale_entries(self.matrix, self.sequence_of, factors, values)
        return replace(self, matrix=self.matrix._replace(values=values))

    def consistent(
        self, threads: int | None, weights: NDArray[np.float64] | None = None, trust: NDArray[np.float64] | None = None
    ) -> "Library":
        """One round of ProbCons's transformation, as a mean over the sequences compared with both.

        The way from x to y through z counts `weights[z] * trust[x, z] * trust[z, y]`.
        """
        offsets, sequence_of = self.sequences.offsets.tolist(), self.sequence_of
        single = np.ones(len(self.sequences), np.float32) if weights is None else weights.astype(np.float32)
        linked = (self.compared * (1 if trust is None else trust) + np.eye(len(single))).astype(np.float32)
        matrix = self.matrix if trust is None else self.scaled(linked).matrix
        scales = (self.compared / np.maximum((linked * single) @ linked, 1e-30)).astype(np.float32)
        spans = [
            (first, min(first + _ROWS_AT_A_TIME, end))
            for start, end in pairwise(offsets[:-1])
            for first in range(start, end, _ROWS_AT_A_TIME)
        ]
        most = max((int(matrix.starts[last] - matrix.starts[first]) for first, last in spans), default=0)
        members = min(most, offsets[-1])
        local = threading.local()

        def transformed(span: tuple[int, int]) -> Matches:
            if not hasattr(local, "space"):
                lanes = aligned_empty(BLOCK * (members + 1), np.float32, zeroed=True)
                local.space = kernels.Workspace(np.zeros(offsets[-1], np.int32), lanes, np.empty(members, np.int32))
                local.out = [np.empty(BLOCK * most, dtype) for dtype in (np.int32, np.int32, np.float32)]
            listed = kernels.transform_rows(matrix, sequence_of, single, scales, CUTOFF, *span, local.space, *local.out)
            return Matches(*(array[:listed].copy() for array in local.out))

        parts = track(thread_map(transformed, spans, threads), "consistency", len(spans))
        return Library(self.sequences, self.compared, _symmetric(offsets[-1], parts))

    def support(self, columns: NDArray[np.int32]) -> NDArray[np.float64]:
        """For each residue, the summed posterior of its pairs in the alignment that puts residue r in `columns[r]`."""
        totals = np.zeros(len(columns))
        kernels.aligned_weight(self.matrix, columns, totals)
        return totals
