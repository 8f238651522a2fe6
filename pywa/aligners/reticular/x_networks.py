"""The x-network of two networks: the columns of all their joint alignments that score within x of the best."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pywa.aligners.reticular.network_kernels import LANES, Block, Found, NetworkPair, Steps, fill_rows, list_cells
from pywa.aligners.reticular.networks import UNITS, Joint, Slots
from pywa.progressive.scoring import Scoring

# The most pairs of slots whose scores are in memory at once, unless the checkpoints would then take more.
BLOCK_CELLS = 1 << 24
_LEAST_FINITE = float(np.finfo(float).min)

# The rows of a table that later blocks still need, by slot.
Checkpoint = dict[int, NDArray[np.float64]]


def _steps(slots: Slots) -> Steps:
    order = np.lexsort((slots.previous, slots.following))
    return Steps(
        starts=np.searchsorted(slots.following[order], np.arange(len(slots) + 1)),
        previous=slots.previous[order].astype(np.int32),
        slot=slots.following[order].astype(np.int32),
        patterns=np.ascontiguousarray(np.pad(slots.patterns[:, order], ((0, 0), (0, LANES)))),
        is_gap=slots.is_gap.view(np.uint8),
    )


class _Table:
    """The forward table, in blocks of rows. Its rows are the first network's slots."""

    def __init__(self, first: Slots, second: Slots, scoring: Scoring) -> None:
        self._first, self._second = first, second
        self.pair = NetworkPair(_steps(first), _steps(second), UNITS * scoring.gap_open, UNITS * scoring.gap_extend)
        self.costs = np.empty(len(second.previous) + LANES)
        # The product of these scores a column: its pairs across the networks, and those within each.
        by_code = first.letters @ scoring.by_code
        self._row_terms = UNITS * np.column_stack([by_code, first.own_scores, np.ones(len(first))])
        self._column_terms = np.column_stack([second.letters, np.ones(len(second)), second.own_scores]).T

    def _score_columns(self, slots: range, scores: NDArray[np.float64]) -> None:
        """Score these slots of the first network with each of the second's."""
        np.matmul(self._row_terms[slots.start : slots.stop], self._column_terms, out=scores)
        # The two starts stand only together, and so do the two ends.
        scores[:, [0, -1]] = -np.inf
        for slot, partner in ((0, 0), (len(self._first) - 1, -1)):
            if slot in slots:
                scores[slot - slots.start] = -np.inf
                scores[slot - slots.start, partner] = 0

    def _block(self, slots: range, earlier: Checkpoint) -> Block:
        """Return the rows of these slots, followed by the earlier ones."""
        forward = np.empty((len(slots) + len(earlier), len(self._second)))
        block = Block(np.arange(len(self._first), dtype=np.int32) - np.int32(slots.start), forward)
        for place, (slot, row) in enumerate(earlier.items(), len(slots)):
            block.row_of[slot] = place
            forward[place] = row
        self._score_columns(slots, forward[: len(slots)])
        fill_rows(self.pair, block, slots.start, slots.stop, np.empty(len(self._second)), self.costs)
        return block

    def rows_read_from(self, start: int, row_of: NDArray[np.int32], table: NDArray[np.float64]) -> Checkpoint:
        """Return the table's rows before the slot `start` that a step leads from to it or to a later one."""
        needed = self.pair.first.previous[self.pair.first.starts[start] :]
        return {slot: table[row_of[slot]].copy() for slot in set(needed[needed < start].tolist())}

    def blocks_from_the_end(self) -> Iterator[tuple[range, Block]]:
        slots = range(len(self._first))
        height = max(BLOCK_CELLS // len(self._second), math.isqrt(len(slots)))
        parts = [slots[start : start + height] for start in slots[::height]]
        checkpoints: list[Checkpoint] = [{}]
        for part in parts[:-1]:
            checkpoints.append(self.rows_read_from(part.stop, *self._block(part, checkpoints[-1])))
        for part in reversed(parts):
            yield part, self._block(part, checkpoints.pop())


def _value_after(values: NDArray[np.float64], count: float) -> float:
    """Return the best value that is not among the best `count`, or -inf."""
    if count >= len(values):
        return -np.inf
    place = len(values) - 1 - int(count)
    return float(np.partition(values, place)[place])


def _without_worst(found: Found, count: float, best: float) -> float:
    """Keep the optimal cells, and the best `count` in whole groups of equal score. Returns the score to reach."""
    scores = found.scores[: found.size[0]]
    # Scores are whole numbers.
    least = min(max(_value_after(scores, count) + 1, _LEAST_FINITE), best)
    kept = np.flatnonzero(scores >= least)
    found.cells[: len(kept)], found.scores[: len(kept)], found.size[0] = found.cells[kept], scores[kept], len(kept)
    return least


def _with_room(found: Found, width: int) -> Found:
    """Return the list with room for as many cells again, and for a row more."""
    room = 2 * int(found.size[0]) + width
    return found._replace(cells=np.resize(found.cells, room), scores=np.resize(found.scores, room))


def _best_columns(first: Slots, second: Slots, scoring: Scoring, count: float) -> Joint:
    """Return at least the best `count` columns, in whole groups of equal score, and all of the optimal alignments'.

    The way back visits only cells that beat the worst of the best so far, so it costs little beside the forward pass.
    """
    table = _Table(first, second, scoring)
    count += 2  # the start and the end are cells too
    found = _with_room(Found(np.zeros(1, np.int64), np.zeros(1), size=np.zeros(1, np.int64)), len(second))
    best = least = _LEAST_FINITE
    offered: Checkpoint = {}
    for slots, block in table.blocks_from_the_end():
        through = np.full_like(block.forward, -np.inf)
        if slots.stop == len(first):
            best = through[len(slots) - 1, -1] = block.forward[len(slots) - 1, -1]
        for slot, row in offered.items():
            through[block.row_of[slot]] = row
        end = slots.stop
        while end > slots.start:
            end = list_cells(table.pair, block, through, slots.start, end, least, found, table.costs)
            least = max(least, _without_worst(found, count, best))
            found = _with_room(found, len(second))
        offered = table.rows_read_from(slots.start, block.row_of, through)
        del block, through  # before the next block is made
    order = np.argsort(found.cells[: found.size[0]])
    in_first, in_second = np.divmod(found.cells[order], len(second))
    is_column = (in_first > 0) & (in_first < len(first) - 1)
    joint = Joint(first, second, scoring, in_first, in_second, found.scores[order]).subset(is_column)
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
