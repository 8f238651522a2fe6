"""Sequence annealing: columns are merged greedily, in a partial order that Pearce and Kelly's algorithm keeps sorted.

A column is named by a number below the number of residues, and its residues are a linked list.
"""

from typing import NamedTuple

import numpy as np

from pywa.jit import Doubles, Floats, Ints, Ints2D, Longs, Words, Words2D, device, kernel
from pywa.jit.simd import popcount, signed
from pywa.pairs.library_kernels import Sparse
from pywa.random_kernels import mix, uniform


class MatchesAndGaps(NamedTuple):
    """Residue r is unaligned to sequence y with probability `gaps[gap_starts[r] + slots[its sequence, y]]`.

    A slot is -1 where two sequences were not compared.
    """

    matrix: Sparse
    sequence_of: Ints
    gaps: Floats
    gap_starts: Longs
    slots: Ints2D


class Poset(NamedTuple):
    """`ranks` rise along every sequence. `rows` has a bit for each sequence in a column; `size` is 0 for a free
    number.
    """

    column_of: Ints
    first: Ints
    following: Ints
    size: Ints
    rows: Words2D
    ranks: Doubles
    free: Ints
    # Scratch for the search: which columns were met, the columns in order of meeting, and their ranks.
    seen: Ints
    found: Ints
    pool: Doubles
    keys: Doubles
    counters: Longs


class Queue(NamedTuple):
    """Residue pairs by falling weight; a heap of those whose weight has since fallen; and a cache of column pairs
    seen.
    """

    left: Ints
    right: Ints
    weights: Floats
    heap_keys: Doubles
    heap_items: Ints
    tried: Ints2D


# The fields of `Poset.counters`.
FREE, SEARCHES, NEXT_EDGE, HEAPED = 0, 1, 2, 3


@device
def _sift_down(keys: Doubles, items: Ints, place: int, size: int) -> None:
    key, item = keys[place], items[place]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and keys[child + 1] > keys[child]
        if keys[child] <= key:
            break
        keys[place], items[place] = keys[child], items[child]
        place = child
    keys[place], items[place] = key, item


@device
def _push(keys: Doubles, items: Ints, size: int, key: float, item: int) -> None:
    place = size
    while place and keys[(place - 1) >> 1] < key:
        keys[place], items[place] = keys[(place - 1) >> 1], items[(place - 1) >> 1]
        place = (place - 1) >> 1
    keys[place], items[place] = key, item


