"""Forward and backward over the rows of a banded table, eight columns at a time.

Cell (i, j) has used i residues of x and j of y. The states are a match, and a short and a long run of unaligned
residues in each sequence. A run weighs `FIRST` at its first residue and `LAST` at its last. It also weighs `OPEN`
once, and `EXTEND` for each further residue, both at the place in the other sequence where it stands. A long run
may follow a long run in the other sequence, at the weight `switch`. The start and the end count as matches.
"""

from typing import NamedTuple

import numpy as np

from pywa.jit import Bytes, Doubles, Doubles2D, Floats, Floats2D, Ints, Longs, device, kernel
from pywa.jit.simd import (
    Vector,
    fma,
    greater,
    highest_bit,
    lane_sum,
    load,
    load_widened,
    maximum,
    splat,
    store,
)
from pywa.pairs.library_kernels import Sparse
from pywa.pairs.semiring_kernels import (
    LANES,
    LINEAR,
    LN_ZERO,
    from_left,
    from_right,
    lane_max,
    one,
    powers_down,
    powers_up,
    run_down,
    run_up,
    share,
    single_exponential,
    times,
    times_plus,
    zero,
)

# The rows of a table of gap weights; add SHORT or LONG for the kind.
OPEN, EXTEND, FIRST, LAST = 0, 2, 4, 6
SHORT, LONG = 0, 1
GAP_TABLE_ROWS = 8
# The rows of `Tables.states`. Only the first is kept unless all five are there.
MATCH, X_SHORT, X_LONG, Y_SHORT, Y_LONG = 0, 1, 2, 3, 4
STATES = 5
# `Tables.carry` has the first three, since a run in y stays within its row.
CARRY_ROWS = 3
# Rows start and end at multiples of this: one vector of float32 emissions.
BAND_STEP = 16

# Matches never fall below the floor, which keeps slow denormal numbers out.
_FLOOR = 1e-280
_RESCALE_BEYOND = 1e10
_ROWS_TOGETHER = 4


class Weights(NamedTuple):
    """The weights of a pair's alignments. Index 0 of each sequence is a position before its first residue.

    A match weighs `y_scores[x_codes[i], j]`, or where there are features exp(x_features[i] @ y_scores[:, j]).
    It is then multiplied by every entry that `bonus` has for its two residues, which are numbered from 0 there.
    """

    x_gaps: Doubles2D
    y_gaps: Doubles2D
    switch: float
    x_codes: Bytes
    x_features: Floats2D
    y_scores: Floats2D
    bonus: Sparse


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


class PairFindings(NamedTuple):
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
TOTALS = 4


@device
def row_origin(tables: Tables, first: int, row: int) -> int:
    """Return the index of cell (row, 0), in the block that starts with the row `first`."""
    return tables.offsets[row] - tables.offsets[first] - tables.low[row]


@device
def _emit_products(weights: Weights, tables: Tables, first: int, top: int, bottom: int, mode: int) -> None:
    """Fill in the emissions by features, from row `top` to `bottom` inclusive. Four rows share each load of a score."""
    features, scores = weights.x_features, weights.y_scores
    rows = (top, min(top + 1, bottom), min(top + 2, bottom), bottom)
    for j in range(tables.low[top], tables.high[bottom], BAND_STEP):
        totals = (splat(np.float32(0)), splat(np.float32(0)), splat(np.float32(0)), splat(np.float32(0)))
        for dimension in range(len(scores)):
            score = load(scores[dimension], j)
            totals = (
                fma(splat(features[rows[0]][dimension]), score, totals[0]),
                fma(splat(features[rows[1]][dimension]), score, totals[1]),
                fma(splat(features[rows[2]][dimension]), score, totals[2]),
                fma(splat(features[rows[3]][dimension]), score, totals[3]),
            )
        for place in range(_ROWS_TOGETHER):
            row = rows[place]
            if tables.low[row] <= j < tables.high[row]:
                emission = single_exponential(totals[place]) if mode == LINEAR else totals[place]
                store(tables.emissions, row_origin(tables, first, row) + j, emission)


