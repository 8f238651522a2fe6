"""Coding DNA as protein, and back."""

import functools
import logging
from itertools import product

import numpy as np

from pywa.alignment import Alignment
from pywa.alphabet import PROTEIN, Alphabet, alphabet_of
from pywa.errors import InputError, UsageError
from pywa.sequences import Sequences, fold, list_names

log = logging.getLogger(__name__)


@functools.cache
def _table(genetic_code: int) -> dict[str, str]:
    from Bio.Data.CodonTable import unambiguous_dna_by_id

    if genetic_code not in unambiguous_dna_by_id:
        raise UsageError(f"{genetic_code} is not an NCBI genetic code. Use one of {sorted(unambiguous_dna_by_id)}")
    sense = unambiguous_dna_by_id[genetic_code].forward_table
    return {codon: sense.get(codon, "*") for codon in map("".join, product("ACGT", repeat=3))}


def translate(letters: str, genetic_code: int = 1) -> str:
    """A stop is `*`, and a codon with an ambiguity code X. Letters past the last whole codon are left out."""
    table = _table(genetic_code)
    plain = fold(letters)
    return "".join([table.get(plain[start : start + 3], "X") for start in range(0, len(plain) - 2, 3)])


def translated(sequences: Sequences, genetic_code: int) -> Sequences:
    if broken := [name for name, length in zip(sequences.names, sequences.lengths, strict=True) if length % 3]:
        raise InputError(
            f"the length of {list_names(broken)} is not a multiple of 3. For --codons, trim each sequence to whole "
            "codons in frame, or pad it with N."
        )
    proteins = Sequences(sequences.headers, tuple(translate(letters, genetic_code) for letters in sequences.residues))
    named = zip(proteins.names, proteins.residues, strict=True)
    if stopped := [name for name, protein in named if "*" in protein[:-1]]:
        log.warning("there are stop codons inside %s. Check the frame and --genetic-code.", list_names(stopped))
    return proteins


def to_align(sequences: Sequences, alphabet: str | None, codons: bool, genetic_code: int) -> tuple[Sequences, Alphabet]:
    """The sequences themselves, or with `codons` their translations."""
    found = alphabet_of(sequences, alphabet)
    if codons and found.is_protein:
        raise InputError("--codons needs coding DNA, and these sequences are protein. Leave it out, or see --alphabet.")
    return (translated(sequences, genetic_code), PROTEIN) if codons else (sequences, found)


def as_codons(proteins: Alignment, sequences: Sequences) -> Alignment:
    return Alignment(sequences, np.repeat(proteins.occupied, 3, axis=1))


def translated_alignment(alignment: Alignment) -> Alignment | None:
    """Under the standard code, or None if the alignment does not keep the frame."""
    sequences = alignment.sequences
    occupied = alignment.occupied[:, ::3]
    if not np.array_equal(np.repeat(occupied, 3, axis=1), alignment.occupied):
        return None
    return Alignment(Sequences(sequences.headers, tuple(map(translate, sequences.residues))), occupied)
