"""A pair model whose weights depend on each residue's surroundings and profile, and on how close the pair is.

A small convolutional network gives each residue a vector and its own gap weights. A match scores the weighted dot
product of two such vectors. `training/pair_network.py` fits it; docs/method.md describes it.
"""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.jit import aligned_empty
from pywa.pairs.engine import NO_BONUS, Band, Problem, padded_length
from pywa.pairs.sweep_kernels import EXTEND, FIRST, LAST, OPEN, Weights

Array = NDArray[np.float32]
DATA = Path(__file__).parent / "data"
REACH = 5
# After its vector, a residue has a score of its own for being matched, and then these gap weights.
GAP_ROWS = [OPEN, OPEN + 1, FIRST, FIRST + 1, LAST, LAST + 1]
EXTRA_OUTPUTS = 1 + len(GAP_ROWS)
_MOST_LN_WEIGHT = 20
_ROWS_AT_A_TIME = 1 << 14


class Side(NamedTuple):
    """One sequence, indexed as the engine wants. `vectors` ends with 1 and the residue's own score."""

    vectors: Array
    scores: Array
    gaps: NDArray[np.float64]


def windows(rows: Array) -> Array:
    """For each row, the rows within reach of it, side by side."""
    padded = np.pad(rows, ((REACH, REACH), (0, 0)))
    return np.hstack([padded[shift : shift + len(rows)] for shift in range(2 * REACH + 1)])


@dataclass(frozen=True, eq=False)
class PairNetwork:
    """The last axis of `metric`, `gaps` and `offsets` is multiplied by the pair's features.

    `gaps` is for OPEN and EXTEND of both kinds, at the start, inside and at the end. `offsets` is for a match and a
    switch.
    """

    project: Array
    project_bias: Array
    convolve: Array
    convolve_bias: Array
    output: Array
    direct: Array
    output_bias: Array
    metric: Array
    gaps: Array
    offsets: Array

    def outputs(self, features: Array) -> Array:
        projected = np.tanh(features @ self.project + self.project_bias)
        result = features @ self.direct + self.output_bias
        for start in range(0, len(features), _ROWS_AT_A_TIME):
            margin, end = min(start, REACH), start + _ROWS_AT_A_TIME
            around = windows(projected[start - margin : end + REACH])[margin : margin + _ROWS_AT_A_TIME]
            result[start:end] += np.maximum(around @ self.convolve + self.convolve_bias, 0) @ self.output
        return result

    def side(self, outputs: Array) -> Side:
        length, size = len(outputs), len(self.metric)
        vectors = np.zeros((length + 1, size + 2), np.float32)
        vectors[1:, :size], vectors[1:, size], vectors[1:, size + 1] = outputs[:, :size], 1, outputs[:, size]
        scores = aligned_empty((size + 2, padded_length(length)), np.float32, zeroed=True)
        scores[:, : length + 1] = vectors.T[[*range(size), size + 1, size]]
        gaps = np.zeros((8, padded_length(length)))
        gaps[GAP_ROWS, 1 : length + 1] = np.exp(outputs[:, size + 1 :].T.clip(max=_MOST_LN_WEIGHT))
        gaps[EXTEND : EXTEND + 2, : length + 1] = gaps[OPEN : OPEN + 2, 0] = gaps[OPEN : OPEN + 2, length] = 1
        return Side(vectors, scores, gaps)

    def problem(self, x: Side, y: Side, closeness: Array, band: Band | None = None) -> Problem:
        start, inside, end = np.exp(self.gaps @ closeness)
        match, switch = (self.offsets @ closeness).tolist()

        def gaps(side: Side) -> NDArray[np.float64]:
            table, length = side.gaps.copy(), len(side.vectors) - 1
            table[:4] *= inside[:, None]
            table[:4, 0], table[:4, length] = start, end
            return table

        features = x.vectors * np.append(self.metric @ closeness, np.ones(2, np.float32))
        features[:, -1] += match
        codes = np.empty(len(features), np.uint8)
        return Problem(
            Weights(gaps(x), gaps(y), np.exp(switch), codes, features, y.scores, *NO_BONUS), len(y.vectors) - 1, band
        )


def read_network(path: Path) -> PairNetwork:
    with np.load(path, allow_pickle=False) as arrays:
        return PairNetwork(**{name: arrays[name].astype(np.float32) for name in arrays.files})


@functools.cache
def default_network(alphabet: Alphabet) -> PairNetwork:
    return read_network(DATA / f"{alphabet.name}.npz")
