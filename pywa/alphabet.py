"""Protein, DNA and RNA: telling them apart, and what each letter may stand for."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from pywa.errors import UsageError
from pywa.sequences import Sequences

AlphabetName = Literal["auto", "protein", "dna", "rna"]

_UPPER_CASE = 0xDF  # clears the bit that makes an ASCII letter lower case
# A stray E or L in long DNA is a typing slip; any real share of them is a protein.
_MOST_PROTEIN_ONLY = 0.002
_MOST_AMBIGUOUS = 0.3
_LETTERS_AT_A_TIME = 1 << 20  # counting takes eight bytes for each
_NUCLEOTIDE_SETS = {
    "R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC", "B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG",
}  # fmt: skip
_BASES = "ACGTU"
_PROTEIN_ONLY = "EFIJLOPQZ"
UNKNOWN_LETTERS = "NX?*"
# A third of a typical protein's letters are no nucleotide codes, and a quarter are A, C, G or T.
_CLEAR_PROTEIN_SHARE = 0.1
_CLEAR_PROTEIN_COUNT = 2
_CLEAR_NUCLEOTIDE_SHARE = 0.9
_CLEAR_NUCLEOTIDE_COUNT = 15

# A placeholder is made of these words alone, with its spaces lost, and says that something is lacking.
_LONGEST_PLACEHOLDER = 80
_LACK = "no|unavailable|unknown|undefined|missing|null|empty|error|failed|invalid|deleted|removed|obsolete|withdrawn"
_MESSAGE = re.compile(
    f"({_LACK}|not|none|sequences?|seq|data|available|found|provided|determined|annotated|known|applicable|is|was|has"
    "|been|for|this|the|to|in|of|or|could|be|retrieved?|fetch|coding|protein|peptide|nucleotide|translation|c?dna|cds"
    "|utr|gene|transcript|exon|entry|record|hits?|results?|match|id)+"
)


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
    def plain(self) -> "Alphabet":
        """DNA for RNA too, for the steps that make no use of base pairing."""
        return self if self.is_protein else DNA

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
# Most stages ask for the alphabet, and telling it takes several passes over every row.
_shown: WeakKeyDictionary[Sequences, Alphabet] = WeakKeyDictionary()


def is_placeholder(residues: str) -> bool:
    """Whether a row is a message, such as Ensembl's "Sequence unavailable", read as if it were residues."""
    if len(residues) > _LONGEST_PLACEHOLDER or not _MESSAGE.fullmatch(residues.lower()):
        return False
    return bool(re.search(_LACK, residues.lower()))


def _letter_counts(sequences: Sequences, letters: str) -> NDArray[np.int64]:
    """How many of each row's residues are among the letters, in either case."""
    among = (letters + letters.lower()).encode()
    others = [len(residues.encode().translate(None, among)) for residues in sequences.residues]
    return sequences.lengths.astype(np.int64) - others


def _clear_kinds(sequences: Sequences) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The rows that can only be protein, and those that can only be nucleotides. Placeholders are neither."""
    plain = _letter_counts(sequences, _BASES)
    protein_only = _letter_counts(sequences, _PROTEIN_ONLY)
    known = sequences.lengths - _letter_counts(sequences, UNKNOWN_LETTERS)
    proteins = protein_only >= np.maximum(_CLEAR_PROTEIN_SHARE * known, _CLEAR_PROTEIN_COUNT)
    proteins &= ~np.array([is_placeholder(residues) for residues in sequences.residues])
    nucleotides = plain >= np.maximum(_CLEAR_NUCLEOTIDE_SHARE * known, _CLEAR_NUCLEOTIDE_COUNT)
    return proteins, nucleotides


def rows_of_other_alphabet(sequences: Sequences, name: str | None = None) -> NDArray[np.bool_]:
    """Proteins among nucleotide sequences, or the reverse. The majority decides, and on a tie the first row.

    A named alphabet decides instead, but if no row is clearly of it, all are taken to be.
    """
    proteins, nucleotides = _clear_kinds(sequences)
    if not (proteins.any() and nucleotides.any()):
        return np.zeros(len(sequences), bool)
    if named := _named(name):
        is_protein = named.is_protein
    else:
        is_protein = (proteins.sum(), -proteins.argmax()) > (nucleotides.sum(), -nucleotides.argmax())
    return nucleotides if is_protein else proteins


def is_named(name: str | None) -> bool:
    return name not in (None, "auto")


def _named(name: str | None) -> Alphabet | None:
    if not is_named(name):
        return None
    if not isinstance(name, str) or name.lower() not in ALPHABETS:
        raise UsageError(f"{name!r} is not an alphabet. Use one of {', '.join(ALPHABETS)}.")
    return ALPHABETS[name.lower()]


def _shown_by(letters: NDArray[np.uint8]) -> Alphabet:
    counts = np.zeros(256, np.int64)
    for start in range(0, len(letters), _LETTERS_AT_A_TIME):
        counts += np.bincount(letters[start : start + _LETTERS_AT_A_TIME] & _UPPER_CASE, minlength=256)

    def count(letters: str) -> int:
        return int(counts[list(letters.encode())].sum())

    # N and X say nothing.
    plain = count(_BASES)
    ambiguous = count("".join(_NUCLEOTIDE_SETS))
    if count(_PROTEIN_ONLY) > _MOST_PROTEIN_ONLY * plain or ambiguous > _MOST_AMBIGUOUS * (plain + ambiguous):
        return PROTEIN
    return RNA if count("U") > count("T") else DNA


def alphabet_of(sequences: Sequences, name: str | None = None) -> Alphabet:
    """The named alphabet, or else the one that the letters show. Placeholders and rows of another have no say."""
    if named := _named(name):
        return named
    if sequences not in _shown:
        _shown[sequences] = _alphabet_shown(sequences)
    return _shown[sequences]


def _alphabet_shown(sequences: Sequences) -> Alphabet:
    has_no_say = rows_of_other_alphabet(sequences) | [is_placeholder(residues) for residues in sequences.residues]
    if has_no_say.all() or not has_no_say.any():
        return _shown_by(sequences.letters)
    return _shown_by(sequences.letters[np.repeat(~has_no_say, sequences.lengths)])
