"""Distances between the sequences of a family, from 0 to 1: by k-mers, by pair posteriors, or from an alignment."""

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.pairs import kmer_kernels
from pywa.pairs.hmm.model import HmmPairs, default_model
from pywa.pairs.pairing import all_pairs
from pywa.pairs.posteriors import compare_pairs
from pywa.resources import available_cpus
from pywa.sequences import Sequences, fold

# Amino acids, in the alphabet's order, in ten groups of similar ones.
_AMINO_GROUPS = np.array([0, 1, 2, 2, 3, 4, 4, 5, 6, 7, 7, 1, 7, 8, 9, 0, 0, 8, 8, 7])
_NUCLEOTIDE_GROUPS = np.arange(4)
_CHANGES_PER_GROUP_CHANGE = 1.15
_LEAST_SHARED = 1e-3
_PROTEIN_K = 4
_NUCLEOTIDE_K = 7
# k grows until there are so many possible k-mers for each residue of the longest sequence, within this limit.
_KMERS_PER_RESIDUE, _MOST_KMERS = 4, 1 << 22
_QUERIES_AT_A_TIME = 256
# A query that shares less of its k-mers may owe its best row to chance. It is then compared with rows of so many cells.
_SURE_SHARE, _EDITED_CELLS = 0.15, 1e8
# Edit distances vary by chance by about this, times the root of the length.
_EDIT_NOISE = 0.3
# Edit distances by chance are measured on so many pairs, at each of these ratios of their lengths.
_CHANCE_PAIRS, _CHANCE_RATIOS = 16, np.array([0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 1])
_LONGEST_CHANCE_PAIR = 2000
# Past this many cells in all the pairwise tables, k-mers stand in for posteriors.
_MOST_CELLS = 2e10


def _groups(alphabet: Alphabet) -> tuple[NDArray[np.int64], int]:
    groups = _AMINO_GROUPS if alphabet.is_protein else _NUCLEOTIDE_GROUPS
    return groups, int(groups.max()) + 1


def kmer_size(sequences: Sequences, alphabet: Alphabet) -> int:
    """Return a k at which most k-mers are absent from even the longest sequence."""
    _, base = _groups(alphabet)
    k = _PROTEIN_K if alphabet.is_protein else _NUCLEOTIDE_K
    while base**k < _KMERS_PER_RESIDUE * int(sequences.lengths.max()) and base ** (k + 1) <= _MOST_KMERS:
        k += 1
    return k


