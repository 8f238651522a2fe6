"""Distances between the sequences of a family, from 0 to 1: by k-mers, by pair posteriors, or from an alignment."""

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.kmers import encode_kmers
from pywa.pairs.hmm.model import HmmPairs, default_model
from pywa.pairs.pairing import all_pairs, encoded
from pywa.pairs.posteriors import compare_pairs
from pywa.sequences import Sequences

# Amino acids, in the alphabet's order, in ten groups of similar ones.
_AMINO_GROUPS = np.array([0, 1, 2, 2, 3, 4, 4, 5, 6, 7, 7, 1, 7, 8, 9, 0, 0, 8, 8, 7])
_NUCLEOTIDE_GROUPS = np.arange(4)
_PROTEIN_K = 4
_NUCLEOTIDE_K = 7
# Room for all 10^4 protein k-mers, or all 4^7 nucleotide k-mers.
_MOST_KMERS = 1 << 14
# Past this many cells in all the pairwise tables, k-mers stand in for posteriors.
_MOST_CELLS = 2e10


def kmer_distances(sequences: Sequences, alphabet: Alphabet) -> NDArray[np.float64]:
    """Return 1 minus the share of k-mers that two sequences have in common, beyond chance."""
    groups = _AMINO_GROUPS if alphabet.is_protein else _NUCLEOTIDE_GROUPS
    k = _PROTEIN_K if alphabet.is_protein else _NUCLEOTIDE_K
    base = int(groups.max()) + 1
    present = np.zeros((len(sequences), _MOST_KMERS), np.float32)
    for row, codes in enumerate(encoded(sequences, alphabet)):
        digits = groups[codes[codes < len(groups)]]
        present[row, encode_kmers(digits, k, base)] = 1
    counts = present.sum(axis=1, dtype=float)
    by_chance = np.outer(counts, counts) / base**k
    shared = present @ present.T
    distances = 1 - (shared - by_chance) / np.maximum(np.minimum.outer(counts, counts) - by_chance, 1)
    np.fill_diagonal(distances, 0)
    return distances.clip(0, 1)


def pair_distances(sequences: Sequences, alphabet: Alphabet, threads: int | None) -> NDArray[np.float64]:
    """Return 1 minus the expected number of identical pairs in each pairwise alignment, over the shorter length."""
    if float(len(sequences.letters)) ** 2 / 2 > _MOST_CELLS:
        return kmer_distances(sequences, alphabet)
    model = HmmPairs(default_model(alphabet), sequences)
    distances = np.zeros((len(sequences), len(sequences)))
    for (x, y), matches in compare_pairs(model, all_pairs(sequences), threads, label="distances"):
        identical = float(matches.identical(model.codes[x], model.codes[y]))
        shorter = min(len(model.codes[x]), len(model.codes[y]))
        distances[x, y] = distances[y, x] = 1 - identical / max(shorter, 1)
    return distances


def aligned_distances(letters: NDArray[np.uint8], states: int, prior: float = 0) -> NDArray[np.float64]:
    """Return the p-distances between rows of codes, where both have a plain state, with `prior` differences added."""

    def columns_in_common(present: NDArray[np.bool_]) -> NDArray[np.float32]:
        ones = present.astype(np.float32)
        return ones @ ones.T

    used = letters[:, (letters < states).sum(axis=0) > 1]
    shared = columns_in_common(used < states)
    same = np.zeros_like(shared)
    for state in range(states):
        same += columns_in_common(used == state)
    distances = 1 - same / np.maximum(shared + prior, 1).astype(float)
    np.fill_diagonal(distances, 0)
    return distances
