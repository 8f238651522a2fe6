"""McCaskill's partition function over nested base pairs of a bounded span.

Every table is indexed [d, i], for the stretch from i to i + d. One d is then a loop over contiguous numbers.
"""

from typing import NamedTuple

import numpy as np

from pywa.jit import Bytes, Doubles, Doubles2D, Doubles3D, Floats2D, device, kernel

# A hairpin holds three bases or more.
LEAST_SPAN = 4

# The tables, which sum the weights of a stretch's structures:
PAIRED = 0  # whose ends pair;
IN_LOOP = 1  # the same, as the inner pair of a bulge or an interior loop;
BRANCH = 2  # with one branch of a multiloop, which starts at i;
ONE = 3  # with one branch, anywhere;
SEVERAL = 4  # with two or more;
ANY = 5  # with one or more.
TABLES = 6


class Boltzmann(NamedTuple):
    """The weights of loops.

    The first four are for a pair at the edge of a loop. Each base of the pair is given with its neighbour in that loop,
    as one code, and the base on the 5' side of the loop comes first. `loops[a, b]` has a and b unpaired bases.
    """

    stack: Doubles2D
    hairpin_edge: Doubles2D
    loop_edge: Doubles2D
    branch_edge: Doubles2D
    hairpins: Doubles
    loops: Doubles2D
    multiloop: float
    branch: float


class Strand(NamedTuple):
    """Each base with its next, and with its previous. `prior[d, i]` multiplies that pair's weight."""

    with_next: Bytes
    with_previous: Bytes
    prior: Floats2D


@device
def _add_scaled(target: Doubles, source: Doubles, factor: float, count: int) -> None:
    for i in range(count):
        target[i] += factor * source[i]


@device
def _add_product(target: Doubles, left: Doubles, right: Doubles, count: int) -> None:
    for i in range(count):
        target[i] += left[i] * right[i]


@device
def _facing_in(edge: Doubles2D, strand: Strand, i: int, d: int) -> float:
    return edge[strand.with_next[i], strand.with_previous[i + d]]


@device
def _facing_out(edge: Doubles2D, strand: Strand, i: int, d: int) -> float:
    return edge[strand.with_next[i + d], strand.with_previous[i]]


@device
def _inside(model: Boltzmann, strand: Strand, sums: Doubles3D, loops: Doubles) -> None:
    spans, length = strand.prior.shape
    for d in range(LEAST_SPAN, spans):
        count = length - d
        for i in range(count):
            loops[i] = 0
        for size in range(1, min(len(model.loops), d - 1 - LEAST_SPAN)):
            inner = sums[IN_LOOP, d - 2 - size]
            for left in range(size + 1):
                _add_scaled(loops, inner[1 + left :], model.loops[left, size - left], count)

        for i in range(count):
            closed = _facing_in(model.hairpin_edge, strand, i, d) * model.hairpins[d - 1]
            closed += _facing_in(model.stack, strand, i, d) * sums[PAIRED, d - 2, i + 1]
            closed += _facing_in(model.loop_edge, strand, i, d) * loops[i]
            closed += _facing_in(model.branch_edge, strand, i, d) * model.multiloop * sums[SEVERAL, d - 2, i + 1]
            paired = closed * strand.prior[d, i]
            sums[PAIRED, d, i] = paired
            sums[IN_LOOP, d, i] = paired * _facing_out(model.loop_edge, strand, i, d)
            as_branch = paired * _facing_out(model.branch_edge, strand, i, d) * model.branch
            sums[BRANCH, d, i] = sums[BRANCH, d - 1, i] + as_branch
            sums[ONE, d, i] = sums[ONE, d - 1, i + 1] + sums[BRANCH, d, i]

        for left in range(LEAST_SPAN, d - LEAST_SPAN):
            _add_product(sums[SEVERAL, d], sums[ANY, left], sums[BRANCH, d - left - 1][left + 1 :], count)
        for i in range(count):
            sums[ANY, d, i] = sums[ONE, d, i] + sums[SEVERAL, d, i]


