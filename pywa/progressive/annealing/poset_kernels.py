"""An alignment as a partial order of columns, which Pearce and Kelly's algorithm keeps sorted as columns are merged.

Residues are numbered through all sequences. A column leads to another where a residue of the one is followed by a
residue of the other. The invariant is that ranks rise along every such step, so no column leads back to itself.
"""

from typing import NamedTuple

import numpy as np

from pywa.jit import Doubles, Ints, Longs, Words, Words2D, device, kernel
from pywa.jit.simd import popcount, signed
from pywa.progressive.annealing.heap_kernels import sort
from pywa.random_kernels import uniform

_FORWARDS = 1
_BACKWARDS = -1
# Ranks that are closer than this have too few doubles between them for a random one to be new.
_LEAST_RANK_GAP = 1e-4


class Poset(NamedTuple):
    """A column is named by a number below the number of residues. Its `size` is 0 while that number is `free`.

    Its residues are a list, from `first[column]` through `following[residue]` to -1. `rows` has a bit for each of
    their sequences. `free_count` and `searches` hold one number each.
    """

    column_of: Ints
    first: Ints
    following: Ints
    size: Ints
    rows: Words2D
    ranks: Doubles
    free: Ints
    free_count: Longs
    # Scratch for a merge: the search that last met each column, the columns met and their ranks, and all ranks in play.
    searches: Longs
    seen: Ints
    found: Ints
    found_ranks: Doubles
    pool: Doubles


@device
def _neighbour(sequence_of: Ints, residue: int, step: int) -> int:
    """The residue before or after in the same sequence, or -1."""
    other = residue + step
    return other if 0 <= other < len(sequence_of) and sequence_of[other] == sequence_of[residue] else -1


@device
def _word_and_bit(sequence: int) -> tuple[int, np.uint64]:
    return sequence >> 6, np.uint64(1) << np.uint64(sequence & 63)


@device
def has_row(poset: Poset, column: int, sequence: int) -> bool:
    word, bit = _word_and_bit(sequence)
    return bool(poset.rows[column, word] & bit)


@device
def share_a_row(poset: Poset, one: int, other: int) -> bool:
    for word in range(poset.rows.shape[1]):
        if poset.rows[one, word] & poset.rows[other, word]:
            return True
    return False


@device
def _search(poset: Poset, sequence_of: Ints, start: int, goal: int, step: int, count: int) -> int:
    """Append to the `count` columns found those that `start` leads to before the goal's rank, breadth first.

    Returns the new count, or -1 if `start` leads to the goal.
    """
    column = start
    visited = count
    while True:
        residue = signed(poset.first[column])
        while residue >= 0:
            other = _neighbour(sequence_of, residue, step)
            residue = signed(poset.following[residue])
            if other < 0:
                continue
            reached = poset.column_of[other]
            if reached == goal:
                return -1
            if poset.seen[reached] != poset.searches[0] and step * (poset.ranks[reached] - poset.ranks[goal]) < 0:
                poset.seen[reached] = poset.searches[0]
                poset.found[count] = reached
                poset.found_ranks[count] = poset.ranks[reached]
                count += 1
        if visited == count:
            return count
        column = signed(poset.found[visited])
        visited += 1


@device
def _deal_ranks(poset: Poset, low: int, high: int, followers: int, total: int) -> float:
    """Reorder the columns between `low` and `high` so that the two can be one, and return the rank for that.

    The first `followers` of the `total` columns found follow `low`, and the rest are leaders of `high`. Their ranks and
    the pair's are dealt out again in rising order: to the leaders, two to the pair, and to the followers. Each group
    keeps its order, leaders only fall and followers only rise, so ranks still rise along every step.
    """
    leaders = total - followers
    pool = poset.pool[: total + 2]
    for place in range(total):
        pool[place] = poset.found_ranks[place]
    pool[total] = poset.ranks[low]
    pool[total + 1] = poset.ranks[high]
    sort(pool, poset.found[total : total + len(pool)])  # these items are only ballast
    sort(poset.found_ranks[:followers], poset.found[:followers])
    sort(poset.found_ranks[followers:total], poset.found[followers:total])
    for leader in range(leaders):
        poset.ranks[poset.found[followers + leader]] = pool[leader]
    for follower in range(followers):
        poset.ranks[poset.found[follower]] = pool[leaders + 2 + follower]
    return pool[leaders]