def _kmer_sets(sequences: Sequences, alphabet: Alphabet, k: int) -> NDArray[np.uint64]:
    """Return each sequence's k-mers as a row of bits."""
    groups, base = _groups(alphabet)
    sets = np.zeros((len(sequences), -(-(base**k) // 64)), np.uint64)
    kmer_kernels.mark_kmers(alphabet.encode(sequences.letters), sequences.offsets, groups, base, k, sets)
    return sets


def _set_distances(sets: NDArray[np.uint64], others: NDArray[np.uint64], possible: int) -> NDArray[np.float64]:
    shared = np.empty((len(sets), len(others)))
    kmer_kernels.count_shared(sets, others, sets is others, shared)
    counts = [np.bitwise_count(own).sum(axis=1, dtype=float) for own in (sets, others)]
    by_chance = np.outer(*counts) / possible
    return 1 - (shared - by_chance) / np.maximum(np.minimum.outer(*counts) - by_chance, 1)


def kmer_distances(sequences: Sequences, alphabet: Alphabet) -> NDArray[np.float64]:
    """Return 1 minus the share of k-mers that two sequences have in common, beyond chance."""
    k = kmer_size(sequences, alphabet)
    sets = _kmer_sets(sequences, alphabet, k)
    distances = _set_distances(sets, sets, _groups(alphabet)[1] ** k)
    np.fill_diagonal(distances, 0)
    return distances.clip(0, 1)


def nearest_rows(queries: Sequences, among: Sequences, alphabet: Alphabet) -> NDArray[np.int64]:
    """Return, for each query, the row of `among` that shares most k-mers with it, or else has the least edit distance.

    A short row counts for what it covers.
    """
    k = kmer_size(among, alphabet)
    sets = _kmer_sets(among, alphabet, k)
    nearest = []
    for start in range(0, len(queries), _QUERIES_AT_A_TIME):
        some = queries.take(range(start, min(start + _QUERIES_AT_A_TIME, len(queries))))
        shared = 1 - _set_distances(_kmer_sets(some, alphabet, k), sets, _groups(alphabet)[1] ** k)
        shared *= np.minimum.outer(some.lengths, among.lengths)
        best = shared.argmax(axis=1)
        if len(unsure := np.flatnonzero(shared.max(axis=1) < _SURE_SHARE * some.lengths)):
            best[unsure] = _nearest_by_edits(some.take(unsure), among, np.argsort(-shared[unsure], kind="stable"))
        nearest.append(best)
    return np.concatenate(nearest)


def _nearest_by_edits(queries: Sequences, among: Sequences, ranked: NDArray[np.int64]) -> list[int]:
    """Return the first of each query's `ranked` rows, unless a later one is clearly further below chance in edits."""
    from rapidfuzz.distance import Levenshtein
    from rapidfuzz.process import cdist

    rows = list(map(fold, among.residues))
    chances, _ = chance_edit_distances(among, queries)
    nearest = []
    for query, order, chance in zip(queries.residues, ranked, chances, strict=True):
        tried = order[: max(int(_EDITED_CELLS / len(query) / max(among.lengths.mean(), 1)), 1)]
        gains = chance[tried] - cdist([fold(query)], [rows[row] for row in tried], scorer=Levenshtein.distance)[0]
        gains[0] += _EDIT_NOISE * len(query) ** 0.5
        nearest.append(int(tried[gains.argmax()]))
    return nearest


def kmer_p_distances(distances: NDArray[np.float64], sequences: Sequences, alphabet: Alphabet) -> NDArray[np.float64]:
    """Return the share of differing residues that would give each k-mer distance."""
    between_groups = 1 - np.maximum(1 - distances, _LEAST_SHARED) ** (1 / kmer_size(sequences, alphabet))
    return between_groups * (_CHANGES_PER_GROUP_CHANGE if alphabet.is_protein else 1)


def edit_distances(sequences: Sequences, threads: int | None) -> NDArray[np.float64]:
    """Return the Levenshtein distance of each pair."""
    from rapidfuzz.distance import Levenshtein
    from rapidfuzz.process import cdist

    rows = list(map(fold, sequences.residues))
    return np.asarray(cdist(rows, rows, scorer=Levenshtein.distance, workers=threads or available_cpus()), float)


def chance_edit_distances(sequences: Sequences, queries: Sequences | None = None) -> tuple[NDArray[np.float64], float]:
    """Return the edit distance that each pair would have if unrelated; and that for each residue, at equal lengths.

    With `queries`, the pairs are of each of those with each sequence.
    """
    from rapidfuzz.distance import Levenshtein

    random = np.random.default_rng(0)
    lengths = sequences.lengths.clip(1).astype(float)
    size = min(int(np.median(lengths)), _LONGEST_CHANCE_PAIR)
    letters = np.sort(np.frombuffer(fold("".join(sequences.residues)).encode() or b"N", np.uint8))
    pairs = [[row.tobytes() for row in pair] for pair in random.choice(letters, (_CHANCE_PAIRS, 2, size))]
    by_ratio = [
        np.mean([Levenshtein.distance(x, y[: round(ratio * size)]) for x, y in pairs]) / size
        for ratio in _CHANCE_RATIOS
    ]
    of_queries = (queries or sequences).lengths.clip(1)
    longer = np.maximum.outer(of_queries, lengths)
    ratios = np.minimum.outer(of_queries, lengths) / longer
    return longer * np.interp(ratios, [0, *_CHANCE_RATIOS], [1, *by_ratio]), max(float(by_ratio[-1]), 0.1)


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


def aligned_distances(
    letters: NDArray[np.uint8], states: int, prior: float = 0, unpaired: float = 0
) -> NDArray[np.float64]:
    """Return the share of differences where both rows of coded letters have a plain state, after `prior` differences.

    Each residue of the shorter row that the other does not pair counts as `unpaired` of a difference.
    """

    def columns_in_common(present: NDArray[np.bool_]) -> NDArray[np.float32]:
        ones = present.astype(np.float32)
        return ones @ ones.T

    used = letters[:, (letters < states).sum(axis=0) > 1]
    shared = columns_in_common(used < states)
    lengths = (letters < states).sum(axis=1)
    compared = shared + prior + unpaired * (np.minimum.outer(lengths, lengths) - shared)
    same = np.zeros_like(shared)
    for state in range(states):
        same += columns_in_common(used == state)
    distances = 1 - same / np.maximum(compared, 1)
    np.fill_diagonal(distances, 0)
    return distances
