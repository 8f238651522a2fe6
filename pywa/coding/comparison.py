"""Reads a gene's frames from its alignments to relatives whose frames are known. Scores are in half bits."""

import functools
import math
from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import PROTEIN
from pywa.coding import frame_kernels
from pywa.coding.frame_kernels import INSERTED, KEPT_ROWS, NEVER, NO_CODON, FrameScoring, Query, Space
from pywa.coding.genes import BASES, CODONS, UNITS, UNKNOWN_BASE, Gene, Starts, amino_acid_codes, most_gainful
from pywa.coding.shared_kmers import band_of
from pywa.progressive.substitution import substitution_matrix

# A stop costs less than a frameshift, so that none is made up to avoid it.
_SHIFT_COST = 25.0
_STOP_COST = 20.0
_PARTIAL_COST = 8.0
_GAP_OPEN = 11.0
_GAP_EXTEND = 1.0
_CORNER_GAIN = 8.0
# Bases tell where in a run of similar amino acids the frameshift is.
_SAME_BASE = 0.6
_OTHER_BASE = -0.4
_SAME_AMINO_ACID = 5.0  # about the mean of BLOSUM62's diagonal
# Outside the alignment there may be an intron or a UTR, whose stops say little.
_OUTER_STOP_COST = 5.0
# Above 2 log2(cells), which unrelated sequences reach.
_SIGNIFICANCE = 10.0
_MOST_CELLS = 1 << 28

# A relative has one vote for each codon that it matches, and less for the others of its reading.
_UNMATCHED_VOTE = 0.25
_VOTES_FOR_SHIFT = 0.5
_TIE_BREAK = 1e-6


class FramedGene(NamedTuple):
    """A gene with its frames."""

    gene: Gene
    starts: Starts


class Comparison(NamedTuple):
    """`partners` has, at each place, the relative's codon that the codon there matches, or `INSERTED` or `NO_CODON`."""

    score: float
    partners: NDArray[np.int32]
    is_related: bool

    @property
    def votes(self) -> NDArray[np.float64]:
        """The vote for a codon at each place."""
        return (self.partners >= 0) + _UNMATCHED_VOTE * (self.partners == INSERTED)


def _base_scores(length: int) -> NDArray[np.float64]:
    """Return the score of each unit of this length against each codon, at the positions where it fits best."""
    by_base = np.where(np.eye(len(BASES)), _SAME_BASE, _OTHER_BASE)
    by_base[UNKNOWN_BASE] = by_base[:, UNKNOWN_BASE] = 0
    units = np.indices([len(BASES)] * length).reshape(length, -1)
    codons = np.indices([len(BASES)] * 3).reshape(3, -1)
    fits = [
        by_base[units[:, :, None], codons[list(slots), None]].sum(axis=0) for slots in combinations(range(3), length)
    ]
    return np.max(fits, axis=0)


@functools.cache
def _scoring(stops: tuple[bool, ...], between_frames: bool) -> FrameScoring:
    """Return scores by the standard code's amino acids, so that a reading depends on a code only through its stops.

    `between_frames` makes scores under different frames comparable: every amino acid matches itself equally well,
    and a stop costs even where the relative has one.
    """
    matrix = substitution_matrix(None, PROTEIN)
    if between_frames:
        matrix = matrix - np.add.outer(matrix.diagonal(), matrix.diagonal()) / 2 + _SAME_AMINO_ACID
    amino_acids = amino_acid_codes()
    by_codon = np.pad(matrix, (0, PROTEIN.unknown + 1 - len(matrix)))[np.ix_(amino_acids, amino_acids)]
    is_stop = np.array(stops)
    unmatched = np.full(len(UNITS), -_SHIFT_COST)
    unmatched[: len(CODONS)] = -_STOP_COST * is_stop
    matched = np.vstack([by_codon + _base_scores(3), _base_scores(2), _base_scores(1)]) + unmatched[:, None]
    if not between_frames:
        matched[np.ix_(np.flatnonzero(is_stop), np.flatnonzero(is_stop))] = _SAME_AMINO_ACID
    return FrameScoring(matched.astype(np.float32), unmatched.astype(np.float32), _GAP_OPEN, _GAP_EXTEND, _CORNER_GAIN)


def scoring_of(gene: Gene, between_frames: bool = False) -> FrameScoring:
    return _scoring(tuple(gene.is_stop.tolist()), between_frames)


def query_of(gene: Gene) -> Query:
    """Return the gene as a query, whose bases outside the alignment are read on in the frame of its nearer end."""
    used = np.arange(len(gene) + 1)
    stops = np.zeros(len(used))
    stops[: len(gene.inner_stops)] = gene.inner_stops
    stops_before = np.empty(len(used))
    stops_after = np.empty(len(used))
    for frame in range(3):
        own = stops[frame::3]
        stops_before[frame::3] = np.cumsum(own) - own
        stops_after[frame::3] = own.sum() - stops_before[frame::3]

    def gains(stop_count: NDArray[np.float64], bases: NDArray[np.int64]) -> NDArray[np.float32]:
        costs = np.minimum(_OUTER_STOP_COST * stop_count, _STOP_COST) + _PARTIAL_COST * (bases % 3 > 0)
        return (-costs).astype(np.float32)

    return Query(gene.units, before=gains(stops_before, used), after=gains(stops_after, used[::-1]))


def compare(gene: Gene, model: FramedGene, between_frames: bool = False, free_ends: bool = False) -> Comparison:
    """Align the gene to the model's codons. With `free_ends`, nothing draws the alignment on into a flank."""
    band = band_of(gene, *model)
    cells = int(band.offsets[-1])
    partners = np.full(len(gene.codons), NO_CODON, np.int32)
    if cells > _MOST_CELLS or not len(model.starts) or not len(gene.codons):
        return Comparison(0.0, partners, is_related=False)
    best = np.full((KEPT_ROWS, len(model.starts) + 1), NEVER, np.float32)
    space = Space(best, inserting=best.copy(), trace=np.empty(cells, np.uint8))
    span = np.empty(2, np.int32)
    scoring = scoring_of(gene, between_frames)
    if free_ends:
        query = Query(gene.units, *np.zeros((2, len(gene) + 1), np.float32))
        scoring = scoring._replace(corner=0.0)
    else:
        query = query_of(gene)
    codons = model.gene.codons[model.starts]
    score = frame_kernels.align_to_codons(query, codons, scoring, band, space, partners, span)
    first, end = span.tolist()
    chance = 2 * math.log2(len(gene) * len(codons))
    partners[first % 3 : first : 3] = INSERTED
    partners[end::3] = INSERTED
    return Comparison(score, partners, score - query.before[first] - query.after[end] >= chance + _SIGNIFICANCE)


def voted(comparisons: Iterable[Comparison]) -> Starts | None:
    """Return the frames that most relatives give, so that a fault in one is not copied. The first breaks ties."""
    ballots = [comparison.votes for comparison in comparisons if comparison.is_related]
    if not ballots:
        return None
    return most_gainful(np.sum(ballots, axis=0) + _TIE_BREAK * ballots[0], _VOTES_FOR_SHIFT, partial_cost=_TIE_BREAK)