@device
def _exterior(model: Boltzmann, strand: Strand, paired: Doubles2D, ln_before: Doubles, ln_after: Doubles) -> None:
    """Fill in the log weight of all structures on the bases before each position, and on those from it on."""
    spans, length = strand.prior.shape
    for j in range(length):
        growth = 1.0
        for d in range(LEAST_SPAN, min(spans, j + 1)):
            weight = paired[d, j - d] * _facing_out(model.branch_edge, strand, j - d, d)
            if weight > 0:
                growth += weight * np.exp(ln_before[j - d] - ln_before[j])
        ln_before[j + 1] = ln_before[j] + np.log(growth)
    for i in range(length - 1, -1, -1):
        growth = 1.0
        for d in range(LEAST_SPAN, min(spans, length - i)):
            weight = paired[d, i] * _facing_out(model.branch_edge, strand, i, d)
            if weight > 0:
                growth += weight * np.exp(ln_after[i + d + 1] - ln_after[i + 1])
        ln_after[i] = ln_after[i + 1] + np.log(growth)


@device
def _outside(
    model: Boltzmann, strand: Strand, sums: Doubles3D, slopes: Doubles3D, loops: Doubles, ln_ends: Doubles2D
) -> None:
    """Fill `slopes` with the derivative of ln Z in each sum, by the steps of `_inside` in reverse."""
    spans, length = strand.prior.shape
    ln_before, ln_after = ln_ends[0], ln_ends[1]
    for d in range(spans - 1, LEAST_SPAN - 1, -1):
        count = length - d
        _add_scaled(slopes[SEVERAL, d], slopes[ANY, d], 1.0, count)
        for left in range(LEAST_SPAN, d - LEAST_SPAN):
            _add_product(slopes[ANY, left], slopes[SEVERAL, d], sums[BRANCH, d - left - 1][left + 1 :], count)
            _add_product(slopes[BRANCH, d - left - 1][left + 1 :], slopes[SEVERAL, d], sums[ANY, left], count)

        for i in range(count):
            by_one = slopes[ONE, d, i] + slopes[ANY, d, i]
            slopes[ONE, d - 1, i + 1] = by_one
            by_branch = slopes[BRANCH, d, i] + by_one
            slopes[BRANCH, d - 1, i] += by_branch
            loops[i] = 0
            if sums[PAIRED, d, i] == 0:
                continue
            outermost = np.exp(ln_before[i] + ln_after[i + d + 1] - ln_after[0])
            by_paired = slopes[PAIRED, d, i] + slopes[IN_LOOP, d, i] * _facing_out(model.loop_edge, strand, i, d)
            by_paired += (outermost + by_branch * model.branch) * _facing_out(model.branch_edge, strand, i, d)
            slopes[PAIRED, d, i] = by_paired
            by_closed = by_paired * strand.prior[d, i]
            slopes[PAIRED, d - 2, i + 1] = by_closed * _facing_in(model.stack, strand, i, d)
            slopes[SEVERAL, d - 2, i + 1] = by_closed * _facing_in(model.branch_edge, strand, i, d) * model.multiloop
            loops[i] = by_closed * _facing_in(model.loop_edge, strand, i, d)

        for size in range(1, min(len(model.loops), d - 1 - LEAST_SPAN)):
            inner = slopes[IN_LOOP, d - 2 - size]
            for left in range(size + 1):
                _add_scaled(inner[1 + left :], loops, model.loops[left, size - left], count)


@kernel
def fold(
    model: Boltzmann, strand: Strand, sums: Doubles3D, slopes: Doubles3D, loops: Doubles, ln_ends: Doubles2D
) -> None:
    """Run inside and outside on four arrays of zeros. A pair's probability is then sums[PAIRED] * slopes[PAIRED]."""
    _inside(model, strand, sums, loops)
    _exterior(model, strand, sums[PAIRED], ln_ends[0], ln_ends[1])
    _outside(model, strand, sums, slopes, loops, ln_ends)
