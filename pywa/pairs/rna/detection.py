"""Tells a family of structural RNAs from other nucleotides, by whether its substitutions preserve base pairs.

A shared fold is not enough: any close sequences fold alike, and so do the inverted repeats of a transposon. Nor has
the spelling a say: rRNA genes are written with T, and viral genomes with U. `training/detection.py` fits the rule.
"""

import functools
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import DNA
from pywa.kmers import encode_kmers, unique_kmers
from pywa.sequences import Sequences, fold

RULE = Path(__file__).parent / "data" / "detection.json"
# The large subunit's rRNA is shorter. Anything longer is a gene with its surroundings, or a genome.
_LONGEST_RNA = 5500
# Hardly more than one hairpin.
_SHORTEST_RNA = 25
# The test takes rows of these shares of the median length, which are neither fragments nor whole loci.
_LENGTH_SHARES = 0.7, 2
# It folds a window of each, and so many residues in all, which bounds its cost.
_WINDOW = 400
_RESIDUES = 2400
_MOST_ROWS = 12
# The k-mers that show which windows of long rows are homologous.
_KMER = 11
# A reading frame is a gene's if it is open where chance would put so many stops: 213 codons, at even base frequencies.
_STOPS_A_GENE_AVOIDS = 10
# The stop codons, and those of the other strand as they read on this one.
_STOPS = ("TAA", "TAG", "TGA"), ("TTA", "CTA", "TCA")
# What each relative takes off the log of a base pair's conservation, if it breaks the pair or has a gap there.
_BREAK_COST, _GAP_COST = 1.5, 0.5


class Rule(NamedTuple):
    """A logistic regression on the standardised measures and their products."""

    means: NDArray[np.float64]
    deviations: NDArray[np.float64]
    weights: NDArray[np.float64]

    def terms(self, measures: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return 1, the standardised measures, and their products two at a time."""
        factors = np.append(1, (measures - self.means) / self.deviations)
        return np.outer(factors, factors)[np.triu_indices(len(factors))]

    def log_odds(self, measures: NDArray[np.float64] | None) -> float:
        return -np.inf if measures is None else float(self.terms(measures) @ self.weights)


def typical_rows(sequences: Sequences) -> tuple[str, ...]:
    """Return a few distinct rows of the usual length, if an RNA may have it, whatever the order or spelling."""
    distinct = set(sequences.residues) - {""}
    median = np.median(list(map(len, distinct))) if distinct else 0
    if not _SHORTEST_RNA <= median <= _LONGEST_RNA:
        return ()
    least, most = _LENGTH_SHARES
    texts = sorted({fold(text) for text in distinct if least <= len(text) / median <= most})
    count = min(int(_RESIDUES / min(median, _WINDOW)), _MOST_ROWS, len(texts))
    # From the middles of equal parts, since the oddest rows sort first and last.
    return tuple(texts[(2 * part + 1) * len(texts) // (2 * count)] for part in range(count))


def _codes(text: str) -> NDArray[np.uint8]:
    return DNA.encode(np.frombuffer(text.encode(), np.uint8))


def homologous_windows(texts: tuple[str, ...]) -> tuple[str, ...]:
    """Return the first row's window that shares most k-mers with the others, and their windows at those k-mers."""
    if max(map(len, texts)) <= _WINDOW:
        return texts
    (own, places), *others = (unique_kmers(encode_kmers(_codes(text), _KMER, len(DNA.states))) for text in texts)
    shared = []
    for kmers, their_places in others:
        _, in_first, in_other = np.intersect1d(own, kmers, assume_unique=True, return_indices=True)
        shared.append((places[in_first], their_places[in_other]))
    hits = np.bincount(np.concatenate([in_first for in_first, _ in shared]), minlength=max(len(texts[0]), _WINDOW))
    first = int(np.convolve(hits, np.ones(_WINDOW), "valid").argmax())
    starts = [first]
    for in_first, in_other in shared:
        shifts = (in_other - in_first)[(in_first >= first) & (in_first < first + _WINDOW)]
        starts.append(first + (int(np.median(shifts)) if len(shifts) else 0))
    return tuple(
        text[max(min(start, len(text) - _WINDOW), 0) :][:_WINDOW] for text, start in zip(texts, starts, strict=True)
    )


def stops_avoided(text: str) -> float:
    """Return the stops that its base frequencies would put in the longest open reading frame of either strand."""
    codes = _codes(text)
    codes = codes[codes < len(DNA.states)]
    is_base = {base: codes == code for code, base in enumerate(DNA.states)}
    share = {base: places.sum() / max(len(codes), 1) for base, places in is_base.items()}
    most = 0.0
    for codons in _STOPS:
        stops = list(map(tuple, codons))
        chance = sum(share[a] * share[b] * share[c] for a, b, c in stops)
        is_stop = np.any([is_base[a][:-2] & is_base[b][1:-1] & is_base[c][2:] for a, b, c in stops], axis=0)
        for frame in range(3):
            bounds = np.flatnonzero(np.concatenate([[True], is_stop[frame::3], [True]]))
            most = max(most, chance * (np.diff(bounds).max() - 1))
    return most


def measures_of(texts: tuple[str, ...]) -> NDArray[np.float64] | None:
    """Return what the rule weighs in a family's typical rows, or None if they are too few or are plainly genes.

    Length is not among it: most structural RNAs are short, but that is no evidence against short DNA.
    """
    count = len(texts)
    if count < 2 or np.median(list(map(stops_avoided, texts))) > _STOPS_A_GENE_AVOIDS:
        return None
    from pywa.pairs.rna.covariation import BROKEN, DOUBLY_BROKEN, covariation_of

    windows = homologous_windows(texts)
    residues = sum(map(len, windows))
    found = covariation_of(Sequences(tuple(map(str, range(count))), windows))
    # A count's square root has a deviation of about a half, so these are z-scores for a typical pair of rows.
    observed, null = (np.sqrt(fates @ found.probabilities / count + 0.5) for fates in (found.observed, found.null))
    excess = 2 * (observed - null) / np.sqrt(count - 1)
    breaks = found.observed[BROKEN] + found.observed[DOUBLY_BROKEN]
    gaps = count - 1 - found.observed.sum(axis=0)
    conserved = found.probabilities @ np.exp(-_BREAK_COST * breaks - _GAP_COST * gaps)
    return np.array(
        [
            *excess[:DOUBLY_BROKEN],  # the last follows from the others
            conserved / residues,
            found.probabilities @ found.probabilities / residues,
            np.sqrt(found.difference),
            1 / count,
        ]
    )


# The screening and the sampler both ask about one family.
@functools.lru_cache(maxsize=8)
def _log_odds(texts: tuple[str, ...]) -> float:
    rule = Rule(**{name: np.array(values) for name, values in json.loads(RULE.read_text()).items()})
    return rule.log_odds(measures_of(texts))


def structure_log_odds(sequences: Sequences) -> float:
    """Return the log odds that a nucleotide family is a structural RNA, shifted so that the threshold is 0."""
    return _log_odds(typical_rows(sequences))
