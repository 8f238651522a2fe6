"""Sequence annealing: columns are merged greedily, and then single residues are moved.

Both raise the sum, over the aligned residue pairs x and y, of

    2 P(x ~ y) - gap factor * (P(x ~ gap) + P(y ~ gap)),

which at a gap factor of 1 is the expected AMA, up to constants. A merge gains where its weight, Σ 2 P(x ~ y) over
Σ (P(x ~ gap) + P(y ~ gap)) for its new pairs, is above the gap factor.
"""

from typing import NamedTuple

import numpy as np

from pywa.jit import Doubles, Floats, Ints, Ints2D, Longs, Words, device, kernel
from pywa.jit.simd import signed
from pywa.pairs.library_kernels import Sparse
from pywa.progressive.annealing.heap_kernels import drop_top, push
from pywa.progressive.annealing.poset_kernels import Poset, detach, has_row, merge, share_a_row
from pywa.random_kernels import mix

# Smaller changes are rounding: of a weight that was stored in single precision, and of a gain.
_WEIGHT_PRECISION = 1e-5
_LEAST_GAIN = 1e-6
# The fields of a row of `Queue.tried`.
_LOW, _HIGH, _SIZE = range(3)
TRIED_FIELDS = 3


class MatchesAndGaps(NamedTuple):
    """Residue r is unaligned to sequence y with probability `gaps[gap_starts[r] + slots[its sequence, y]]`.

    A slot is -1 where two sequences were not compared.
    """

    matrix: Sparse
    sequence_of: Ints
    gaps: Floats
    gap_starts: Longs
    slots: Ints2D


class Queue(NamedTuple):
    """An edge is a pair of residues, `left` and `right`, and stands for their two columns.

    The edges from `next_edge[0]` are still to come, by falling weight. Those whose weight was found to have fallen
    wait in a heap of `heap_size[0]`. `tried` is a cache of the column pairs seen, and its length is a power of 2.
    """

    left: Ints
    right: Ints
    weights: Floats
    next_edge: Longs
    heap_weights: Doubles
    heap_edges: Ints
    heap_size: Longs
    tried: Ints2D


@device
def gap_probability(evidence: MatchesAndGaps, residue: int, sequence: int) -> float:
    """That the residue is unaligned to a sequence that its own was compared with."""
    return evidence.gaps[evidence.gap_starts[residue] + evidence.slots[evidence.sequence_of[residue], sequence]]


@device
def _gap_mass(evidence: MatchesAndGaps, poset: Poset, residue: int, column: int) -> float:
    """What aligning a residue with a column gives up: both gap probabilities of each new pair."""
    own = evidence.sequence_of[residue]
    total = 0.0
    other = poset.first[column]
    while other >= 0:
        slot = evidence.slots[own, evidence.sequence_of[other]]
        if slot >= 0:
            total += evidence.gaps[evidence.gap_starts[residue] + slot]
            total += gap_probability(evidence, other, own)
        other = poset.following[other]
    return total


@device
def _weight(evidence: MatchesAndGaps, poset: Poset, one: int, other: int) -> float:
    smaller, larger = (one, other) if poset.size[one] <= poset.size[other] else (other, one)
    matrix = evidence.matrix
    matches = gaps = 0.0
    residue = signed(poset.first[smaller])
    while residue >= 0:
        for entry in range(matrix.starts[residue], matrix.starts[residue + 1]):
            # Unsigned, to spare the check for a negative index.
            if poset.column_of[np.uint32(matrix.partners[np.uint64(entry)])] == larger:
                matches += matrix.values[np.uint64(entry)]
        gaps += _gap_mass(evidence, poset, residue, larger)
        residue = signed(poset.following[residue])
    return 2 * matches / gaps


@device
def _was_tried(queue: Queue, poset: Poset, one: int, other: int) -> bool:
    """Many edges stand for the same two columns, and one of them in the heap is enough.

    Columns only grow, so they are unchanged if their size is. A pair that the cache forgets is just weighed again.
    """
    low, high = min(one, other), max(one, other)
    size = poset.size[one] + poset.size[other]
    hashed = signed(mix(np.uint64(low << 32 | high)) >> np.uint64(1))
    entry = queue.tried[hashed & (len(queue.tried) - 1)]
    known = entry[_LOW] == low and entry[_HIGH] == high and entry[_SIZE] == size
    entry[_LOW] = low
    entry[_HIGH] = high
    entry[_SIZE] = size
    return known


@device
def _take_heaviest(queue: Queue) -> tuple[int, float, bool]:
    """The edge, the weight that it had when last weighed, and whether it came from the heap."""
    edge = queue.next_edge[0]
    listed = queue.weights[edge] if edge < len(queue.weights) else np.float32(0)
    if queue.heap_size[0] > 0 and queue.heap_weights[0] > listed:
        edge = signed(queue.heap_edges[0])
        weight = queue.heap_weights[0]
        drop_top(queue.heap_weights, queue.heap_edges, queue.heap_size[0])
        queue.heap_size[0] -= 1
        return edge, weight, True
    queue.next_edge[0] += 1
    return edge, np.float64(listed), False


