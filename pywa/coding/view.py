"""A nucleotide alignment that keeps the frame, seen as an alignment of proteins."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.codons import translated_alignment


class CodonView(NamedTuple):
    """`proteins` is under the standard code, with X for a piece of a codon.

    `column_of` has its column for each nucleotide column, and `unit_of` its residue for each base, with the sequences
    end to end. Both rise in steps of 0 or 1.
    """

    proteins: Alignment
    column_of: NDArray[np.int64]
    unit_of: NDArray[np.int64]

    def by_column(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each codon column, the value of the first of its nucleotide columns."""
        return values[np.diff(self.column_of, prepend=-1) > 0]

    def by_unit(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each unit, the value of its first base."""
        return values[np.diff(self.unit_of, prepend=-1) > 0]


def codon_view(alignment: Alignment) -> CodonView | None:
    """None if the alignment does not keep the frame."""
    if (proteins := translated_alignment(alignment)) is None:
        return None
    return CodonView(proteins, np.arange(alignment.width) // 3, np.arange(len(alignment.sequences.letters)) // 3)
