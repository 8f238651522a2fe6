"""The generative pair-HMM of ProbCons and FSA, with three or five states, and its parameter file."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import ALPHABETS, Alphabet
from pywa.errors import InputError, UsageError
from pywa.io.parameters import read_parameters, write_parameters
from pywa.io.source import PathLike, label_of
from pywa.jit import aligned_empty
from pywa.pairs import engine
from pywa.pairs.engine import Band, Codes, Matches, Problem, padded_length, unboosted_weights
from pywa.pairs.forward_backward_kernels import EXTEND, FIRST, GAP_TABLE_ROWS, LAST, LONG, OPEN
from pywa.pairs.pairing import encoded
from pywa.sequences import Sequences

DATA = Path(__file__).parent / "data"
_FORMAT = "pywa-pair-hmm"
_VERSION = 1
_ARRAY_FIELDS = ("gap_start", "gap_open", "gap_extend", "background", "match")
_LEAST_PROBABILITY = 1e-12
# Lets a file have rounded numbers.
_SUM_TOLERANCE = 0.01


class _Opens(NamedTuple):
    """The weight of a run of each kind: before the other sequence's first residue, within it, and after its last."""

    at_start: NDArray[np.float64]
    inside: NDArray[np.float64]
    at_end: NDArray[np.float64]


