"""The Viterbi alignment of two ancestral profiles, and the profile of their parent. Scores are log odds in nats.

A gap is short or long, each with affine costs. Columns that may be an insertion can also be skipped, with no cost of
opening, so that an insertion is paid for once. An end that one side lacks is a long gap that costs little to open: it
is missing data. Where both sides end in unrelated residues, the second of those two gaps also costs less.

A match with a likely insertion scores little. But several relatives may each have lost a stretch, so a run of such
columns can be revived at one cost, and then scores in full.
"""

import math
from typing import NamedTuple

import numpy as np

from pywa.jit import Floats, Floats2D, Ints, Ints2D, Longs, Words, device, kernel
from pywa.jit.simd import Vector, float_bits, fma, greater, load, maximum, slide, splat, spread, store

LANES = 16
_IMPOSSIBLE = -1e30
_SURE = 0.9
# ln x = _PER_BIT * (bits of x) - _BIAS, to within 0.03.
_PER_BIT = math.log(2) / 2**23
_BIAS = math.log(2) * (127 - 0.043)

# The rows of `JoinSide.costs`. Place p follows column p, and columns count from 1. The sums start anew in each vector.
COST_ROWS = 7
_MATCH_SCALE, _SPARSE, _EXTEND, _EXTEND_SUM, _SKIP, _SKIP_SUM, _LONG_OPEN = range(COST_ROWS)
# The rows of `JoinTable.scores`. Match scores are computed for a block of rows at once, which loads a column only once.
BLOCK = 4
_BEST, _SHORT_DOWN, _LONG_DOWN, _REVIVING, _WEIGHTED, _SCORES = range(6)
SCRATCH_ROWS = _SCORES + BLOCK
# A vector of cells has a word of traceback for each kind of gap, and one for revived runs. A word has four fields, with
# a bit for each cell: whether such a run down the table is the best way into the cell, or one across; and whether each
# goes on.
TRACE_WORDS = 4
_SHORT, _LONG, _SKIPPED, _REVIVED = range(TRACE_WORDS)
_DOWN_WINS, _ACROSS_WINS, _DOWN_GOES_ON, _ACROSS_GOES_ON = range(4)


class Ancestor(NamedTuple):
    """A subtree's root. `partials[state, column]` is a partial likelihood, with a mean of 1 at equilibrium.

    `presence[column]` is 1 where the root surely has a residue, and less where one may have been inserted below it.
    Columns count from 1, and both arrays have room for whole vectors.
    """

    width: int
    partials: Floats2D
    presence: Floats


class JoinSide(NamedTuple):
    """An ancestor, the transition probabilities of the branch above it, and scratch for the far end of that branch.

    `places` gets the parent's column, from 0, of each of its own.
    """

    ancestor: Ancestor
    transitions: Floats2D
    turnover: float
    evolved: Floats2D
    costs: Floats2D
    places: Ints


class JoinCosts(NamedTuple):
    """`bonus` is added for each match. Matching a column that is likely absent costs `sparse` times the surprise at its
    presence, and skipping one costs `skip` times its presence. A revived run costs `revival`, and has no bonus.
    """

    open: float
    extend: float
    long_open: float
    long_extend: float
    end_open: float
    fray_open: float
    bonus: float
    sparse: float
    skip: float
    revival: float


class JoinTable(NamedTuple):
    """Row i has the vectors of cells from `band[0, i]` to `band[1, i]`, which never fall.

    Its traceback starts at `trace[starts[i]]`. `scores` has `SCRATCH_ROWS` rows.
    """

    band: Ints2D
    starts: Longs
    trace: Words
    scores: Floats2D


