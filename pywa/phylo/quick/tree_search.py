"""Fits a tree and a substitution model to one alignment, whose gaps are missing data."""

import numpy as np
from numpy.typing import NDArray

from pywa.jit import aligned_empty
from pywa.phylo.quick import climb_kernels as kernels
from pywa.phylo.quick.partial_kernels import CLASSES, LANES
from pywa.phylo.quick.rival_kernels import Contest, challenge_by_interchange, challenge_by_regrafting
from pywa.phylo.quick.spectra import SiteModel, letter_sets, spectra_of
from pywa.phylo.quick.spr_kernels import OUTSIDE, Reach, Walk, regraft
from pywa.trees.arcs import Arcs

# In the logarithm of a parameter: where a parabola is fitted, the longest move, and the prior's standard deviation.
_PROBE, _LONGEST_MOVE, _PRIOR_DEVIATION = 0.25, 1.0, 1.0
_MOST_ROUNDS = 6
NO_REGRAFTING = Reach(radius=0, cutoff=0.0)


def _inner_rows(leaves: int, radius: int) -> int:
    return leaves - 2 + (OUTSIDE + radius if radius else 0)


def search_bytes(codes: NDArray[np.uint8], kind: SiteModel, reach: Reach) -> int:
    leaves, width = codes.shape
    letters, states = letter_sets(kind).shape
    return 4 * CLASSES * states * (letters * leaves + _inner_rows(leaves, reach.radius) * width)


class TreeSearch:
    """`codes` has a row for each leaf, with the last code at gaps. `weights` counts each column.

    It serves any model with the states of `kind`, and has room to regraft subtrees within `reach`.
    """

    def __init__(
        self, codes: NDArray[np.uint8], weights: NDArray[np.float64], kind: SiteModel, reach: Reach = NO_REGRAFTING
    ) -> None:
        leaves, width = codes.shape
        letters, states = letter_sets(kind).shape
        size = CLASSES * states
        self._letter_counts = np.bincount(codes.ravel(), np.tile(weights, leaves), letters)
        leaf_starts = letters * size * np.arange(leaves)
        inner = _inner_rows(leaves, reach.radius)
        places = np.zeros((leaves + inner, width + 1), np.int32)
        places[:leaves, :-1] = leaf_starts[:, None] + size * codes.astype(np.int32)
        places[:leaves, -1] = leaf_starts
        inner_start = letters * size * leaves
        places[leaves:, :-1] = inner_start + size * np.arange(inner * width).reshape(inner, width)
        partials = aligned_empty(inner_start + size * inner * width, np.float32)
        self._reach = reach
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

    def settled(self, tree: Arcs, model: SiteModel) -> Arcs:
        """After interchanges, until none helps."""
        return self.climbed(tree, model, _MOST_ROUNDS, interchange=True)

    def _walk(self, tree: Arcs) -> Walk:
        facing, waiting, depths = np.full((3, tree.nodes), -1, np.int32)
        return Walk(facing, waiting, depths, np.empty(4, np.int32), np.empty(len(self._sites.weights)))

    def leads(self, tree: Arcs, model: SiteModel, replicates: NDArray[np.number]) -> NDArray[np.float32]:
        """By arc and replicate: the log likelihood of the tree less that of its best neighbour without that branch.

        `replicates` has a row of column weights for each. Leaves' branches lead by infinity.
        """
        count = len(replicates)
        padded = count + -count % LANES
        weights = aligned_empty((replicates.shape[1], padded), np.float32, zeroed=True)
        weights[:, :count] = replicates.T
        leads = np.full((len(tree.opposite), padded), np.inf, np.float32)
        contest = Contest(
            weights=weights.ravel(),
            leads=leads.ravel(),
            own=np.empty(len(weights)),
            totals=aligned_empty(padded, np.float32),
        )
        lengths = tree.lengths.clip(kernels.SHORTEST, kernels.LONGEST)
        common = spectra_of(model), self._sites, tree.opposite, lengths, tree.inner_nodes, self._walk(tree), contest
        challenge_by_interchange(*common, self._branch)
        challenge_by_regrafting(*common, self._reach)
        return np.minimum(leads, leads[tree.opposite])[:, :count]

    def regrafted(self, tree: Arcs, model: SiteModel) -> tuple[Arcs, int]:
        """After each subtree has had one chance to move, and how many did."""
        opposite = tree.opposite.copy()
        lengths = tree.lengths.clip(kernels.SHORTEST, kernels.LONGEST)
        walk = self._walk(tree)
        moves = regraft(
            spectra_of(model), self._sites, opposite, lengths, tree.inner_nodes, self._reach, walk, self._branch
        )
        return Arcs(opposite, lengths), moves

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
