"""The confidence of residues without a state, which share columns by their distance from their row's matches.

Loops of one length, or with the same letters, are then often aligned rightly. `training/added.py` fits the model.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.confidence.features import log_odds
from pywa.placement.columns import Runs, States
from pywa.placement.confidence import Values, chances
from pywa.placement.placing import Placer
from pywa.placement.scaffold import plain_codes
from pywa.sequences import Sequences

MODEL = "stacked-2"
# Residues of a column are compared by each of their traits, modulo this.
_CLASSES = 32
# The first traits are the letters at these offsets in the residue's row.
_OFFSETS = np.array([0, -1, 1, -2, 2, -3, 3, -4, 4])
_KMER, _LENGTH, _ANCHOR, _TRAITS = range(len(_OFFSETS), len(_OFFSETS) + 4)
# Those at the first offsets make a k-mer, which is hashed by these factors.
_KMER_FACTORS = np.array([1, 7, 11, 19, 29])


class PlacedBatch(NamedTuple):
    """Some rows, and the state and the column of each of their residues."""

    units: Sequences
    states: States
    columns: NDArray[np.int32]


class _Stacked(NamedTuple):
    """The residues without a state, each with its run. Its anchor is its row's nearest match, at some distance."""

    runs: Runs
    residues: NDArray[np.int64]
    of_run: NDArray[np.int64]
    anchors: NDArray[np.int64]
    distances: NDArray[np.int64]
    traits: NDArray[np.int64]


class Stacks:
    """Counts of what each new column holds, over all the batches. `is_backbone` says whose rows the `placer` has."""

    def __init__(self, batches: Iterable[PlacedBatch], width: int, placer: Placer, is_backbone: bool) -> None:
        self._alphabet = alphabet = placer.scaffold.alphabet
        conservation = np.average(placer.conservation, weights=placer.scaffold.presence)
        self._marks = 2 * conservation, alphabet.is_protein, is_backbone, placer.has_second_pass
        self._counts = np.zeros((width, _TRAITS * _CLASSES), np.int32)
        for batch in batches:
            stacked = self._stacked(batch)
            np.add.at(self._counts.ravel(), self._cells(batch, stacked).ravel(), np.int32(1))
        self._sizes = self._counts[:, :_CLASSES].sum(axis=1)

    def _cells(self, batch: PlacedBatch, stacked: _Stacked) -> NDArray[np.int64]:
        """Return where each trait of each residue is counted."""
        tables = batch.columns[stacked.residues].astype(np.int64) * _TRAITS + np.arange(_TRAITS)[:, None]
        return tables * _CLASSES + stacked.traits % _CLASSES

    def _stacked(self, batch: PlacedBatch) -> _Stacked:
        offsets = batch.units.offsets
        runs = Runs.of(batch.states, offsets)
        residues = np.flatnonzero(batch.states < 0)
        of_run = np.repeat(np.arange(len(runs.starts)), runs.lengths)
        before, after = runs.steps + 1, runs.lengths[of_run] - runs.steps
        follows = runs.trails[of_run] | (~runs.leads[of_run] & (before <= after))
        rows = np.searchsorted(offsets, runs.starts, "right")[of_run]
        inside = offsets[rows - 1], offsets[rows] - 1
        anchors = np.where(follows, residues - before, residues + after).clip(*inside)
        distances = np.where(follows, before, after)

        letters = plain_codes(batch.units.letters, self._alphabet)[(residues + _OFFSETS[:, None]).clip(*inside)]
        traits = np.empty((_TRAITS, len(residues)), np.int64)
        traits[:_KMER] = letters
        traits[_KMER] = _KMER_FACTORS @ traits[: len(_KMER_FACTORS)]
        traits[_LENGTH] = np.where(runs.leads | runs.trails, 0, runs.lengths)[of_run]
        traits[_ANCHOR] = batch.states[anchors] + (anchors - residues) * _KMER_FACTORS[1]
        return _Stacked(runs, residues, of_run, anchors, distances, traits)

    def features(self, batch: PlacedBatch, confidence: NDArray[np.float64]) -> tuple[NDArray[np.int64], Values]:
        """Return the residues that share their columns, and a row of the model's inputs for each."""
        runs, residues, of_run, anchors, distances, _ = stacked = self._stacked(batch)
        others = self._sizes[batch.columns[residues]] - 1
        shares = (self._counts.ravel()[self._cells(batch, stacked)] - 1) / np.maximum(others, 1).astype(np.float32)
        is_known = stacked.traits[:_KMER] < len(self._alphabet.states)
        shares[:_KMER] *= is_known
        shares[_KMER] *= is_known[0]
        shared_lengths = np.bincount(of_run, others > 0).clip(1)

        def in_run(values: Values) -> Values:
            return (np.bincount(of_run, values) / shared_lengths)[of_run]

        alike = [shares[0], shares[:_KMER].mean(axis=0), *shares[_KMER:], in_run(shares[0]), in_run(shares[_KMER])]
        features = [
            *(2 * values for values in alike),
            np.log1p(others) / 4,
            np.log(runs.lengths)[of_run] / 2,
            np.log(shared_lengths)[of_run] / 2,
            np.log(distances) / 2,
            (runs.leads | runs.trails)[of_run],
            log_odds(confidence[anchors]),
            *(np.full(len(residues), mark) for mark in self._marks),
        ]
        is_judged = (others > 0) & ~(runs.leads & runs.trails)[of_run]
        return residues[is_judged], np.array(features, np.float32).T[is_judged]

    def judge(self, batch: PlacedBatch, confidence: NDArray[np.float64]) -> None:
        """Fill in the `confidence` of the batch's residues without a state."""
        confidence[batch.states < 0] = 0
        residues, features = self.features(batch, confidence)
        confidence[residues] = chances(MODEL, features)
