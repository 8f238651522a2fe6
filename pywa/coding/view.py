"""A nucleotide alignment that keeps the frame, seen as an alignment of proteins."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.coding.layout import codon_layout
from pywa.codons import translate
from pywa.sequences import Sequences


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
    layout = codon_layout(alignment)
    if layout.broken:
        return None
    codons = layout.letters(alignment).reshape(len(alignment), layout.width // 3, 3)
    bases_in = (codons != ord("-")).sum(axis=2)
    occupied = bases_in > 0
    rows = tuple(translate(own[used].tobytes().decode()) for own, used in zip(codons, occupied, strict=True))
    return CodonView(
        proteins=Alignment(Sequences(alignment.sequences.headers, rows), occupied),
        column_of=layout.places // 3,
        unit_of=np.repeat(np.arange(occupied.sum()), bases_in[occupied]),
    )