@device
def _emit_row(weights: Weights, tables: Tables, first: int, last: int, row: int, mode: int) -> None:
    """Fills in the weight of matching residue `row` of x with each residue of y, as `Weights` defines it."""
    low, high = tables.low[row], tables.high[row]
    emissions = tables.emissions[row_origin(tables, first, row) + low :]
    has_features = weights.x_features.size > 0
    if has_features and (row - first) % _ROWS_TOGETHER == 0:
        _emit_products(weights, tables, first, row, min(row + _ROWS_TOGETHER, last) - 1, mode)
    if row == 0:
        for j in range(low, high, BAND_STEP):
            store(emissions, j - low, splat(np.float32(mode == LINEAR)))  # the start weighs 1
    elif not has_features:
        for j in range(low, high, BAND_STEP):
            store(emissions, j - low, load(weights.y_scores[weights.x_codes[row]], j))
    bonus = weights.bonus
    if 0 < row < len(bonus.starts):
        for entry in range(bonus.starts[row - 1], bonus.starts[row]):
            place = bonus.partners[entry] + 1 - low
            if 0 <= place < high - low:
                factor = bonus.values[entry]
                emissions[place] = emissions[place] * factor if mode == LINEAR else emissions[place] + factor


@device
def _rescale(carry: Doubles2D, low: int, high: int, largest: Vector) -> float:
    """Bring a row that has drifted far from 1 back to it. Returns the logarithm of what it was divided by."""
    size = lane_max(largest)
    if 1 / _RESCALE_BEYOND < size < _RESCALE_BEYOND:
        return 0.0
    for state in range(CARRY_ROWS):
        for j in range(low, high, LANES):
            store(carry[state], j, load(carry[state], j) * splat(1 / size))
    return np.log(size)


@device
def _floored(match: Vector, mode: int) -> Vector:
    return maximum(match, splat(_FLOOR if mode == LINEAR else LN_ZERO))


@device
def _both_kinds(gaps: Doubles2D, row: int, place: int) -> tuple[Vector, Vector]:
    """Return one position's weight for a short run and for a long one, in every lane."""
    return splat(gaps[row + SHORT, place]), splat(gaps[row + LONG, place])


@device
def _both_kinds_from(gaps: Doubles2D, row: int, place: int) -> tuple[Vector, Vector]:
    """Return those weights with this position in the first lane, and the following ones in the others."""
    return load(gaps[row + SHORT], place), load(gaps[row + LONG], place)


