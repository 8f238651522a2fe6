"""Columns grouped by their residues alone, and the pairwise marginals that follow from them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.dag import marginal_kernels as kernels
from pywa.dag.builder import empty_table
from pywa.dag.graph import Dag
from pywa.resources import available_cpus, require_memory, thread_each
from pywa.sequences import Sequences

# The time to visit a pair of residues, over that to visit a residue that two groups share.
_PAIR_COST = 1.5
# Bytes for each residue of each group, by the two ways to sum statements.
_BYTES_BY_GROUP = 12
_BYTES_BY_RESIDUE = 28
_SPANS_PER_THREAD = 4


def _in_spans(work: Callable[[int, int], None], count: int, threads: int | None) -> None:
    cuts = np.linspace(0, count, _SPANS_PER_THREAD * (threads or available_cpus()) + 1).astype(int)
    thread_each(lambda span: work(*span), pairwise(cuts), threads)


@dataclass(frozen=True, eq=False)
class ColumnGroups:
    """The C+ classes of a DAG. Weights are in samples, so sums of them are exact and ties are true ties.

    `of_column` is each column's group, and `leaders` each group's first column.
    """

    sequences: Sequences
    columns: kernels.DagColumns
    of_column: NDArray[np.int64]
    leaders: NDArray[np.int32]
    weights: NDArray[np.float64]

    @cached_property
    def sizes(self) -> NDArray[np.int64]:
        return np.bitwise_count(self.columns.masks[self.leaders]).sum(axis=1, dtype=np.int64)

    @cached_property
    def members(self) -> kernels.Members:
        starts = np.concatenate([[0], np.cumsum(self.sizes)])
        residues = np.empty(starts[-1], np.int32)
        kernels.list_residues(self.columns, self.leaders, residues)
        return kernels.Members(starts, residues)

    def overlap(self, alignment: Alignment) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
        """Return the summed weight of each residue's pairings in the alignment, and each column's group or -1."""
        column_of = alignment.columns
        sizes = alignment.occupied.sum(axis=0, dtype=np.int64)
        partners = np.zeros(len(column_of))
        exact = np.full(alignment.width, -1, np.int32)
        shared = np.zeros(alignment.width, np.int32)
        kernels.overlap(self.members, self.weights, column_of, sizes, shared, partners, exact)
        return partners, exact

    def statement_weights(self, with_gaps: bool, threads: int | None) -> NDArray[np.float64]:
        """Return the summed weight of each group's residue pairs; with gaps, twice that plus its residue-gap pairs."""
        if not len(self.weights):
            return self.weights
        held = np.bincount(self.members.items, minlength=len(self.sequences.letters))
        # One way is quadratic in the sequences, and the other in the samples. Both sum whole counts, so they agree.
        by_group = float(held @ held) < _PAIR_COST * float(self.sizes @ self.sizes)
        size = (_BYTES_BY_GROUP if by_group else _BYTES_BY_RESIDUE) * len(self.members.items)
        require_memory(size, "a pairwise loss on this DAG", "Use --loss c+, or fewer samples.")
        holders = kernels.Members(np.append(0, np.cumsum(held)), np.empty_like(self.members.items))
        places = np.empty(0 if by_group else len(self.members.items), np.int64)
        kernels.invert(self.members, holders.starts.copy(), places, holders.items)
        if by_group:
            return self._summed_by_group(holders, with_gaps, threads)
        return self._summed_by_residue(holders, places, with_gaps, threads)

    def _summed_by_group(self, holders: kernels.Members, with_gaps: bool, threads: int | None) -> NDArray[np.float64]:
        rows = len(self.sequences)
        masks = self.columns.masks[self.leaders]
        scores = np.empty(len(self.weights))

        def score(first: int, last: int) -> None:
            shared = np.zeros(len(scores), np.int32)
            met = np.empty(len(scores), np.int32)
            kernels.overlap_weights(
                self.members, self.weights, holders, masks, rows, with_gaps, first, last, shared, met, scores
            )

        _in_spans(score, len(scores), threads)
        return scores

    def _summed_by_residue(
        self, holders: kernels.Members, places: NDArray[np.int64], with_gaps: bool, threads: int | None
    ) -> NDArray[np.float64]:
        rows = len(self.sequences)
        row_of = np.repeat(np.arange(rows, dtype=np.int32), self.sequences.lengths)
        index = (self.members, self.weights, holders, places, row_of)
        scores = np.empty(len(places))

        def score(first: int, last: int) -> None:
            with_residue = np.zeros(len(row_of))
            with_row = np.zeros(rows)
            kernels.statement_weights(*index, rows, with_gaps, first, last, with_residue, with_row, scores)

        _in_spans(score, len(row_of), threads)
        return np.add.reduceat(scores, self.members.starts[:-1])


_known: WeakKeyDictionary[Dag, ColumnGroups] = WeakKeyDictionary()


def groups_of(dag: Dag) -> ColumnGroups:
    """Return the DAG's C+ classes. They are cached, since decoding, confidence and trees all need them."""
    if dag not in _known:
        columns = kernels.DagColumns(dag.positions, dag.source, dag.masks, dag.sequences.offsets)
        leader = np.empty(dag.column_count, np.int32)
        kernels.group_columns(columns, empty_table(dag.column_count), leader)
        leads = leader == np.arange(dag.column_count)
        of_column = (np.cumsum(leads) - 1)[leader]
        weights = np.bincount(of_column, dag.weights).astype(float)
        _known[dag] = ColumnGroups(dag.sequences, columns, of_column, leader[leads], weights)
    return _known[dag]
