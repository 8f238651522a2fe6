"""Reversible models of nucleotide and amino-acid substitution, spelled as in IQ-TREE."""

import os
import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import DNA, PROTEIN, Alphabet, alphabet_of
from pywa.arguments import wrong_type
from pywa.errors import InputError, UsageError
from pywa.io.source import read_text
from pywa.phylo.gamma import gamma_rates
from pywa.phylo.search.partial_kernels import CLASSES
from pywa.phylo.substitution import LEAST_FREQUENCY, Eigensystem, FreeParameters, Mixture, eigendecompose
from pywa.sequences import Sequences


class _Nucleotide(NamedTuple):
    """`rate_of` says which parameter, from 1, sets each of AC, AG, AT, CG, CT and GT. At 0 the rate is 1."""

    rate_of: tuple[int, ...]
    equal_frequencies: bool


_NUCLEOTIDE_MODELS = {
    "JC": _Nucleotide((0, 0, 0, 0, 0, 0), equal_frequencies=True),
    "F81": _Nucleotide((0, 0, 0, 0, 0, 0), equal_frequencies=False),
    "K80": _Nucleotide((0, 1, 0, 0, 1, 0), equal_frequencies=True),
    "HKY": _Nucleotide((0, 1, 0, 0, 1, 0), equal_frequencies=False),
    "TN": _Nucleotide((0, 1, 0, 0, 2, 0), equal_frequencies=False),
    "SYM": _Nucleotide((1, 2, 3, 4, 5, 0), equal_frequencies=True),
    "GTR": _Nucleotide((1, 2, 3, 4, 5, 0), equal_frequencies=False),
}
_GTR_RATES = 5
_SYNONYMS = {"JC69": "JC", "K2P": "K80", "HKY85": "HKY", "TN93": "TN"}
_PROTEIN_MODELS = {"DAYHOFF": "Dayhoff", "JTT": "JTT", "WAG": "WAG", "LG": "LG"}
_SPELLING = re.compile(
    r"""(?P<name> .+? )
        (?P<rates> \{[^{}]*\} )?
        (?P<parts> (?: \+ (?: F[OQ]? | I | G\d* ) (?: \{[^{}]*\} )? )* )""",
    re.IGNORECASE | re.DOTALL | re.VERBOSE,
)
_PART = re.compile(r"\+([A-Z]+)(\d*)(\{[^}]*\})?")
_DEFAULT_CATEGORIES = 4
_MOST_CATEGORIES = 32

# Where the estimate of each kind of parameter starts, and what it stays within.
_STARTS = {"rates": 1.5, "invariant": 0.1, "shape": 1.0}
_BOUNDS = {"rates": (1e-4, 100.0), "frequencies": (1e-4, 1.0), "invariant": (1e-6, 0.99), "shape": (0.02, 1000.0)}
_COUNTING_ROUNDS = 30


