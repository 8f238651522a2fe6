"""Branch support by the RELL bootstrap, in which both the alignment and its columns are resampled."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.phylo.inference.residues import CodedResidues
from pywa.phylo.search.maximum_likelihood import TreeEstimate
from pywa.phylo.search.spr_kernels import SprLimits
from pywa.phylo.search.tree_search import TreeSearch
from pywa.progress import track
from pywa.resources import thread_map

REPLICATES = 1024
STRONG = 0.95
_NEIGHBOURS = SprLimits(radius=6, cutoff=8.0)
# In log likelihood. A branch of no length ties with its neighbours, and rounding must not make that a win.
_LEAST_MARGIN = 0.1
# The weights of so many replicates are held at a time.
_MOST_WEIGHTS = 1 << 23
# Given one alignment, logit(chance that a split is true) = _OFFSET + _SLOPE logit(share of wins). With these, support
# matches the share of true splits in training/simulate.py's families; docs/benchmarks.md has the table.
_OFFSET, _SLOPE = 0.4, 1.8


def _wins(
    residues: CodedResidues, alignment: Alignment, estimate: TreeEstimate, count: int, seed: list[int]
) -> NDArray[np.int64]:
    """Return, for each arc, in how many of `count` replicates its branch beats every NNI and SPR neighbour."""
    patterns = residues.patterns([alignment])
    wins = np.zeros(len(estimate.tree.opposite), np.int64)
    sites = round(patterns.weights.sum())
    if not sites:
        return wins
    search = TreeSearch.checked(patterns, estimate.model, _NEIGHBOURS)
    random = np.random.default_rng(seed)
    step = max(_MOST_WEIGHTS // len(patterns.weights), 1)
    for done in range(0, count, step):
        replicates = random.multinomial(sites, patterns.weights / sites, min(step, count - done))
        wins += (search.rell_margins(estimate.tree, estimate.model, replicates) > _LEAST_MARGIN).sum(axis=1)
    return wins


def bootstrap_proportions(
    residues: CodedResidues, alignments: Sequence[Alignment], estimate: TreeEstimate, seed: int, threads: int | None
) -> NDArray[np.float64]:
    """Return each branch's share of wins, by alignment and arc. The alignments share the replicates equally."""
    count = -(-REPLICATES // len(alignments))

    def wins(number: int) -> NDArray[np.int64]:
        return _wins(residues, alignments[number], estimate, count, [seed, number])

    each = track(thread_map(wins, range(len(alignments)), threads), "support", len(alignments))
    return np.array(list(each)) / count


def calibrated_support(shares: NDArray[np.float64]) -> float:
    """Return the probability that a split is true, from its bootstrap proportion under each alignment."""
    odds_for = np.exp(_OFFSET) * shares**_SLOPE
    return float(np.mean(odds_for / (odds_for + (1 - shares) ** _SLOPE)))
