"""McCaskill's partition function over nested base pairs of a bounded span.

Every table is indexed [i, d], for the stretch from i to i + d. A row needs only the rows after it, so it is filled in
vectors, and the multiloops visit only the bases that i can pair with.
"""

from typing import NamedTuple

import numpy as np

from pywa.jit import Bytes, Doubles, Doubles2D, Floats2D, device, kernel
from pywa.jit.simd import fma, lane_sum, load, splat, store

# A hairpin holds three bases or more.
LEAST_SPAN = 4
LANES = 8
# Interior loops are summed in blocks of four vectors. Rows have room for a block more than their spans.
BLOCK = 4 * LANES
# An interior loop reaches less far than this, in rows and in spans.
LOOP_REACH = 16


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
    """Each base with its next, and with its previous. `prior[i, d]` multiplies that pair's weight."""

    with_next: Bytes
    with_previous: Bytes
    prior: Floats2D


class FoldSums(NamedTuple):
    """The summed weights of a stretch's structures whose ends are `paired`, and with one or more `branches`.

    `growth[i]` is the weight of all structures from i on, over that from i + 1 on.
    """

    paired: Doubles2D
    branches: Doubles2D
    growth: Doubles


class FoldScratch(NamedTuple):
    """`by_end` is indexed by a stretch's last base, and the last three by d, for the row in hand.

    `recent` has the last `LOOP_REACH` rows of what interior loops need, in turn, each after `LOOP_REACH` zeros.
    """

    recent: Doubles2D
    by_end: Doubles
    loops: Doubles
    stems: Doubles
    further: Doubles


class FoldSlopes(NamedTuple):
    """The derivatives of ln Z in the coming rows of `branches`, in turn, and in the next row of `paired` by stacking.

    `reached[i]` is the probability that no pair encloses the place before base i.
    """

    branches: Doubles2D
    stacked: Doubles
    reached: Doubles


@device
def _facing_in(edge: Doubles2D, strand: Strand, i: int, d: int) -> float:
    return edge[strand.with_next[i], strand.with_previous[np.uint64(i + d)]]


@device
def _facing_out(edge: Doubles2D, strand: Strand, i: int, d: int) -> float:
    return edge[strand.with_next[np.uint64(i + d)], strand.with_previous[i]]


@device
def _clear(values: Doubles) -> None:
    for place in range(len(values)):
        values[place] = 0


@device
def _add_scaled(target: Doubles, source: Doubles, factor: float, count: int) -> None:
    """Add to the first `count` entries, and to the rest of their last vector."""
    for place in range(0, count, LANES):
        store(target, place, fma(splat(factor), load(source, place), load(target, place)))


@device
def _dot(left: Doubles, right: Doubles, count: int) -> float:
    """Return the product of the first `count` entries. `left` has zeros after them."""
    total = splat(0.0)
    for place in range(0, count, LANES):
        total = fma(load(left, place), load(right, place), total)
    return lane_sum(total)


@device
def _sum_loops(weights: Doubles2D, work: FoldScratch, i: int, count: int, step: int) -> None:
    """loops[d] = sum of weights[a, b] * recent[i + step * (1 + a), d - step * (2 + a + b)], over 0 < a + b."""
    for d in range(0, count, BLOCK):
        first = second = third = fourth = splat(0.0)
        for left in range(len(weights)):
            row = work.recent[(i + step * (1 + left)) & (LOOP_REACH - 1)]
            for right in range(int(left == 0), len(weights) - left):
                weight = splat(weights[left, right])
                place = LOOP_REACH + d - step * (2 + left + right)
                first = fma(weight, load(row, place), first)
                second = fma(weight, load(row, place + LANES), second)
                third = fma(weight, load(row, place + 2 * LANES), third)
                fourth = fma(weight, load(row, place + 3 * LANES), fourth)
        store(work.loops, d, first)
        store(work.loops, d + LANES, second)
        store(work.loops, d + 2 * LANES, third)
        store(work.loops, d + 3 * LANES, fourth)


