"""Agglomerative clustering in quadratic time, by keeping each cluster's best partner; and neighbour joining."""

import numpy as np

from pywa.jit import Doubles, Doubles2D, Ints, Ints2D, device, kernel

# How the similarity of a new cluster to another follows from those of its two parts.
BY_SIZE, PROBCONS = 0, 1
# In neighbour joining, the last two pairs always tie, and rounding must not choose between them.
_TIE = 1e-12


@device
def _best_partner(similarity: Doubles2D, sizes: Doubles, row: int) -> int:
    """Return the remaining cluster that is most like this one."""
    best = -np.inf
    partner = row
    for other in range(len(sizes)):
        if sizes[other] and other != row and similarity[row, other] > best:
            best = similarity[row, other]
            partner = other
    return partner


@device
def _closest_row(similarity: Doubles2D, sizes: Doubles, partners: Ints) -> int:
    """Return the remaining cluster that is most like its partner."""
    best = -np.inf
    closest = -1
    for row in range(len(sizes)):
        if sizes[row] and (closest < 0 or similarity[row, partners[row]] > best):
            best = similarity[row, partners[row]]
            closest = row
    return closest


@kernel
def agglomerate(
    similarity: Doubles2D, linkage: int, sizes: Doubles, nodes: Ints, partners: Ints, children: Ints2D, levels: Doubles
) -> None:
    """Join the two most similar clusters, a and b, until one is left. `levels` gets s(a, b) at each join.

        BY_SIZE:   s(ab, c) = (|a| * s(a, c) + |b| * s(b, c)) / (|a| + |b|)
        PROBCONS:  s(ab, c) = s(a, b) * (s(a, c) + s(b, c)) / 2

    Each row is a cluster: `sizes` starts as ones, and is 0 once it is gone; `nodes` starts as 0, 1, 2...
    `partners` always has each live cluster's best partner. Since s(ab, c) <= max(s(a, c), s(b, c)),
    only the clusters whose partner was a or b need to look again.
    """
    count = len(sizes)
    for row in range(count):
        partners[row] = _best_partner(similarity, sizes, row)
    for step in range(count - 1):
        kept = _closest_row(similarity, sizes, partners)
        gone = partners[kept]
        level = similarity[kept, gone]
        children[step, 0], children[step, 1] = nodes[kept], nodes[gone]
        levels[step] = level

        kept_share = sizes[kept] / (sizes[kept] + sizes[gone]) if linkage == BY_SIZE else 0.5
        for other in range(count):
            mean = kept_share * similarity[kept, other] + (1 - kept_share) * similarity[gone, other]
            similarity[kept, other] = similarity[other, kept] = mean * level if linkage == PROBCONS else mean
        nodes[kept] = count + step
        sizes[kept] += sizes[gone]
        sizes[gone] = 0
        for row in range(count):
            if sizes[row] and (row == kept or partners[row] == kept or partners[row] == gone):
                partners[row] = _best_partner(similarity, sizes, row)


@device
def _best_pair(table: Doubles2D, spread: Doubles, size: int) -> tuple[int, int]:
    """Return the first pair with the least d(a, b) - r(a) - r(b)."""
    best = np.inf
    first, second = 0, 1
    for row in range(size - 1):
        own = table[row]
        least = best + spread[row]
        for column in range(row + 1, size):
            if own[column] - spread[column] < least - _TIE:
                least = own[column] - spread[column]
                best = least - spread[row]
                first, second = row, column
    return first, second


@kernel
def join_neighbours(table: Doubles2D, sums: Doubles, nodes: Ints, children: Ints2D, lengths: Doubles) -> None:
    """Neighbour joining. The nodes still to be joined are the first of `nodes`, with the table's top left corner."""
    count = len(nodes)
    for row in range(count):
        sums[row] = 0
        for column in range(count):
            sums[row] += table[row, column]
    for step in range(count - 1):
        size = count - step
        others = max(size - 2, 1)
        for row in range(size):
            sums[row] /= others
        first, second = _best_pair(table, sums, size)
        between = table[first, second]
        to_first = min(max((between + sums[first] - sums[second]) / 2, 0), max(between, 0))
        lengths[nodes[first]] = to_first
        lengths[nodes[second]] = max(between - to_first, 0)
        children[step, 0], children[step, 1] = nodes[first], nodes[second]

        # The new node takes the first's row, and the last node the second's.
        total = 0.0
        for row in range(size):
            joined = 0.0 if row == first or row == second else (table[first, row] + table[second, row] - between) / 2
            sums[row] = sums[row] * others + joined - table[first, row] - table[second, row]
            table[first, row] = table[row, first] = joined
            total += joined
        sums[first] = total
        last = size - 1
        for row in range(size):
            table[second, row] = table[row, second] = table[last, row]
        table[second, second] = 0
        sums[second] = sums[last]
        nodes[first] = count + step
        nodes[second] = nodes[last]
