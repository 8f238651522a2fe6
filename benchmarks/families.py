"""Reference families: each `.fa` in a folder is a reference alignment, whose upper-case columns are the core."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pywa

QUICK_CELLS = 6e7
_TREE_SIZES = range(6, 51)


@dataclass(frozen=True)
class Family:
    path: Path

    @cached_property
    def reference(self) -> pywa.Alignment:
        return pywa.read_alignment(self.path)

    @cached_property
    def sequences(self) -> pywa.Sequences:
        """The reference's own, in upper case, unless there is a larger input: NAME.in.fa.gz, or ../in/NAME.fa."""
        places = self.path.with_suffix(".in.fa.gz"), self.path.parent.parent / "in" / self.path.name
        larger = next(filter(Path.exists, places), None)
        given = pywa.read_sequences(larger) if larger else self.reference.sequences
        return pywa.Sequences(given.headers, tuple(residues.upper() for residues in given.residues))

    @cached_property
    def cells(self) -> float:
        """The size of all the pairwise tables together."""
        lengths = self.sequences.lengths.astype(float)
        return (lengths.sum() ** 2 - lengths @ lengths) / 2

    def write_input(self, path: Path) -> None:
        rows = zip(self.sequences.headers, self.sequences.residues, strict=True)
        path.write_text("".join(f">{header}\n{residues}\n" for header, residues in rows))


def families_in(folder: Path, least_cells: float = 0, most_cells: float = float("inf")) -> list[Family]:
    return [family for family in map(Family, sorted(folder.glob("*.fa"))) if least_cells <= family.cells <= most_cells]


def tree_families(folder: Path) -> list[Family]:
    """Those with enough splits to judge, and few enough for the slower peers."""
    return [family for family in families_in(folder) if len(family.sequences) in _TREE_SIZES]