@device
def _sort(keys: Doubles, items: Ints) -> None:
    for place in range(len(keys) // 2 - 1, -1, -1):
        _sift_down(keys, items, place, len(keys))
    for end in range(len(keys) - 1, 0, -1):
        keys[0], keys[end] = keys[end], keys[0]
        items[0], items[end] = items[end], items[0]
        _sift_down(keys, items, 0, end)


@device
def _neighbour(sequence_of: Ints, residue: int, step: int) -> int:
    """The residue before or after in the same sequence, or -1."""
    other = residue + step
    return other if 0 <= other < len(sequence_of) and sequence_of[other] == sequence_of[residue] else -1


@device
def _search(poset: Poset, sequence_of: Ints, start: int, goal: int, step: int, count: int) -> int:
    """Append to `found` the columns that `start` leads to before the goal's rank; -1 if it leads to the goal."""
    column, visited = start, count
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
            if (
                poset.seen[reached] != poset.counters[SEARCHES]
                and step * (poset.ranks[reached] - poset.ranks[goal]) < 0
            ):
                poset.seen[reached] = poset.counters[SEARCHES]
                poset.found[count], poset.keys[count] = reached, poset.ranks[reached]
                count += 1
        if visited == count:
            return count
        column = signed(poset.found[visited])
        visited += 1


@device
def _share_a_row(poset: Poset, left: int, right: int) -> bool:
    for word in range(poset.rows.shape[1]):
        if poset.rows[left, word] & poset.rows[right, word]:
            return True
    return False


@device
def _merge(poset: Poset, sequence_of: Ints, one: int, other: int) -> bool:
    """False, with nothing changed, if one column must come before the other."""
    low, high = (one, other) if poset.ranks[one] < poset.ranks[other] else (other, one)
    poset.counters[SEARCHES] += 1
    after = _search(poset, sequence_of, low, high, 1, 0)
    if after < 0:
        return False
    total = _search(poset, sequence_of, high, low, -1, after)
    # The ranks in play are dealt out again: to what leads to the pair, to the pair, and to what follows it.
    for place in range(total):
        poset.pool[place] = poset.keys[place]
    poset.pool[total], poset.pool[total + 1] = poset.ranks[low], poset.ranks[high]
    _sort(poset.pool[: total + 2], poset.found[total : 2 * total + 2])
    _sort(poset.keys[:after], poset.found[:after])
    _sort(poset.keys[after:total], poset.found[after:total])
    for place in range(total):
        poset.ranks[poset.found[place]] = poset.pool[place - after if place >= after else total + 2 - after + place]
    kept, gone = (low, high) if poset.size[low] >= poset.size[high] else (high, low)
    poset.ranks[kept] = poset.pool[total - after]
    residue = last = poset.first[gone]
    while residue >= 0:
        poset.column_of[residue], last = kept, residue
        residue = poset.following[residue]
    poset.following[last], poset.first[kept] = poset.first[kept], poset.first[gone]
    poset.size[kept] += poset.size[gone]
    poset.size[gone] = 0
    for word in range(poset.rows.shape[1]):
        poset.rows[kept, word] |= poset.rows[gone, word]
    poset.free[poset.counters[FREE]] = gone
    poset.counters[FREE] += 1
    return True


@device
def _gap_mass(evidence: MatchesAndGaps, poset: Poset, residue: int, column: int) -> float:
    """What aligning a residue with a column gives up: both gap probabilities of each new pair."""
    own, total, other = evidence.sequence_of[residue], 0.0, poset.first[column]
    while other >= 0:
        slot = evidence.slots[own, evidence.sequence_of[other]]
        if slot >= 0:
            total += evidence.gaps[evidence.gap_starts[residue] + slot]
            total += evidence.gaps[evidence.gap_starts[other] + evidence.slots[evidence.sequence_of[other], own]]
        other = poset.following[other]
    return total


@device
def _weight(evidence: MatchesAndGaps, poset: Poset, one: int, other: int) -> float:
    smaller, larger = (one, other) if poset.size[one] <= poset.size[other] else (other, one)
    matrix, matches, gaps = evidence.matrix, 0.0, 0.0
    residue = signed(poset.first[smaller])
    while residue >= 0:
        for entry in range(matrix.starts[residue], matrix.starts[residue + 1]):
            if poset.column_of[np.uint32(matrix.partners[np.uint64(entry)])] == larger:
                matches += matrix.values[np.uint64(entry)]
        gaps += _gap_mass(evidence, poset, residue, larger)
        residue = signed(poset.following[residue])
    return 2 * matches / gaps


@device
def _was_tried(queue: Queue, poset: Poset, one: int, other: int) -> bool:
    """Many residue pairs stand for the same two columns, and one of them in the heap is enough."""
    low, high, sizes = min(one, other), max(one, other), poset.size[one] + poset.size[other]
    entry = queue.tried[signed(mix(np.uint64(low << 32 | high)) >> np.uint64(1)) & (len(queue.tried) - 1)]
    known = entry[0] == low and entry[1] == high and entry[2] == sizes
    entry[0], entry[1], entry[2] = low, high, sizes
    return known


@kernel
def anneal(evidence: MatchesAndGaps, poset: Poset, queue: Queue, gap_factor: float, most_merges: int) -> int:
    """Merge columns while their weight is above the gap factor; returns how many. Without gaps, weights are fixed."""
    counters, merges = poset.counters, 0
    while merges < most_merges and (counters[NEXT_EDGE] < len(queue.weights) or counters[HEAPED]):
        listed = queue.weights[counters[NEXT_EDGE]] if counters[NEXT_EDGE] < len(queue.weights) else np.float32(0)
        from_heap = counters[HEAPED] > 0 and queue.heap_keys[0] > listed
        if from_heap:
            edge, claimed = signed(queue.heap_items[0]), queue.heap_keys[0]
            counters[HEAPED] -= 1
            queue.heap_keys[0], queue.heap_items[0] = (
                queue.heap_keys[counters[HEAPED]],
                queue.heap_items[counters[HEAPED]],
            )
            _sift_down(queue.heap_keys, queue.heap_items, 0, counters[HEAPED])
        else:
            edge, claimed = counters[NEXT_EDGE], np.float64(listed)
            counters[NEXT_EDGE] += 1
        one, other = signed(poset.column_of[queue.left[edge]]), signed(poset.column_of[queue.right[edge]])
        if _share_a_row(poset, one, other):
            continue
        if len(evidence.gaps):
            if _was_tried(queue, poset, one, other) and not from_heap:
                continue
            weight = _weight(evidence, poset, one, other)
            if weight <= gap_factor:
                continue
            if weight < claimed * (1 - 1e-5):
                _push(queue.heap_keys, queue.heap_items, counters[HEAPED], weight, edge)
                counters[HEAPED] += 1
                continue
        merges += _merge(poset, evidence.sequence_of, one, other)
    return merges


@device
def _detach(poset: Poset, sequence_of: Ints, residue: int, random: Words) -> int:
    """Give a residue a column of its own, and return it; or -1 if there is no rank left between its neighbours'."""
    old, sequence = poset.column_of[residue], sequence_of[residue]
    if poset.size[old] == 1:
        return signed(old)
    before, after = _neighbour(sequence_of, residue, -1), _neighbour(sequence_of, residue, 1)
    lowest = poset.ranks[poset.column_of[before]] if before >= 0 else poset.ranks[old] - 1
    highest = poset.ranks[poset.column_of[after]] if after >= 0 else poset.ranks[old] + 1
    rank = lowest + (highest - lowest) * uniform(random)  # random, so that no two ranks are equal
    if not (lowest < rank < highest and highest - lowest > 1e-4):
        return -1
    if poset.first[old] == residue:
        poset.first[old] = poset.following[residue]
    else:
        other = poset.first[old]
        while poset.following[other] != residue:
            other = poset.following[other]
        poset.following[other] = poset.following[residue]
    poset.counters[FREE] -= 1
    new, bit = signed(poset.free[poset.counters[FREE]]), np.uint64(1) << np.uint64(sequence & 63)
    for word in range(poset.rows.shape[1]):
        poset.rows[new, word] = 0
    poset.rows[new, sequence >> 6] = bit
    poset.rows[old, sequence >> 6] ^= bit
    poset.size[old] -= 1
    poset.column_of[residue], poset.first[new], poset.following[residue] = new, residue, -1
    poset.size[new], poset.ranks[new] = 1, rank
    return new


@kernel
def refine(evidence: MatchesAndGaps, poset: Poset, gap_factor: float, sums: Doubles, random: Words) -> int:
    """Move each residue to the column that gains most, or to none; returns how many moved. `sums` is zeros."""
    matrix, sequence_of, moves = evidence.matrix, evidence.sequence_of, 0
    for residue in range(len(sequence_of)):
        old, sequence = signed(poset.column_of[residue]), sequence_of[residue]
        partners = matrix.partners[matrix.starts[residue] : matrix.starts[residue + 1]]
        for place in range(len(partners)):
            sums[poset.column_of[partners[place]]] += 2 * matrix.values[matrix.starts[residue] + place]
        staying = sums[old] - gap_factor * _gap_mass(evidence, poset, residue, old)
        best, best_gain = -1, max(staying, 0) + 1e-6
        for partner in partners:
            column = signed(poset.column_of[partner])
            is_taken = (poset.rows[column, sequence >> 6] >> np.uint64(sequence & 63)) & np.uint64(1)
            if sums[column] > best_gain and not is_taken:
                gain = sums[column] - gap_factor * _gap_mass(evidence, poset, residue, column)
                best, best_gain = (column, gain) if gain > best_gain else (best, best_gain)
            sums[column] = 0
        alone = _detach(poset, sequence_of, residue, random) if best >= 0 or staying < -1e-6 else -1
        if alone < 0:
            continue
        # Try the best column, and failing that go back, unless staying was a loss.
        moved = staying < 0
        for column in (best, old if alone != old and not moved else -1):
            if column >= 0 and _merge(poset, sequence_of, alone, column):
                moved = column == best
                break
        moves += moved
    return moves


@kernel
def linearize(poset: Poset, sequence_of: Ints, waiting: Ints, ready: Ints, places: Ints) -> None:
    """Number the columns validly, taking next the one that opens the fewest gaps. `waiting` starts as zeros."""
    for residue in range(len(sequence_of)):
        waiting[poset.column_of[residue]] += _neighbour(sequence_of, residue, -1) >= 0
    count = 0
    for column in range(len(poset.size) - 1, -1, -1):
        if poset.size[column] and not waiting[column]:
            ready[count] = column
            count += 1
    placed, last = 0, -1
    while count:
        choice, most = count - 1, -1
        for index in range(count - 1, -1, -1):
            going_on = 0
            for word in range(poset.rows.shape[1] if last >= 0 else 0):
                going_on += popcount(poset.rows[last, word] & poset.rows[ready[index], word])
            choice, most = (index, going_on) if going_on > most else (choice, most)
            if last < 0 or most == poset.size[last]:
                break
        last = signed(ready[choice])
        count -= 1
        ready[choice], places[last] = ready[count], placed
        placed += 1
        residue = signed(poset.first[last])
        while residue >= 0:
            if _neighbour(sequence_of, residue, 1) >= 0:
                waiting[poset.column_of[residue + 1]] -= 1
                if not waiting[poset.column_of[residue + 1]]:
                    ready[count] = poset.column_of[residue + 1]
                    count += 1
            residue = signed(poset.following[residue])
