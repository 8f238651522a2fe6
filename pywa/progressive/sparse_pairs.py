"""For large families: a subset of the pairs that still supports every join of a guide tree."""

import numpy as np
from numpy.typing import NDArray

from pywa.pairs.library import Pair
from pywa.progressive.merging import merge_schedule
from pywa.trees.clustering import Joins

_NEAREST_ACROSS_A_JOIN = 3


def supporting_pairs(
    tree: Joins, distances: NDArray[np.float64], weights: NDArray[np.float64], hubs: int
) -> list[Pair]:
    """A few hubs, spread over the tree, are compared with all, and so are intermediates for every pair.

    At each join, every sequence of the smaller side is also compared with its nearest on the other.
    """
    order, merges = merge_schedule(tree.children)
    chosen = np.zeros(distances.shape, bool)
    # The hubs are evenly spaced by weight along the leaves, so a crowd of near copies gets few of them.
    weight_so_far = np.cumsum(weights[order])
    hub_places = np.searchsorted(weight_so_far, (np.arange(hubs) + 0.5) * weight_so_far[-1] / hubs)
    chosen[order[hub_places]] = True
    for start, middle, end in merges.tolist():
        smaller, larger = sorted((order[start:middle], order[middle:end]), key=len)
        by_distance = np.argsort(distances[np.ix_(smaller, larger)], axis=1, kind="stable")
        chosen[smaller[:, None], larger[by_distance[:, :_NEAREST_ACROSS_A_JOIN]]] = True
    return [(x, y) for x, y in np.argwhere(np.triu(chosen | chosen.T, 1)).tolist()]
