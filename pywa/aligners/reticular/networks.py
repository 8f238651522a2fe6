"""Networks of alignments, and the x-network of two of them (Szabó et al. 2010).

A network's slots are its start, its columns, a column of gaps that may be inserted at each class, and its end. A column
of the joint network is a pair of slots. Scores are whole numbers of small units, so ties are exact.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.aligners.reticular.network_kernels import Steps, fill_rows
from pywa.dag.decoding import best_arcs
from pywa.dag.graph import Chain
from pywa.progressive.profile_kernels import Residues, gap_score
from pywa.progressive.scoring import Scoring

UNITS = 1024
BLOCK_CELLS = 1 << 23


class Reticulum(NamedTuple):
    """Columns are sorted by source class. `positions` and `occupied` have a column for each of `rows`."""

    rows: NDArray[np.int64]
    positions: NDArray[np.int32]
    source: NDArray[np.int64]
    target: NDArray[np.int64]
    occupied: NDArray[np.bool_]

    @classmethod
    def of_sequence(cls, row: int, length: int) -> "Reticulum":
        places = np.arange(length + 1)
        return cls(
            np.array([row]), places[:, None].astype(np.int32), places[:-1], places[1:], np.ones((length, 1), bool)
        )


def consecutive(source: NDArray[np.int64], target: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Every pair of an item and one that starts where it ends, sorted. `source` must be sorted."""
    first, last = np.searchsorted(source, target, "left"), np.searchsorted(source, target, "right")
    before = np.repeat(np.arange(len(target)), last - first)
    return before, first[before] + np.arange(len(before)) - (np.cumsum(last - first) - (last - first))[before]


def _steps(previous: NDArray[np.int64], slot: NDArray[np.int64], patterns: NDArray[np.float64]) -> Steps:
    order = np.lexsort((previous, slot))
    starts = np.searchsorted(slot[order], np.arange(slot.max() + 2))
    padded = np.ascontiguousarray(np.pad(patterns[:, order], ((0, 0), (0, 8))))
    return Steps(starts, previous[order].astype(np.int32), slot[order].astype(np.int32), padded)


class Slots:
    """With `simple`, gaps inside a network's columns cost nothing, and only pairs across the two networks score."""

    def __init__(self, network: Reticulum, residues: Residues, matrix: NDArray[np.float64], simple: bool) -> None:
        classes, rows = np.arange(len(network.positions)), network.rows
        source = np.concatenate([[-1], classes, network.source, classes[-1:]])
        order = np.argsort(source, kind="stable")
        self.network, self.source = network, source[order]
        self.target = np.concatenate([[0], classes, network.target, [len(classes)]])[order]
        self.is_gap = self.source == self.target
        full = np.ones((1, len(rows)), bool)
        self.occupied = np.vstack([full, np.zeros((len(classes), len(rows)), bool), network.occupied, full])[order]

        slots, members = np.nonzero(self.occupied[1:-1])
        codes = residues.codes[residues.offsets[rows[members]] + network.positions[self.source[slots + 1], members]]
        weights, places = residues.weights[rows].astype(float), (slots + 1) * len(matrix) + codes
        self.letters = (
            np.bincount(places, weights[members], len(order) * len(matrix)).reshape(len(order), -1).astype(float)
        )
        with_itself = np.bincount(slots + 1, weights[members] ** 2 * matrix.diagonal()[codes], len(order))
        self.own_scores = (((self.letters @ matrix) * self.letters).sum(axis=1) - with_itself) / 2 * (not simple)

        self.previous, self.following = consecutive(self.source, self.target)
        filled = np.broadcast_to(~self.is_gap[:, None], self.occupied.shape) if simple else self.occupied
        before, after = filled[self.previous], filled[self.following]
        at = (residues.offsets[rows] + rows + network.positions)[self.target[self.previous]]
        opens = residues.opens[at]
        parts = (
            (before & after) * weights,
            (before & ~after) * opens,
            (~before & after) * opens,
            ~(before | after) * residues.extends[at],
        )
        self.patterns = np.array([part.sum(axis=1, dtype=float) for part in parts])

    def __len__(self) -> int:
        return len(self.source)

    def steps(self, backwards: bool) -> Steps:
        if backwards:
            return _steps(len(self) - 1 - self.following, len(self) - 1 - self.previous, self.patterns)
        return _steps(self.previous, self.following, self.patterns)

    def patterns_between(self, previous: NDArray[np.int64], following: NDArray[np.int64]) -> NDArray[np.float64]:
        return self.patterns[
            :, np.searchsorted(self.previous * len(self) + self.following, previous * len(self) + following)
        ]


