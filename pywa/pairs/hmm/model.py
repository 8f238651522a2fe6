"""The generative pair-HMM of ProbCons and FSA, with three or five states, and its parameter file."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import ALPHABETS, Alphabet
from pywa.errors import InputError
from pywa.io.parameters import read_parameters, write_parameters
from pywa.io.source import PathLike, label_of
from pywa.jit import aligned_empty
from pywa.pairs.engine import NO_BONUS, Band, Problem, padded_length
from pywa.pairs.sweep_kernels import EXTEND, FIRST, LAST, OPEN, Weights

DATA = Path(__file__).parent / "data"
_FORMAT, _VERSION = "pywa-pair-hmm", 1
_GAP_FIELDS = ("gap_start", "gap_open", "gap_extend")


def gap_table(length: int, opens: NDArray[np.float64], extends: NDArray[np.float64]) -> NDArray[np.float64]:
    """Gap weights that are the same all along a sequence. Each argument has a row for its start, inside and end."""
    table = aligned_empty((8, padded_length(length)), zeroed=True)
    table[FIRST : LAST + 2, 1 : length + 1] = 1
    for row, (start, inside, end) in ((OPEN, opens), (EXTEND, extends)):
        table[row : row + len(inside), 1:length] = inside[:, None]
        table[row : row + len(inside), 0], table[row : row + len(inside), length] = start, end
    return table


def score_table(odds: NDArray[np.float32], codes: NDArray[np.uint8]) -> NDArray[np.float32]:
    """The weight of each letter against each residue of a sequence."""
    table = aligned_empty((len(odds), padded_length(len(codes))), np.float32, zeroed=True)
    table[:, 1 : len(codes) + 1] = odds[:, codes]
    return table


@dataclass(frozen=True, eq=False)
class Prepared:
    """One sequence under one model, ready to be either side of a pair."""

    codes: NDArray[np.uint8]
    gaps: NDArray[np.float64]
    scores: NDArray[np.float32]
    switch: float = 0

    def against(self, other: "Prepared", band: Band | None = None) -> Problem:
        no_features = np.empty((len(self.codes), 0), np.float32)
        weights = Weights(self.gaps, other.gaps, self.switch, self.codes, no_features, other.scores, *NO_BONUS)
        return Problem(weights, len(other.codes) - 1, band)


@dataclass(frozen=True, eq=False)
class PairHmm:
    """The gap arrays have an entry for each kind of gap: one makes three states, and two make five.

    `gap_start` is the chance that a path starts in one given gap state; its last state is weighted the same way.
    `match` is the joint distribution of aligned letters, and `background` that of unaligned ones.
    """

    alphabet: Alphabet
    gap_start: NDArray[np.float64]
    gap_open: NDArray[np.float64]
    gap_extend: NDArray[np.float64]
    match: NDArray[np.float64]
    background: NDArray[np.float64]

    @property
    def match_start(self) -> float:
        return float(1 - 2 * self.gap_start.sum())

    @property
    def match_stay(self) -> float:
        return float(1 - 2 * self.gap_open.sum())

    @property
    def ln_path_factor(self) -> float:
        """What the engine's weights leave out of every path's probability, besides the background of all letters."""
        return float(np.log(self.match_start**2 / self.match_stay))

    @functools.cached_property
    def _odds(self) -> NDArray[np.float32]:
        sets = self.alphabet.state_sets
        odds = sets @ self.match @ sets.T / np.outer(sets @ self.background, sets @ self.background)
        return (odds * self.match_stay).astype(np.float32)

    def prepare(self, codes: NDArray[np.uint8]) -> Prepared:
        close, edge = 1 - self.gap_extend, self.gap_start / self.match_start
        opens = np.array([edge * close, self.gap_open * close / self.match_stay, edge * self.gap_open])
        gaps = gap_table(len(codes), opens, np.tile(self.gap_extend, (3, 1)))
        return Prepared(np.append(np.uint8(0), codes), gaps, score_table(self._odds, codes))


def write_model(model: PairHmm, path: PathLike) -> None:
    """Store a model's parameters as YAML."""
    arrays = {field: getattr(model, field).tolist() for field in (*_GAP_FIELDS, "background", "match")}
    write_parameters(
        path, _FORMAT, _VERSION, {"alphabet": model.alphabet.name, "letters": model.alphabet.states, **arrays}
    )


def read_model(path: PathLike) -> PairHmm:
    """Open what `write_model` or `align-probcons --train` stored."""
    content = read_parameters(path, _FORMAT, _VERSION)

    def refusal(cause: str) -> InputError:
        return InputError(f"{label_of(path)}: this is not a valid pair-HMM: {cause}. Mend it, or train it again.")

    def probabilities(field: str, *shapes: tuple[int, ...]) -> NDArray[np.float64]:
        try:
            values: Any = np.array(content.get(field), float)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if values.shape not in shapes or not np.all((values >= 1e-12) & (values < 1)):
            raise refusal(f"{field!r} must have {' by '.join(map(str, shapes[-1]))} numbers between 0 and 1")
        return values

    alphabet = ALPHABETS.get(str(content.get("alphabet")))
    if alphabet is None or content.get("letters", alphabet.states) != alphabet.states:
        raise refusal("'alphabet' must be protein, dna or rna, with its letters in the usual order")
    start = probabilities("gap_start", (1,), (2,))
    opens, extends = (probabilities(field, start.shape) for field in _GAP_FIELDS[1:])
    size = len(alphabet.states)
    match, background = probabilities("match", (size, size)), probabilities("background", (size,))
    if max(start.sum(), opens.sum()) >= 0.5 or not np.allclose([match.sum(), background.sum()], 1, atol=0.01):
        raise refusal("its probabilities do not add up")
    return PairHmm(alphabet, start, opens, extends, match, background)


@functools.cache
def default_model(alphabet: Alphabet, states: int = 5) -> PairHmm:
    return read_model(DATA / f"{alphabet.name}-{states}.yaml")
