"""The expected share of each added residue's pairs that are right. `training/added.py` fits the model."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.confidence.calibration import predict, stored_model
from pywa.confidence.features import log_odds
from pywa.placement import confidence_kernels as kernels
from pywa.placement.placing import CERTAIN, Placement, Placer, sums_nearby
from pywa.placement.profile_kernels import MD, MI
from pywa.placement.scaffold import plain_codes
from pywa.sequences import Sequences

Values = NDArray[np.floating]
MODEL = "added-3"
# What is known of each state is also averaged over those within these reaches.
_STATE_REACHES = (2, 8)
# Buried stretches of a protein are more often aligned rightly than the posteriors say, and loops less often.
_LETTER_GROUPS = ("ILMFVCWY", "GPND")


class Support(NamedTuple):
    """These fields of a backbone's `ColumnTable`, for each column or for each state."""

    pair_confidence: Values
    confidence: Values
    pair_support: Values
    p_cplus: Values


def _state_inputs(placer: Placer, support: Support | None) -> NDArray[np.float32]:
    """Return the model's inputs that depend on the state alone, with a row for each and then one for the state -1."""
    scaffold, profile = placer.scaffold, placer.profile
    size, alphabet = scaffold.size, scaffold.alphabet
    groups = [[alphabet.states.index(letter) for letter in group * alphabet.is_protein] for group in _LETTER_GROUPS]
    gaps = profile.moves[[MI, MD], :size].sum(axis=0) + 1 - scaffold.fullness

    def with_means(values: Values) -> list[Values]:
        return [values, *(sums_nearby(values, reach) / sums_nearby(np.ones(size), reach) for reach in _STATE_REACHES)]

    marks = alphabet.is_protein, support is None, placer.has_second_pass
    inputs = [
        scaffold.fullness,
        scaffold.presence,
        placer.conservation,
        *(np.full(size, mark) for mark in marks),
        *(log_odds(own) for values in support or [np.ones(size)] * len(Support._fields) for own in with_means(values)),
        *(own for rows in groups for own in with_means(2 * profile.letters[rows, :size].sum(axis=0))),
        *(log_odds(own.clip(0, 1)) for own in with_means(gaps)),
    ]
    return np.pad(np.array(inputs, np.float32).T, ((0, 1), (0, 0)))


class Judge:
    """Gives the confidence of one placer's placements. Without `support`, the placer's rows are taken as right."""

    def __init__(self, placer: Placer, support: Support | None = None) -> None:
        self.has_support = support is not None
        self._alphabet = placer.scaffold.alphabet
        self._state_inputs = _state_inputs(placer, support)
        self._tables = kernels.InputTables(
            log_odds(np.linspace(0, 1, kernels.FINENESS * CERTAIN + 1)).astype(np.float32),
            placer.log_odds,
            np.searchsorted(placer.core, np.arange(placer.scaffold.size + 1)).astype(np.int32),
        )
        model = _single_precision(MODEL)
        by_input, of_state = np.split(np.column_stack([model["hidden"], model["direct"]]), [kernels.RESIDUE_INPUTS])
        by_state = self._state_inputs @ of_state + np.append(model["hidden_bias"], model["bias"])
        self._model = kernels.SplitModel(by_state, by_input, model["output"])

    def _residue_inputs(self, sequences: Sequences, placement: Placement) -> NDArray[np.float32]:
        codes = plain_codes(sequences.letters, self._alphabet)
        placed = kernels.PlacedResidues(codes, sequences.offsets, placement.states.astype(np.int32), *placement[1:])
        inputs = np.empty((len(codes), kernels.RESIDUE_INPUTS), np.float32)
        sums = np.empty((kernels.SUM_ROWS, sequences.lengths.max() + 1))
        kernels.describe_residues(placed, self._tables, sums, inputs)
        return inputs

    def features(self, sequences: Sequences, placement: Placement) -> Values:
        """Return the model's inputs, with a row for each residue."""
        return np.hstack([self._residue_inputs(sequences, placement), self._state_inputs[placement.states]])

    def confidence(self, sequences: Sequences, placement: Placement) -> NDArray[np.float64]:
        """Return each residue's confidence, or 0 if it has no state."""
        states = placement.states.astype(np.int32)
        odds = np.empty(len(states), np.float32)
        kernels.predict_residues(self._model, self._residue_inputs(sequences, placement), states, odds)
        return _rounded((states >= 0) / (1 + np.exp(-odds)))


@functools.cache
def _single_precision(model: str) -> dict[str, NDArray[Any]]:
    return {name: values.astype(np.float32) for name, values in stored_model(model).items()}


def _rounded(values: Values) -> NDArray[np.float64]:
    """The last digits differ between builds of BLAS."""
    return values.astype(float).round(3)


def chances(model: str, features: Values) -> NDArray[np.float64]:
    """Return a stored model's predictions."""
    return _rounded(predict(_single_precision(model), features))