@dataclass(frozen=True, eq=False)
class ResidueModel:
    """A `SubstitutionModel` of nucleotides or amino acids, with gamma rates (+G) and invariant sites (+I).

    A protein model has its exchangeabilities in `matrix`, and a nucleotide model its parameters in `rates`.

    `invariant` and `shape` hold one number with +I and +G, and none without. `states_frequencies` says whether the
    spelling needs +F. `free` names the fields that are still to be estimated.
    """

    name: str
    matrix: NDArray[np.float64] | None
    rates: NDArray[np.float64]
    frequencies: NDArray[np.float64]
    states_frequencies: bool
    invariant: NDArray[np.float64]
    shape: NDArray[np.float64]
    categories: int
    free: tuple[str, ...]

    @property
    def alphabet(self) -> Alphabet:
        return DNA if self.matrix is None else PROTEIN

    @property
    def unit(self) -> str:
        return "site"

    @property
    def state_sets(self) -> NDArray[np.float64]:
        return self.alphabet.state_sets

    @property
    def gap_states(self) -> tuple[int, int] | None:
        # Among nucleotides a gap's position is less sure, and shared gaps mislead as often as they help.
        return (PROTEIN.states.index("L"), PROTEIN.states.index("D")) if self.alphabet.is_protein else None

    @property
    def frequency_parameters(self) -> int:
        return len(self.frequencies) - 1 if self.states_frequencies else 0

    @property
    def invariant_share(self) -> float:
        return float(self.invariant.sum())

    @cached_property
    def equilibrium(self) -> NDArray[np.float64]:
        return np.maximum(self.frequencies / self.frequencies.sum(), LEAST_FREQUENCY)

    @cached_property
    def category_rates(self) -> NDArray[np.float64]:
        rates = gamma_rates(float(self.shape[0]), self.categories) if len(self.shape) else np.ones(1)
        return rates / (1 - self.invariant_share)

    @cached_property
    def rate_matrix(self) -> NDArray[np.float64]:
        """Q(a, b) = exchangeability(a, b) π(b), scaled to one substitution in unit time."""
        exchange = self.matrix
        if exchange is None:
            exchange = np.zeros((4, 4))
            exchange[np.triu_indices(4, 1)] = np.append(1, self.rates)[list(_NUCLEOTIDE_MODELS[self.name].rate_of)]
        matrix = (exchange + exchange.T) * self.equilibrium
        matrix -= np.diag(matrix.sum(axis=1))
        matrix /= -matrix.diagonal() @ self.equilibrium
        return matrix

    @cached_property
    def eigensystem(self) -> Eigensystem:
        root = np.sqrt(self.equilibrium)
        return eigendecompose(self.rate_matrix * root[:, None] / root, self.equilibrium)

    @property
    def beyond_mixture(self) -> "ResidueModel | None":
        return self if self.categories + len(self.invariant) > CLASSES else None

    @cached_property
    def mixture(self) -> Mixture:
        """Too many gamma categories are replaced by fewer, and too few are split into equal parts."""
        room = CLASSES - len(self.invariant)
        model = replace(self, categories=room) if self.categories > room else self
        category = np.arange(room) % model.categories
        shares = (1 - model.invariant_share) / model.categories / np.bincount(category)[category]
        invariant = np.maximum(model.invariant, LEAST_FREQUENCY)
        rates = np.append(model.category_rates[category], 0 * invariant)
        values, right, left = self.eigensystem
        return Mixture(Eigensystem(np.outer(rates, values), right, left), np.append(shares, invariant))

    def free_parameters(self) -> FreeParameters:
        rows = [(value, *_BOUNDS[field]) for field in self.free for value in getattr(self, field)]
        values, lower, upper = np.array(rows).reshape(-1, 3).T
        return FreeParameters(np.log(values.clip(lower, upper)), np.log(lower), np.log(upper))

    def with_free_parameters(self, logarithms: NDArray[np.float64]) -> "ResidueModel":
        ends = np.cumsum([len(getattr(self, field)) for field in self.free], dtype=int)
        changes: dict[str, Any] = dict(zip(self.free, np.split(np.exp(logarithms), ends), strict=False))
        return replace(self, **changes)

    def __str__(self) -> str:
        def braces(values: NDArray[np.float64]) -> str:
            return "{" + ",".join(f"{value:.8g}" for value in values) + "}" if len(values) else ""

        return (
            self.name
            + braces(self.rates)
            + (f"+F{braces(self.equilibrium)}" if self.states_frequencies else "")
            + (f"+I{braces(self.invariant)}" if len(self.invariant) else "")
            + (f"+G{self.categories}{braces(self.shape)}" if len(self.shape) else "")
        )


def _read_paml(path: str | Path) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the exchangeabilities as a lower triangle, and the frequencies. Notes may follow them in the file."""
    states = len(PROTEIN.states)
    pairs = states * (states - 1) // 2
    refusal = InputError(
        f"{path}: this is not a PAML matrix. It must start with {pairs} exchangeabilities and {states} frequencies."
    )
    words = re.sub(r"#.*", "", read_text(path)).split()
    try:
        numbers = np.array(words[: pairs + states], float)
    except ValueError:
        raise refusal from None
    exchangeabilities, frequencies = np.split(numbers, [pairs])
    are_valid = np.all(np.isfinite(numbers) & (numbers >= 0))
    if len(frequencies) < states or not (are_valid and exchangeabilities.any() and frequencies.any()):
        raise refusal
    matrix = np.zeros((states, states))
    matrix[np.tril_indices(states, -1)] = exchangeabilities
    return matrix, frequencies


def counted_frequencies(sequences: Sequences, alphabet: Alphabet) -> NDArray[np.float64]:
    """Return the states' empirical frequencies. Ambiguity codes are shared among their states by EM."""
    sets = alphabet.state_sets[: alphabet.unknown]
    found = np.bincount(alphabet.encode(sequences.letters), minlength=alphabet.unknown)[: alphabet.unknown]
    counts = found + 1e-9  # so that a letter that never occurs divides nothing by 0
    frequencies = np.ones(len(alphabet.states))
    for _ in range(_COUNTING_ROUNDS):
        frequencies = frequencies * ((counts / (sets @ frequencies)) @ sets) / counts.sum()
    return frequencies


