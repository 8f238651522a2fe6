"""Progressive alignment and iterative refinement on a library."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pywa.pairs.chains import chain_space
from pywa.pairs.library import Library
from pywa.pairs.pairing import residue_places
from pywa.progressive import merge_kernels as kernels
from pywa.progressive.merge_kernels import Cells, Gain
from pywa.resources import available_cpus, thread_map

PLAIN_GAIN = Gain(np.empty(0, np.float32), 1, 0)
_ENTRIES_PER_THREAD = 1 << 17


def merge_schedule(children: NDArray[np.int32]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """An order of the leaves in which every subtree is a run, and each join's start, middle and end in it."""
    leaves, joins = len(children) + 1, children.tolist()
    sizes = [1] * leaves
    for left, right in joins:
        sizes.append(sizes[left] + sizes[right])
    starts = [0] * len(sizes)
    for node, (left, right) in reversed(list(enumerate(joins, leaves))):
        starts[left], starts[right] = starts[node], starts[node] + sizes[left]
    merges = [(starts[left], starts[right], starts[right] + sizes[right]) for left, right in joins]
    return np.argsort(starts[:leaves]).astype(np.int32), np.array(merges, np.int32).reshape(-1, 3)


class Merger:
    """Holds the scratch of one thread, and in `columns` the alignment that it is working on."""

    def __init__(self, library: Library, weights: NDArray[np.float64] | None = None) -> None:
        sequences, size = library.sequences, len(library.sequence_of)
        self._sequence_count = len(sequences)
        self._unaligned = residue_places(sequences)
        self.columns = self._unaligned.copy()
        by_residue = np.ones(size, np.float32) if weights is None else weights.astype(np.float32)[library.sequence_of]
        self._family = kernels.Family(library.matrix, library.is_sorted, sequences.offsets, by_residue, self.columns)
        self._groups = kernels.Sides._make([*np.full((5, size + 2), -1, np.int32), np.zeros(2, np.int64)])
        self._widths, self._sums = np.zeros(2, np.int64), np.zeros(size, np.float32)
        # Room for the worst case; the pages that are never touched cost nothing.
        room = len(library.matrix.partners) // 2 + 1
        self._cells = Cells(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.float32))
        self._space = chain_space(size, room)

    def _merge(self, order: NDArray[np.int32], merges: NDArray[np.int32], gain: Gain) -> None:
        kernels.merge_all(
            self._family, order, merges, self._groups, gain, self._widths, self._sums, self._cells, self._space
        )

    def align(self, children: NDArray[np.int32], gain: Gain = PLAIN_GAIN) -> None:
        self.columns[:] = self._unaligned
        self._merge(*merge_schedule(children), gain)

    def realign(self, in_first: NDArray[np.bool_], threads: int | None = 1) -> None:
        """Split the alignment in two and join the parts anew. This never lowers the total gain."""
        first, second = sorted((np.flatnonzero(side).astype(np.int32) for side in (in_first, ~in_first)), key=len)
        if not len(first):
            return
        family, groups = self._family, self._groups
        kernels.separate(family, first, second, groups, self._widths)
        entries = len(family.matrix.partners) * len(first) // self._sequence_count
        parts = min(threads or available_cpus(), 1 + entries // _ENTRIES_PER_THREAD)
        if parts == 1:
            cells, count = (
                self._cells,
                kernels.score_rows(family, groups, PLAIN_GAIN, 0, self._widths[0], self._sums, self._cells),
            )
        else:
            cells = self._scored_in_parts(parts)
            count = len(cells.rows)
        kernels.join(family, first, second, groups, self._widths, cells, count, self._space)

    def _scored_in_parts(self, parts: int) -> Cells:
        family, groups = self._family, self._groups
        starts = groups.starts[: self._widths[0] + 1]
        members = groups.members[: starts[-1]]
        entries_before = np.append(0, np.cumsum(family.matrix.starts[members + 1] - family.matrix.starts[members]))[
            starts
        ]
        cuts = [*np.searchsorted(entries_before, np.arange(parts) * entries_before[-1] // parts), self._widths[0]]

        def scored(span: tuple[int, int]) -> list[NDArray[Any]]:
            room = min(entries_before[span[1]] - entries_before[span[0]], (span[1] - span[0]) * self._widths[1]) + 1
            cells = Cells(*(np.empty(room, array.dtype) for array in self._cells))
            count = kernels.score_rows(family, groups, PLAIN_GAIN, *span, np.zeros(self._widths[1], np.float32), cells)
            return [array[:count] for array in cells]

        return Cells(*map(np.concatenate, zip(*thread_map(scored, pairwise(cuts), parts), strict=True)))