@device
def forward_rows(weights: Weights, tables: Tables, first: int, last: int, mode: int) -> None:
    """Fill in the weight of all paths from the start to each state of each cell, in the rows from `first` to `last`.

    With M a match, and X and Y runs of either kind in x and in y, whose gap weights are x and y:

        M(i, j) = emission(i, j) * closed(i - 1, j - 1)
        X(i, j) = X(i - 1, j) * y[EXTEND, j] + M(i - 1, j) * x[FIRST, i] * y[OPEN, j]
        Y(i, j) = Y(i, j - 1) * x[EXTEND, i] + M(i, j - 1) * y[FIRST, j] * x[OPEN, i]
        closed(i, j) = M(i, j) + sum over both kinds of X(i, j) * x[LAST, i] + Y(i, j) * y[LAST, j]

    A long run also opens from the other sequence's long run, times its `LAST` and `switch`.
    Before row i, `carry` holds closed(i - 1, .) and both X(i, .), scaled down by `ln_scales[i]`.
    """
    x, y = weights.x_gaps, weights.y_gaps
    carry = tables.carry
    switch = splat(weights.switch)
    for i in range(first, last):
        low, high = tables.low[i], tables.high[i]
        origin = row_origin(tables, first, i)
        _emit_row(weights, tables, first, last, i, mode)

        # What x gives to a run in y that stands after residue i...
        y_short_open, y_long_open = _both_kinds(x, OPEN, i)
        y_short_rate, y_long_rate = _both_kinds(x, EXTEND, i)
        y_short_powers = powers_up(y_short_rate, mode)
        y_long_powers = powers_up(y_long_rate, mode)
        # ...and to a run of its own that ends with residue i, or starts after it.
        x_short_last, x_long_last = _both_kinds(x, LAST, i)
        x_short_first, x_long_first = _both_kinds(x, FIRST, i + 1)

        # Each of these is the vector to the left of the one in hand.
        above = left_match = left_opens_y_long = y_short = y_long = zero(mode)
        if i == 0:
            above = one(mode)
        elif low > tables.low[i - 1]:
            above = splat(carry[MATCH, low - 1])
        largest = zero(mode)

        for j in range(low, high, LANES):
            above_left = above
            above = load(carry[MATCH], j)
            emission = load_widened(tables.emissions, origin + j)
            match = _floored(times(from_left(above_left, above), emission, mode), mode)
            x_short = load(carry[X_SHORT], j)
            x_long = load(carry[X_LONG], j)

            # Runs in y, along this row.
            y_short_first, y_long_first = _both_kinds_from(y, FIRST, j)
            opens_y_long = times_plus(times(x_long, x_long_last, mode), switch, match, mode)
            inflow = times(from_left(left_match, match), times(y_short_open, y_short_first, mode), mode)
            y_short = run_up(y_short, inflow, y_short_rate, y_short_powers, mode)
            inflow = times(from_left(left_opens_y_long, opens_y_long), times(y_long_open, y_long_first, mode), mode)
            y_long = run_up(y_long, inflow, y_long_rate, y_long_powers, mode)
            left_match = match
            left_opens_y_long = opens_y_long

            y_short_last, y_long_last = _both_kinds_from(y, LAST, j)
            closed = times_plus(x_short, x_short_last, match, mode)
            closed = times_plus(x_long, x_long_last, closed, mode)
            closed = times_plus(y_short, y_short_last, closed, mode)
            closed = times_plus(y_long, y_long_last, closed, mode)
            largest = maximum(largest, closed)

            # Runs in x, for the next row.
            x_short_open, x_long_open = _both_kinds_from(y, OPEN, j)
            x_short_rate, x_long_rate = _both_kinds_from(y, EXTEND, j)
            opens_x_long = times_plus(times(y_long, y_long_last, mode), switch, match, mode)
            opened = times(match, times(x_short_first, x_short_open, mode), mode)
            store(carry[X_SHORT], j, times_plus(x_short, x_short_rate, opened, mode))
            opened = times(opens_x_long, times(x_long_first, x_long_open, mode), mode)
            store(carry[X_LONG], j, times_plus(x_long, x_long_rate, opened, mode))
            store(carry[MATCH], j, closed)

            store(tables.states[MATCH], origin + j, match)
            if len(tables.states) == STATES:
                store(tables.states[X_SHORT], origin + j, x_short)
                store(tables.states[X_LONG], origin + j, x_long)
                store(tables.states[Y_SHORT], origin + j, y_short)
                store(tables.states[Y_LONG], origin + j, y_long)
        tables.ln_scales[i + 1] = tables.ln_scales[i] + (_rescale(carry, low, high, largest) if mode == LINEAR else 0)


@device
def _add(array: Doubles, index: int, vector: Vector) -> None:
    store(array, index, load(array, index) + vector)


@device
def _set_both_kinds(counts: Doubles2D, row: int, place: int, short: Vector, long: Vector) -> None:
    counts[row + SHORT, place] = lane_sum(short)
    counts[row + LONG, place] = lane_sum(long)


