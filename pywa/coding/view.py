"""A nucleotide alignment that keeps the frame, seen as an alignment of proteins."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.coding.frames import Reading
from pywa.coding.layout import codon_layout
from pywa.codons import translate
from pywa.sequences import Sequences


def _is_first(numbers: NDArray[np.int64]) -> NDArray[np.bool_]:
    return np.diff(np.maximum.accumulate(numbers), prepend=-1) > 0


class CodonView(NamedTuple):
    """`proteins` is under the standard code, with X for a partial codon.

    `column_of` has its column for each nucleotide column, and `unit_of` its residue for each base, with the sequences
    end to end. Both are -1 for the flanks, which it leaves out.
    """

    proteins: Alignment
    column_of: NDArray[np.int64]
    unit_of: NDArray[np.int64]

    def by_column(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return for each codon column the value of the first of its nucleotide columns."""
        return values[_is_first(self.column_of)]

    def by_unit(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return for each unit the value of its first base."""
        return values[_is_first(self.unit_of)]


def codon_view(alignment: Alignment, reading: Reading | None = None) -> CodonView | None:
    """Return the view, or None if the alignment does not keep the frame."""
    layout = codon_layout(alignment, reading=reading)
    if layout.broken:
        return None
    codons = layout.coding_letters(alignment).reshape(len(alignment), layout.width // 3, 3)
    bases_in = (codons != ord("-")).sum(axis=2)
    occupied = bases_in > 0
    rows = tuple(translate(own[used].tobytes().decode()) for own, used in zip(codons, occupied, strict=True))
    is_used = occupied.any(axis=0)
    is_coding = ~layout.flank_cells(alignment)[:, layout.places][alignment.occupied]
    unit_of = np.full(len(is_coding), -1)
    unit_of[is_coding] = np.repeat(np.arange(occupied.sum()), bases_in[occupied])
    return CodonView(
        proteins=Alignment(Sequences(alignment.sequences.headers, rows), occupied),
        column_of=np.where(is_used, np.cumsum(is_used) - 1, -1)[layout.places // 3],
        unit_of=unit_of,
    )