class _Sweep:
    """Fills a table block by block. All that a block needs from before it are a few rows, which make its checkpoint."""

    def __init__(self, first: Steps, second: Steps, scoring: Scoring) -> None:
        self._steps, self._costs = (first, second), (UNITS * scoring.gap_open, UNITS * scoring.gap_extend)

    def block(
        self, start: int, scores: NDArray[np.float64], earlier: dict[int, NDArray[np.float64]]
    ) -> NDArray[np.float64]:
        first, second = self._steps
        table = np.empty((len(scores) + len(earlier), scores.shape[1]))
        row_of = np.arange(len(first.starts), dtype=np.int32) - np.int32(start)
        for place, (slot, row) in enumerate(earlier.items(), len(scores)):
            row_of[slot], table[place] = place, row
        fill_rows(first, second, *self._costs, start, row_of, scores, table, np.empty(len(second.slot) + 8))
        return table[: len(scores)]

    def checkpoint(
        self, start: int, block: NDArray[np.float64], earlier: dict[int, NDArray[np.float64]]
    ) -> dict[int, NDArray[np.float64]]:
        end, first = start + len(block), self._steps[0]
        needed = first.previous[first.starts[end] :]
        return {
            slot: earlier[slot] if slot < start else block[slot - start].copy()
            for slot in set(needed[needed < end].tolist())
        }


