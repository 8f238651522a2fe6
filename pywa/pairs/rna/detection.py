"""Tells a family of structural RNAs from other nucleotides, by whether a few of its sequences fold alike.

The spelling has no say: rRNA genes are written with T, and viral genomes with U. `training/detection.py` fits the rule.
"""

import functools
import json
from itertools import combinations, combinations_with_replacement
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import RNA
from pywa.codons import translate
from pywa.pairs.hmm.model import HmmPairs, default_model
from pywa.pairs.rna.stems import Stems
from pywa.sequences import Sequences, fold

RULE = Path(__file__).parent / "data" / "detection.json"
# The large subunit's rRNA is shorter. Anything longer is a gene with its surroundings, or a genome.
_LONGEST_RNA = 5500
# Hardly more than one hairpin.
_SHORTEST_RNA = 25
# So many residues are looked at, in rows within these limits.
_RESIDUES = 2400
_LEAST_ROWS, _MOST_ROWS = 3, 8
_LEAST_LENGTH_SHARE = 0.7
_TYPICAL_LENGTH = 200
# In expected residues. It pulls the shares of a tiny family towards nothing.
_PRIOR_MATCHES = 5


def _witnesses(sequences: Sequences) -> Sequences:
    """Distinct rows that are no fragments. Neither order nor spelling changes them."""
    shortest = _LEAST_LENGTH_SHARE * np.median(sequences.lengths)
    texts = sorted({fold(residues) for residues in sequences.residues if len(residues) >= shortest})
    count = min(int(np.clip(_RESIDUES // max(shortest, 1), _LEAST_ROWS, _MOST_ROWS)), len(texts))
    chosen = [texts[place] for place in np.linspace(0, len(texts) - 1, count).round().astype(int)]
    return Sequences(tuple(map(str, range(count))), tuple(chosen))


def _open_length(residues: str) -> int:
    """Its length if one of its frames has no stop before its last codon, as in an exon; or else 0."""
    is_open = any("*" not in translate(residues[start:])[:-1] for start in range(3))
    return is_open * len(residues)


def _measures(witnesses: Sequences) -> list[float]:
    plain = HmmPairs(default_model(RNA), witnesses)
    stems = Stems.folded(witnesses, threads=1)
    # Expected counts of the matches between equal and between differing letters, and of those in a shared stem.
    matched = np.zeros(2)
    in_stems = np.zeros(2)
    for x, y in combinations(range(len(witnesses)), 2):
        matches = plain.matches(x, y, None)
        support = stems.support(x, y, matches)
        width = int(witnesses.lengths[y])
        matched_cells, supported_cells = (
            found.rows.astype(np.int64) * width + found.columns for found in (matches, support)
        )
        _, in_matches, in_support = np.intersect1d(
            matched_cells, supported_cells, assume_unique=True, return_indices=True
        )
        differs = plain.codes[x][matches.rows] != plain.codes[y][matches.columns]
        matched += np.bincount(differs, matches.values, 2)
        in_stems += np.bincount(differs[in_matches], matches.values[in_matches] * support.values[in_support], 2)
    of_equal, of_differing = np.sqrt(in_stems / (matched + _PRIOR_MATCHES))
    return [
        np.log(witnesses.lengths.mean() / _TYPICAL_LENGTH),
        np.sqrt(matched[1] / (matched.sum() + _PRIOR_MATCHES)),
        of_equal,
        of_differing,
        (stems.pairing.values**2).sum() / len(witnesses.letters),
        np.tanh(np.median(list(map(_open_length, witnesses.residues))) / _TYPICAL_LENGTH),
    ]


def terms_of(sequences: Sequences) -> NDArray[np.float64] | None:
    """The measures and their products, or None if the family cannot be taken for RNA."""
    if not sequences.lengths.any() or not _SHORTEST_RNA <= np.median(sequences.lengths) <= _LONGEST_RNA:
        return None
    usual = sequences.take(np.flatnonzero((sequences.lengths > 0) & (sequences.lengths <= 2 * _LONGEST_RNA)))
    witnesses = _witnesses(usual)
    if len(witnesses) < 2:
        return None
    return np.array([one * other for one, other in combinations_with_replacement([1, *_measures(witnesses)], 2)])


@functools.cache
def _weights() -> NDArray[np.float64]:
    return np.array(json.loads(RULE.read_text()))


def structure_log_odds(sequences: Sequences) -> float:
    terms = terms_of(sequences)
    return -np.inf if terms is None else float(terms @ _weights())
