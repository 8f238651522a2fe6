"""Phylogeny-aware progressive alignment: each join aligns the reconstructed ancestors of two subtrees."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.errors import LimitError
from pywa.jit import aligned_empty
from pywa.pairs.anchor_runs import trusted
from pywa.pairs.anchors import band_through, chained_matches
from pywa.pairs.engine import Band
from pywa.progressive import ancestor_kernels as kernels
from pywa.progressive.ancestor_kernels import Ancestor, JoinCosts, JoinSide, JoinTable
from pywa.resources import require_memory
from pywa.trees.clustering import Joins

Codes = NDArray[np.uint8]

# The branch lengths whose transition probabilities are tabled.
LENGTHS = np.geomspace(0.01, 2.5, 32)
_RUNGS = LENGTHS.tolist()
# The costs are in nats. They were set on training/simulate.py's families and on ROSE's.
_EXTEND_CHANCE, _MOST_OPENING = 0.62, 0.3
_LONG_OPEN, _LONG_EXTEND, _END_OPEN, _FRAY_OPEN = 7.0, 0.06, 3.0, 5.0
_BONUS, _SPARSE, _SKIP, _REVIVAL = 0.2, 0.6, 0.3, 7.0
# The best path of distant homologs scores little, so by this distance long gaps cost so much more for each column.
_DISTANT, _DISTANT_EXTEND = 1.2, 0.09
# The chance, in unit length, that a column appears or disappears.
_TURNOVER = 0.05
# Larger tables are confined to a band along the exact matches of the two consensus sequences.
_MOST_FULL_CELLS = 2500 * 2500
_MOST_TRACE_BYTES, _UNCHECKED_BYTES = 3e10, 1e8
# A letter is the consensus if it is this much likelier than in an unknown residue.
_LEAST_ODDS = 1.5


@dataclass(frozen=True, eq=False)
class JoinModel:
    """A state is a letter in a class of sites, class by class. `transitions[k]` is for a branch of `LENGTHS[k]`."""

    alphabet: Alphabet
    frequencies: NDArray[np.float32]
    transitions: NDArray[np.float32]
    indel_rate: float

    @cached_property
    def letters(self) -> NDArray[np.float32]:
        """The partial likelihood of each letter code, by state and code."""
        sets = np.tile(self.alphabet.state_sets, len(self.frequencies) // len(self.alphabet.states))
        return (sets.T / (sets @ self.frequencies)).astype(np.float32)

    def costs(self, distance: float) -> JoinCosts:
        opening = -math.log(min(self.indel_rate * distance, _MOST_OPENING) * (1 - _EXTEND_CHANCE) / _EXTEND_CHANCE)
        return JoinCosts(
            open=opening,
            extend=-math.log(_EXTEND_CHANCE),
            long_open=opening + _LONG_OPEN,
            long_extend=_LONG_EXTEND + _DISTANT_EXTEND * min(distance / _DISTANT, 1) ** 2,
            end_open=_END_OPEN,
            fray_open=_FRAY_OPEN,
            bonus=_BONUS,
            sparse=_SPARSE,
            skip=_SKIP,
            revival=_REVIVAL,
        )


class Aligned(NamedTuple):
    first: JoinSide
    second: JoinSide
    score: float


def _room(width: int) -> int:
    return (width // kernels.LANES + 1) * kernels.LANES


def _require_room(size: int) -> None:
    if size > _MOST_TRACE_BYTES:
        raise LimitError(
            "some of the sequences share too few anchors to be aligned at their length. Check that they are "
            "homologous, collinear and on the same strand."
        )
    if size > _UNCHECKED_BYTES:
        require_memory(size, "aligning sequences that share few anchors", "Run it with more memory.")


class AncestorAligner:
    """Holds the scratch that its joins share, so each thread needs its own."""

    def __init__(self, model: JoinModel) -> None:
        self.model = model
        self._trace = np.empty(0, np.uint64)

    def _blank(self, width: int) -> Ancestor:
        """Return an ancestor that has all its columns, and of whose letters nothing is known."""
        presence = np.zeros(_room(width), np.float32)
        presence[1 : width + 1] = 1
        return Ancestor(width, np.ones((len(self.model.frequencies), len(presence)), np.float32), presence)

    def leaf(self, codes: Codes) -> Ancestor:
        leaf = self._blank(len(codes))
        leaf.partials[:, 1 : len(codes) + 1] = self.model.letters[:, codes]
        return leaf

    def _side(self, ancestor: Ancestor, rung: int) -> JoinSide:
        states, room = ancestor.partials.shape
        scratch = aligned_empty((states + kernels.COST_ROWS, room), np.float32)
        scratch[states:] = 0
        places = np.empty(ancestor.width, np.int32)
        transitions = self.model.transitions[rung]
        return JoinSide(ancestor, transitions, _TURNOVER * _RUNGS[rung], scratch[:states], scratch[states:], places)

    def _consensus(self, ancestor: Ancestor) -> tuple[Codes, NDArray[np.int64]]:
        """Return the likeliest letter of each column that is likely there, and the numbers of those columns from 0."""
        columns = np.flatnonzero(ancestor.presence >= 0.5)
        states = len(self.model.alphabet.states)
        partials = ancestor.partials.reshape(-1, states, len(ancestor.presence)).mean(axis=0)[:, columns]
        is_known = partials.max(axis=0) > _LEAST_ODDS
        return np.where(is_known, partials.argmax(axis=0), states).astype(np.uint8), columns - 1

    def _anchored_band(self, first: Ancestor, second: Ancestor) -> Band:
        (x, x_columns), (y, y_columns) = self._consensus(first), self._consensus(second)
        anchors = trusted(chained_matches(x, y, len(self.model.alphabet.states), stride=1))
        lowest, highest = band_through(anchors, len(x), len(y))
        rows = np.searchsorted(x_columns, np.arange(first.width + 1))
        return Band(np.append(0, y_columns + 1)[lowest[rows]], np.append(y_columns, second.width)[highest[rows]])

    def _table(self, first: Ancestor, second: Ancestor) -> JoinTable:
        is_long = first.width * second.width > _MOST_FULL_CELLS
        band = np.empty((2, first.width + 1), np.int32)
        band[0], band[1] = self._anchored_band(first, second) if is_long else (0, second.width)
        band //= kernels.LANES
        starts = np.zeros(first.width + 2, np.int64)
        np.cumsum(kernels.TRACE_WORDS * (band[1] - band[0] + 1), out=starts[1:])
        if starts[-1] > len(self._trace):
            _require_room(int(starts[-1]) * self._trace.itemsize)
            self._trace = np.empty(starts[-1], np.uint64)
        room = max(_room(second.width), _room(kernels.BLOCK * len(self.model.frequencies)))
        return JoinTable(band, starts, self._trace, aligned_empty((kernels.SCRATCH_ROWS, room), np.float32))

    def aligned(self, first: Ancestor, second: Ancestor, lengths: Sequence[float]) -> Aligned:
        """Align two ancestors, at the ends of branches of these two lengths."""
        rungs = [min(bisect_left(_RUNGS, length), len(_RUNGS) - 1) for length in lengths]
        sides = self._side(first, rungs[0]), self._side(second, rungs[1])
        costs = self.model.costs(_RUNGS[rungs[0]] + _RUNGS[rungs[1]])
        score = kernels.align_ancestors(*sides, self.model.frequencies, costs, self._table(first, second))
        return Aligned(*sides, score)

    def parent(self, aligned: Aligned) -> Ancestor:
        first, second, _ = aligned
        parent = self._blank(1 + max([*first.places[-1:].tolist(), *second.places[-1:].tolist()], default=-1))
        kernels.join_ancestors(first, second, self.model.frequencies, parent)
        return parent

    def align(self, rows: list[Codes], tree: Joins) -> NDArray[np.int32]:
        """Return the column of each residue, with the rows laid end to end."""
        if len(rows) == 1:
            return np.arange(len(rows[0]), dtype=np.int32)
        waiting: dict[int, Ancestor] = {}
        places = {}
        lengths = tree.lengths.tolist()
        joins = list(enumerate(tree.children.tolist(), len(rows)))
        for node, (left, right) in joins:
            first, second = (waiting.pop(one) if one in waiting else self.leaf(rows[one]) for one in (left, right))
            aligned = self.aligned(first, second, (lengths[left], lengths[right]))
            places[left], places[right] = aligned.first.places, aligned.second.places
            waiting[node] = self.parent(aligned)
        for node, children in reversed(joins[:-1]):
            for child in children:
                places[child] = places[node][places[child]]
        return np.concatenate([places[row] for row in range(len(rows))])
