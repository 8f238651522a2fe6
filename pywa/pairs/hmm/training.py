"""Unsupervised training of a pair-HMM by expectation-maximisation."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.pairs.engine import LIST_NOTHING, Band, Codes, posterior
from pywa.pairs.forward_backward_kernels import EXTEND, OPEN
from pywa.pairs.hmm.model import PairHmm

# Keeps every probability above 0.
_LEAST_COUNT = 1e-6
# The rows of `Tally.gaps`: runs at the start, inside and at the end, and the residues of runs after their first.
AT_START, INSIDE, AT_END, EXTENSIONS = GAP_EVENTS = range(4)


class Tally(NamedTuple):
    """Expected counts. `gaps` has a column for each kind of gap, and `matches` is by pair of letters."""

    pairs: float
    ln_likelihood: float
    gaps: NDArray[np.float64]
    matches: NDArray[np.float64]


def tally_pair(model: PairHmm, x: Codes, y: Codes, band: Band | None = None) -> Tally:
    """Return a pair's expected counts (the E step). The likelihood is relative to the background's, which is fixed."""
    kinds = len(model.gap_open)
    gaps = np.zeros((len(GAP_EVENTS), kinds))
    if not len(x) or not len(y):
        return Tally(pairs=0, ln_likelihood=0, gaps=gaps, matches=np.zeros_like(model.match))
    result = posterior(model.prepare(x).against(model.prepare(y), band), cutoff=LIST_NOTHING, counts=True)
    assert result.counts
    for table, length in ((result.counts.x_gaps, len(x)), (result.counts.y_gaps, len(y))):
        opens = table[OPEN : OPEN + kinds]
        gaps[AT_START] += opens[:, 0]
        gaps[INSIDE] += opens[:, 1:length].sum(axis=1)
        gaps[AT_END] += opens[:, length]
        gaps[EXTENSIONS] += table[EXTEND : EXTEND + kinds].sum(axis=1)
    sets = model.alphabet.state_sets
    by_codes = np.array([np.bincount(y, row[1 : len(y) + 1], len(sets)) for row in result.counts.by_code])
    # A match of ambiguity codes is shared among the pairs of letters that it may be.
    chance_of_codes = sets @ model.match @ sets.T
    matches = model.match * (sets.T @ (by_codes / chance_of_codes) @ sets)
    return Tally(pairs=1, ln_likelihood=result.ln_total + model.ln_path_factor, gaps=gaps, matches=matches)


def total(tallies: Iterable[Tally]) -> Tally:
    """Return the sum, field by field."""
    return Tally._make(map(sum, zip(*tallies, strict=True)))


def prior_tally(model: PairHmm, columns: float, pairs: float, letters: float) -> Tally:
    """Return pseudocounts whose maximum is the model, as from so many columns, sequence pairs and letter pairs."""
    inside = 2 * columns * model.gap_open
    at_one_end = 2 * pairs * model.gap_start
    extensions = (inside + at_one_end) * model.gap_extend / (1 - model.gap_extend)
    gaps = np.array([at_one_end, inside, at_one_end, extensions])
    return Tally(pairs=pairs, ln_likelihood=0, gaps=gaps, matches=letters * model.match)


def maximized(model: PairHmm, tally: Tally, emissions: bool, columns: float | None = None) -> PairHmm:
    """Return the model of the M step: each probability is how often a step was taken, over how often it could be.

    `columns` is the number of matches that the gaps are counted among, if not those of the tally.
    """
    if not tally.pairs:
        return model
    at_start, inside, at_end, extensions = tally.gaps + _LEAST_COUNT
    if columns is None:
        columns = tally.matches.sum()
    at_either_end = at_start + at_end
    after_a_match = inside + at_end
    ends = max(2 * tally.pairs, at_either_end.sum() + _LEAST_COUNT)
    ends_in_match = max(tally.pairs - at_end.sum(), 0)
    steps_from_a_match = max(columns - ends_in_match, after_a_match.sum() + _LEAST_COUNT)
    matches = tally.matches + tally.matches.T + _LEAST_COUNT
    # The two sequences have a gap state each, which share their counts.
    return replace(
        model,
        gap_start=at_either_end / (2 * ends),
        gap_open=after_a_match / (2 * steps_from_a_match),
        gap_extend=extensions / (extensions + inside + at_start),
        match=matches / matches.sum() if emissions else model.match,
    )
