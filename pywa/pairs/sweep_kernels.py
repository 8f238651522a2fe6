"""Forward and backward over the rows of a banded table, eight columns at a time.

Cell (i, j) has used i residues of x and j of y. The states are a match, and a short and a long run of unaligned
residues in each sequence. A run weighs `FIRST` at its first residue and `LAST` at its last. It also weighs `OPEN`
once, and `EXTEND` for each further residue, both at the place in the other sequence where it stands. A long run
may follow a long run in the other sequence, at the weight `switch`. The start and the end count as matches.
"""

from typing import NamedTuple

import numpy as np

from pywa.jit import Bytes, Doubles, Doubles2D, Floats, Floats2D, Ints, Longs, device, kernel
from pywa.jit.simd import Vector, fma, greater, highest_bit, load, load_widened, maximum, slide, splat, spread, store
from pywa.pairs.semiring_kernels import (
    LANES,
    LINEAR,
    LN_ZERO,
    lane_max,
    lane_sum,
    scan_down,
    scan_up,
    share,
    single_exponential,
    times,
    times_plus,
    zero,
)

# The rows of a table of gap weights; add LONG for the long kind.
OPEN, EXTEND, FIRST, LAST, LONG = 0, 2, 4, 6, 1
# The rows of `Tables.states`. Only the first is kept unless all five are there.
MATCH, X_SHORT, X_LONG, Y_SHORT, Y_LONG = 0, 1, 2, 3, 4
BAND_STEP = 16

# Matches never fall below the floor, which keeps slow denormal numbers out.
_FLOOR = 1e-280
_RESCALE_BEYOND = 1e10


class Weights(NamedTuple):
    """Index 0 of each sequence is a place and no residue.

    A match weighs `y_scores[x_codes[i], j]`, or where there are features exp(x_features[i] @ y_scores[:, j]).
    It is then multiplied by `bonus[i]` in column `bonus_column[i]`, if those are given.
    """

    x_gaps: Doubles2D
    y_gaps: Doubles2D
    switch: float
    x_codes: Bytes
    x_features: Floats2D
    y_scores: Floats2D
    bonus_column: Ints
    bonus: Floats


class Tables(NamedTuple):
    """Row i covers the columns from `low[i]` to `high[i]`, and is stored from `offsets[i] - offsets[first row]`.

    `carry` passes three rows of weights from one row to the next. Row i is scaled down by `ln_scales[i]`.
    """

    low: Ints
    high: Ints
    offsets: Longs
    states: Doubles2D
    emissions: Floats
    ln_scales: Doubles
    carry: Doubles2D


class Findings(NamedTuple):
    """Matches above the cutoff, last first; each residue's chance of a match; and, if they have room, expected counts.

    `totals` has the number of matches listed, the backward scale, the worst loss of range and the count of switches.
    """

    cutoff: float
    rows: Ints
    columns: Ints
    values: Floats
    x_matched: Doubles
    y_matched: Doubles
    totals: Doubles
    x_counts: Doubles2D
    y_counts: Doubles2D
    by_code: Doubles2D


LISTED, BACKWARD_SCALE, LOST_RANGE, SWITCHES = 0, 1, 2, 3


@device
def _emit_row(weights: Weights, row: int, low: int, high: int, emissions: Floats, mode: int) -> None:
    features, scores = weights.x_features[row], weights.y_scores
    for j in range(low, high, BAND_STEP):
        if row == 0:
            emission = splat(np.float32(mode == LINEAR))
        elif len(features):
            even = odd = splat(np.float32(0))
            for dimension in range(0, len(features), 2):
                even = fma(splat(features[dimension]), load(scores[dimension], j), even)
                odd = fma(splat(features[dimension + 1]), load(scores[dimension + 1], j), odd)
            emission = single_exponential(even + odd) if mode == LINEAR else even + odd
        else:
            emission = load(scores[weights.x_codes[row]], j)
        store(emissions, j - low, emission)
    if len(weights.bonus) and low <= weights.bonus_column[row] < high:
        place, bonus = weights.bonus_column[row] - low, weights.bonus[row]
        emissions[place] = emissions[place] * bonus if mode == LINEAR else emissions[place] + bonus


