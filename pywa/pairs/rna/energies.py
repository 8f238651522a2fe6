"""Free energies of RNA loops, in kcal/mol at 37 °C: the Turner 2004 rules, with their large tables cut to means.

They need only say where stems are likely. The family then chooses among those, and the network learns how far to
trust the result.
"""

import functools
from itertools import product

import numpy as np
from numpy.typing import NDArray

from pywa.pairs.rna.fold_kernels import Boltzmann

# N stands for any ambiguity code, and for what lies beyond an end. It pairs with nothing.
BASES = "ACGUN"
# The farthest that two paired bases lie apart. Time grows with its square.
MOST_SPAN = 200
MOST_LOOP = 14
# A fifth above the true 0.616, since a rough model should not be sure.
_KT = 0.74

PAIRS = ("CG", "GC", "GU", "UG", "AU", "UA")
# A row is the outer pair from its 5' base, and a column the inner pair from its 3' base.
_STACKS = (
    (-2.4, -3.3, -2.1, -1.4, -2.1, -2.1),
    (-3.3, -3.4, -2.5, -1.5, -2.2, -2.4),
    (-2.1, -2.5, 1.3, -0.5, -1.4, -1.3),
    (-1.4, -1.5, -0.5, 0.3, -0.6, -1.0),
    (-2.1, -2.2, -1.4, -0.6, -1.1, -0.9),
    (-2.1, -2.4, -1.3, -1.0, -0.9, -1.3),
)
# For a pair of G and C at the edge of each kind of loop, and for any other.
_HAIRPIN_EDGE = (-1.4, -0.3)
_LOOP_EDGE = (0.0, 0.65)
_BRANCH_EDGE = (-1.2, -0.3)
# For the first two unpaired bases.
_HAIRPIN_MISMATCHES = {"GA": -0.9, "UU": -0.9, "GG": -0.8}
_LOOP_MISMATCHES = {"GA": -0.9, "AG": -0.7, "GG": -0.9, "UU": -0.6}
# By the number of unpaired bases. A bulge of one includes the mean stack across it.
_HAIRPINS = {3: 6.2, 4: 5.3, 5: 5.7, 6: 5.4, 7: 6.0, 8: 5.5, 9: 6.4}
_BULGES = {1: 1.4, 2: 3.0, 3: 3.4, 4: 3.8, 5: 4.2, 6: 4.6}
_INTERIOR_LOOPS = {2: 0.9, 3: 1.6, 4: 1.3, 5: 2.0, 6: 2.0}
_PER_LN_SIZE = 1.08
_PER_ASYMMETRY = 0.6
_MOST_ASYMMETRY = 3.0
_MULTILOOP = 9.3
_BRANCH = -0.9


def _by_size(listed: dict[int, float], size: int) -> float:
    largest = max(listed)
    if size > largest:
        return listed[largest] + _PER_LN_SIZE * np.log(size / largest)
    return listed.get(size, np.inf)


def _loop(left: int, right: int) -> float:
    if not left or not right:
        return _by_size(_BULGES, left + right)
    return _by_size(_INTERIOR_LOOPS, left + right) + min(_PER_ASYMMETRY * abs(left - right), _MOST_ASYMMETRY)


def _stack(pair: str, inner: str) -> float:
    is_stack = pair in PAIRS and inner in PAIRS
    return _STACKS[PAIRS.index(pair)][PAIRS.index(inner[::-1])] if is_stack else np.inf


def _edge(energies: tuple[float, float], mismatches: dict[str, float], pair: str, inner: str) -> float:
    strong, weak = energies
    if pair not in PAIRS:
        return np.inf
    return (weak if "U" in pair else strong) + mismatches.get(inner, 0)


def _weights(energies: object) -> NDArray[np.float64]:
    return np.exp(-np.array(energies) / _KT)


@functools.cache
def boltzmann_weights() -> Boltzmann:
    sides = list(product(BASES, repeat=2))
    edges = [[(five + three, after + before) for three, before in sides] for five, after in sides]

    def edge_weights(energies: tuple[float, float], mismatches: dict[str, float]) -> NDArray[np.float64]:
        return _weights([[_edge(energies, mismatches, *edge) for edge in row] for row in edges])

    sizes = range(MOST_LOOP + 1)
    return Boltzmann(
        stack=_weights([[_stack(*edge) for edge in row] for row in edges]),
        hairpin_edge=edge_weights(_HAIRPIN_EDGE, _HAIRPIN_MISMATCHES),
        loop_edge=edge_weights(_LOOP_EDGE, _LOOP_MISMATCHES),
        branch_edge=edge_weights(_BRANCH_EDGE, {}),
        hairpins=_weights([_by_size(_HAIRPINS, size) for size in range(MOST_SPAN)]),
        loops=_weights([[_loop(left, right) for right in sizes] for left in sizes]),
        # The closing pair is a branch too.
        multiloop=float(_weights(_MULTILOOP + _BRANCH)),
        branch=float(_weights(_BRANCH)),
    )