@kernel
def inside(model: Boltzmann, strand: Strand, sums: FoldSums, work: FoldScratch) -> None:
    """Fill in the sums. They and the scratch start as zeros. With stem(i, k) the weight of that pair as a branch:

        further(i, j) = sum over k of stem(i, k) * branches(k + 1, j)
        branches(i, j) = branches(i + 1, j) + further(i, j) + sum over k <= j of stem(i, k)

    `by_end[j]` sums further(., j) over the rows so far, which is the weight of two or more branches.
    """
    length, spans = strand.prior.shape
    for i in range(length - 1, -1, -1):
        count = min(spans, length - i)
        _sum_loops(model.loops, work, i, count, 1)
        in_loop = work.recent[i & (LOOP_REACH - 1), LOOP_REACH:]
        growth = 1.0
        # The weight of all structures after i + d, over that after i.
        after = 1.0
        for d in range(1, min(LEAST_SPAN, count)):
            after /= sums.growth[i + d]
        for d in range(LEAST_SPAN, count):
            closed = _facing_in(model.hairpin_edge, strand, i, d) * model.hairpins[d - 1]
            closed += _facing_in(model.stack, strand, i, d) * sums.paired[i + 1, d - 2]
            closed += _facing_in(model.loop_edge, strand, i, d) * work.loops[d]
            closed += _facing_in(model.branch_edge, strand, i, d) * model.multiloop * work.by_end[i + d - 1]
            paired = closed * strand.prior[i, d]
            sums.paired[i, d] = paired
            in_loop[d] = paired * _facing_out(model.loop_edge, strand, i, d)
            outermost = paired * _facing_out(model.branch_edge, strand, i, d)
            work.stems[d] = outermost * model.branch
            after *= 1 / sums.growth[i + d]
            growth += outermost * after
        sums.growth[i] = growth

        _clear(work.further)
        for k in range(LEAST_SPAN, count - 1 - LEAST_SPAN):
            if work.stems[k]:
                _add_scaled(work.further[k + 1 :], sums.branches[i + k + 1], work.stems[k], count - k - 1)
        one_stem = 0.0
        for d in range(LEAST_SPAN, count):
            one_stem += work.stems[d]
            sums.branches[i, d] = sums.branches[i + 1, d - 1] + work.further[d] + one_stem
            work.by_end[i + d] += work.further[d]


@device
def _stem_slopes(
    model: Boltzmann, strand: Strand, sums: FoldSums, slopes: FoldSlopes, work: FoldScratch, i: int
) -> None:
    """Give `work.stems` the derivative in each stem of row i, and pass that of `branches` on to the later rows."""
    length, spans = strand.prior.shape
    count = min(spans, length - i)
    turn = len(slopes.branches)
    own, following = slopes.branches[i % turn], slopes.branches[(i + 1) % turn]
    _clear(work.further)
    one_stem = 0.0
    for d in range(count - 1, LEAST_SPAN - 1, -1):
        work.further[d] = own[d] + work.by_end[i + d]
        following[d - 1] += own[d]
        one_stem += own[d]
        work.stems[d] = one_stem
    _clear(own)
    for k in range(LEAST_SPAN, count - 1 - LEAST_SPAN):
        if sums.paired[i, k]:
            stem = sums.paired[i, k] * _facing_out(model.branch_edge, strand, i, k) * model.branch
            work.stems[k] += _dot(work.further[k + 1 :], sums.branches[i + k + 1], count - k - 1)
            _add_scaled(slopes.branches[(i + k + 1) % turn], work.further[k + 1 :], stem, count - k - 1)


@kernel
def outside(model: Boltzmann, strand: Strand, sums: FoldSums, slopes: FoldSlopes, work: FoldScratch) -> None:
    """Turn `sums.paired` into each pair's probability, which is that sum times the derivative of ln Z in it.

    These are the steps of `inside` in reverse. The slopes and the scratch start as zeros.
    """
    length, spans = strand.prior.shape
    slopes.reached[0] = 1
    for i in range(length):
        count = min(spans, length - i)
        _stem_slopes(model, strand, sums, slopes, work, i)
        _sum_loops(model.loops, work, i, count, -1)
        closing_loop = work.recent[i & (LOOP_REACH - 1), LOOP_REACH:]
        _clear(closing_loop)
        # The weight of all structures before i and after i + d, over that of all.
        around = slopes.reached[i] / sums.growth[i]
        slopes.reached[i + 1] += around
        for d in range(1, min(LEAST_SPAN, count)):
            around /= sums.growth[i + d]
        for d in range(LEAST_SPAN, count):
            around *= 1 / sums.growth[i + d]
            paired = sums.paired[i, d]
            edge = _facing_out(model.branch_edge, strand, i, d)
            slopes.reached[i + d + 1] += around * edge * paired
            by_paired = slopes.stacked[d] + work.loops[d] * _facing_out(model.loop_edge, strand, i, d)
            slopes.stacked[d] = 0
            by_paired += (around + work.stems[d] * model.branch) * edge
            sums.paired[i, d] = paired * by_paired
            by_closed = by_paired * strand.prior[i, d]
            slopes.stacked[d - 2] = by_closed * _facing_in(model.stack, strand, i, d)
            work.by_end[i + d - 1] += by_closed * _facing_in(model.branch_edge, strand, i, d) * model.multiloop
            closing_loop[d] = by_closed * _facing_in(model.loop_edge, strand, i, d)
