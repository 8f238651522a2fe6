"""The tree that a search starts from: neighbour joining on Jukes-Cantor distances."""

import math

import numpy as np
from numpy.typing import NDArray

from pywa.phylo.patterns import SitePatterns
from pywa.trees.arcs import LEAST_LEAVES, Arcs
from pywa.trees.clustering import neighbour_joining, upgma

# Caps a saturated distance at about 3 substitutions for each site.
_LEAST_UNSATURATED = 0.02


def jukes_cantor(p_distances: NDArray[np.float64], states: int) -> NDArray[np.float64]:
    """Return d = -b ln(1 - p / b), where p is the share of differing sites and b is that share at saturation."""
    saturation = 1 - 1 / states
    return -saturation * np.log(np.maximum(1 - p_distances / saturation, _LEAST_UNSATURATED))


def pattern_distances(patterns: SitePatterns, states: int) -> NDArray[np.float64]:
    """Return the Jukes-Cantor distance of each pair of leaves, over the sites where both have an unambiguous state."""

    def in_common(present: NDArray[np.bool_]) -> NDArray[np.float64]:
        return (present * patterns.weights) @ present.T

    same = sum(in_common(patterns.codes == state) for state in range(states))
    shared = in_common(patterns.codes < states)
    # Rows that barely overlap are drawn towards the family's mean, as by one more column.
    usual = 1 - np.triu(same, 1).sum() / max(np.triu(shared, 1).sum(), 1)
    return jukes_cantor((shared - same + usual) / (shared + 1), states).round(9)  # so that rounding breaks no tie


def distance_tree(distances: NDArray[np.float64], upgma_above: float = math.inf) -> Arcs:
    """Return the neighbour-joining tree, or past `upgma_above` leaves the UPGMA tree, which takes only quadratic time.

    Distant leaves make up the three that a tree needs.
    """
    distances = np.pad(distances, (0, max(LEAST_LEAVES - len(distances), 0)), constant_values=distances.max())
    np.fill_diagonal(distances, 0)
    join = upgma if len(distances) > upgma_above else neighbour_joining
    return Arcs.from_joins(*join(distances))
