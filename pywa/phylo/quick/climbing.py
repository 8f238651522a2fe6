"""Fits a tree and a substitution model to one alignment, whose gaps are missing data."""

import numpy as np
from numpy.typing import NDArray

from pywa.jit import aligned_empty
from pywa.phylo.quick import climb_kernels as kernels
from pywa.phylo.quick.arcs import Arcs
from pywa.phylo.quick.partial_kernels import CLASSES
from pywa.phylo.quick.spectra import SiteModel, letter_sets, spectra_of

# In the logarithm of a parameter: where a parabola is fitted, the longest move, and the prior's standard deviation.
_PROBE, _LONGEST_MOVE, _PRIOR_DEVIATION = 0.25, 1.0, 1.0


class Climber:
    """`codes` has a row for each leaf, with the last code at gaps. `weights` counts each column.

    It serves any model with the states of `kind`.
    """

    def __init__(self, codes: NDArray[np.uint8], weights: NDArray[np.float64], kind: SiteModel) -> None:
        leaves, width = codes.shape
        letters, states = letter_sets(kind).shape
        size = CLASSES * states
        self._letter_counts = np.bincount(codes.ravel(), np.tile(weights, leaves), letters)
        leaf_starts = letters * size * np.arange(leaves)
        places = np.zeros((2 * leaves - 2, width + 1), np.int32)
        places[:leaves, :-1] = leaf_starts[:, None] + size * codes.astype(np.int32)
        places[:leaves, -1] = leaf_starts
        inner_start = letters * size * leaves
        places[leaves:, :-1] = inner_start + size * np.arange((leaves - 2) * width).reshape(leaves - 2, width)
        partials = aligned_empty(inner_start + size * (leaves - 2) * width, np.float32)
        self._sites = kernels.Sites(leaves, weights, places, partials)
        self._branch = kernels.Branch(
            at_zero=np.empty(width),
            terms=aligned_empty(size * width, np.float32),
            decay=aligned_empty(3 * size, np.float32),
        )

    def ln_likelihood(self, tree: Arcs, model: SiteModel) -> float:
        odds = kernels.prune(spectra_of(model), self._sites, tree.opposite, tree.lengths, tree.inward)
        chances = letter_sets(model) @ (model.frequencies / model.frequencies.sum())
        return odds + float(self._letter_counts @ np.log(np.maximum(chances, 1e-300)))

    def climbed(self, tree: Arcs, model: SiteModel, rounds: int, interchange: bool) -> Arcs:
        """After rounds that each fit every branch. They stop early, once one makes no interchange."""
        spectra = spectra_of(model)
        opposite = tree.opposite.copy()
        lengths = tree.lengths.clip(kernels.SHORTEST, kernels.LONGEST)
        kernels.prune(spectra, self._sites, opposite, lengths, tree.inward)
        scratch = np.empty(tree.nodes, np.uint8), np.empty(tree.nodes, np.int32), np.empty(4, np.int32), self._branch
        for _ in range(rounds):
            if not kernels.climb(spectra, self._sites, opposite, lengths, interchange, *scratch) and interchange:
                break
        return Arcs(opposite, lengths)

    def fitted(self, tree: Arcs, model: SiteModel, prior: SiteModel) -> SiteModel:
        """Each parameter in turn moves to the peak of a parabola. A weak pull towards `prior` tames small inputs."""
        point, lower, upper = model.free_parameters()
        centre = prior.free_parameters()[0]

        def value(trial: NDArray[np.float64]) -> float:
            penalty = ((trial - centre) ** 2).sum() / (2 * _PRIOR_DEVIATION**2)
            return self.ln_likelihood(tree, model.with_free_parameters(trial)) - penalty

        for direction in np.eye(len(point)):
            below, here, above = (value(point + shift * direction) for shift in (-_PROBE, 0, _PROBE))
            slope = (above - below) / (2 * _PROBE)
            curvature = max((2 * here - above - below) / _PROBE**2, 1 / _PRIOR_DEVIATION**2)
            point = (point + direction * np.clip(slope / curvature, -_LONGEST_MOVE, _LONGEST_MOVE)).clip(lower, upper)
        return model.with_free_parameters(point)
