"""Lazy subtree pruning and regrafting, on the partials of `climb_kernels`.

A move keeps the distances among the other leaves, so their likelihood stays the same. A place is therefore scored by
the odds of the subtree's letters given all the others, which the scaled partials yield with no record of their scales.

Invariant: `facing[node]` is the arc along which the node's partial was sent, or -1 if it is stale. The stale nodes are
connected, and all others face them.
"""

import math
from typing import NamedTuple

import numpy as np

from pywa.jit import Doubles, Ints, device, kernel
from pywa.jit.simd import fma, lane_sum, load, splat, store
from pywa.phylo.quick.climb_kernels import LEAST_GAIN, SHORTEST, Branch, Sites, fit_length, prepare, send, slopes
from pywa.phylo.quick.partial_kernels import LANES, Spectra, multiply, next_arc, set_length, transform

# Rows of `Sites.places` after the tree's nodes. They hold the partials at the near and far end of a branch, those two
# carried to a point on it, the near end of the best branch, and then the rest of the tree at each step of the way.
NEAR_END, FAR_END, FROM_NEAR, FROM_FAR, BEST_END, OUTSIDE = range(6)
# A place is first scored at the middle of its branch. One that loses by less than this may yet win once it is fitted.
_WORTH_FITTING = 4.0
_POINTS_ON_A_BRANCH = (0.1, 0.5, 0.9)


class Reach(NamedTuple):
    """A subtree goes at most `radius` branches away, and not beyond a place that loses `cutoff` in log likelihood."""

    radius: int
    cutoff: float


class Walk(NamedTuple):
    """Scratch. `waiting` is a stack of arcs, with their `depths`. `around` is for `prepare`."""

    facing: Ints
    waiting: Ints
    depths: Ints
    around: Ints
    by_column: Doubles


