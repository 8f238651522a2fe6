"""Finds identical sequences, and crowds of nearly identical ones, so that each counts once."""

from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet, alphabet_of
from pywa.pairs.distances import kmer_distances, kmer_p_distances
from pywa.sequences import Sequences, fold

Rows = NDArray[np.int64]

# Near-copies differ in at most this share of their residues, and in at most this share of what the family does.
_MOST_DIFFERENCE, _SHARE_OF_DEPTH = 0.1, 1 / 6
# Fewer near-copies than this outweigh nothing.
_LEAST_CROWD = 4
# Crowds are looked for among so many rows, and each row is then compared with so many crowds in all.
_SURVEYED_ROWS, _MOST_COMPARISONS = 300, 2_000_000
# Where so many rows are in no crowd, only a crowd with this share of the family could outweigh anything.
_MANY_LONE_ROWS, _LEAST_SHARE_AMONG_MANY = 1000, 0.02

_first_copies: WeakKeyDictionary[Sequences, Rows] = WeakKeyDictionary()
_known: WeakKeyDictionary[Sequences, Rows] = WeakKeyDictionary()


def first_copies(sequences: Sequences) -> Rows:
    """Return, for each row, the first row with the same residues. Letter case and U for T make no difference.

    >>> first_copies(Sequences.from_dict({"a": "ACGT", "b": "ACT", "c": "acgu"})).tolist()
    [0, 1, 0]
    """
    if sequences not in _first_copies:
        first: dict[str, int] = {}
        rows = [first.setdefault(fold(residues), row) for row, residues in enumerate(sequences.residues)]
        _first_copies[sequences] = np.array(rows)
    return _first_copies[sequences].copy()


def distinct_rows(stand_ins: Rows) -> tuple[Rows, Rows]:
    """Return the rows that stand for themselves, and for each row which of those stands for it."""
    is_own = stand_ins == np.arange(len(stand_ins))
    return np.flatnonzero(is_own), (np.cumsum(is_own) - 1)[stand_ins]


def _crowd_centres(sequences: Sequences, alphabet: Alphabet) -> tuple[list[int], float]:
    """Return a central row of each crowd that k-mers show, and the share of residues in which members may differ."""
    count = min(len(sequences), _SURVEYED_ROWS)
    rows = np.sort(sequences.name_order[np.arange(count) * len(sequences) // count])
    surveyed = sequences.take(rows) if count < len(sequences) else sequences
    differences = kmer_p_distances(kmer_distances(surveyed, alphabet), surveyed, alphabet)
    # One stranger does not make a family deep, so the depth is that of a typical row's second farthest.
    depth = float(np.sort(np.sort(differences, axis=1)[:, -2])[count // 2])
    limit = min(_MOST_DIFFERENCE, _SHARE_OF_DEPTH * depth)
    lengths = surveyed.lengths
    is_near = (differences <= limit) & (abs(lengths - lengths[:, None]) <= limit * lengths)
    least = max(round(_LEAST_CROWD * count / len(sequences)), 2)
    if (is_near.sum(axis=1) < least).mean() * len(sequences) > _MANY_LONE_ROWS:
        least = max(least, round(_LEAST_SHARE_AMONG_MANY * count))
    centres: list[int] = []
    while (sizes := is_near.sum(axis=1)).max() >= least and len(centres) * len(sequences) < _MOST_COMPARISONS:
        spread = np.where(sizes == sizes.max(), (differences * is_near).sum(axis=1), np.inf)
        centre = int(spread.argmin())
        centres.append(int(rows[centre]))
        members = is_near[centre].copy()
        is_near[members] = is_near[:, members] = False
    return centres, limit


def _crowds(sequences: Sequences) -> Rows:
    """Return, for each of some distinct rows, the centre of its crowd or else itself."""
    stand_ins = np.arange(len(sequences))
    if len(sequences) <= _LEAST_CROWD:
        return stand_ins
    centres, limit = _crowd_centres(sequences, alphabet_of(sequences))
    if not centres:
        return stand_ins
    from rapidfuzz.distance import Levenshtein
    from rapidfuzz.process import cdist

    texts = list(map(fold, sequences.residues))
    differences = cdist(
        [texts[row] for row in centres], texts, scorer=Levenshtein.normalized_distance, score_cutoff=limit
    )
    nearest = np.where(differences.min(axis=0) <= limit, np.array(centres)[differences.argmin(axis=0)], stand_ins)
    return np.where(np.bincount(nearest)[nearest] >= _LEAST_CROWD, nearest, stand_ins)


def representatives(sequences: Sequences) -> Rows:
    """Return, for each row, the row that stands for it: the centre of its crowd, its first copy, or else itself.

    A crowd is four or more distinct sequences that are far closer to their centre than the family's rows are to each
    other. So a family that is close throughout has few.
    """
    if sequences not in _known:
        rows, place = distinct_rows(first_copies(sequences))
        _known[sequences] = rows[_crowds(sequences.take(rows) if len(rows) < len(sequences) else sequences)][place]
    return _known[sequences]
