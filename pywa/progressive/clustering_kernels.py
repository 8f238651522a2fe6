"""Agglomerative clustering in quadratic time, by keeping each cluster's best partner."""

import numpy as np

from pywa.jit import Doubles, Doubles2D, Ints, Ints2D, device, kernel

# How the similarity of a new cluster to another follows from those of its two parts.
BY_SIZE, PROBCONS = 0, 1


@device
def _best_partner(similarity: Doubles2D, sizes: Doubles, row: int) -> int:
    best, partner = -np.inf, row
    for other in range(len(sizes)):
        if sizes[other] and other != row and similarity[row, other] > best:
            best, partner = similarity[row, other], other
    return partner


@kernel
def agglomerate(
    similarity: Doubles2D, linkage: int, sizes: Doubles, nodes: Ints, partners: Ints, children: Ints2D, levels: Doubles
) -> None:
    """`sizes` starts as ones and `nodes` as 0, 1, 2...; `levels` gets the similarity at each join."""
    count = len(sizes)
    for row in range(count):
        partners[row] = _best_partner(similarity, sizes, row)
    for step in range(count - 1):
        kept, level = -1, -np.inf
        for row in range(count):
            if sizes[row] and (kept < 0 or similarity[row, partners[row]] > level):
                kept, level = row, similarity[row, partners[row]]
        gone = partners[kept]
        children[step, 0], children[step, 1], levels[step] = nodes[kept], nodes[gone], level
        own = sizes[kept] / (sizes[kept] + sizes[gone]) if linkage == BY_SIZE else 0.5
        for other in range(count):
            mean = own * similarity[kept, other] + (1 - own) * similarity[gone, other]
            similarity[kept, other] = similarity[other, kept] = mean * level if linkage == PROBCONS else mean
        nodes[kept] = count + step
        sizes[kept] += sizes[gone]
        sizes[gone] = 0
        for row in range(count):
            if sizes[row] and (row == kept or partners[row] == kept or partners[row] == gone):
                partners[row] = _best_partner(similarity, sizes, row)
