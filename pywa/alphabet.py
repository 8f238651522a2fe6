"""Protein, DNA and RNA: telling them apart, and what each letter may stand for."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pywa.errors import UsageError
from pywa.sequences import Sequences

AlphabetName = Literal["auto", "protein", "dna", "rna"]

_UPPER_CASE = 0xDF  # clears the bit that makes an ASCII letter lower case
# A stray E or L in long DNA is a typing slip; any real share of them is a protein.
_MOST_PROTEIN_ONLY = 0.002
_MOST_AMBIGUOUS = 0.3
_NUCLEOTIDE_SETS = {
    "R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC", "B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG",
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Alphabet:
    """Codes are the plain states, then the ambiguity codes, then one code for any state."""

    name: str
    states: str
    ambiguous: dict[str, str]
    synonyms: dict[str, str]

    @property
    def is_protein(self) -> bool:
        return self.name == "protein"

    @property
    def unknown(self) -> int:
        return len(self.states) + len(self.ambiguous)

    @cached_property
    def state_sets(self) -> NDArray[np.float64]:
        """For each code, 1 at the states that it may be."""
        sets = [*self.states, *self.ambiguous.values(), self.states]
        return np.array([[state in members for state in self.states] for members in sets], np.float64)

    @cached_property
    def _codes(self) -> NDArray[np.uint8]:
        known = {letter: code for code, letter in enumerate([*self.states, *self.ambiguous])}
        known |= {letter: known[meaning] for letter, meaning in self.synonyms.items()}
        return np.array([known.get(chr(byte).upper(), self.unknown) for byte in range(256)], np.uint8)

    def encode(self, letters: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return self._codes[letters]


PROTEIN = Alphabet("protein", "ARNDCQEGHILKMFPSTWYV", {"B": "ND", "Z": "QE", "J": "IL"}, {})
DNA = Alphabet("dna", "ACGT", _NUCLEOTIDE_SETS, {"U": "T"})
RNA = Alphabet("rna", "ACGT", _NUCLEOTIDE_SETS, {"U": "T"})
ALPHABETS = {alphabet.name: alphabet for alphabet in (PROTEIN, DNA, RNA)}


def alphabet_of(sequences: Sequences, name: str | None = None) -> Alphabet:
    """The named alphabet, or else the one that the letters show."""
    if name is not None and name != "auto":
        if not isinstance(name, str) or name.lower() not in ALPHABETS:
            raise UsageError(f"{name!r} is not an alphabet. Use one of {', '.join(ALPHABETS)}.")
        return ALPHABETS[name.lower()]
    counts = np.bincount(sequences.letters & _UPPER_CASE, minlength=256)

    def count(letters: str) -> int:
        return int(counts[list(letters.encode())].sum())

    # N and X say nothing.
    plain = count("ACGTU")
    ambiguous = count("".join(_NUCLEOTIDE_SETS))
    protein_only = count("EFIJLOPQZ")
    if protein_only > _MOST_PROTEIN_ONLY * plain or ambiguous > _MOST_AMBIGUOUS * (plain + ambiguous):
        return PROTEIN
    return RNA if count("U") > count("T") else DNA
