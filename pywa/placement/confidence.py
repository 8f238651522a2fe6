"""The expected share of each added residue's pairs that are right. `training/added.py` fits the model."""

import functools

import numpy as np
from numpy.typing import NDArray

from pywa.confidence.calibration import Model, predict, stored_model
from pywa.confidence.features import log_odds
from pywa.confidence.windows import RowWindows
from pywa.placement.placing import CERTAIN, Placement
from pywa.placement.scaffold import plain_codes
from pywa.placement.target import Target
from pywa.sequences import Sequences

Values = NDArray[np.floating]
MODEL = "added-1"
_REACHES = (3, 12, 100)


class Judge:
    """Of the placements against one target."""

    def __init__(self, target: Target) -> None:
        placer = target.placer
        self._scaffold = scaffold = target.scaffold
        letters = placer.profile.letters[: len(placer.rarity), : scaffold.size]
        support = np.ones(scaffold.size) if target.state_support is None else target.state_support
        # The last row is for any other letter. The last column of each table is for the state -1.
        self._scores = np.pad(np.log(letters * placer.rarity[:, None]), ((0, 1), (0, 1)))
        self._cores_before = np.searchsorted(placer.core, np.arange(scaffold.size + 1))
        by_state = [
            log_odds(support.astype(np.float32)),
            scaffold.fullness,
            scaffold.presence,
            (letters**2).sum(axis=0),
        ]
        self._by_state = np.pad(np.array(by_state, np.float32), ((0, 0), (0, 1)))
        self._marks = np.array([[scaffold.alphabet.is_protein], [target.support is None]], np.float32)

    def features(self, sequences: Sequences, placement: Placement) -> Values:
        """Return the model's inputs, with a row for each residue."""
        states = placement.states.astype(np.int64)
        near = placement.near / np.float32(CERTAIN)
        scores = self._scores[plain_codes(sequences.letters, self._scaffold.alphabet), states]
        skips_core = self._cores_before[states] > self._cores_before[np.roll(states, 1) + 1]
        skips_core[sequences.offsets[:-1][sequences.lengths > 0]] = False
        by_state = self._by_state[:, states]
        windows = RowWindows(sequences, _REACHES)
        features = [
            log_odds(near),
            log_odds(placement.whole / np.float32(CERTAIN)),
            *map(log_odds, windows.means(near)),
            scores / 2,
            *windows.means(scores),
            *windows.means(skips_core | (states < 0), count=2),
            *by_state,
            *windows.means(by_state[0], count=2),
            *np.broadcast_to(self._marks, (len(self._marks), len(states))),
        ]
        return np.array(features, np.float32).T

    def confidence(self, sequences: Sequences, placement: Placement) -> NDArray[np.float64]:
        """Return each residue's confidence. Those without a state share columns only to save room, and get 0.

        The rest are rounded, since the last digits of single precision differ between builds of the linear algebra.
        """
        return predict(_model(), self.features(sequences, placement)).astype(float).round(3) * (placement.states >= 0)


@functools.cache
def _model() -> Model:
    return {name: values.astype(np.float32) for name, values in stored_model(MODEL).items()}