@device
def _rescale(carry: Doubles2D, low: int, high: int, largest: Vector) -> float:
    """Returns the logarithm of what the row was divided by."""
    size = lane_max(largest)
    if 1 / _RESCALE_BEYOND < size < _RESCALE_BEYOND:
        return 0.0
    for state in range(3):
        for j in range(low, high, LANES):
            store(carry[state], j, load(carry[state], j) * splat(1 / size))
    return np.log(size)


@device
def forward_rows(weights: Weights, tables: Tables, first: int, last: int, mode: int) -> None:
    """`carry` holds what can enter a match, and the two runs of x, from the row above."""
    x, y, carry, switch = weights.x_gaps, weights.y_gaps, tables.carry, splat(weights.switch)
    for i in range(first, last):
        low, high = tables.low[i], tables.high[i]
        start = tables.offsets[i] - tables.offsets[first] - low
        _emit_row(weights, i, low, high, tables.emissions[start + low :], mode)
        above = before_match = before_long = y_short = y_long = largest = zero(mode)
        if i == 0:
            above = splat(1.0 if mode == LINEAR else 0.0)
        elif low > tables.low[i - 1]:
            above = splat(carry[0, low - 1])
        short_open, long_open = splat(x[OPEN, i]), splat(x[OPEN + LONG, i])
        short_rate, long_rate = splat(x[EXTEND, i]), splat(x[EXTEND + LONG, i])
        short_first, long_first = splat(x[FIRST, i + 1]), splat(x[FIRST + LONG, i + 1])
        short_last, long_last = splat(x[LAST, i]), splat(x[LAST + LONG, i])
        short_powers = scan_up(slide(short_rate, zero(mode), 7), short_rate, mode)
        long_powers = scan_up(slide(long_rate, zero(mode), 7), long_rate, mode)
        for j in range(low, high, LANES):
            diagonal, above = above, load(carry[0], j)
            match = times(slide(diagonal, above, 7), load_widened(tables.emissions, start + j), mode)
            match = maximum(match, splat(_FLOOR if mode == LINEAR else LN_ZERO))
            x_short, x_long = load(carry[1], j), load(carry[2], j)
            x_long_closed = times(x_long, long_last, mode)
            opens_y_long = times_plus(x_long_closed, switch, match, mode)

            inflow = times(slide(before_match, match, 7), times(short_open, load(y[FIRST], j), mode), mode)
            y_short = times_plus(spread(y_short, 7), short_powers, scan_up(inflow, short_rate, mode), mode)
            inflow = times(slide(before_long, opens_y_long, 7), times(long_open, load(y[FIRST + LONG], j), mode), mode)
            y_long = times_plus(spread(y_long, 7), long_powers, scan_up(inflow, long_rate, mode), mode)
            before_match, before_long = match, opens_y_long

            closed = times_plus(x_long, long_last, times_plus(x_short, short_last, match, mode), mode)
            closed = times_plus(
                y_long, load(y[LAST + LONG], j), times_plus(y_short, load(y[LAST], j), closed, mode), mode
            )
            opens_x_long = times_plus(times(y_long, load(y[LAST + LONG], j), mode), switch, match, mode)
            opened = times(match, times(short_first, load(y[OPEN], j), mode), mode)
            store(carry[1], j, times_plus(x_short, load(y[EXTEND], j), opened, mode))
            opened = times(opens_x_long, times(long_first, load(y[OPEN + LONG], j), mode), mode)
            store(carry[2], j, times_plus(x_long, load(y[EXTEND + LONG], j), opened, mode))
            store(carry[0], j, closed)
            largest = maximum(largest, closed)

            store(tables.states[MATCH], start + j, match)
            if len(tables.states) > 1:
                store(tables.states[X_SHORT], start + j, x_short)
                store(tables.states[X_LONG], start + j, x_long)
                store(tables.states[Y_SHORT], start + j, y_short)
                store(tables.states[Y_LONG], start + j, y_long)
        tables.ln_scales[i + 1] = tables.ln_scales[i] + (_rescale(carry, low, high, largest) if mode == LINEAR else 0)


