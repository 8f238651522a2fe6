"""The few rows of a large family that stand for the rest."""

import numpy as np

from pywa.alphabet import Alphabet
from pywa.pairs.distances import kmer_distances
from pywa.sequences import Sequences

# The choice is among so many rows spread over the family, and so many of its longest, which have its rarer domains.
_SPREAD_ROWS, _LONGEST_ROWS = 600, 100
# A smaller share of common k-mers is noise, and a larger one adds nothing.
_LEAST_SHARE, _MOST_SHARE = 0.03, 0.5
# Among rows that stand for no others, the longest is taken.
_GAIN_PER_RESIDUE = 1e-6


def _candidates(sequences: Sequences, among: list[int], size: int, seed: int) -> list[int]:
    """Return the rows to choose among, by name, so that the file's order does not matter."""
    by_name = sequences.name_order[np.isin(sequences.name_order, among)]
    spread = np.random.default_rng(seed).permutation(len(by_name))[: max(_SPREAD_ROWS, 2 * size)]
    longest = np.argsort(-sequences.lengths[by_name], kind="stable")[:_LONGEST_ROWS]
    return list(by_name[np.union1d(spread, longest)].tolist())


def choose_backbone(sequences: Sequences, among: list[int], alphabet: Alphabet, size: int, seed: int) -> list[int]:
    """Return the backbone. Greedily, each next row is the one that best stands for those still badly served.

    It is worth more to a row the more k-mers they share, and the more of that row it can cover. It gains nothing from
    itself, so an unrelated row is not taken.
    """
    rows = _candidates(sequences, among, size, seed)
    lengths = sequences.lengths[rows].astype(float)
    shared = (1 - kmer_distances(sequences.take(rows), alphabet) - _LEAST_SHARE).clip(0, _MOST_SHARE)
    worth = np.sqrt(shared) * np.minimum.outer(lengths, lengths)
    np.fill_diagonal(worth, 0)
    served = np.zeros(len(rows))
    chosen: list[int] = []
    for _ in range(min(size, len(rows))):
        gains = np.maximum(worth - served, 0).sum(axis=1) + _GAIN_PER_RESIDUE * lengths
        gains[chosen] = -1
        best = int(gains.argmax())
        chosen.append(best)
        served = np.maximum(served, worth[best])
        served[best] = np.inf
    return sorted(rows[candidate] for candidate in chosen)
