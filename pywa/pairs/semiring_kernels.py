"""Arithmetic on vectors of weights, in three modes, so that one recursion serves for all.

The mode is a constant in every kernel, so LLVM keeps only its branch.
"""

import numpy as np

from pywa.jit import device
from pywa.jit.simd import Vector, extract, fma, maximum, minimum, slide, splat, spread

# Scaled probabilities; logarithms, summed; logarithms, maximised.
LINEAR, LOG, BEST = 0, 1, 2
# The float64 lanes of a vector.
LANES = 8
# Finite, so that subtracting it from itself gives no NaN.
LN_ZERO = -1e30


@device
def exponential(x: Vector) -> Vector:
    """Return exp(x) for x from -40 to 40, by a series at x / 64 that is squared six times."""
    y = maximum(x, splat(-40.0)) * splat(1 / 64)
    series = splat(1.0)
    for term in range(8, 0, -1):
        series = fma(series * y, splat(1 / term), splat(1.0))
    for _ in range(6):
        series *= series
    return series


@device
def single_exponential(x: Vector) -> Vector:
    """Return exp(x) in float32, for x from -20 to 20."""
    y = minimum(maximum(x, splat(np.float32(-20))), splat(np.float32(20))) * splat(np.float32(1 / 32))
    series = splat(np.float32(1 / 720))
    for coefficient in (1 / 120, 1 / 24, 1 / 6, 1 / 2, 1.0, 1.0):
        series = fma(series, y, splat(np.float32(coefficient)))
    for _ in range(5):
        series *= series
    return series


@device
def zero(mode: int) -> Vector:
    return splat(0.0 if mode == LINEAR else LN_ZERO)


@device
def one(mode: int) -> Vector:
    return splat(1.0 if mode == LINEAR else 0.0)


@device
def times(left: Vector, right: Vector, mode: int) -> Vector:
    return left * right if mode == LINEAR else left + right


@device
def plus(left: Vector, right: Vector, mode: int) -> Vector:
    if mode == LINEAR:
        return left + right
    high = maximum(left, right)
    if mode == BEST:
        return high
    ratio = exponential(minimum(left, right) - high)
    # ln(1 + r) = 2 atanh(r / (2 + r))
    odd = ratio / (splat(2.0) + ratio)
    series = splat(0.0)
    for term in range(17, 0, -2):
        series = fma(series, odd * odd, splat(2 / term))
    return fma(series, odd, high)


@device
def times_plus(left: Vector, right: Vector, addend: Vector, mode: int) -> Vector:
    """Return left * right + addend, with one rounding where the mode allows."""
    return fma(left, right, addend) if mode == LINEAR else plus(left + right, addend, mode)


@device
def share(forward: Vector, backward: Vector, inverse_total: Vector, mode: int) -> Vector:
    """Return the probability of the paths that have these two halves."""
    return forward * inverse_total * backward if mode == LINEAR else exponential(forward + inverse_total + backward)


@device
def from_left(previous: Vector, current: Vector) -> Vector:
    """Each lane gets its left neighbour in a row of vectors, where `previous` comes before `current`."""
    return slide(previous, current, 7)


@device
def from_right(current: Vector, following: Vector) -> Vector:
    """Each lane gets its right neighbour."""
    return slide(current, following, 1)


@device
def scan_up(inflow: Vector, rate: Vector, mode: int) -> Vector:
    """y[k] = inflow[k] + rate * y[k - 1] within a vector. After each step, a lane sums over 2, 4 and then 8 lanes."""
    twice = times(rate, rate, mode)
    inflow = times_plus(slide(zero(mode), inflow, 7), rate, inflow, mode)
    inflow = times_plus(slide(zero(mode), inflow, 6), twice, inflow, mode)
    return times_plus(slide(zero(mode), inflow, 4), times(twice, twice, mode), inflow, mode)


@device
def scan_down(inflow: Vector, rate: Vector, mode: int) -> Vector:
    """y[k] = inflow[k] + rate * y[k + 1]."""
    twice = times(rate, rate, mode)
    inflow = times_plus(slide(inflow, zero(mode), 1), rate, inflow, mode)
    inflow = times_plus(slide(inflow, zero(mode), 2), twice, inflow, mode)
    return times_plus(slide(inflow, zero(mode), 4), times(twice, twice, mode), inflow, mode)


@device
def powers_up(rate: Vector, mode: int) -> Vector:
    """Return rate ** (k + 1) in lane k, where all lanes of `rate` are equal."""
    return scan_up(from_left(rate, zero(mode)), rate, mode)


@device
def powers_down(rate: Vector, mode: int) -> Vector:
    """Return the powers of `powers_up`, from the last lane to the first."""
    return scan_down(from_right(zero(mode), rate), rate, mode)


@device
def run_up(previous: Vector, inflow: Vector, rate: Vector, powers: Vector, mode: int) -> Vector:
    """Continue `scan_up` from the last lane of the vector before. `powers` is `powers_up(rate)`."""
    return times_plus(spread(previous, 7), powers, scan_up(inflow, rate, mode), mode)


@device
def run_down(following: Vector, inflow: Vector, rate: Vector, powers: Vector, mode: int) -> Vector:
    """Continue `scan_down` from the first lane of the vector after. `powers` is `powers_down(rate)`."""
    return times_plus(spread(following, 0), powers, scan_down(inflow, rate, mode), mode)


@device
def lane_max(vector: Vector) -> float:
    """Return the largest lane, found by halves."""
    vector = maximum(vector, slide(vector, vector, 4))
    vector = maximum(vector, slide(vector, vector, 2))
    return extract(maximum(vector, spread(vector, 1)), 0)
