"""The inputs of the model of placed residues, and the model itself. Both run for every residue of a large family."""

from typing import NamedTuple

import numpy as np

from pywa.jit import Bytes, Doubles2D, Floats, Floats2D, Ints, Longs, device, kernel
from pywa.jit.simd import Vector, fma, lane_sum, load, maximum, minimum, splat
from pywa.placement.profile_kernels import LANES

# Inputs are averaged over the residues of a row within each of these reaches.
NEAR, MIDDLE, FAR = 3, 12, 100
RESIDUE_INPUTS = 11
# The table of log odds has so many steps for each step of a stored chance.
FINENESS = 4
_CHANCES, _SCORES, _BREAKS = range(3)
SUM_ROWS = 3
_LARGEST_TANH_ARGUMENT = 4.97


class PlacedResidues(NamedTuple):
    """The codes of rows that lie end to end, and the fields of their `Placement`."""

    codes: Bytes
    offsets: Longs
    states: Ints
    near: Bytes
    whole: Bytes


class InputTables(NamedTuple):
    """`scores` are by letter and state, and `cores_before` counts the core states before each. Both end with -1's."""

    log_odds: Floats
    scores: Floats2D
    cores_before: Ints


class SplitModel(NamedTuple):
    """A model whose inputs from a residue's state are already summed, in that state's row of `by_state`.

    A row of it or of `by_input` has a weight for each hidden unit, and then a direct one.
    """

    by_state: Floats2D
    by_input: Floats2D
    output: Floats


@device
def _window_mean(sums: Doubles2D, kind: int, place: int, length: int, reach: int) -> float:
    start, stop = max(place - reach, 0), min(place + reach + 1, length)
    return (sums[kind, stop] - sums[kind, start]) / (stop - start)


@device
def _log_odds(tables: InputTables, chance: float) -> float:
    return tables.log_odds[int(FINENESS * chance + 0.5)]


@kernel
def describe_residues(placed: PlacedResidues, tables: InputTables, sums: Doubles2D, inputs: Floats2D) -> None:
    """Write each residue's inputs: its chances, its score, and their means nearby with that of the breaks.

    A break is a residue without a state, or after a core state that its row lacks.
    """
    for row in range(len(placed.offsets) - 1):
        first = placed.offsets[row]
        length = placed.offsets[row + 1] - first
        chances = scores = breaks = 0.0
        sums[_CHANCES, 0] = sums[_SCORES, 0] = sums[_BREAKS, 0] = 0
        for place in range(length):
            residue = first + place
            state = placed.states[residue]
            score = tables.scores[placed.codes[residue], state]
            inputs[residue, 0] = _log_odds(tables, placed.near[residue])
            inputs[residue, 1] = _log_odds(tables, placed.whole[residue])
            inputs[residue, 2] = score / 2
            chances += placed.near[residue]
            scores += score
            expected = placed.states[residue - 1] + 1 if place else state
            breaks += state < 0 or tables.cores_before[state] > tables.cores_before[expected]
            sums[_CHANCES, place + 1] = chances
            sums[_SCORES, place + 1] = scores
            sums[_BREAKS, place + 1] = breaks
        for place in range(length):
            residue = first + place
            inputs[residue, 3] = _log_odds(tables, _window_mean(sums, _CHANCES, place, length, NEAR))
            inputs[residue, 4] = _log_odds(tables, _window_mean(sums, _CHANCES, place, length, MIDDLE))
            inputs[residue, 5] = _log_odds(tables, _window_mean(sums, _CHANCES, place, length, FAR))
            inputs[residue, 6] = _window_mean(sums, _SCORES, place, length, NEAR)
            inputs[residue, 7] = _window_mean(sums, _SCORES, place, length, MIDDLE)
            inputs[residue, 8] = _window_mean(sums, _SCORES, place, length, FAR)
            inputs[residue, 9] = _window_mean(sums, _BREAKS, place, length, NEAR)
            inputs[residue, 10] = _window_mean(sums, _BREAKS, place, length, MIDDLE)


@device
def _constant(value: float) -> Vector:
    return splat(np.float32(value))


@device
def _tanh(x: Vector) -> Vector:
    """Return Lambert's continued fraction to seven terms, which is within 0.0001."""
    x = maximum(minimum(x, _constant(_LARGEST_TANH_ARGUMENT)), _constant(-_LARGEST_TANH_ARGUMENT))
    square = x * x
    above = fma(fma(square + _constant(378), square, _constant(17325)), square, _constant(135135))
    below = fma(fma(fma(_constant(28), square, _constant(3150)), square, _constant(62370)), square, _constant(135135))
    return x * above / below


@kernel
def predict_residues(model: SplitModel, inputs: Floats2D, states: Ints, log_odds: Floats) -> None:
    """Write the model's log odds for each residue."""
    hidden = len(model.output)
    for residue in range(len(states)):
        state = states[residue]
        total = _constant(0)
        for unit in range(0, hidden, LANES):
            activation = load(model.by_state[state], unit)
            for number in range(RESIDUE_INPUTS):
                activation = fma(splat(inputs[residue, number]), load(model.by_input[number], unit), activation)
            total = fma(_tanh(activation), load(model.output, unit), total)
        direct = model.by_state[state, hidden]
        for number in range(RESIDUE_INPUTS):
            direct += inputs[residue, number] * model.by_input[number, hidden]
        log_odds[residue] = lane_sum(total) + direct
