"""What can be wrong with a row, and the faults that its letters alone show."""

from typing import Literal, NamedTuple

import numpy as np

from pywa.alphabet import UNKNOWN_LETTERS, alphabet_of, is_placeholder, rows_of_other_alphabet
from pywa.sequences import Sequences

FlagName = Literal["reversed", "rotated", "unrelated", "doubtful", "empty", "unknown", "placeholder", "other_alphabet"]

# What R and pandas write for a missing value. They are also peptides, so they count only among far longer rows.
_MISSING_VALUES = ("NA", "NAN", "NIL")
_FAR_LONGER = 20


class Flag(NamedTuple):
    """`reason` reads after a row's name, or after several.

    A row is aligned as its reverse complement if the flag `turns` it, and then from its position `cut` around a circle.
    """

    name: FlagName
    reason: str
    is_aligned: bool = False
    turns: bool = False
    cut: int = 0

    @property
    def orients(self) -> bool:
        return self.turns or self.cut > 0


class Note(NamedTuple):
    """What was found of one sequence. `flag` is empty for a remark on a sequence that belongs."""

    sequence: str
    flag: str
    note: str


REVERSED = Flag("reversed", "on the other strand from the family; not aligned (--orient turns such rows)")
TURNED = Flag(
    "reversed", "on the other strand from the family; turned to its strand, and aligned", is_aligned=True, turns=True
)
AS_ANTISENSE = {
    REVERSED: REVERSED._replace(reason="on the other strand from the ORF; not aligned (--orient turns such rows)"),
    TURNED: TURNED._replace(reason="on the other strand from the ORF; turned to its strand, and aligned"),
}
UNRELATED = Flag("unrelated", "no more like the family than chance; not aligned (--no-screen aligns such rows)")
DOUBTFUL = Flag("doubtful", "no more like the family than chance, but the evidence is thin; aligned", is_aligned=True)
EMPTY = Flag("empty", "no residues")
UNKNOWN = Flag("unknown", "only unknown residues; not aligned")
PLACEHOLDER = Flag("placeholder", "a message in place of a sequence; not aligned")
PROTEIN_ROW = Flag("other_alphabet", "protein among nucleotide sequences; not aligned")
NUCLEOTIDE_ROW = Flag("other_alphabet", "nucleotides among proteins; not aligned")


def rotated(cut: int, length: int, is_reversed: bool, orient: bool) -> Flag:
    """Return the flag of a circular row that has the family's origin at `cut`, on the family's strand."""
    found = f"starts {length - cut:,} bases later on the circle than the family" + is_reversed * ", on the other strand"
    if orient:
        done = is_reversed * "turned, " + "rotated back, and aligned"
        return Flag("rotated", f"{found}; {done}", is_aligned=True, turns=is_reversed, cut=cut)
    done = "not aligned (--orient turns and" if is_reversed else "aligned only in part (--orient"
    return Flag("rotated", f"{found}; {done} rotates such rows)", is_aligned=not is_reversed)


def flags_from_letters(sequences: Sequences, alphabet_name: str | None) -> dict[int, Flag]:
    flags = {}
    has_long_rows = sequences.lengths.max() >= _FAR_LONGER
    for row, residues in enumerate(sequences.residues):
        letters = residues.upper()
        if not letters:
            flags[row] = EMPTY
        elif not letters.strip(UNKNOWN_LETTERS):
            flags[row] = UNKNOWN
        elif is_placeholder(letters) or (has_long_rows and letters in _MISSING_VALUES):
            flags[row] = PLACEHOLDER
    if foreign := np.flatnonzero(rows_of_other_alphabet(sequences, alphabet_name)).tolist():
        among_proteins = alphabet_of(sequences, alphabet_name).is_protein
        flags |= dict.fromkeys(foreign, NUCLEOTIDE_ROW if among_proteins else PROTEIN_ROW)
    return flags
