"""The forward recursion between two networks of alignments. Backward is the same on both reversed."""

from typing import NamedTuple

import numpy as np

from pywa.jit import Doubles, Doubles2D, Ints, Longs, kernel
from pywa.jit.simd import load, splat, store
from pywa.progressive.profile_kernels import BOTH, ENDING, NEITHER, STARTING, gap_score

LANES = 8
# Adding and subtracting this rounds a double to a whole number.
_ROUNDER = 1.5 * 2.0**52


class Steps(NamedTuple):
    """Step s goes from slot `previous[s]` to `slot[s]`, and has the four weights `patterns[:, s]`.

    The steps into slot k are those from `starts[k]` to `starts[k + 1]`. `patterns` has a vector of padding.
    """

    starts: Longs
    previous: Ints
    slot: Ints
    patterns: Doubles2D


@kernel
def fill_rows(
    first: Steps,
    second: Steps,
    gap_open: float,
    gap_extend: float,
    start: int,
    row_of: Ints,
    scores: Doubles2D,
    table: Doubles2D,
    costs: Doubles,
) -> None:
    """Fill the table's rows for the first network's slots from `start`, one for each row of `scores`.

    The best score of an alignment that ends with the slots i and j is

        F(i, j) = score(i, j) + max over steps i' → i and j' → j of F(i', j') + gap_score(i' → i, j' → j).

    Slot i has row `row_of[i]` of `table`, where every earlier slot that a step comes from is already final. Gap scores
    are rounded to whole numbers, so that sums in either direction agree exactly. `costs` is scratch.
    """
    own = first.patterns
    other = second.patterns
    for offset in range(len(scores)):
        slot = start + offset
        score = scores[offset]
        row = table[row_of[slot]]
        for column in range(len(row)):
            row[column] = -np.inf
        if slot == 0:
            row[0] = 0
        # A gap slot's step from itself comes last, and reads the part of this row that is already final.
        for step in range(first.starts[slot], first.starts[slot + 1]):
            for index in range(0, len(second.slot), LANES):
                cost = gap_score(
                    splat(own[BOTH, step]) + load(other[BOTH], index),
                    splat(own[ENDING, step]) + load(other[ENDING], index),
                    splat(own[STARTING, step]) + load(other[STARTING], index),
                    splat(own[NEITHER, step]) + load(other[NEITHER], index),
                    splat(-gap_open),
                    splat(-gap_extend),
                    splat(0.5),
                )
                store(costs, index, cost + splat(_ROUNDER) - splat(_ROUNDER))
            above = table[row_of[first.previous[step]]]
            for index in range(len(second.slot)):
                into = np.uint32(second.slot[index])  # unsigned, to spare the check for a negative index
                before = above[np.uint32(second.previous[index])]
                row[into] = max(row[into], before + costs[index] + score[into])