@device
def _prepare(side: JoinSide, costs: JoinCosts) -> None:
    width, partials, presence = side.ancestor
    for state in range(len(partials)):
        for column in range(0, width + 1, LANES):
            total = splat(np.float32(0))
            for below in range(len(partials)):
                total = fma(splat(side.transitions[state, below]), load(partials[below], column), total)
            store(side.evolved[state], column, total)
    table = side.costs
    entered = 0.0
    for column in range(1, width + 1):
        present = presence[column]
        is_sure = present >= _SURE
        table[_MATCH_SCALE, column] = min(2 * present, 1)
        table[_SPARSE, column] = 0 if present > 0.5 else -costs.sparse * math.log(2 * present)
        table[_EXTEND, column] = costs.extend * (1 if is_sure else present)
        # That a run of columns is absent is one event, so only a rise in its cost is charged.
        absence = 0.0 if is_sure else -math.log(1 - present)
        table[_SKIP, column] = 2 * costs.open if is_sure else max(absence - entered, 0) + costs.skip * present
        entered = absence
        table[_LONG_OPEN, column] = costs.long_open
        for summed, own in ((_EXTEND_SUM, _EXTEND), (_SKIP_SUM, _SKIP)):
            table[summed, column] = table[own, column] + (table[summed, column - 1] if column % LANES else 0)
    table[_LONG_OPEN, 0] = table[_LONG_OPEN, width] = costs.end_open


@device
def _across(opened: Vector, extended: Vector, carried: Vector) -> tuple[Vector, np.uint64, Vector]:
    """Return the score of a gap across at each place, whether it goes on, and what the next vector needs of it.

    The score at j is max over k < j of (opened(k) + extended(k)) - extended(j): a running maximum.
    """
    values = opened + extended
    best = maximum(values, slide(carried, values, 15))
    best = maximum(best, slide(carried, best, 14))
    best = maximum(best, slide(carried, best, 12))
    best = maximum(best, slide(carried, best, 8))
    best = maximum(best, carried)
    before = slide(carried, best, 15)
    return before - extended, greater(before, values), spread(best - extended, 15)


@device
def _down(gaps: Floats, place: int, opened: Vector, extend: Vector) -> tuple[Vector, np.uint64]:
    """Return the score of a gap down at each place, which `gaps` also gets, and whether it goes on."""
    above = load(gaps, place)
    gap = maximum(above, opened) - extend
    store(gaps, place, gap)
    return gap, greater(above, opened)


@device
def _better(gap: Vector, cell: Vector) -> tuple[Vector, np.uint64]:
    return maximum(gap, cell), greater(gap, cell)


@device
def _fields(first: np.uint64, second: np.uint64, third: np.uint64, fourth: np.uint64) -> np.uint64:
    return first | second << np.uint64(LANES) | third << np.uint64(2 * LANES) | fourth << np.uint64(3 * LANES)


@device
def _score_block(first: JoinSide, second: JoinSide, frequencies: Floats, row: int, table: JoinTable) -> None:
    """Compute the log odds of matching each of `BLOCK` rows with each column."""
    weighted = table.scores[_WEIGHTED]
    for state in range(len(frequencies)):
        for below in range(BLOCK):
            weighted[BLOCK * state + below] = frequencies[state] * first.evolved[state, row + below]
    last = table.band[1, min(row + BLOCK - 1, first.ancestor.width)]
    per_bit = splat(np.float32(_PER_BIT))
    shift = splat(np.float32(-_BIAS))
    for place in range(table.band[0, row] * LANES, last * LANES + 1, LANES):
        one = two = three = four = splat(np.float32(1e-20))
        for state in range(len(frequencies)):
            column = load(second.evolved[state], place)
            own = weighted[BLOCK * state :]
            one = fma(splat(own[0]), column, one)
            two = fma(splat(own[1]), column, two)
            three = fma(splat(own[2]), column, three)
            four = fma(splat(own[3]), column, four)
        store(table.scores[_SCORES], place, fma(float_bits(one), per_bit, shift))
        store(table.scores[_SCORES + 1], place, fma(float_bits(two), per_bit, shift))
        store(table.scores[_SCORES + 2], place, fma(float_bits(three), per_bit, shift))
        store(table.scores[_SCORES + 3], place, fma(float_bits(four), per_bit, shift))