def _stated(braces: str | None, count: int, part: str, low: float, high: float) -> NDArray[np.float64] | None:
    """Return the `count` numbers in the braces after a part of the spelling, or None if it has no braces."""
    if not braces:
        return None
    try:
        values = np.array(re.split(r"[,/\s]+", braces[1:-1].strip()), float)
    except ValueError:
        values = np.array([np.nan])
    if count == _GTR_RATES and len(values) == count + 1 and values[-1] > 0:  # with the GT rate written out
        values = values[:-1] / values[-1]
    if len(values) != count or not np.all((values >= low) & (values <= high)) or (count > 1 and not values.any()):
        raise UsageError(f"in the model, {part} takes {count} number(s) from {low:g} to {high:g}, not {braces}")
    return values


class _Base(NamedTuple):
    """What a model's name alone says. With `counts_frequencies`, those of the sequences replace `frequencies`."""

    name: str
    matrix: NDArray[np.float64] | None
    frequencies: NDArray[np.float64]
    rate_count: int = 0
    counts_frequencies: bool = False


def _base(spelled: str) -> _Base:
    name = _SYNONYMS.get(spelled.upper(), spelled.upper())
    if name in _NUCLEOTIDE_MODELS:
        model = _NUCLEOTIDE_MODELS[name]
        return _Base(
            name,
            matrix=None,
            frequencies=np.ones(len(DNA.states)),
            rate_count=max(model.rate_of),
            counts_frequencies=not model.equal_frequencies,
        )
    if name in _PROTEIN_MODELS:
        return _Base(_PROTEIN_MODELS[name], *_read_paml(Path(__file__).parent / "data" / f"{name.lower()}.dat"))
    if os.path.exists(spelled):
        return _Base(spelled, *_read_paml(spelled))
    known = ", ".join([*_NUCLEOTIDE_MODELS, *_PROTEIN_MODELS.values()])
    raise UsageError(f"{spelled!r} is neither a model nor a file. Use {known} or a PAML file, with +F, +I or +G4")


def parse_model(spelling: str | None, sequences: Sequences, alphabet_name: str | None = None) -> ResidueModel:
    """Return the model that a text such as "HKY+F+G4" spells. The default is LG+G4 or GTR+G4.

    A parameter without a stated value is free, and has its starting value.
    """
    if spelling is not None and not isinstance(spelling, str):
        raise wrong_type("model", spelling, "text such as 'LG+G4'")
    alphabet = alphabet_of(sequences, alphabet_name)
    match = _SPELLING.fullmatch((spelling or "").strip() or ("LG+G4" if alphabet.is_protein else "GTR+G4"))
    assert match  # any text may be a name
    base = _base(match["name"])
    if alphabet.is_protein != (base.matrix is not None):
        raise InputError(
            f"the sequences are {alphabet.name}, and {base.name} is not for that. Change --model or --alphabet."
        )

    # None where the model has the parameter, and the spelling gives it no value.
    stated = {
        "rates": _stated(match["rates"], base.rate_count, base.name, low=0, high=1e6),
        "invariant": np.empty(0),
        "shape": np.empty(0),
    }
    categories = 1
    frequencies = base.frequencies
    states_frequencies = counts_frequencies = base.counts_frequencies
    free = []
    for part, digits, braces in _PART.findall(match["parts"].upper()):
        if part == "I":
            stated["invariant"] = _stated(braces, 1, "+I", low=0, high=0.999)
        elif part == "G":
            stated["shape"] = _stated(braces, 1, "+G", low=0.01, high=1000)
            categories = int(digits or _DEFAULT_CATEGORIES)
            if not 1 <= categories <= _MOST_CATEGORIES:
                raise UsageError(f"in the model, +G takes from 1 to {_MOST_CATEGORIES} categories")
        else:
            given = _stated(braces, len(frequencies), f"+{part}", low=0, high=1)
            frequencies = np.ones(len(frequencies)) if given is None else given
            states_frequencies = True
            counts_frequencies = given is None and part != "FQ"
            free = ["frequencies"] if part == "FO" else []

    parameters = {}
    for field, value in stated.items():
        size = base.rate_count if field == "rates" else 1
        parameters[field] = np.full(size, _STARTS[field]) if value is None else value
        if value is None and size:
            free.append(field)
    return ResidueModel(
        name=base.name,
        matrix=base.matrix,
        frequencies=counted_frequencies(sequences, alphabet) if counts_frequencies else frequencies,
        states_frequencies=states_frequencies,
        categories=categories,
        free=tuple(free),
        **parameters,
    )
