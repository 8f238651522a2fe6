"""What every sampler is given, and what it gives back. A sampler is a module with `draw(task: Task) -> Draws`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from pywa.alignment import Alignment
from pywa.alphabet import Alphabet
from pywa.pairs.language.store import StoredModel, chosen_model
from pywa.pairs.language.table import NONE
from pywa.sequences import Sequences

if TYPE_CHECKING:
    from pywa.trees.tree import Tree


class Coding(NamedTuple):
    """The codons behind a family of proteins: three letters for each residue."""

    bases: Sequences
    genetic_code: int


@dataclass(frozen=True, eq=False)
class Task:
    """Align `sequences`. Sample k of a seed's series, from 0, must not depend on which others are asked for.

    `options` holds those of the sampler's own that were set. With `may_stop_early`, the numbers start at 0, and a
    sampler may leave out the last ones where fewer will do. An alphabet that is in doubt is a guess between DNA
    and RNA. `language_model` is the value of that option.
    """

    sequences: Sequences
    alphabet: Alphabet
    coding: Coding | None
    numbers: range
    seed: int
    threads: int | None
    options: Mapping[str, Any] = field(default_factory=dict)
    may_stop_early: bool = False
    is_alphabet_in_doubt: bool = False
    language_model: str = NONE

    @property
    def stored_model(self) -> StoredModel | None:
        """The language model that this family may use."""
        return chosen_model(self.language_model) if self.alphabet.is_protein else None

    def samples_within(self, residues: float) -> int:
        """Return how many samples hold no more than so many residues in all."""
        return int(residues / max(len(self.sequences.letters), 1))


class Table(NamedTuple):
    header: list[str]
    rows: Iterable[Iterable[object]]


@dataclass(frozen=True, eq=False)
class Draws:
    """`alignments` may be called again, and gives the same ones. `calibrated_as` is the method that made them.

    `details` go into summary.json. `tables` are further outputs, by the option that asks for each. `tree` is
    the one that the samples were drawn under, if any. `count` is the number of samples, if the sampler chose it.
    `language_model` names the one that was used, if any.
    """

    alignments: Callable[[], Iterable[Alignment]]
    calibrated_as: str
    details: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Table] = field(default_factory=dict)
    tree: "Tree | None" = None
    count: int | None = None
    language_model: str | None = None

    def described(self, method: str) -> dict[str, Any]:
        """Return what summary.json says of the sampler, where `method` was asked for."""
        return {"method": method, "language_model": self.language_model, **self.details}
