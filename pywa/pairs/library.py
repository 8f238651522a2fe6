"""A library: the match posteriors of many pairs of sequences, as one sparse matrix over all residues."""

import threading
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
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
# While a library is being built, a match is held in a list (12 bytes) and twice in a matrix (16).
_BYTES_WHILE_BUILDING = 28
# Consistency also holds the matrix that it reads.
BYTES_PER_MATCH = _BYTES_WHILE_BUILDING + 16
_MATCHES_BETWEEN_CHECKS = 1 << 22
# A stretch is rare if so many residues in a row, or all to an end, are matched in less than this share of the family.
_LEAST_DOMAIN = 20
_RARE_SHARE = 0.2


def _empty_matrix(row_sizes: NDArray[np.int64]) -> Sparse:
    starts = np.append(0, np.cumsum(row_sizes))
    return Sparse(starts, partners=np.empty(starts[-1], np.int32), values=np.empty(starts[-1], np.float32))


def _with_dips_filled(values: NDArray[np.floating]) -> NDArray[np.floating]:
    """Return, for each position, the least maximum of the windows of `_LEAST_DOMAIN` positions that hold it."""
    if not len(values):
        return values
    maxima = sliding_window_view(np.pad(values, _LEAST_DOMAIN - 1), _LEAST_DOMAIN).max(axis=1)
    return sliding_window_view(maxima, _LEAST_DOMAIN).min(axis=1)


def symmetric_matrix(size: int, parts: Iterable[Matches]) -> Sparse:
    """Return the matrix that has each of these entries, and its mirror image."""
    row_sizes = np.zeros(size, np.int64)
    held: deque[Matches] = deque()
    matches = 0
    next_check = _MATCHES_BETWEEN_CHECKS
    for part in parts:
        kernels.count_entries(part.rows, part.columns, row_sizes)
        held.append(part)
        matches += len(part.rows)
        if matches > next_check:
            next_check = matches + _MATCHES_BETWEEN_CHECKS
            remedy = "Align fewer sequences, or use more memory."
            require_memory(_BYTES_WHILE_BUILDING * matches, "the pair posteriors, so far,", remedy)
    matrix = _empty_matrix(row_sizes)
    next_place = matrix.starts.copy()
    # Each part is freed as soon as it is placed.
    while held:
        kernels.place_entries(*held.popleft(), next_place, matrix)
    return matrix


def _workspace(size: int, most_members: int) -> kernels.Workspace:
    return kernels.Workspace(
        slots=np.zeros(size, np.int32),
        lanes=aligned_empty(BLOCK * (most_members + 1), np.float32, zeroed=True),
        members=np.empty(most_members, np.int32),
    )