@device
def _fill(first: JoinSide, second: JoinSide, frequencies: Floats, costs: JoinCosts, table: JoinTable) -> float:
    """Gotoh's recursion with three kinds of gap, row by row. Returns the best score."""
    best, short_down, long_down = table.scores[_BEST], table.scores[_SHORT_DOWN], table.scores[_LONG_DOWN]
    reviving = table.scores[_REVIVING]  # the best score from which a revived match may follow
    for place in range(len(best)):
        best[place] = short_down[place] = long_down[place] = reviving[place] = _IMPOSSIBLE
    for lane in range(LANES):
        table.scores[_WEIGHTED, lane] = costs.long_extend * (lane + 1)
    long_extended = load(table.scores[_WEIGHTED], 0)
    impossible = splat(np.float32(_IMPOSSIBLE))
    opening = splat(np.float32(costs.open))
    long_extend = splat(np.float32(costs.long_extend))
    bonus = splat(np.float32(costs.bonus))
    revival = splat(np.float32(costs.revival))
    for row in range(first.ancestor.width + 1):
        if row % BLOCK == 0:
            _score_block(first, second, frequencies, row, table)
        scores = table.scores[_SCORES + row % BLOCK]
        scale = splat(first.costs[_MATCH_SCALE, row])
        sparse = splat(first.costs[_SPARSE, row])
        extend = splat(first.costs[_EXTEND, row])
        skip = splat(first.costs[_SKIP, row])
        inner_open = long_open = splat(first.costs[_LONG_OPEN, row])
        low = table.band[0, row] * LANES
        # Frayed ends are a gap across from place 0, and a gap down to the last row.
        if low == 0:
            long_open = slide(splat(np.float32(min(first.costs[_LONG_OPEN, row], costs.fray_open))), inner_open, 15)
        if row == first.ancestor.width:
            for place in range(second.ancestor.width):
                long_down[place] += max(second.costs[_LONG_OPEN, place] - costs.fray_open, 0)
        left = left_reviving = impossible
        if row and table.band[0, row] > table.band[0, row - 1]:
            left, left_reviving = load(best, low - LANES), load(reviving, low - LANES)
        if row == 0:  # the start is a match of the two columns 0, which scores nothing
            left = splat(np.float32(0))
        short_carry = long_carry = skip_carry = impossible
        word = table.starts[row]
        for place in range(low, table.band[1, row] * LANES + 1, LANES):
            above = load(best, place)
            odds = load(scores, place)
            cell = fma(odds + bonus, scale * load(second.costs[_MATCH_SCALE], place), slide(left, above, 15))
            cell -= sparse + load(second.costs[_SPARSE], place)
            revived = odds + slide(left_reviving, load(reviving, place), 15)
            left, left_reviving = above, load(reviving, place)
            gap, short_on = _down(short_down, place, above - opening, extend)
            cell, short_wins = _better(gap, cell)
            gap, long_on = _down(long_down, place, above - load(second.costs[_LONG_OPEN], place), long_extend)
            cell, long_wins = _better(gap, cell)
            cell, skip_wins = _better(above - skip, cell)
            cell, revived_wins = _better(revived, cell)

            gap, across_on, short_carry = _across(cell - opening, load(second.costs[_EXTEND_SUM], place), short_carry)
            result, across_wins = _better(gap, cell)
            table.trace[word + _SHORT] = _fields(short_wins, across_wins, short_on, across_on)
            gap, across_on, long_carry = _across(cell - long_open, long_extended, long_carry)
            result, across_wins = _better(gap, result)
            table.trace[word + _LONG] = _fields(long_wins, across_wins, long_on, across_on)
            gap, across_on, skip_carry = _across(cell, load(second.costs[_SKIP_SUM], place), skip_carry)
            result, across_wins = _better(gap, result)
            table.trace[word + _SKIPPED] = _fields(skip_wins, across_wins, np.uint64(0), across_on)
            store(best, place, result)
            revived, revived_on = _better(revived, result - revival)
            table.trace[word + _REVIVED] = _fields(revived_wins, np.uint64(0), revived_on, np.uint64(0))
            store(reviving, place, revived)
            long_open = inner_open
            word += TRACE_WORDS
    return float(best[second.ancestor.width])


