"""The x-network of two networks: the columns of all their joint alignments that score within x of the best."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pywa.aligners.reticular.network_kernels import LANES, Steps, fill_rows
from pywa.aligners.reticular.networks import UNITS, Joint, Slots
from pywa.progressive.scoring import Scoring

# The most pairs of slots whose scores are in memory at once, unless the checkpoints would then take more.
BLOCK_CELLS = 1 << 23

# The rows of a table that later blocks still need, by slot.
Checkpoint = dict[int, NDArray[np.float64]]


def _steps(slots: Slots, backwards: bool) -> Steps:
    """Return a network's steps. Backwards, slots are numbered from the end; a gap score is the same both ways."""
    last = len(slots) - 1
    previous = last - slots.following if backwards else slots.previous
    slot = last - slots.previous if backwards else slots.following
    order = np.lexsort((previous, slot))
    return Steps(
        starts=np.searchsorted(slot[order], np.arange(slot.max() + 2)),
        previous=previous[order].astype(np.int32),
        slot=slot[order].astype(np.int32),
        patterns=np.ascontiguousarray(np.pad(slots.patterns[:, order], ((0, 0), (0, LANES)))),
    )


class _NetworkPass:
    """Fills the table of one direction, block by block. Its rows are the first network's slots."""

    def __init__(self, first: Slots, second: Slots, scoring: Scoring, backwards: bool) -> None:
        self._first = _steps(first, backwards)
        self._second = _steps(second, backwards)
        self._gap_open = UNITS * scoring.gap_open
        self._gap_extend = UNITS * scoring.gap_extend

    def block(self, start: int, scores: NDArray[np.float64], earlier: Checkpoint) -> NDArray[np.float64]:
        """Fill the rows from `start`, whose pairs of slots have the column scores `scores`."""
        height, width = scores.shape
        table = np.empty((height + len(earlier), width))
        row_of = np.arange(len(self._first.starts), dtype=np.int32) - np.int32(start)
        for place, (slot, row) in enumerate(earlier.items(), height):
            row_of[slot] = place
            table[place] = row
        costs = np.empty(len(self._second.slot) + LANES)
        fill_rows(self._first, self._second, self._gap_open, self._gap_extend, start, row_of, scores, table, costs)
        return table[:height]

    def checkpoint(self, start: int, block: NDArray[np.float64], earlier: Checkpoint) -> Checkpoint:
        """Return the rows up to this block's end that a step leads from to a later one."""
        end = start + len(block)
        needed = self._first.previous[self._first.starts[end] :]
        return {
            slot: earlier[slot] if slot < start else block[slot - start].copy()
            for slot in set(needed[needed < end].tolist())
        }


def _column_scores(first: Slots, second: Slots, scoring: Scoring, start: int, end: int) -> NDArray[np.float64]:
    """Score the first network's slots from `start` to `end` with each of the second's, or -inf for no column."""
    scores = (UNITS * first.letters[start:end] @ scoring.by_code) @ second.letters.T
    scores += UNITS * first.own_scores[start:end, None]
    scores += UNITS * second.own_scores
    np.rint(scores, out=scores)
    scores[np.ix_(first.is_gap[start:end], second.is_gap)] = -np.inf
    # The two starts stand only together, and so do the two ends.
    scores[:, [0, -1]] = -np.inf
    for slot, partner in ((0, 0), (len(first) - 1, len(second) - 1)):
        if start <= slot < end:
            scores[slot - start] = -np.inf
            scores[slot - start, partner] = 0
    return scores


def _through_scores(first: Slots, second: Slots, scoring: Scoring) -> Iterator[tuple[int, NDArray[np.float64]]]:
    """Yield the best score of an alignment through each pair of slots, for blocks of rows from the last.

    By Theorem 1 that is forward + backward - the column's own score, which both include.
    """
    forward = _NetworkPass(first, second, scoring, backwards=False)
    backward = _NetworkPass(first, second, scoring, backwards=True)
    height = max(BLOCK_CELLS // len(second), math.isqrt(len(first)))
    starts = range(0, len(first), height)
    checkpoints: list[Checkpoint] = [{}]
    for start in starts[:-1]:
        block = forward.block(start, _column_scores(first, second, scoring, start, start + height), checkpoints[-1])
        checkpoints.append(forward.checkpoint(start, block, checkpoints[-1]))
    later: Checkpoint = {}
    for start in reversed(starts):
        scores = _column_scores(first, second, scoring, start, start + height)
        through = forward.block(start, scores, checkpoints.pop())
        start_from_end = len(first) - start - len(scores)
        block = backward.block(start_from_end, np.ascontiguousarray(np.flip(scores)), later)
        later = backward.checkpoint(start_from_end, block, later)
        through += np.flip(block)
        yield start, np.subtract(through, scores, out=through, where=scores > -np.inf)


def _value_after(values: NDArray[np.float64], count: float) -> float:
    """Return the best value that is not among the best `count`, or -inf."""
    if count >= len(values):
        return -np.inf
    place = len(values) - 1 - int(count)
    return float(np.partition(values, place)[place])


def _best_columns(first: Slots, second: Slots, scoring: Scoring, count: float) -> Joint:
    """Return at least the best `count` columns, in whole groups of equal score, and all of the optimal alignments'."""
    cells = np.empty(0, np.int64)
    values = np.empty(0)
    floor = -np.inf
    for start, through in _through_scores(first, second, scoring):
        flat = through.ravel()
        floor = max(floor, _value_after(flat, count + 2))  # the start and the end are cells too
        may_be_optimal = (flat == flat.max()) & (flat > -np.inf)
        kept = np.flatnonzero((flat > floor) | may_be_optimal)
        cells = np.append(cells, kept + start * len(second))
        values = np.append(values, flat[kept])
    in_first, in_second = np.divmod(cells, len(second))
    is_column = (in_first > 0) & (in_first < len(first) - 1)
    is_good = (values > floor) | (values == values.max())
    joint = Joint(first, second, scoring, in_first, in_second, values).subset(is_column & is_good)
    return joint.subset(np.lexsort((second.source[joint.second_slots], first.source[joint.first_slots])))


def x_network(first: Slots, second: Slots, scoring: Scoring, threshold: float) -> Joint:
    """Return the x-network for the largest x that keeps it within (100 + threshold)% of a best alignment's length.

    Where ties alone pass that, one best alignment stands for them.
    """
    growth = 1 + threshold / 100
    longest_alignment = first.network.class_count + second.network.class_count
    joint = _best_columns(first, second, scoring, growth * longest_alignment)
    values = joint.best_through
    optimal = joint.subset(values == values.max(initial=-np.inf))
    best = optimal.best_path
    most_columns = growth * len(best) if len(best) else 0  # the growth may be infinite
    if len(optimal.best_through) > most_columns:
        return optimal.subset(best)
    return joint.subset(values > _value_after(values, most_columns))