@kernel
def anneal(evidence: MatchesAndGaps, poset: Poset, queue: Queue, gap_factor: float, most_merges: int) -> int:
    """Merge the heaviest two columns while their weight is above the gap factor; returns how many merges it made.

    The weight of two columns is never above the heaviest of their parts'. So an edge is weighed again only when it
    comes to the front, and is the best if it has not fallen. Without gap probabilities, weights are fixed.
    """
    merges = 0
    while merges < most_merges and (queue.next_edge[0] < len(queue.weights) or queue.heap_size[0]):
        edge, claimed, from_heap = _take_heaviest(queue)
        one = signed(poset.column_of[queue.left[edge]])
        other = signed(poset.column_of[queue.right[edge]])
        if share_a_row(poset, one, other):
            continue
        if len(evidence.gaps):
            if _was_tried(queue, poset, one, other) and not from_heap:
                continue
            weight = _weight(evidence, poset, one, other)
            if weight <= gap_factor:
                continue
            if weight < claimed * (1 - _WEIGHT_PRECISION):
                push(queue.heap_weights, queue.heap_edges, queue.heap_size[0], weight, edge)
                queue.heap_size[0] += 1
                continue
        merges += merge(poset, evidence.sequence_of, one, other)
    return merges


@device
def _best_column(
    evidence: MatchesAndGaps, poset: Poset, gap_factor: float, residue: int, sums: Doubles
) -> tuple[int, float]:
    """The column that gains more than both staying and standing alone, or -1; and the gain of staying."""
    matrix = evidence.matrix
    start = matrix.starts[residue]
    partners = matrix.partners[start : matrix.starts[residue + 1]]
    for place in range(len(partners)):
        sums[poset.column_of[partners[place]]] += 2 * matrix.values[start + place]
    old = signed(poset.column_of[residue])
    staying = sums[old] - gap_factor * _gap_mass(evidence, poset, residue, old)
    best = -1
    best_gain = max(staying, 0) + _LEAST_GAIN
    for partner in partners:
        column = signed(poset.column_of[partner])
        # A gain is at most its sum, which is quicker to look at.
        if sums[column] > best_gain and not has_row(poset, column, evidence.sequence_of[residue]):
            gain = sums[column] - gap_factor * _gap_mass(evidence, poset, residue, column)
            if gain > best_gain:
                best = column
                best_gain = gain
        sums[column] = 0
    return best, staying


@kernel
def refine(evidence: MatchesAndGaps, poset: Poset, gap_factor: float, sums: Doubles, random: Words) -> int:
    """Move each residue to the column that gains most, or to none; returns how many moved.

    `sums` has a number for each column, and is all zeros between one residue and the next.
    """
    moves = 0
    for residue in range(len(evidence.sequence_of)):
        old = signed(poset.column_of[residue])
        best, staying = _best_column(evidence, poset, gap_factor, residue, sums)
        if best < 0 and staying >= -_LEAST_GAIN:
            continue
        alone = detach(poset, evidence.sequence_of, residue, random)
        if alone < 0:
            continue
        # Try the best column, and failing that go back, unless staying was a loss.
        moved = staying < 0
        way_back = old if alone != old and not moved else -1
        for column in (best, way_back):
            if column >= 0 and merge(poset, evidence.sequence_of, alone, column):
                moved = column == best
                break
        moves += moved
    return moves


@kernel
def subtract_matches(evidence: MatchesAndGaps) -> None:
    """P(x ~ gap in sequence Y) = 1 - Σ over y in Y of P(x ~ y). `gaps` starts as ones."""
    matrix = evidence.matrix
    for residue in range(len(evidence.sequence_of)):
        slots = evidence.slots[evidence.sequence_of[residue]]
        start = evidence.gap_starts[residue]
        for entry in range(matrix.starts[residue], matrix.starts[residue + 1]):
            evidence.gaps[start + slots[evidence.sequence_of[matrix.partners[entry]]]] -= matrix.values[entry]


@kernel
def list_edges(evidence: MatchesAndGaps, least: float, left: Ints, right: Ints, weights: Floats) -> int:
    """Write each residue pair whose weight is above `least` once; returns how many. The arrays need one spare place."""
    matrix = evidence.matrix
    count = 0
    for residue in range(len(evidence.sequence_of)):
        for entry in range(matrix.starts[residue], matrix.starts[residue + 1]):
            partner = matrix.partners[entry]
            if partner < residue:
                continue
            weight = np.float64(matrix.values[entry])
            if len(evidence.gaps):
                own_gap = gap_probability(evidence, residue, evidence.sequence_of[partner])
                other_gap = gap_probability(evidence, partner, evidence.sequence_of[residue])
                weight *= 2 / (own_gap + other_gap)
            left[count] = residue
            right[count] = partner
            weights[count] = weight
            count += bool(weight > least)  # or else the next one overwrites it
    return count