@dataclass(frozen=True, eq=False)
class Library:
    """`compared[x, y]` says whether the pair has posteriors, and `is_sorted` whether each row's partners rise."""

    sequences: Sequences
    compared: NDArray[np.bool_]
    matrix: Sparse
    is_sorted: bool = False

    @classmethod
    def of_pairs(cls, sequences: Sequences, pairs: Iterable[tuple[Pair, Matches]]) -> "Library":
        offsets = sequences.offsets.tolist()
        compared = np.zeros((len(sequences), len(sequences)), bool)

        def numbered() -> Iterable[Matches]:
            for (x, y), matches in pairs:
                compared[x, y] = compared[y, x] = True
                yield Matches(matches.rows + offsets[x], matches.columns + offsets[y], matches.values)

        return cls(sequences, compared, symmetric_matrix(offsets[-1], numbered()))

    @cached_property
    def sequence_of(self) -> NDArray[np.int32]:
        return np.repeat(np.arange(len(self.sequences), dtype=np.int32), self.sequences.lengths)

    def reordered(self, order: NDArray[np.int32]) -> "Library":
        """Return the library with the sequences in this order, and each row sorted.

        In a guide tree's order, the partners that a join needs are then one run of each row.
        """
        offsets = self.sequences.offsets
        old_of = np.concatenate([np.arange(offsets[row], offsets[row + 1], dtype=np.int32) for row in order])
        new_of = np.argsort(old_of).astype(np.int32)
        matrix = _empty_matrix(np.diff(self.matrix.starts)[old_of])
        kernels.reorder(self.matrix, old_of, new_of, matrix.starts.copy(), matrix)
        return Library(self.sequences.take(order), self.compared[np.ix_(order, order)], matrix, is_sorted=True)

    def scaled(self, factors: NDArray[np.float32]) -> "Library":
        """Return the library with the posteriors of each pair of sequences multiplied by its factor."""
        values = np.empty_like(self.matrix.values)
        kernels.scale_entries(self.matrix, self.sequence_of, factors, values)
        return replace(self, matrix=self.matrix._replace(values=values))

    def weighted(self, weights: NDArray[np.float64]) -> "Library":
        """Return the library with each pair of sequences counting as the product of their weights."""
        return self.scaled(np.outer(weights, weights).astype(np.float32))

    def _lowered_cutoffs(self, weights: NDArray[np.float32]) -> NDArray[np.float32]:
        """Return cutoffs that fall with the share of sequences that have a domain, since a mean over all dilutes it."""
        matched = np.empty(len(self.sequence_of), np.float32)
        kernels.weigh_rows(self.matrix, self.sequence_of, weights, matched)
        share = (matched + weights[self.sequence_of]) / (self.compared @ weights + weights)[self.sequence_of]
        filled = np.concatenate([_with_dips_filled(own) for own in np.split(share, self.sequences.offsets[1:-1])])
        return (CUTOFF * np.minimum(filled / _RARE_SHARE, 1) ** 2).astype(np.float32)

    def consistent(
        self,
        threads: int | None,
        weights: NDArray[np.float64] | None = None,
        trust: NDArray[np.float64] | None = None,
        keep_rare: bool = False,
    ) -> "Library":
        """Return the library after one consistency transformation, as a mean over the sequences compared with both.

            P'(x, y) = sum over z of w(z) * P(x, z) @ P(z, y) / sum over z of w(z)
            w(z) = weights[z] * trust[x, z] * trust[z, y]

        z may be x or y, with P(x, x) the identity. Only the entries that P(x, y) has nearby are computed.
        `keep_rare` keeps those below the cutoff where few sequences have the stretch at all.
        """
        count = len(self.sequences)
        by_sequence = np.ones(count, np.float32) if weights is None else weights.astype(np.float32)
        links = (self.compared * (1 if trust is None else trust) + np.eye(count)).astype(np.float32)
        matrix = self.matrix if trust is None else self.scaled(links).matrix
        total_weights = (links * by_sequence) @ links
        scales = (self.compared / np.maximum(total_weights, 1e-30)).astype(np.float32)

        size = len(self.sequence_of)
        cutoffs = np.full(size + BLOCK, CUTOFF, np.float32)
        if keep_rare:
            cutoffs[:size] = self._lowered_cutoffs(by_sequence)
        spans = self._spans()
        most_entries = max((int(matrix.starts[last] - matrix.starts[first]) for first, last in spans), default=0)
        scratch = threading.local()

        def transformed(span: tuple[int, int]) -> Matches:
            if not hasattr(scratch, "space"):
                scratch.space = _workspace(size, most_members=min(most_entries, size))
                scratch.out = Matches.room_for(BLOCK * most_entries)
            listed = kernels.transform_rows(
                matrix, self.sequence_of, by_sequence, scales, cutoffs, *span, scratch.space, *scratch.out
            )
            return Matches(*(array[:listed].copy() for array in scratch.out))

        parts = track(thread_map(transformed, spans, threads), "consistency", len(spans))
        return Library(self.sequences, self.compared, symmetric_matrix(size, parts))

    def _spans(self) -> list[tuple[int, int]]:
        """Return runs of rows within one sequence. The last has none, since its entries mirror earlier ones."""
        return [
            (first, min(first + _ROWS_AT_A_TIME, end))
            for start, end in pairwise(self.sequences.offsets[:-1].tolist())
            for first in range(start, end, _ROWS_AT_A_TIME)
        ]

    def support(self, columns: NDArray[np.int32]) -> NDArray[np.float64]:
        """Return each residue's summed posterior within its column, where residue r is in `columns[r]`."""
        totals = np.zeros(len(columns))
        kernels.aligned_weight(self.matrix, columns, totals)
        return totals