@device
def _absorb(poset: Poset, kept: int, gone: int) -> None:
    residue = last = poset.first[gone]
    while residue >= 0:
        poset.column_of[residue] = kept
        last = residue
        residue = poset.following[residue]
    poset.following[last] = poset.first[kept]
    poset.first[kept] = poset.first[gone]
    poset.size[kept] += poset.size[gone]
    poset.size[gone] = 0
    for word in range(poset.rows.shape[1]):
        poset.rows[kept, word] |= poset.rows[gone, word]
    poset.free[poset.free_count[0]] = gone
    poset.free_count[0] += 1


@device
def merge(poset: Poset, sequence_of: Ints, one: int, other: int) -> bool:
    """False, with nothing changed, if one column must come before the other."""
    low, high = (one, other) if poset.ranks[one] < poset.ranks[other] else (other, one)
    poset.searches[0] += 1
    followers = _search(poset, sequence_of, low, high, _FORWARDS, 0)
    if followers < 0:
        return False
    total = _search(poset, sequence_of, high, low, _BACKWARDS, followers)
    kept, gone = (low, high) if poset.size[low] >= poset.size[high] else (high, low)
    poset.ranks[kept] = _deal_ranks(poset, low, high, followers, total)
    _absorb(poset, kept, gone)
    return True


@device
def _unlink(poset: Poset, residue: int, column: int) -> None:
    if poset.first[column] == residue:
        poset.first[column] = poset.following[residue]
    else:
        other = poset.first[column]
        while poset.following[other] != residue:
            other = poset.following[other]
        poset.following[other] = poset.following[residue]
    poset.size[column] -= 1


@device
def detach(poset: Poset, sequence_of: Ints, residue: int, random: Words) -> int:
    """Give a residue a column of its own, and return it; or -1 if there is no rank left between its neighbours'."""
    old = poset.column_of[residue]
    if poset.size[old] == 1:
        return signed(old)
    before = _neighbour(sequence_of, residue, _BACKWARDS)
    after = _neighbour(sequence_of, residue, _FORWARDS)
    lowest = poset.ranks[poset.column_of[before]] if before >= 0 else poset.ranks[old] - 1
    highest = poset.ranks[poset.column_of[after]] if after >= 0 else poset.ranks[old] + 1
    rank = lowest + (highest - lowest) * uniform(random)  # random, so that no two ranks are equal
    if not (lowest < rank < highest and highest - lowest > _LEAST_RANK_GAP):
        return -1
    own_word, bit = _word_and_bit(sequence_of[residue])
    _unlink(poset, residue, old)
    poset.rows[old, own_word] ^= bit

    poset.free_count[0] -= 1
    new = signed(poset.free[poset.free_count[0]])
    for word in range(poset.rows.shape[1]):
        poset.rows[new, word] = 0
    poset.rows[new, own_word] = bit
    poset.column_of[residue] = new
    poset.first[new] = residue
    poset.following[residue] = -1
    poset.size[new] = 1
    poset.ranks[new] = rank
    return new


@device
def _best_to_follow(poset: Poset, last: int, ready: Ints) -> int:
    """The index of the ready column that continues the most rows of the column `last`. Ties go to the latest."""
    choice = len(ready) - 1
    most = -1
    for index in range(len(ready) - 1, -1, -1):
        continued = 0
        for word in range(poset.rows.shape[1]):
            continued += popcount(poset.rows[last, word] & poset.rows[ready[index], word])
        if continued > most:
            choice = index
            most = continued
        if most == poset.size[last]:
            break
    return choice


@kernel
def linearize(poset: Poset, sequence_of: Ints, waiting: Ints, ready: Ints, places: Ints) -> None:
    """Number the columns in `places` by Kahn's topological sort, taking next the one that opens the fewest gaps.

    `waiting` starts as zeros, and counts a column's residues whose predecessors are not yet placed. At 0 it is `ready`.
    """
    for residue in range(len(sequence_of)):
        waiting[poset.column_of[residue]] += _neighbour(sequence_of, residue, _BACKWARDS) >= 0
    count = 0
    for column in range(len(poset.size) - 1, -1, -1):
        if poset.size[column] and not waiting[column]:
            ready[count] = column
            count += 1
    placed = 0
    last = -1
    while count:
        choice = _best_to_follow(poset, last, ready[:count]) if placed else count - 1
        last = signed(ready[choice])
        count -= 1
        ready[choice] = ready[count]
        places[last] = placed
        placed += 1
        residue = signed(poset.first[last])
        while residue >= 0:
            if _neighbour(sequence_of, residue, _FORWARDS) >= 0:
                successor = poset.column_of[residue + 1]
                waiting[successor] -= 1
                if not waiting[successor]:
                    ready[count] = successor
                    count += 1
            residue = signed(poset.following[residue])