@device
def backward_rows(
    weights: Weights,
    tables: Tables,
    first: int,
    last: int,
    ln_total: float,
    found: PairFindings,
    counts: bool,
    mode: int,
) -> None:
    """Find the weight of all paths from each state to the end, and with the forward weights the posteriors.

        by_match(i, j) = emission(i + 1, j + 1) * M(i + 1, j + 1)
        X(i, j) = by_match(i, j) * x[LAST, i] + X(i + 1, j) * y[EXTEND, j]
        Y(i, j) = by_match(i, j) * y[LAST, j] + Y(i, j + 1) * x[EXTEND, i]
        M(i, j) = by_match(i, j) + sum over both kinds of
            X(i + 1, j) * x[FIRST, i + 1] * y[OPEN, j] + Y(i, j + 1) * y[FIRST, j + 1] * x[OPEN, i]
        P(i, j) = forward M(i, j) * M(i, j) / total

    A long run also goes on, times `switch`, into the other sequence's long run.
    Before row i, `carry` holds emission * M and both X of row i + 1, scaled down by `totals[BACKWARD_SCALE]`.

    With `counts`, the stored matches become their posteriors, and each step from one state to the next is counted
    as forward(before) * step * backward(after) / total.
    """
    x, y = weights.x_gaps, weights.y_gaps
    carry = tables.carry
    switch = splat(weights.switch)
    cutoff = splat(found.cutoff)
    listed = int(found.totals[LISTED])
    for i in range(last - 1, first - 1, -1):
        low, high = tables.low[i], tables.high[i]
        origin = row_origin(tables, first, i)
        # 1 / total, with the scales of both passes put back.
        ln_inverse = tables.ln_scales[i] + found.totals[BACKWARD_SCALE] - ln_total
        found.totals[LOST_RANGE] = max(found.totals[LOST_RANGE], ln_inverse)
        inverse = splat(np.exp(ln_inverse) if mode == LINEAR else ln_inverse)

        y_short_open, y_long_open = _both_kinds(x, OPEN, i)
        y_short_rate, y_long_rate = _both_kinds(x, EXTEND, i)
        y_short_powers = powers_down(y_short_rate, mode)
        y_long_powers = powers_down(y_long_rate, mode)
        x_short_last, x_long_last = _both_kinds(x, LAST, i)
        x_short_first, x_long_first = _both_kinds(x, FIRST, i + 1)

        # Each of these is the vector to the right of the one in hand.
        below = y_short = y_long = zero(mode)
        if i + 1 < len(tables.high) and high < tables.high[i + 1]:
            below = splat(carry[MATCH, high])
        largest = zero(mode)
        # Expected counts, summed along the row.
        matched = switches = splat(0.0)
        short_opens = long_opens = short_extends = long_extends = splat(0.0)
        short_firsts = long_firsts = short_lasts = long_lasts = splat(0.0)

        for j in range(high - LANES, low - 1, -LANES):
            # `by_` is the weight of going on from this cell into that state, and from there to the end.
            below_right = below
            below = load(carry[MATCH], j)
            by_match = from_right(below, below_right)

            x_short_below = load(carry[X_SHORT], j)
            x_long_below = load(carry[X_LONG], j)
            x_short_open, x_long_open = _both_kinds_from(y, OPEN, j)
            enter_x_short = times(x_short_first, x_short_open, mode)
            enter_x_long = times(x_long_first, x_long_open, mode)
            by_x_long = times(x_long_below, enter_x_long, mode)

            # Runs in y, along this row.
            y_short_last, y_long_last = _both_kinds_from(y, LAST, j)
            y_short_closing = times(by_match, y_short_last, mode)
            y_long_closing = times(times_plus(by_x_long, switch, by_match, mode), y_long_last, mode)
            y_short_here = run_down(y_short, y_short_closing, y_short_rate, y_short_powers, mode)
            y_long_here = run_down(y_long, y_long_closing, y_long_rate, y_long_powers, mode)
            y_short_right = from_right(y_short_here, y_short)
            y_long_right = from_right(y_long_here, y_long)
            y_short, y_long = y_short_here, y_long_here
            y_short_first, y_long_first = _both_kinds_from(y, FIRST, j + 1)
            enter_y_short = times(y_short_open, y_short_first, mode)
            enter_y_long = times(y_long_open, y_long_first, mode)
            by_y_long = times(y_long_right, enter_y_long, mode)

            match = times_plus(x_short_below, enter_x_short, by_match, mode)
            match = times_plus(x_long_below, enter_x_long, match, mode)
            match = times_plus(y_short_right, enter_y_short, match, mode)
            match = _floored(times_plus(y_long_right, enter_y_long, match, mode), mode)
            largest = maximum(largest, maximum(match, x_long_below))

            # Runs in x, and the matches, for the next row.
            x_short_rate, x_long_rate = _both_kinds_from(y, EXTEND, j)
            x_short_closing = times(by_match, x_short_last, mode)
            x_long_closing = times(times_plus(by_y_long, switch, by_match, mode), x_long_last, mode)
            store(carry[MATCH], j, times(match, load_widened(tables.emissions, origin + j), mode))
            store(carry[X_SHORT], j, times_plus(x_short_below, x_short_rate, x_short_closing, mode))
            store(carry[X_LONG], j, times_plus(x_long_below, x_long_rate, x_long_closing, mode))

            # `at_` is the forward weight of that state in this cell. Row 0 has the start, which is no real match.
            at_match = load(tables.states[MATCH], origin + j)
            posterior = share(at_match, match, inverse, mode) if i else splat(0.0)
            matched += posterior
            _add(found.y_matched, j, posterior)
            likely = greater(posterior, cutoff)
            if likely or counts:
                store(tables.states[MATCH], origin + j, posterior)
            while likely and listed < len(found.rows):
                lane = highest_bit(likely)
                found.rows[listed] = i - 1
                found.columns[listed] = j + lane - 1
                found.values[listed] = tables.states[MATCH, origin + j + lane]
                listed += 1
                likely ^= np.uint64(1) << np.uint64(lane)
            if not counts:
                continue

            if len(found.by_code):
                _add(found.by_code[weights.x_codes[i]], j, posterior)
            at_x_short = load(tables.states[X_SHORT], origin + j)
            at_x_long = load(tables.states[X_LONG], origin + j)
            at_y_short = load(tables.states[Y_SHORT], origin + j)
            at_y_long = load(tables.states[Y_LONG], origin + j)
            switch_to_x = share(times(at_y_long, times(y_long_last, switch, mode), mode), by_x_long, inverse, mode)
            switch_to_y = share(times(at_x_long, times(x_long_last, switch, mode), mode), by_y_long, inverse, mode)
            switches += switch_to_x + switch_to_y

            # Opening a run uses FIRST in its own sequence, and OPEN in the other.
            opened = share(at_match, times(x_short_below, enter_x_short, mode), inverse, mode)
            short_firsts += opened
            _add(found.y_counts[OPEN + SHORT], j, opened)
            opened = share(at_match, by_x_long, inverse, mode) + switch_to_x
            long_firsts += opened
            _add(found.y_counts[OPEN + LONG], j, opened)
            opened = share(at_match, times(y_short_right, enter_y_short, mode), inverse, mode)
            short_opens += opened
            _add(found.y_counts[FIRST + SHORT], j + 1, opened)
            opened = share(at_match, by_y_long, inverse, mode) + switch_to_y
            long_opens += opened
            _add(found.y_counts[FIRST + LONG], j + 1, opened)

            # Extending it uses EXTEND in the other sequence.
            extended = share(at_x_short, times(x_short_below, x_short_rate, mode), inverse, mode)
            _add(found.y_counts[EXTEND + SHORT], j, extended)
            extended = share(at_x_long, times(x_long_below, x_long_rate, mode), inverse, mode)
            _add(found.y_counts[EXTEND + LONG], j, extended)
            short_extends += share(at_y_short, times(y_short_right, y_short_rate, mode), inverse, mode)
            long_extends += share(at_y_long, times(y_long_right, y_long_rate, mode), inverse, mode)

            # Closing it uses LAST in its own.
            short_lasts += share(at_x_short, x_short_closing, inverse, mode)
            long_lasts += share(at_x_long, x_long_closing, inverse, mode)
            _add(found.y_counts[LAST + SHORT], j, share(at_y_short, y_short_closing, inverse, mode))
            _add(found.y_counts[LAST + LONG], j, share(at_y_long, y_long_closing, inverse, mode))

        found.x_matched[i] = lane_sum(matched)
        if counts:
            _set_both_kinds(found.x_counts, OPEN, i, short_opens, long_opens)
            _set_both_kinds(found.x_counts, EXTEND, i, short_extends, long_extends)
            _set_both_kinds(found.x_counts, FIRST, i + 1, short_firsts, long_firsts)
            _set_both_kinds(found.x_counts, LAST, i, short_lasts, long_lasts)
            found.totals[SWITCHES] += lane_sum(switches)
        if mode == LINEAR:
            found.totals[BACKWARD_SCALE] += _rescale(carry, low, high, largest)
    found.totals[LISTED] = listed


@kernel
def forward(weights: Weights, tables: Tables, first: int, last: int) -> None:
    """Run `forward_rows` in scaled probabilities."""
    forward_rows(weights, tables, first, last, LINEAR)


@kernel
def backward(weights: Weights, tables: Tables, first: int, last: int, ln_total: float, found: PairFindings) -> None:
    """Run `backward_rows` in scaled probabilities, with counts if the forward pass kept all the states."""
    backward_rows(weights, tables, first, last, ln_total, found, len(tables.states) == STATES, LINEAR)
