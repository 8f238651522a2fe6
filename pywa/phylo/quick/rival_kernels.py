"""Each branch against the neighbouring trees that lack it, in many bootstrap replicates at once.

A replicate is only a weight for each column. So a rival's log likelihoods by column are found once, and its lead in
replicate r is Σ weight[column, r] (own[column] - rival[column]): Kishino, Miyata and Hasegawa's RELL.
"""

import math
from typing import NamedTuple

import numpy as np

from pywa.jit import Doubles, Floats, Ints, device, kernel
from pywa.jit.simd import fma, lane_sum, load, minimum, splat, store
from pywa.phylo.quick.climb_kernels import Branch, Sites, fit_length, prepare
from pywa.phylo.quick.partial_kernels import LANES, Spectra, multiply, next_arc, set_length, transform
from pywa.phylo.quick.spr_kernels import Reach, Walk, face, go_on, ln_odds_in_place, set_out, try_middle


class Contest(NamedTuple):
    """`weights` has a row for each column and `leads` one for each arc, both as long as the scratch `totals`.

    A branch's lead is the least at its two arcs. `own` is scratch for the tree's log likelihoods by column.
    """

    weights: Floats
    leads: Floats
    own: Doubles
    totals: Floats


@device
def _compare(contest: Contest, rival: Doubles) -> None:
    """Make `totals` the tree's lead over the rival in each replicate."""
    count = len(contest.totals)
    for lane in range(0, count, LANES):
        store(contest.totals, lane, splat(np.float32(0)))
    for column in range(len(rival)):
        lead = splat(np.float32(contest.own[column] - rival[column]))
        for lane in range(0, count, LANES):
            weights = load(contest.weights, column * count + lane)
            store(contest.totals, lane, fma(weights, lead, load(contest.totals, lane)))


@device
def _record(contest: Contest, arc: int) -> None:
    """The rival that was last compared lacks the arc's branch."""
    count = len(contest.totals)
    for lane in range(0, count, LANES):
        place = arc * count + lane
        store(contest.leads, place, minimum(load(contest.leads, place), load(contest.totals, lane)))


@device
def _ln_quartet(spectra: Spectra, sites: Sites, around: Ints, length: float, by_column: Doubles) -> None:
    """ln <a b P(length) c d> for the four nodes, where <> is the mean at equilibrium."""
    size = len(spectra.rates)
    work = spectra.work
    places = sites.places
    set_length(spectra, length, spectra.matrix)
    for column in range(len(sites.weights)):
        mean = multiply(spectra, sites.partials, places[around[2], column], places[around[3], column], work, 0)
        transform(spectra.matrix, size, work, 0, work, size)
        joined = splat(np.float32(0))
        for lane in range(0, size, LANES):
            near = load(sites.partials, places[around[0], column] + lane) * load(spectra.equilibrium, lane)
            near = near * load(sites.partials, places[around[1], column] + lane)
            joined = fma(near, load(work, size + lane), joined)
        by_column[column] = math.log(float(mean) * lane_sum(joined))


@kernel
def challenge_by_interchange(
    spectra: Spectra,
    sites: Sites,
    opposite: Ints,
    lengths: Doubles,
    inner_nodes: Ints,
    walk: Walk,
    contest: Contest,
    branch: Branch,
) -> None:
    """The rivals are each inner branch's two other resolutions. All three get their best length."""
    around = walk.around
    for node in inner_nodes:
        face(spectra, sites, opposite, lengths, walk, node)
        for arc in range(3 * node, 3 * node + 3):
            back = opposite[arc]
            if back < arc:  # a leaf's branch, or one that is met from its other end
                continue
            around[0] = opposite[next_arc(arc)] // 3
            around[1] = opposite[next_arc(next_arc(arc))] // 3
            around[2] = opposite[next_arc(back)] // 3
            around[3] = opposite[next_arc(next_arc(back))] // 3
            for resolution in range(3):
                prepare(spectra, sites, around, branch)
                length = fit_length(spectra, sites, branch, lengths[arc])
                _ln_quartet(spectra, sites, around, length, walk.by_column if resolution else contest.own)
                if resolution:
                    _compare(contest, walk.by_column)
                    _record(contest, arc)
                around[1], around[2], around[3] = around[2], around[3], around[1]


@kernel
def challenge_by_regrafting(
    spectra: Spectra,
    sites: Sites,
    opposite: Ints,
    lengths: Doubles,
    inner_nodes: Ints,
    walk: Walk,
    contest: Contest,
    reach: Reach,
) -> None:
    """The rivals have one subtree elsewhere, and lack the branches that it passed.

    Interchanges alone would trust a fragment's place, and a long branch that joins another at its very end.
    """
    for node in inner_nodes:
        face(spectra, sites, opposite, lengths, walk, node)
        for arc in range(3 * node, 3 * node + 3):
            here = ln_odds_in_place(spectra, sites, opposite, arc, contest.own)
            for way in range(3 * node, 3 * node + 3):
                if way == arc:
                    continue
                count = set_out(spectra, sites, opposite, lengths, walk, arc, way)
                while count:
                    count -= 1
                    value = try_middle(spectra, sites, opposite, lengths, walk, arc, count)
                    _compare(contest, walk.by_column)
                    passed = walk.facing[walk.waiting[count] // 3]
                    while passed >= 0:
                        _record(contest, passed)
                        passed = walk.facing[opposite[passed] // 3]
                    if value > here - reach.cutoff:
                        count = go_on(spectra, sites, opposite, walk, reach.radius, count)
