"""The sequences as a substitution model reads them, and the columns that alignments make of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.coding.frames import Reading
from pywa.phylo.quick.arcs import LEAST_LEAVES
from pywa.phylo.quick.codon_model import UNKNOWN_CODON, codon_codes
from pywa.phylo.quick.searching import Columns


def codon_of_each_base(reading: Reading) -> NDArray[np.uint8]:
    """A whole codon's code stands at its first base. All other bases are missing data."""
    unit, place = np.nonzero(np.concatenate([np.empty((0, 3), bool), *reading.filled]))
    return np.where(place == 0, codon_codes(reading.bases, reading.genetic_code)[unit], UNKNOWN_CODON).astype(np.uint8)


def _largest_group(known: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The most rows that shared columns link to each other; of equal groups, the first."""
    waiting = np.ones(len(known), bool)
    largest = np.empty(0, np.int64)
    while waiting.sum() > len(largest):
        group = reached = np.arange(len(known)) == waiting.argmax()
        while reached.any():
            reached = known[:, known[reached].any(axis=0)].any(axis=1) & ~group
            group = group | reached
        waiting &= ~group
        largest = max(largest, np.flatnonzero(group), key=len)
    return largest


@dataclass(frozen=True, eq=False)
class Letters:
    """`codes` has one for each residue, with the sequences end to end. `rows` are the tree's leaves, in name order."""

    codes: NDArray[np.uint8]
    unknown: int
    rows: NDArray[np.int64]

    @classmethod
    def placed_by(cls, alignment: Alignment, codes: NDArray[np.uint8], unknown: int) -> "Letters":
        """Nothing says where the other rows would go on the tree."""
        order = alignment.sequences.name_order.astype(np.int64)
        known = cls(codes, unknown, order)._table(alignment)[: len(order)] != unknown
        by_letters = np.argsort(~known.any(axis=1), kind="stable")  # so that an empty row is the last resort
        return cls(codes, unknown, order[np.sort(by_letters[_largest_group(known[by_letters])])])

    def without(self, residues: NDArray[np.bool_]) -> "Letters":
        return replace(self, codes=np.where(residues, self.unknown, self.codes).astype(np.uint8))

    @cached_property
    def _padding(self) -> int:
        return max(LEAST_LEAVES - len(self.rows), 0)

    def _table(self, alignment: Alignment) -> NDArray[np.uint8]:
        table = np.full(alignment.occupied.shape, self.unknown, np.uint8)
        table[alignment.occupied] = self.codes
        return np.pad(table[self.rows], ((0, self._padding), (0, 0)), constant_values=self.unknown)

    def columns(self, alignments: Sequence[Alignment]) -> Columns:
        """Those with two letters or more, weighted by their mean count in the alignments."""
        tables = (self._table(alignment) for alignment in alignments)
        codes = np.hstack([table[:, (table != self.unknown).sum(axis=0) > 1] for table in tables])
        return Columns(codes, np.full(codes.shape[1], 1 / len(alignments))).distinct()
