"""Unsupervised training of a pair-HMM by expectation-maximisation."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.pairs.engine import Band, posterior
from pywa.pairs.hmm.model import PairHmm
from pywa.pairs.sweep_kernels import EXTEND, OPEN

Codes = NDArray[np.uint8]
_LEAST_COUNT = 1e-6


class Tally(NamedTuple):
    """Expected counts. `gaps` has a row each for runs at the start, inside and at the end, and for extensions."""

    pairs: float
    ln_likelihood: float
    gaps: NDArray[np.float64]
    matches: NDArray[np.float64]


def tally_pair(model: PairHmm, x: Codes, y: Codes, band: Band | None = None) -> Tally:
    """The likelihood is relative to the background's, which training leaves alone."""
    kinds, sets = len(model.gap_open), model.alphabet.state_sets
    if not len(x) or not len(y):
        return Tally(0, 0, np.zeros((4, kinds)), np.zeros_like(model.match))
    result = posterior(model.prepare(x).against(model.prepare(y), band), cutoff=2, counts=True)
    assert result.counts
    gaps = np.zeros((4, kinds))
    for table, length in ((result.counts.x_gaps, len(x)), (result.counts.y_gaps, len(y))):
        opens = table[OPEN : OPEN + kinds]
        gaps += (
            opens[:, 0],
            opens[:, 1:length].sum(axis=1),
            opens[:, length],
            table[EXTEND : EXTEND + kinds].sum(axis=1),
        )
    by_codes = np.array([np.bincount(y, row[1 : len(y) + 1], len(sets)) for row in result.counts.by_code])
    # A match of ambiguity codes is shared among the pairs of letters that it may be.
    matches = model.match * (sets.T @ (by_codes / (sets @ model.match @ sets.T)) @ sets)
    return Tally(1, result.ln_total + model.ln_path_factor, gaps, matches)


def total(tallies: Iterable[Tally]) -> Tally:
    return Tally._make(map(sum, zip(*tallies, strict=True)))


def prior_tally(model: PairHmm, columns: float, pairs: float, letters: float) -> Tally:
    """Pseudocounts whose maximum is the model: as from so many matched columns, pairs of sequences and letter pairs."""
    inside, edge = 2 * columns * model.gap_open, 2 * pairs * model.gap_start
    extensions = (inside + edge) * model.gap_extend / (1 - model.gap_extend)
    return Tally(pairs, 0, np.array([edge, inside, edge, extensions]), letters * model.match)


def maximized(model: PairHmm, tally: Tally, emissions: bool, columns: float | None = None) -> PairHmm:
    """The M step. `columns` is the number of matches that the gaps are counted among, if not those of the tally."""
    if not tally.pairs:
        return model
    start, inside, end, extensions = tally.gaps + _LEAST_COUNT
    ends_in_match = max(tally.pairs - end.sum(), 0)
    leaving = max(
        (tally.matches.sum() if columns is None else columns) - ends_in_match, (inside + end).sum() + _LEAST_COUNT
    )
    matches = tally.matches + tally.matches.T + _LEAST_COUNT
    return replace(
        model,
        gap_start=(start + end) / (2 * max(2 * tally.pairs, (start + end).sum() + _LEAST_COUNT)),
        gap_open=(inside + end) / (2 * leaving),
        gap_extend=extensions / (extensions + inside + start),
        match=matches / matches.sum() if emissions else model.match,
    )