@device
def face(spectra: Spectra, sites: Sites, opposite: Ints, lengths: Doubles, walk: Walk, node: int) -> None:
    """Make all other nodes face this one."""
    count = 0
    for arc in range(3 * node, 3 * node + 3):
        walk.waiting[count] = opposite[arc]
        count += 1
    done = 0
    while done < count:  # lists parents before children
        arc = walk.waiting[done]
        done += 1
        if walk.facing[arc // 3] != arc and arc // 3 >= sites.leaves:
            walk.waiting[count] = opposite[next_arc(arc)]
            walk.waiting[count + 1] = opposite[next_arc(next_arc(arc))]
            count += 2
    for place in range(count - 1, -1, -1):
        arc = walk.waiting[place]
        if walk.facing[arc // 3] != arc:
            send(spectra, sites, opposite, lengths, arc)
            walk.facing[arc // 3] = arc
    walk.facing[node] = -1


@device
def join(spectra: Spectra, sites: Sites, first: int, second: int, target: int) -> None:
    places = sites.places
    for column in range(len(sites.weights)):
        multiply(
            spectra,
            sites.partials,
            places[first, column],
            places[second, column],
            sites.partials,
            places[target, column],
        )


@device
def carry(spectra: Spectra, sites: Sites, source: int, target: int) -> None:
    """Along a branch whose transition probabilities are in `spectra.matrix`."""
    size = len(spectra.rates)
    places = sites.places
    for column in range(len(sites.weights)):
        transform(spectra.matrix, size, sites.partials, places[source, column], sites.partials, places[target, column])


@device
def _gather(spectra: Spectra, sites: Sites, opposite: Ints, arc: int, target: int) -> None:
    """The partials of the arc's side of the tree, at the node that it leaves."""
    node = arc // 3
    if node >= sites.leaves:
        join(spectra, sites, opposite[next_arc(arc)] // 3, opposite[next_arc(next_arc(arc))] // 3, target)
        return
    for column in range(len(sites.weights)):
        letter = sites.places[node, column] - sites.places[node, -1]
        for lane in range(0, len(spectra.rates), LANES):
            store(sites.partials, sites.places[target, column] + lane, load(spectra.letters, letter + lane))


@device
def ln_odds(spectra: Spectra, sites: Sites, first: int, second: int, subtree: int, by_column: Doubles) -> float:
    """Σ weight ln(<first second subtree> / <first second>), where <> is the mean at equilibrium. Keeps each log."""
    places = sites.places
    total = 0.0
    for column in range(len(sites.weights)):
        without = joined = splat(np.float32(0))
        for lane in range(0, len(spectra.rates), LANES):
            rest = load(sites.partials, places[first, column] + lane) * load(spectra.equilibrium, lane)
            rest = rest * load(sites.partials, places[second, column] + lane)
            without = without + rest
            joined = fma(rest, load(sites.partials, places[subtree, column] + lane), joined)
        by_column[column] = math.log(lane_sum(joined) / lane_sum(without))
        total += sites.weights[column] * by_column[column]
    return total


@device
def ln_odds_in_place(spectra: Spectra, sites: Sites, opposite: Ints, arc: int, by_column: Doubles) -> float:
    """Of the subtree that `arc` leads to, where it is. All nodes must face the arc's."""
    left = opposite[next_arc(arc)] // 3
    right = opposite[next_arc(next_arc(arc))] // 3
    return ln_odds(spectra, sites, left, right, opposite[arc] // 3, by_column)


@device
def _wait_beyond(walk: Walk, count: int, back: int, depth: int) -> int:
    """Add the two other arcs of the node that `back` leaves to the `count` that wait. Returns their new number."""
    walk.waiting[count] = next_arc(back)
    walk.waiting[count + 1] = next_arc(next_arc(back))
    walk.depths[count] = walk.depths[count + 1] = depth
    return count + 2


@device
def set_out(spectra: Spectra, sites: Sites, opposite: Ints, lengths: Doubles, walk: Walk, arc: int, way: int) -> int:
    """Take the subtree that `arc` leads to off the tree, and along `way`. Returns the number of arcs that wait."""
    if opposite[way] // 3 < sites.leaves:
        return 0
    behind = next_arc(way) if next_arc(way) != arc else next_arc(arc)
    set_length(spectra, lengths[way], spectra.matrix)
    carry(spectra, sites, opposite[behind] // 3, len(walk.facing) + OUTSIDE)
    return _wait_beyond(walk, 0, opposite[way], 0)


@device
def _approach(spectra: Spectra, sites: Sites, opposite: Ints, walk: Walk, turn: int, target: int) -> None:
    """The partials of the side that the waiting arc leaves, without the subtree."""
    onward = walk.waiting[turn]
    # The node's third arc leads back to the subtree, and is the one that it faces along.
    aside = next_arc(onward) if next_arc(onward) != walk.facing[onward // 3] else next_arc(next_arc(onward))
    join(spectra, sites, len(walk.facing) + OUTSIDE + walk.depths[turn], opposite[aside] // 3, target)


@device
def try_middle(
    spectra: Spectra, sites: Sites, opposite: Ints, lengths: Doubles, walk: Walk, arc: int, turn: int
) -> float:
    """The `ln_odds` of the subtree that `arc` leads to, in the middle of the waiting arc's branch."""
    spare = len(walk.facing)
    onward = walk.waiting[turn]
    _approach(spectra, sites, opposite, walk, turn, spare + NEAR_END)
    _gather(spectra, sites, opposite, opposite[onward], spare + FAR_END)
    set_length(spectra, lengths[onward] / 2, spectra.matrix)
    carry(spectra, sites, spare + NEAR_END, spare + FROM_NEAR)
    carry(spectra, sites, spare + FAR_END, spare + FROM_FAR)
    return ln_odds(spectra, sites, spare + FROM_NEAR, spare + FROM_FAR, opposite[arc] // 3, walk.by_column)


@device
def go_on(spectra: Spectra, sites: Sites, opposite: Ints, walk: Walk, radius: int, turn: int) -> int:
    """After `try_middle` on the last arc that waited, to the branches beyond. Returns the number that now wait."""
    back = opposite[walk.waiting[turn]]
    depth = walk.depths[turn] + 1
    if depth == radius or back // 3 < sites.leaves:
        return turn
    spare = len(walk.facing)
    carry(spectra, sites, spare + FROM_NEAR, spare + OUTSIDE + depth)
    return _wait_beyond(walk, turn, back, depth)


@device
def _best_branch(
    spectra: Spectra, sites: Sites, opposite: Ints, lengths: Doubles, walk: Walk, reach: Reach, arc: int, here: float
) -> int:
    """Where the subtree that `arc` leads to would do best, as an arc that points away; -1 if none nearly beats `here`.

    Leaves the partials of that arc's side, without the subtree, in the row `BEST_END`.
    """
    best = here - _WORTH_FITTING
    chosen = -1
    way = next_arc(arc)
    while way != arc:
        count = set_out(spectra, sites, opposite, lengths, walk, arc, way)
        while count:
            count -= 1
            value = try_middle(spectra, sites, opposite, lengths, walk, arc, count)
            if value > best:
                best = value
                chosen = walk.waiting[count]
                _approach(spectra, sites, opposite, walk, count, len(walk.facing) + BEST_END)
            if value > here - reach.cutoff:
                count = go_on(spectra, sites, opposite, walk, reach.radius, count)
        way = next_arc(way)
    return chosen


@device
def _link(opposite: Ints, lengths: Doubles, one: int, other: int, length: float) -> None:
    opposite[one] = other
    opposite[other] = one
    lengths[one] = lengths[other] = max(length, SHORTEST)


@device
def _move(opposite: Ints, lengths: Doubles, facing: Ints, arc: int, onward: int, share: float, stalk: float) -> None:
    """Put the arc's node on the branch of `onward`, at that share of its length."""
    node = onward // 3
    while facing[node] >= 0:  # back to the arc's node, which is stale
        towards = opposite[facing[node]] // 3
        facing[node] = -1
        node = towards
    left = next_arc(arc)
    right = next_arc(left)
    far = opposite[onward]
    for changed in (opposite[arc], opposite[left], opposite[right], far):
        facing[changed // 3] = -1
    length = lengths[onward]
    _link(opposite, lengths, opposite[left], opposite[right], lengths[left] + lengths[right])
    _link(opposite, lengths, left, onward, share * length)
    _link(opposite, lengths, right, far, (1 - share) * length)
    _link(opposite, lengths, arc, opposite[arc], stalk)


@device
def _try_moving(
    spectra: Spectra, sites: Sites, opposite: Ints, lengths: Doubles, walk: Walk, branch: Branch, reach: Reach, arc: int
) -> bool:
    """Move the subtree that `arc` leads to, if that raises the likelihood. All nodes must face the arc's."""
    spare = len(walk.facing)
    root = opposite[arc]
    here = ln_odds_in_place(spectra, sites, opposite, arc, walk.by_column)
    onward = _best_branch(spectra, sites, opposite, lengths, walk, reach, arc, here)
    if onward < 0:
        return False
    is_inner = root // 3 >= sites.leaves
    walk.around[0] = spare + FROM_NEAR
    walk.around[1] = spare + FROM_FAR
    walk.around[2] = opposite[next_arc(root)] // 3 if is_inner else root // 3
    walk.around[3] = opposite[next_arc(next_arc(root))] // 3 if is_inner else -1
    _gather(spectra, sites, opposite, opposite[onward], spare + FAR_END)
    best = here + LEAST_GAIN
    best_share = best_stalk = 0.0
    for share in _POINTS_ON_A_BRANCH:
        set_length(spectra, share * lengths[onward], spectra.matrix)
        carry(spectra, sites, spare + BEST_END, spare + FROM_NEAR)
        set_length(spectra, (1 - share) * lengths[onward], spectra.matrix)
        carry(spectra, sites, spare + FAR_END, spare + FROM_FAR)
        prepare(spectra, sites, walk.around, branch)
        stalk = fit_length(spectra, sites, branch, lengths[arc])
        value = slopes(spectra, sites, branch, stalk, True)[0]
        if value > best:
            best = value
            best_share = share
            best_stalk = stalk
    if best_share:
        _move(opposite, lengths, walk.facing, arc, onward, best_share, best_stalk)
    return best_share > 0


@kernel
def regraft(
    spectra: Spectra,
    sites: Sites,
    opposite: Ints,
    lengths: Doubles,
    inner_nodes: Ints,
    reach: Reach,
    walk: Walk,
    branch: Branch,
) -> int:
    """Try to move each of the three subtrees at each of these nodes. Returns the number of moves."""
    for node in range(len(walk.facing)):
        walk.facing[node] = -1
    moves = 0
    for node in inner_nodes:
        for arc in range(3 * node, 3 * node + 3):
            face(spectra, sites, opposite, lengths, walk, node)
            moves += _try_moving(spectra, sites, opposite, lengths, walk, branch, reach, arc)
    return moves
