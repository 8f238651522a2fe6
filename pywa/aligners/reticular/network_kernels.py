"""The forward recursion between two networks of alignments, and the way back along its near-optimal paths."""

from typing import NamedTuple

import numpy as np

from pywa.jit import Bytes, Doubles, Doubles2D, Ints, Longs, device, kernel
from pywa.jit.simd import Vector, load, splat, store
from pywa.progressive.profile_kernels import BOTH, ENDING, NEITHER, STARTING, gap_score

LANES = 8
# Adding and subtracting this rounds a double to a whole number.
_ROUNDER = 1.5 * 2.0**52


class Steps(NamedTuple):
    """Step s goes from slot `previous[s]` to `slot[s]`, and has the four weights `patterns[:, s]`.

    The steps into slot k are those from `starts[k]` to `starts[k + 1]`. `patterns` has a vector of padding.
    `is_gap` is by slot.
    """

    starts: Longs
    previous: Ints
    slot: Ints
    patterns: Doubles2D
    is_gap: Bytes


class NetworkPair(NamedTuple):
    """The steps of two networks, and the costs of a gap between them."""

    first: Steps
    second: Steps
    gap_open: float
    gap_extend: float


class Block(NamedTuple):
    """Rows of the table. Slot i of the first network has row `row_of[i]`, with an entry for each slot of the second."""

    row_of: Ints
    forward: Doubles2D


class Found(NamedTuple):
    """Pairs of slots, each as i * width + j, with the best score of an alignment through it. `size[0]` are listed."""

    cells: Longs
    scores: Doubles
    size: Longs


@device
def _step_scores(pair: NetworkPair, step: int, index: int) -> Vector:
    """Return the gap scores of the first network's step with `LANES` of the second's, from `index`.

    They are rounded to whole numbers, so that sums in any order agree exactly.
    """
    own, other = pair.first.patterns, pair.second.patterns
    score = gap_score(
        splat(own[BOTH, step]) + load(other[BOTH], index),
        splat(own[ENDING, step]) + load(other[ENDING], index),
        splat(own[STARTING, step]) + load(other[STARTING], index),
        splat(own[NEITHER, step]) + load(other[NEITHER], index),
        splat(-pair.gap_open),
        splat(-pair.gap_extend),
        splat(0.5),
    )
    return score + splat(_ROUNDER) - splat(_ROUNDER)


@kernel
def fill_rows(pair: NetworkPair, block: Block, start: int, end: int, score: Doubles, costs: Doubles) -> None:
    """Turn the rows of the first network's slots from `start` to `end`, which hold column scores, into those of F.

    The best score of an alignment that ends with the slots i and j is

        F(i, j) = score(i, j) + max over steps i' → i and j' → j of F(i', j') + gap_score(i' → i, j' → j).

    Every earlier slot that a step comes from has its final row in the block. `score` and `costs` are scratch.
    """
    first, second = pair.first, pair.second
    for slot in range(start, end):
        row = block.forward[block.row_of[slot]]
        is_gap = first.is_gap[slot]
        for column in range(len(row)):
            # Two gaps make no column.
            score[column] = -np.inf if is_gap & second.is_gap[column] else row[column] + _ROUNDER - _ROUNDER
            row[column] = -np.inf
        if slot == 0:
            row[0] = 0
        # A gap slot's step from itself comes last, and reads the part of this row that is already final.
        for step in range(first.starts[slot], first.starts[slot + 1]):
            for index in range(0, len(second.slot), LANES):
                store(costs, index, _step_scores(pair, step, index))
            above = block.forward[block.row_of[first.previous[step]]]
            for index in range(len(second.slot)):
                into = np.uint32(second.slot[index])  # unsigned, to spare the check for a negative index
                before = above[np.uint32(second.previous[index])]
                row[into] = max(row[into], before + costs[index] + score[into])


@device
def _pass_back(pair: NetworkPair, block: Block, through: Doubles2D, i: int, j: int, costs: Doubles) -> None:
    """Offer each cell before (i, j) the best score through (i, j), less what coming from that cell loses."""
    first, second = pair.first, pair.second
    low, high = second.starts[j], second.starts[j + 1]
    best_entry = -np.inf
    # The first turn finds the best way into the cell, and the second compares each with it.
    for is_offering in (False, True):
        for step in range(first.starts[i], first.starts[i + 1]):
            row = block.row_of[first.previous[step]]
            for index in range(low, high, LANES):
                store(costs, index, _step_scores(pair, step, index))
            for index in range(low, high):
                column = second.previous[index]
                entry = block.forward[row, column] + costs[index]
                best_entry = max(best_entry, entry)
                if is_offering:
                    offer = through[block.row_of[i], j] - (best_entry - entry)
                    through[row, column] = max(through[row, column], offer)


@kernel
def list_cells(
    pair: NetworkPair,
    block: Block,
    through: Doubles2D,
    start: int,
    end: int,
    least: float,
    found: Found,
    costs: Doubles,
) -> int:
    """List the cells that an alignment of score `least` or more passes through, in the rows from `end` - 1 to `start`.

    `through` has the block's rows, with what the later cells have offered. The best alignment through a cell scores no
    more than that through its next cell, so cells below `least` offer nothing. Returns the lowest slot that is done,
    which is above `start` if `found` has no room for another row.
    """
    width = through.shape[1]
    while end > start and found.size[0] + width <= len(found.cells):
        end -= 1
        row = through[block.row_of[end]]
        for column in range(width - 1, -1, -1):
            if row[column] >= least:
                found.cells[found.size[0]] = end * width + column
                found.scores[found.size[0]] = row[column]
                found.size[0] += 1
                _pass_back(pair, block, through, end, column, costs)
    return end
