"""Progressive alignment and iterative refinement on a library."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.pairs.chain_kernels import Cells
from pywa.pairs.chains import chain_space
from pywa.pairs.library import Library
from pywa.pairs.pairing import residue_places
from pywa.progressive import merge_kernels as kernels
from pywa.progressive.merge_kernels import FIRST, Gain
from pywa.resources import available_cpus, thread_map
from pywa.trees.clustering import subtree_sizes

PLAIN_GAIN = Gain(noise=np.empty(0, np.float32), stretch=1, seed=0)
_ENTRIES_PER_THREAD = 1 << 17


class Schedule(NamedTuple):
    """An order of the leaves in which every subtree is a run, and each join's start, middle and end in it."""

    order: NDArray[np.int32]
    merges: NDArray[np.int32]


def merge_schedule(children: NDArray[np.int32]) -> Schedule:
    joins = children.tolist()
    leaves = len(joins) + 1
    sizes = subtree_sizes(children)
    starts = [0] * len(sizes)
    for node, (left, right) in reversed(list(enumerate(joins, leaves))):
        starts[left] = starts[node]
        starts[right] = starts[node] + sizes[left]
    merges = [(starts[left], starts[right], starts[right] + sizes[right]) for left, right in joins]
    return Schedule(np.argsort(starts[:leaves]).astype(np.int32), np.array(merges, np.int32).reshape(-1, 3))


def _empty_cells(room: int) -> Cells:
    return Cells(rows=np.empty(room, np.int32), columns=np.empty(room, np.int32), gains=np.empty(room, np.float32))


def _empty_sides(size: int) -> kernels.MergeSides:
    """For a family of `size` residues, which has no more columns than that."""
    return kernels.MergeSides(
        widths=np.zeros(2, np.int64),
        starts=np.empty(size + 2, np.int32),
        members=np.empty(size, np.int32),
        targets=np.full(size, kernels.NOT_IN_SECOND, np.int32),
        second_span=np.zeros(2, np.int64),
        first_map=np.empty(size, np.int32),
        second_map=np.empty(size, np.int32),
    )


class Merger:
    """Holds the scratch of one thread, and in `columns` the alignment that it is working on, by residue.

    With `holds_ends`, a few residues at an end are parted from their row by a long gap only on good support.
    """

    def __init__(self, library: Library, holds_ends: bool = False) -> None:
        sequences = library.sequences
        size = len(library.sequence_of)
        self._sequence_count = len(sequences)
        self._unaligned = residue_places(sequences)
        self.columns = self._unaligned.copy()
        self._family = kernels.FamilyResidues(
            matrix=library.matrix,
            is_sorted=library.is_sorted,
            holds_ends=holds_ends,
            offsets=sequences.offsets,
            columns=self.columns,
        )
        self._sides = _empty_sides(size)
        self._sums = np.zeros(size, np.float32)
        # Room for the worst case; the pages that are never touched cost nothing.
        room = len(library.matrix.partners) // 2 + 1
        self._cells = _empty_cells(room)
        self._space = chain_space(size, room)

    def align(self, children: NDArray[np.int32], gain: Gain = PLAIN_GAIN) -> None:
        """Start afresh, and join the sequences as this guide tree does."""
        self.columns[:] = self._unaligned
        order, merges = merge_schedule(children)
        kernels.merge_all(self._family, order, merges, self._sides, gain, self._sums, self._cells, self._space)

    def realign(self, in_first: NDArray[np.bool_], threads: int | None = 1) -> None:
        """Split the alignment in two and join the parts anew. Only holding the ends can lower the total gain."""
        groups = (np.flatnonzero(side).astype(np.int32) for side in (in_first, ~in_first))
        smaller, larger = sorted(groups, key=len)
        if not len(smaller):
            return
        kernels.separate(self._family, smaller, larger, self._sides)
        entries = len(self._family.matrix.partners) * len(smaller) // self._sequence_count
        parts = min(threads or available_cpus(), 1 + entries // _ENTRIES_PER_THREAD)
        if parts == 1:
            cells = self._scored(0, self._sides.widths[FIRST], self._sums, self._cells)
        else:
            cells = self._scored_in_parts(parts)
        kernels.join(self._family, smaller, larger, self._sides, cells, len(cells.rows), self._space)

    def _scored(self, first: int, last: int, sums: NDArray[np.float32], room: Cells) -> Cells:
        count = kernels.score_rows(self._family, self._sides, PLAIN_GAIN, first, last, sums, room)
        return Cells(room.rows[:count], room.columns[:count], room.gains[:count])

    def _scored_in_parts(self, parts: int) -> Cells:
        """Each thread takes a run of the first group's columns, with about the same number of entries."""
        first_width, second_width = self._sides.widths
        row_starts = self._family.matrix.starts
        column_starts = self._sides.starts[: first_width + 1]
        members = self._sides.members[: column_starts[-1]]
        entries_by_member = row_starts[members + 1] - row_starts[members]
        entries_before = np.append(0, np.cumsum(entries_by_member))[column_starts]
        cuts = [*np.searchsorted(entries_before, np.arange(parts) * entries_before[-1] // parts), first_width]

        def scored(span: tuple[int, int]) -> Cells:
            first, last = span
            room = min(entries_before[last] - entries_before[first], (last - first) * second_width) + 1
            return self._scored(first, last, np.zeros(second_width, np.float32), _empty_cells(room))

        by_field = zip(*thread_map(scored, pairwise(cuts), parts), strict=True)
        return Cells(*map(np.concatenate, by_field))
