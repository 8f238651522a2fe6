"""A pair model whose weights depend on each residue's surroundings and profile, and on how close the pair is.

A small convolutional network gives each residue a vector v, a score s and its own gap weights. With the pair's
features f, the match of residues i and j has the log weight

    sum over k of v[i, k] * v[j, k] * (metric[k] . f)  +  s[i] + s[j] + offsets[0] . f

`training/pair_network.py` fits it; docs/method.md describes it.
"""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.jit import aligned_empty
from pywa.pairs import engine
from pywa.pairs.engine import Band, Matches, Problem, padded_length, unboosted_weights
from pywa.pairs.neural.survey import Survey
from pywa.pairs.sweep_kernels import EXTEND, FIRST, GAP_TABLE_ROWS, LAST, LONG, OPEN

Array = NDArray[np.float32]
DATA = Path(__file__).parent / "data"
# The network sees this many residues on each side.
REACH = 5
# After its vector, a residue has a score of its own for being matched, and then these gap weights.
GAP_ROWS = [OPEN, OPEN + LONG, FIRST, FIRST + LONG, LAST, LAST + LONG]
EXTRA_OUTPUTS = 1 + len(GAP_ROWS)
# The rows of a gap table for OPEN and for EXTEND, and for both: the weights that depend on the pair.
OPEN_ROWS = slice(OPEN, OPEN + LONG + 1)
EXTEND_ROWS = slice(EXTEND, EXTEND + LONG + 1)
PAIR_ROWS = slice(OPEN, EXTEND + LONG + 1)
_MOST_LN_WEIGHT = 20
_ROWS_AT_A_TIME = 1 << 14


class Side(NamedTuple):
    """One sequence, indexed as the engine wants.

    A row of `vectors` is (v, 1, s) and a column of `scores` is (v, s, 1), so their product adds both residues' s.
    """

    vectors: Array
    scores: Array
    gaps: NDArray[np.float64]

    @property
    def length(self) -> int:
        return len(self.vectors) - 1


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
        """features @ direct + relu(windows(tanh(features @ project)) @ convolve) @ output, each with its bias."""
        projected = np.tanh(features @ self.project + self.project_bias)
        result = features @ self.direct + self.output_bias
        # In pieces, since the windows of a long sequence would take much memory.
        for start in range(0, len(features), _ROWS_AT_A_TIME):
            end = start + _ROWS_AT_A_TIME
            margin = min(start, REACH)
            around = windows(projected[start - margin : end + REACH])[margin : margin + _ROWS_AT_A_TIME]
            hidden = np.maximum(around @ self.convolve + self.convolve_bias, 0)
            result[start:end] += hidden @ self.output
        return result

    def side(self, outputs: Array) -> Side:
        length = len(outputs)
        size = len(self.metric)
        vector, own_score, ln_gaps = np.hsplit(outputs, [size, size + 1])
        ones = np.ones_like(own_score)

        vectors = np.zeros((length + 1, size + 2), np.float32)
        vectors[1:] = np.hstack([vector, ones, own_score])
        scores = aligned_empty((size + 2, padded_length(length)), np.float32, zeroed=True)
        scores[:, 1 : length + 1] = np.hstack([vector, own_score, ones]).T

        gaps = np.zeros((GAP_TABLE_ROWS, padded_length(length)))
        gaps[GAP_ROWS, 1 : length + 1] = np.exp(ln_gaps.T.clip(max=_MOST_LN_WEIGHT))
        # Extending a gap, and opening one at either end, depend on the pair alone.
        gaps[EXTEND_ROWS, : length + 1] = 1
        gaps[OPEN_ROWS, 0] = 1
        gaps[OPEN_ROWS, length] = 1
        return Side(vectors, scores, gaps)

    def problem(self, x: Side, y: Side, closeness: Array, band: Band | None = None) -> Problem:
        """`closeness` is the pair's features."""
        at_start, inside, at_end = np.exp(self.gaps @ closeness)
        ln_match, ln_switch = (self.offsets @ closeness).tolist()

        def gaps(side: Side) -> NDArray[np.float64]:
            table = side.gaps.copy()
            table[PAIR_ROWS] *= inside[:, None]
            table[PAIR_ROWS, 0] = at_start
            table[PAIR_ROWS, side.length] = at_end
            return table

        features = x.vectors * np.append(self.metric @ closeness, np.ones(2, np.float32))
        # The last feature meets a 1 in y's scores.
        features[:, -1] += ln_match
        unused_codes = np.empty(len(features), np.uint8)
        weights = unboosted_weights(gaps(x), gaps(y), np.exp(ln_switch), unused_codes, features, y.scores)
        return Problem(weights, y.length, band)


class NetworkPairs:
    """The network as a `PairModel` of one surveyed family."""

    def __init__(self, network: PairNetwork, survey: Survey) -> None:
        self.sequences = survey.sequences
        self._network = network
        self._closeness = survey.pairs
        self._sides = [network.side(network.outputs(features)) for features in survey.features_by_sequence()]

    def matches(self, x: int, y: int, band: Band | None) -> Matches:
        problem = self._network.problem(self._sides[x], self._sides[y], self._closeness[x, y], band)
        return engine.posterior(problem).matches


def read_network(path: Path) -> PairNetwork:
    with np.load(path, allow_pickle=False) as arrays:
        return PairNetwork(**{name: arrays[name].astype(np.float32) for name in arrays.files})


@functools.cache
def default_network(alphabet: Alphabet) -> PairNetwork:
    return read_network(DATA / f"{alphabet.name}.npz")