@device
def _bit(table: JoinTable, kind: int, field: int, row: int, place: int) -> bool:
    word = table.trace[table.starts[row] + TRACE_WORDS * (place // LANES - table.band[0, row]) + kind]
    return bool(word >> np.uint64(LANES * field + place % LANES) & np.uint64(1))


@device
def _winner(table: JoinTable, field: int, row: int, place: int) -> int:
    """Return the last kind of run that beat all before it, or -1."""
    kind = TRACE_WORDS - 1
    while kind >= 0 and not _bit(table, kind, field, row, place):
        kind -= 1
    return kind


@device
def _trace_back(first: JoinSide, second: JoinSide, table: JoinTable) -> None:
    row = first.ancestor.width
    place = second.ancestor.width
    count = 0
    while row or place:
        kind = _winner(table, _ACROSS_WINS, row, place)
        goes_on = kind >= 0
        while goes_on:
            place -= 1
            count += 1
            second.places[place] = count
            goes_on = _bit(table, kind, _ACROSS_GOES_ON, row, place)
        kind = _winner(table, _DOWN_WINS, row, place)
        goes_on = row > 0 and (kind < 0 or kind == _REVIVED)
        while goes_on:
            row -= 1
            place -= 1
            count += 1
            first.places[row] = second.places[place] = count
            goes_on = kind == _REVIVED and _bit(table, kind, _DOWN_GOES_ON, row, place)
        goes_on = 0 <= kind < _REVIVED
        while goes_on:
            goes_on = _bit(table, kind, _DOWN_GOES_ON, row, place)
            row -= 1
            count += 1
            first.places[row] = count
    for places in (first.places, second.places):
        for column in range(len(places)):
            places[column] = count - places[column]


@kernel
def align_ancestors(
    first: JoinSide, second: JoinSide, frequencies: Floats, costs: JoinCosts, table: JoinTable
) -> float:
    """Set both sides' `evolved` and `places` by their best alignment, and return its score."""
    _prepare(first, costs)
    _prepare(second, costs)
    score = _fill(first, second, frequencies, costs, table)
    _trace_back(first, second, table)
    return score


@device
def _inherit(side: JoinSide, parent: Ancestor) -> None:
    """Multiply the parent's partials by one side's, and likewise its odds of presence, within the side's own span."""
    places = side.places
    for state in range(len(parent.partials)):
        for column in range(len(places)):
            parent.partials[state, places[column] + 1] *= side.evolved[state, column + 1]
    change = side.turnover
    for column in range(len(places)):
        present = change + side.ancestor.presence[column + 1] * (1 - 2 * change)
        parent.presence[places[column] + 1] *= present / (1 - present)
        for place in range(places[column - 1] + 1 if column else places[0], places[column]):
            parent.presence[place + 1] *= change / (1 - change)


@kernel
def join_ancestors(first: JoinSide, second: JoinSide, frequencies: Floats, parent: Ancestor) -> None:
    """Make the parent of two aligned sides. Its partials and its presence start as ones."""
    _inherit(first, parent)
    _inherit(second, parent)
    for column in range(1, parent.width + 1):
        parent.presence[column] /= 1 + parent.presence[column]
    for column in range(0, parent.width + 1, LANES):
        mean = splat(np.float32(0))
        for state in range(len(frequencies)):
            mean = fma(splat(frequencies[state]), load(parent.partials[state], column), mean)
        for state in range(len(frequencies)):
            store(parent.partials[state], column, load(parent.partials[state], column) / mean)