@dataclass(frozen=True, eq=False)
class Joint:
    """The columns of a joint network as pairs of slots, sorted by source class, with the best score through each."""

    first: Slots
    second: Slots
    scoring: Scoring
    first_slots: NDArray[np.int64]
    second_slots: NDArray[np.int64]
    best_through: NDArray[np.float64]

    @cached_property
    def network(self) -> Reticulum:
        one, other, width = self.first, self.second, len(self.second.network.positions)
        ends = [
            ours[self.first_slots] * width + theirs[self.second_slots]
            for ours, theirs in ((one.source, other.source), (one.target, other.target))
        ]
        classes, numbers = np.unique(np.concatenate([[0], *ends]), return_inverse=True)
        return Reticulum(
            np.append(one.network.rows, other.network.rows),
            np.hstack([one.network.positions[classes // width], other.network.positions[classes % width]]),
            numbers[1 : 1 + len(self.first_slots)],
            numbers[1 + len(self.first_slots) :],
            np.hstack([one.occupied[self.first_slots], other.occupied[self.second_slots]]),
        )

    def subset(self, kept: NDArray[Any]) -> "Joint":
        return Joint(
            self.first,
            self.second,
            self.scoring,
            self.first_slots[kept],
            self.second_slots[kept],
            self.best_through[kept],
        )

    @cached_property
    def arcs(self) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]:
        """Between the start (0), the columns (from 1) and the end; each with its gap score and its second column's
        score.
        """
        network, one, other = self.network, self.first, self.second
        last = len(network.positions) - 1
        before, after = consecutive(
            np.concatenate([[-1], network.source, [last]]), np.concatenate([[0], network.target, [last + 1]])
        )
        ours, theirs = (
            np.concatenate([[0], slots, [len(side) - 1]])
            for side, slots in ((one, self.first_slots), (other, self.second_slots))
        )
        patterns = one.patterns_between(ours[before], ours[after]) + other.patterns_between(
            theirs[before], theirs[after]
        )
        both, ending, starting, neither = patterns
        gaps = gap_score(
            both, ending, starting, neither, -UNITS * self.scoring.gap_open, -UNITS * self.scoring.gap_extend, 0.5
        )
        across = ((one.letters[ours] @ self.scoring.by_code) * other.letters[theirs]).sum(axis=1)
        columns = np.rint(UNITS * (across + one.own_scores[ours] + other.own_scores[theirs]))
        return before.astype(np.int32), after.astype(np.int32), np.rint(gaps) + columns[after]

    @property
    def best_path(self) -> NDArray[np.int32]:
        """The columns of a best alignment, in order."""
        before, after, scores = self.arcs
        return after[best_arcs(Chain(before, after, after, scores), scores)][:-1] - 1


def _column_scores(first: Slots, second: Slots, scoring: Scoring, start: int, end: int) -> NDArray[np.float64]:
    scores = (UNITS * first.letters[start:end] @ scoring.by_code) @ second.letters.T
    scores += UNITS * first.own_scores[start:end, None]
    scores += UNITS * second.own_scores
    np.rint(scores, out=scores)
    scores[np.ix_(first.is_gap[start:end], second.is_gap)] = -np.inf
    # The two starts stand only together, and so do the two ends.
    scores[:, [0, -1]] = -np.inf
    for slot, column in ((0, 0), (len(first) - 1, -1)):
        if start <= slot < end:
            scores[slot - start], scores[slot - start, column] = -np.inf, 0
    return scores


def _through_scores(first: Slots, second: Slots, scoring: Scoring) -> Iterator[tuple[int, NDArray[np.float64]]]:
    """For blocks of rows, last first: the best score of an alignment through each pair of slots (Theorem 1)."""
    forward, backward = (_Sweep(first.steps(turned), second.steps(turned), scoring) for turned in (False, True))
    size = max(BLOCK_CELLS // len(second), math.isqrt(len(first)))
    starts = range(0, len(first), size)
    checkpoints: list[dict[int, NDArray[np.float64]]] = [{}]
    for start in starts[:-1]:
        block = forward.block(start, _column_scores(first, second, scoring, start, start + size), checkpoints[-1])
        checkpoints.append(forward.checkpoint(start, block, checkpoints[-1]))
    later: dict[int, NDArray[np.float64]] = {}
    for start in reversed(starts):
        scores = _column_scores(first, second, scoring, start, start + size)
        through, turned_start = forward.block(start, scores, checkpoints.pop()), len(first) - start - len(scores)
        block = backward.block(turned_start, np.ascontiguousarray(scores[::-1, ::-1]), later)
        later = backward.checkpoint(turned_start, block, later)
        through += block[::-1, ::-1]
        yield start, np.subtract(through, scores, out=through, where=scores > -np.inf)


def _value_after(values: NDArray[np.float64], count: float) -> float:
    """The best value that is not among the best `count`, or -inf."""
    return float(np.partition(values, -int(count) - 1)[-int(count) - 1]) if count < len(values) else -np.inf


def _best_columns(first: Slots, second: Slots, scoring: Scoring, count: float) -> Joint:
    """About `count` columns, in whole groups of equal score; and always those of all the optimal alignments."""
    places, values, floor = np.empty(0, np.int64), np.empty(0), -np.inf
    for start, through in _through_scores(first, second, scoring):
        flat = through.ravel()
        floor = max(floor, _value_after(flat, count + 2))
        kept = np.flatnonzero((flat > floor) | ((flat == flat.max()) & (flat > -np.inf)))
        places, values = np.append(places, kept + start * len(second)), np.append(values, flat[kept])
    ours, theirs = np.divmod(places, len(second))
    is_column = (ours > 0) & (ours < len(first) - 1) & ((values > floor) | (values == values.max()))
    joint = Joint(first, second, scoring, ours[is_column], theirs[is_column], values[is_column])
    return joint.subset(np.lexsort((second.source[joint.second_slots], first.source[joint.first_slots])))


def x_network(first: Slots, second: Slots, scoring: Scoring, threshold: float) -> Joint:
    """The columns of all alignments within x of the best, for the largest x that keeps the network within
    (100 + threshold)% of a best alignment's length. Where ties alone pass that, one best alignment stands for them.
    """
    growth = 1 + threshold / 100
    joint = _best_columns(
        first, second, scoring, growth * (len(first.network.positions) + len(second.network.positions))
    )
    values = joint.best_through
    optimal = joint.subset(values == values.max(initial=-np.inf))
    best = optimal.best_path
    if len(optimal.best_through) > growth * len(best):
        return optimal.subset(best)
    return joint.subset(values > _value_after(values, growth * len(best) if len(best) else 0))
