"""A stand-in for BUSTED that is about a hundred times as fast, to tune the filter on.

As in BUSTED, each branch at each site draws its ω from one distribution, in a model of Muse and Gaut's kind, and the
test asks whether it needs weight above 1. Here the values of ω and κ are fixed, so only weights and lengths are fitted.
"""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from pywa.codons import translate
from pywa.optimize import maximize
from pywa.trees.tree import Tree

Array = NDArray[np.float64]

_SENSE = [codon for codon in map("".join, product("ACGT", repeat=3)) if translate(codon) != "*"]
_BASES = np.array([["ACGT".index(base) for base in codon] for codon in _SENSE])
_AMINO_ACIDS = np.array(list(translate("".join(_SENSE))))
_STATES = len(_SENSE)  # also the code of a gap
_OMEGAS = np.array([0.03, 0.35, 1, 4, 30, 1000])
_KAPPA = 2.8
_USUAL_OMEGA = 0.3  # under which a branch's length is in substitutions for each codon
# The variables are 4 ln(length), and the roots of unscaled weights. These scales give about unit curvature.
_LENGTH_SCALE = 4
_FIRST_ROOTS = [20, 8, 13]
_FIRST_SELECTED_ROOTS = [2, 1, 0.7]
_LEAST_CHANCE = 1e-13


class _Model:
    def __init__(self, codes: NDArray[np.int64], tree: Tree) -> None:
        self._tree = tree
        self._leaves = list(np.vstack([np.eye(_STATES), np.ones(_STATES)])[codes])
        counts = np.array([np.bincount(bases, minlength=4) + 1 for bases in _BASES[codes[codes < _STATES]].T])
        shares = (counts / counts.sum(axis=1, keepdims=True))[np.arange(3), _BASES]
        self._frequencies = shares.prod(axis=1) / shares.prod(axis=1).sum()

        differs = _BASES[:, None] != _BASES
        is_transition = (abs(_BASES[:, None] - _BASES) == 2).any(axis=2)
        is_silent = _AMINO_ACIDS[:, None] == _AMINO_ACIDS
        mutation = (differs.sum(axis=2) == 1) * np.where(is_transition, _KAPPA, 1) * (differs * shares).sum(axis=2)
        mutation /= self._frequencies @ (mutation * np.where(is_silent, 1, _USUAL_OMEGA)).sum(axis=1)
        rates = mutation * np.where(is_silent, 1, _OMEGAS[:, None, None])
        rates -= rates.sum(axis=2)[:, :, None] * np.eye(_STATES)
        root = np.sqrt(self._frequencies)
        self._values, vectors = np.linalg.eigh(rates * root[:, None] / root)
        self._right = np.hstack(list(vectors / root[:, None]))
        self._left = np.vstack(list(vectors.transpose(0, 2, 1) * root))

    def _pruned(self, chances: Array) -> tuple[float, Array]:
        """The log likelihood, and its gradient in each branch's chances of change."""
        children = self._tree.children
        inner = range(len(self._leaves), len(children))
        below = list(self._leaves)
        messages = {}
        total = 0.0
        for node in inner:
            messages |= {child: below[child] @ chances[child].T for child in children[node]}
            partial = np.prod([messages[child] for child in children[node]], axis=0)
            scale = partial.sum(axis=1, keepdims=True)
            total += np.log(scale).sum()
            below.append(partial / scale)
        sites = below[-1] @ self._frequencies
        posteriors = {inner[-1]: below[-1] * self._frequencies / sites[:, None]}
        gradient = np.empty_like(chances)
        for node in reversed(inner):
            for child in children[node]:
                above = posteriors[node] / messages[child]
                gradient[child] = above.T @ below[child]
                if child in inner:
                    posteriors[child] = above @ chances[child] * below[child]
        return total + np.log(sites).sum(), gradient

    def objective(self, point: Array) -> tuple[float, Array]:
        """A branch's chances are Σ weight · right · exp(values · length) · left, over the classes."""
        scaled, roots = np.split(point, [len(self._tree.splits)])
        lengths = np.exp(scaled / _LENGTH_SCALE)
        weights = roots**2 / (roots @ roots)
        values = self._values[: len(roots)]
        right = self._right[:, : values.size]
        left = self._left[: values.size]
        decays = np.exp(values * lengths[:, None, None])
        chances = right * (decays * weights[:, None]).reshape(len(lengths), 1, -1) @ left
        total, by_chance = self._pruned(chances.clip(_LEAST_CHANCE))

        terms = np.einsum("bie,ie->be", by_chance @ left.T, right).reshape(decays.shape) * decays
        by_weight = terms.sum(axis=(0, 2))
        by_length = (terms * values * weights[:, None]).sum(axis=(1, 2)) * lengths / _LENGTH_SCALE
        return total, np.append(by_length, 2 * roots * (by_weight - by_weight @ weights) / (roots @ roots))

    def fitted(self, start: Array) -> Array:
        is_length = np.arange(len(start)) < len(self._tree.splits)
        lower = np.where(is_length, -30.0, 0)
        upper = np.where(is_length, 12.0, 500)
        return maximize(self.objective, start, lower, upper, tolerance=0.02, most_steps=60)


def quick_p_value(rows: dict[str, str], tree: Tree) -> float:
    """With BUSTED's null distribution: half at 0, and half χ² with two degrees of freedom."""
    code_of = {codon: code for code, codon in enumerate(_SENSE)}
    starts = range(0, len(rows[tree.taxa[0]]), 3)
    codes = np.array([[code_of.get(rows[name][at : at + 3], _STATES) for at in starts] for name in tree.taxa])
    model = _Model(codes[:, (codes < _STATES).sum(axis=0) > 1], tree)
    null = model.fitted(np.append(_LENGTH_SCALE * np.log(tree.lengths + 1e-3), _FIRST_ROOTS))
    free = model.fitted(np.append(null, _FIRST_SELECTED_ROOTS))
    return float(np.exp(min(model.objective(null)[0] - model.objective(free)[0], 0)) / 2)
