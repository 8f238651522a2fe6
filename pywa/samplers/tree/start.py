"""Where the chains start: progressive alignments on the posteriors of a few pairs for each join."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import Alphabet
from pywa.pairs.chains import expected_accuracy
from pywa.pairs.distances import kmer_distances
from pywa.pairs.engine import Matches
from pywa.pairs.hmm.model import HmmPairs, default_model
from pywa.pairs.library import Library, Pair
from pywa.pairs.pairing import require_room
from pywa.pairs.posteriors import compare_pairs
from pywa.progressive.anchoring import anchored_bands
from pywa.progressive.merge_kernels import Gain
from pywa.progressive.merging import PLAIN_GAIN, Merger, merge_schedule
from pywa.samplers.posterior.draws import noise_factors
from pywa.sequences import Sequences
from pywa.trees.clustering import Joins, upgma

_PAIRS_PER_JOIN = 3
# In choosing them, added to the distance: for a sequence with none of its side's greatest length, and for each reuse.
_SHORTNESS_COST, _REUSE_COST = 0.5, 0.2
# Past this distance, shared k-mers no longer tell a sequence's relatives from the rest.
_KMERS_SAY_NOTHING = 0.88
_MOST_CLUSTERS = 32
_MATCHES_PER_RESIDUE = 5
_NOISE, _NOISE_STRETCH = 0.8, 20


@dataclass(frozen=True, eq=False)
class Start:
    library: Library
    guide: NDArray[np.int32]

    def alignment(self, random: np.random.Generator | None = None) -> Alignment:
        """The best by the posteriors, or with `random` one that is nearly as good."""
        sequences = self.library.sequences
        gain = PLAIN_GAIN
        if random:
            gain = Gain(noise_factors(_NOISE, len(sequences)), _NOISE_STRETCH, int(random.integers(1 << 60)))
        merger = Merger(self.library)
        merger.align(self.guide, gain)
        return Alignment.from_columns(sequences, merger.columns)


def _clusters(tree: Joins) -> NDArray[np.int64]:
    """The cluster of each leaf, once the joins that k-mers cannot support are undone. UPGMA makes those last."""
    leaves = len(tree.children) + 1
    heights = [0.0] * leaves
    for left, _ in tree.children.tolist():
        heights.append(heights[left] + tree.lengths[left])
    undone = min(sum(2 * height > _KMERS_SAY_NOTHING for height in heights), _MOST_CLUSTERS - 1)
    top = np.arange(len(heights))
    for node in reversed(range(leaves, len(heights) - undone)):
        top[tree.children[node - leaves]] = top[node]
    return np.unique(top[:leaves], return_inverse=True)[1]


def join_pairs(children: NDArray[np.int32], distances: NDArray[np.float64], lengths: NDArray[np.int32]) -> list[Pair]:
    """For each join, a few pairs across it that are close, whole and unlike each other."""
    order, merges = merge_schedule(children)
    pairs = []
    for start, middle, end in merges.tolist():
        left, right = order[start:middle], order[middle:end]
        left_shortness, right_shortness = (1 - lengths[side] / max(lengths[side].max(), 1) for side in (left, right))
        costs = distances[np.ix_(left, right)] + _SHORTNESS_COST * (left_shortness[:, None] + right_shortness)
        for _ in range(min(_PAIRS_PER_JOIN, costs.size)):
            row, column = divmod(int(costs.argmin()), len(right))
            x, y = sorted((int(left[row]), int(right[column])))
            pairs.append((x, y))
            costs[row] += _REUSE_COST
            costs[:, column] += _REUSE_COST
            costs[row, column] = np.inf
    return pairs


def _posteriors(model: HmmPairs, pairs: list[Pair], threads: int | None) -> dict[Pair, Matches]:
    bands = anchored_bands(model.sequences, model.hmm.alphabet, pairs, threads)
    return dict(compare_pairs(model, pairs, threads, bands=bands, label="start"))


def find_start(sequences: Sequences, alphabet: Alphabet, threads: int | None) -> Start:
    """K-mers give the guide tree within each cluster of close sequences, and one member of each gives the rest."""
    lengths = sequences.lengths
    remedy = "Split the family, or run it with more memory."
    require_room(sequences, _PAIRS_PER_JOIN * len(sequences), _MATCHES_PER_RESIDUE, threads, remedy)
    model = HmmPairs(default_model(alphabet), sequences)
    distances = kmer_distances(sequences, alphabet)
    cluster_of = _clusters(upgma(distances))

    # A cluster's delegate is whole, and near the rest of the family.
    costs = distances.mean(axis=1) + _SHORTNESS_COST * (1 - lengths / max(lengths.max(), 1))
    by_cost = np.argsort(costs, kind="stable")
    delegates = by_cost[np.unique(cluster_of[by_cost], return_index=True)[1]]
    known = _posteriors(model, list(combinations(sorted(delegates.tolist()), 2)), threads)
    inaccuracy = np.zeros((len(delegates), len(delegates)))
    for (x, y), matches in known.items():
        inaccuracy[cluster_of[x], cluster_of[y]] = 1 - expected_accuracy(matches, lengths[x], lengths[y])
    between = (inaccuracy + inaccuracy.T)[np.ix_(cluster_of, cluster_of)]
    guide = upgma(np.where(cluster_of[:, None] == cluster_of, distances, 1 + between)).children

    missing = sorted(set(join_pairs(guide, distances + between, lengths)) - set(known))
    known |= _posteriors(model, missing, threads)
    return Start(Library.of_pairs(sequences, sorted(known.items())), guide)
