"""The maximum-likelihood tree of one alignment, by hill climbing with NNI and SPR moves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np

from pywa.phylo.search.spr_kernels import SprLimits
from pywa.phylo.search.tree_search import TreeSearch
from pywa.phylo.substitution import ModelT, SubstitutionModel
from pywa.trees.arcs import Arcs

_MOST_PASSES = 30
_LEAST_GAIN = 0.1  # in log likelihood, for another pass

THOROUGH_SPR = SprLimits(radius=12, cutoff=25.0)


@dataclass(frozen=True)
class TreeEstimate(Generic[ModelT]):
    tree: Arcs
    model: ModelT


def local_optimum(search: TreeSearch, tree: Arcs, model: SubstitutionModel) -> Arcs:
    """Return the tree after NNI and SPR rounds in turn, once they make no move or no longer raise the likelihood."""
    value = -np.inf
    for _ in range(_MOST_PASSES):
        moved, moves = search.spr_round(search.nni_search(tree, model), model)
        if not moves:
            return moved
        # Among near-identical genomes, rounding passes for a move's gain, and the moves would go on for ever.
        before, value = value, search.ln_likelihood(moved, model)
        if value < before + _LEAST_GAIN:
            return moved if value > before else tree
        tree = moved
    return tree


def fit_on_topology(search: TreeSearch, tree: Arcs, model: ModelT, prior: ModelT) -> TreeEstimate[ModelT]:
    """Optimise the branch lengths and the model's free parameters in turn, until the likelihood stops rising."""
    value = -np.inf
    for _ in range(_MOST_PASSES):
        model = search.optimize_model(tree, model, prior)
        tree = search.optimize_branches(tree, model, rounds=2, nni=False)
        before, value = value, search.ln_likelihood(tree, model)
        if value < before + _LEAST_GAIN:
            break
    return TreeEstimate(tree, model)


def maximum_likelihood_tree(search: TreeSearch, starts: Sequence[Arcs], prior: ModelT) -> TreeEstimate[ModelT]:
    """Return the best of the local optima that the starting trees lead to, and the first of equals.

    The model is fitted roughly on the first starting tree, and fully on the best tree.
    """
    first = search.nni_search(starts[0], prior)
    model = search.optimize_model(first, search.optimize_model(first, prior, prior), prior)
    others = [search.optimize_branches(start, model, rounds=2, nni=False) for start in starts[1:]]
    optima = (local_optimum(search, start, model) for start in [first, *others])
    best = max(optima, key=lambda tree: search.ln_likelihood(tree, model))
    return fit_on_topology(search, best, model, prior)