def _gap_table(length: int, opens: _Opens, extends: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return gap weights that are the same all along a sequence. With one kind of gap, long runs weigh nothing."""
    kinds = len(extends)
    table = aligned_empty((GAP_TABLE_ROWS, padded_length(length)), zeroed=True)
    table[FIRST : LAST + LONG + 1, 1 : length + 1] = 1
    table[EXTEND : EXTEND + kinds, : length + 1] = extends[:, None]
    table[OPEN : OPEN + kinds, 1:length] = opens.inside[:, None]
    table[OPEN : OPEN + kinds, 0] = opens.at_start
    table[OPEN : OPEN + kinds, length] = opens.at_end
    return table


def _score_table(odds: NDArray[np.float32], codes: Codes) -> NDArray[np.float32]:
    """Return the weight of each letter against each residue of a sequence."""
    table = aligned_empty((len(odds), padded_length(len(codes))), np.float32, zeroed=True)
    table[:, 1 : len(codes) + 1] = odds[:, codes]
    return table


@dataclass(frozen=True, eq=False)
class Prepared:
    """One sequence under one model, ready to be either side of a pair. Its residues are numbered from 1."""

    codes: Codes
    gaps: NDArray[np.float64]
    scores: NDArray[np.float32]

    def against(self, other: "Prepared", band: Band | None = None) -> Problem:
        weights = unboosted_weights(
            x_gaps=self.gaps,
            y_gaps=other.gaps,
            switch=0,  # a gap in one sequence never follows a gap in the other
            x_codes=self.codes,
            x_features=np.empty((len(self.codes), 0), np.float32),
            y_scores=other.scores,
        )
        return Problem(weights, len(other.codes) - 1, band)


@dataclass(frozen=True, eq=False)
class PairHmm:
    """A pair-HMM. Its gap arrays have an entry for each kind of gap: one makes three states, and two make five.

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
        """match_stay * P(a, b) / (P(a) * P(b)), where an ambiguity code sums over its letters."""
        sets = self.alphabet.state_sets
        alone = sets @ self.background
        odds = sets @ self.match @ sets.T / np.outer(alone, alone)
        return (odds * self.match_stay).astype(np.float32)

    @functools.cached_property
    def _opens(self) -> _Opens:
        """The engine has no transitions: every match pays `match_stay`, and a run pays what its own differ by."""
        close = 1 - self.gap_extend
        edge = self.gap_start / self.match_start
        return _Opens(
            at_start=edge * close,
            inside=self.gap_open * close / self.match_stay,
            at_end=edge * self.gap_open,
        )

    def prepare(self, codes: Codes) -> Prepared:
        return Prepared(
            codes=np.append(np.uint8(0), codes),
            gaps=_gap_table(len(codes), self._opens, self.gap_extend),
            scores=_score_table(self._odds, codes),
        )


class HmmPairs:
    """A pair-HMM as a `PairModel` of one family."""

    def __init__(self, hmm: PairHmm, sequences: Sequences) -> None:
        self.hmm = hmm
        self.sequences = sequences
        self.codes = encoded(sequences, hmm.alphabet)
        self._prepared = [hmm.prepare(codes) for codes in self.codes]

    def problem(self, x: int, y: int, band: Band | None = None) -> Problem:
        return self._prepared[x].against(self._prepared[y], band)

    def matches(self, x: int, y: int, band: Band | None) -> Matches:
        return engine.posterior(self.problem(x, y, band)).matches


def require_hmm(model: object) -> None:
    if not isinstance(model, PairHmm):
        raise UsageError(f"the model must be a PairHmm, not {type(model).__name__}. Use read_model or train_model.")


def write_model(model: PairHmm, path: PathLike) -> None:
    """Store a model's parameters as YAML.

    Parameters
    ----------
    model
        From `train_model` or `read_model`.
    path
        The file to write, for `read_model` or `align-probcons -p`.

    Examples
    --------
    >>> import pathlib, tempfile, pywa
    >>> model = pywa.train_model([{"a": "ACGTTGCAAC", "b": "ACGTGCAAC"}], rounds=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "model.yaml")
    ...     pywa.write_model(model, path)
    ...     print(path.read_text().splitlines()[0])
    format: pywa-pair-hmm
    """
    require_hmm(model)
    content = {"alphabet": model.alphabet.name, "letters": model.alphabet.states}
    content |= {field: getattr(model, field).tolist() for field in _ARRAY_FIELDS}
    write_parameters(path, _FORMAT, _VERSION, content)


def read_model(path: PathLike) -> PairHmm:
    """Open a pair-HMM, for the `model` of `align_probcons` or `train_model`.

    Parameters
    ----------
    path
        A file that `write_model` or `align-probcons --train` stored. Anything else raises an `InputError`.

    Examples
    --------
    >>> import pathlib, tempfile, pywa
    >>> family = {"a": "ACGTTGCAAC", "b": "ACGTCAAC"}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "model.yaml")
    ...     pywa.write_model(pywa.train_model([family], rounds=1), path)
    ...     model = pywa.read_model(path)
    >>> pywa.align_probcons(family, model=model).alignment.width
    10
    """
    content = read_parameters(path, _FORMAT, _VERSION, is_shipped=isinstance(path, Path) and path.parent == DATA)

    def refusal(cause: str) -> InputError:
        return InputError(f"{label_of(path)}: this is not a valid pair-HMM: {cause}. Mend it, or train it again.")

    def probabilities(field: str, *shapes: tuple[int, ...]) -> NDArray[np.float64]:
        try:
            values = np.array(content.get(field), float)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if values.shape not in shapes or not np.all((values >= _LEAST_PROBABILITY) & (values < 1)):
            raise refusal(f"{field!r} must have {' by '.join(map(str, shapes[-1]))} numbers between 0 and 1")
        return values

    alphabet = ALPHABETS.get(str(content.get("alphabet")))
    if alphabet is None or content.get("letters", alphabet.states) != alphabet.states:
        raise refusal("'alphabet' must be protein, dna or rna, with its letters in the usual order")
    letters = len(alphabet.states)
    gap_start = probabilities("gap_start", (1,), (2,))
    model = PairHmm(
        alphabet=alphabet,
        gap_start=gap_start,
        gap_open=probabilities("gap_open", gap_start.shape),
        gap_extend=probabilities("gap_extend", gap_start.shape),
        match=probabilities("match", (letters, letters)),
        background=probabilities("background", (letters,)),
    )
    can_match = model.match_start > 0 and model.match_stay > 0
    if not can_match or not np.allclose([model.match.sum(), model.background.sum()], 1, atol=_SUM_TOLERANCE):
        raise refusal("its probabilities do not add up")
    return model


@functools.cache
def default_model(alphabet: Alphabet, states: int = 5) -> PairHmm:
    return read_model(DATA / f"{alphabet.name}-{states}.yaml")