@device
def _add(array: Doubles, index: int, vector: Vector) -> None:
    store(array, index, load(array, index) + vector)


@device
def backward_rows(
    weights: Weights, tables: Tables, first: int, last: int, ln_total: float, found: Findings, counts: bool, mode: int
) -> None:
    """`carry` holds the weight of going on by a match, and by the two runs of x, in the row below.

    With `counts`, the stored matches become their posteriors.
    """
    x, y, carry, switch = weights.x_gaps, weights.y_gaps, tables.carry, splat(weights.switch)
    listed, cutoff = int(found.totals[LISTED]), splat(found.cutoff)
    for i in range(last - 1, first - 1, -1):
        low, high = tables.low[i], tables.high[i]
        start = tables.offsets[i] - tables.offsets[first] - low
        ln_inverse = tables.ln_scales[i] + found.totals[BACKWARD_SCALE] - ln_total
        found.totals[LOST_RANGE] = max(found.totals[LOST_RANGE], ln_inverse)
        inverse = splat(np.exp(ln_inverse) if mode == LINEAR else ln_inverse)
        below = y_short = y_long = largest = zero(mode)
        if i + 1 < len(tables.high) and high < tables.high[i + 1]:
            below = splat(carry[0, high])
        short_open, long_open = splat(x[OPEN, i]), splat(x[OPEN + LONG, i])
        short_rate, long_rate = splat(x[EXTEND, i]), splat(x[EXTEND + LONG, i])
        short_first, long_first = splat(x[FIRST, i + 1]), splat(x[FIRST + LONG, i + 1])
        short_last, long_last = splat(x[LAST, i]), splat(x[LAST + LONG, i])
        short_powers = scan_down(slide(zero(mode), short_rate, 1), short_rate, mode)
        long_powers = scan_down(slide(zero(mode), long_rate, 1), long_rate, mode)
        matched = switches = splat(0.0)
        short_opens = long_opens = short_extends = long_extends = splat(0.0)
        short_firsts = long_firsts = short_lasts = long_lasts = splat(0.0)
        for j in range(high - LANES, low - 1, -LANES):
            diagonal, below = below, load(carry[0], j)
            by_match = slide(below, diagonal, 1)
            x_short, x_long = load(carry[1], j), load(carry[2], j)
            by_x_short = times(x_short, times(short_first, load(y[OPEN], j), mode), mode)
            by_x_long = times(x_long, times(long_first, load(y[OPEN + LONG], j), mode), mode)

            short_after, long_after = y_short, y_long
            inflow = times(by_match, load(y[LAST], j), mode)
            y_short = times_plus(spread(y_short, 0), short_powers, scan_down(inflow, short_rate, mode), mode)
            inflow = times(times_plus(by_x_long, switch, by_match, mode), load(y[LAST + LONG], j), mode)
            y_long = times_plus(spread(y_long, 0), long_powers, scan_down(inflow, long_rate, mode), mode)
            short_after, long_after = slide(y_short, short_after, 1), slide(y_long, long_after, 1)
            enter_short = times(short_open, load(y[FIRST], j + 1), mode)
            enter_long = times(long_open, load(y[FIRST + LONG], j + 1), mode)
            by_y_long = times(long_after, enter_long, mode)

            match = times_plus(x_short, times(short_first, load(y[OPEN], j), mode), by_match, mode)
            match = times_plus(x_long, times(long_first, load(y[OPEN + LONG], j), mode), match, mode)
            match = times_plus(long_after, enter_long, times_plus(short_after, enter_short, match, mode), mode)
            match = maximum(match, splat(_FLOOR if mode == LINEAR else LN_ZERO))
            short_closing = times(by_match, short_last, mode)
            long_closing = times(times_plus(by_y_long, switch, by_match, mode), long_last, mode)
            store(carry[0], j, times(match, load_widened(tables.emissions, start + j), mode))
            store(carry[1], j, times_plus(x_short, load(y[EXTEND], j), short_closing, mode))
            store(carry[2], j, times_plus(x_long, load(y[EXTEND + LONG], j), long_closing, mode))
            largest = maximum(largest, maximum(match, x_long))

            forward = load(tables.states[MATCH], start + j)
            posterior = share(forward, match, inverse, mode) if i else splat(0.0)
            matched += posterior
            _add(found.y_matched, j, posterior)
            likely = greater(posterior, cutoff)
            if likely or counts:
                store(tables.states[MATCH], start + j, posterior)
            while likely and listed < len(found.rows):
                lane = highest_bit(likely)
                found.rows[listed], found.columns[listed] = i - 1, j + lane - 1
                found.values[listed] = tables.states[MATCH, start + j + lane]
                listed += 1
                likely ^= np.uint64(1) << np.uint64(lane)
            if not counts:
                continue

            if len(found.by_code):
                _add(found.by_code[weights.x_codes[i]], j, posterior)
            at_x_short, at_x_long = load(tables.states[X_SHORT], start + j), load(tables.states[X_LONG], start + j)
            at_y_short, at_y_long = load(tables.states[Y_SHORT], start + j), load(tables.states[Y_LONG], start + j)
            to_x = share(times(at_y_long, times(load(y[LAST + LONG], j), switch, mode), mode), by_x_long, inverse, mode)
            to_y = share(times(at_x_long, times(long_last, switch, mode), mode), by_y_long, inverse, mode)
            switches += to_x + to_y
            used = share(forward, by_x_short, inverse, mode)
            short_firsts += used
            _add(found.y_counts[OPEN], j, used)
            used = share(forward, by_x_long, inverse, mode) + to_x
            long_firsts += used
            _add(found.y_counts[OPEN + LONG], j, used)
            used = share(forward, times(short_after, enter_short, mode), inverse, mode)
            short_opens += used
            _add(found.y_counts[FIRST], j + 1, used)
            used = share(forward, by_y_long, inverse, mode) + to_y
            long_opens += used
            _add(found.y_counts[FIRST + LONG], j + 1, used)
            _add(found.y_counts[EXTEND], j, share(at_x_short, times(x_short, load(y[EXTEND], j), mode), inverse, mode))
            used = share(at_x_long, times(x_long, load(y[EXTEND + LONG], j), mode), inverse, mode)
            _add(found.y_counts[EXTEND + LONG], j, used)
            short_extends += share(at_y_short, times(short_after, short_rate, mode), inverse, mode)
            long_extends += share(at_y_long, times(long_after, long_rate, mode), inverse, mode)
            short_lasts += share(at_x_short, short_closing, inverse, mode)
            long_lasts += share(at_x_long, long_closing, inverse, mode)
            _add(found.y_counts[LAST], j, share(at_y_short, times(by_match, load(y[LAST], j), mode), inverse, mode))
            _add(found.y_counts[LAST + LONG], j, share(at_y_long, inflow, inverse, mode))
        found.x_matched[i] = lane_sum(matched)
        if counts:
            own = found.x_counts
            own[OPEN, i], own[OPEN + LONG, i] = lane_sum(short_opens), lane_sum(long_opens)
            own[EXTEND, i], own[EXTEND + LONG, i] = lane_sum(short_extends), lane_sum(long_extends)
            own[FIRST, i + 1], own[FIRST + LONG, i + 1] = lane_sum(short_firsts), lane_sum(long_firsts)
            own[LAST, i], own[LAST + LONG, i] = lane_sum(short_lasts), lane_sum(long_lasts)
            found.totals[SWITCHES] += lane_sum(switches)
        if mode == LINEAR:
            found.totals[BACKWARD_SCALE] += _rescale(carry, low, high, largest)
    found.totals[LISTED] = listed


@kernel
def forward(weights: Weights, tables: Tables, first: int, last: int) -> None:
    forward_rows(weights, tables, first, last, LINEAR)


@kernel
def backward(weights: Weights, tables: Tables, first: int, last: int, ln_total: float, found: Findings) -> None:
    backward_rows(weights, tables, first, last, ln_total, found, len(tables.states) > 1, LINEAR)
