"""For large families: a subset of the pairs that still supports every join of a guide tree."""

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.pairs.library import Pair
from pywa.pairs.pairing import encoded
from pywa.progressive.clustering import Joins
from pywa.progressive.merging import merge_schedule
from pywa.sequences import Sequences

# Amino acids, in the alphabet's order, in ten groups of similar ones.
_AMINO_GROUPS = np.array([0, 1, 2, 2, 3, 4, 4, 5, 6, 7, 7, 1, 7, 8, 9, 0, 0, 8, 8, 7])
_BUCKETS = 1 << 14
_NEAREST_ACROSS_A_JOIN = 3


def word_distances(sequences: Sequences, alphabet: Alphabet) -> NDArray[np.float64]:
    """One less the share of short words that two sequences have in common, beyond chance."""
    groups, size = (_AMINO_GROUPS, 4) if alphabet.is_protein else (np.arange(4), 7)
    present = np.zeros((len(sequences), _BUCKETS), np.float32)
    for row, codes in enumerate(encoded(sequences, alphabet)):
        plain = groups[codes[codes < len(groups)]]
        if len(plain) >= size:
            present[row, np.convolve(plain, (groups.max() + 1) ** np.arange(size), "valid")] = 1
    counts = present.sum(axis=1, dtype=float)
    chance = np.outer(counts, counts) / (groups.max() + 1) ** size
    distances = 1 - (present @ present.T - chance) / np.maximum(np.minimum.outer(counts, counts) - chance, 1)
    np.fill_diagonal(distances, 0)
    return distances.clip(0, 1)


def aligned_distances(letters: NDArray[np.uint8], states: int, prior: float = 0) -> NDArray[np.float64]:
    """The share of differences where both rows of coded letters have a plain state, after `prior` differences."""
    same, shared = np.zeros((2, len(letters), len(letters)), np.float32)
    used = letters[:, (letters < states).sum(axis=0) > 1]
    for state in range(states + 1):
        present = (used == state if state < states else used < states).astype(np.float32)
        (same if state < states else shared)[:] += present @ present.T
    distances = 1 - same / np.maximum(shared + prior, 1).astype(float)
    np.fill_diagonal(distances, 0)
    return distances


def supporting_pairs(
    tree: Joins, distances: NDArray[np.float64], weights: NDArray[np.float64], hubs: int
) -> list[Pair]:
    """A few hubs, spread over the tree, are compared with all, and so are intermediates for every pair.

    At each join, every sequence of the smaller side is also compared with its nearest on the other.
    """
    order, merges = merge_schedule(tree.children)
    chosen = np.zeros(distances.shape, bool)
    reach = np.cumsum(weights[order])
    chosen[order[np.searchsorted(reach, (np.arange(hubs) + 0.5) * reach[-1] / hubs)]] = True
    for start, middle, end in merges.tolist():
        smaller, larger = sorted((order[start:middle], order[middle:end]), key=len)
        nearest = np.argsort(distances[np.ix_(smaller, larger)], axis=1, kind="stable")[:, :_NEAREST_ACROSS_A_JOIN]
        chosen[smaller[:, None], larger[nearest]] = True
    return [(x, y) for x, y in np.argwhere(np.triu(chosen | chosen.T, 1)).tolist()]
