"""Splits coding sequences into units: whole codons, and pieces of 1 or 2 bases."""

import logging
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import PROTEIN, Alphabet, alphabet_of
from pywa.codons import translate
from pywa.errors import InputError
from pywa.sequences import Sequences

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Reading:
    """`filled` says which of its three places each unit fills, with the sequences end to end."""

    given: Sequences
    genetic_code: int
    filled: NDArray[np.bool_]
    proteins: Sequences
    bases: Sequences
    notes: dict[str, str]

    def expanded(self, units: Alignment) -> Alignment:
        occupied = np.zeros((*units.occupied.shape, 3), bool)
        occupied[units.occupied] = self.filled
        return Alignment(self.given, occupied.reshape(len(units), -1))


def read_frames(sequences: Sequences, genetic_code: int, threads: int | None = None) -> Reading:
    padded = tuple(letters + "N" * (-len(letters) % 3) for letters in sequences.residues)
    filled = np.concatenate([np.arange(len(whole)) < n for whole, n in zip(padded, sequences.lengths, strict=True)])
    proteins = Sequences(sequences.headers, tuple(translate(letters, genetic_code) for letters in padded))
    notes = {}
    for name, length, protein in zip(sequences.names, sequences.lengths, proteins.residues, strict=True):
        if "*" in protein[:-1]:
            notes[name] = "a stop codon is inside. Check the frame and --genetic-code"
        elif length % 3:
            notes[name] = "the last codon is partial"
    for name, note in notes.items():
        log.warning("%r: %s", name, note)
    return Reading(
        sequences, genetic_code, filled.reshape(-1, 3), proteins, Sequences(sequences.headers, padded), notes
    )


def to_align(
    sequences: Sequences, alphabet: str | None, codons: bool, genetic_code: int, threads: int | None
) -> tuple[Sequences, Alphabet, Reading | None]:
    """The sequences themselves, or with `codons` their translations."""
    found = alphabet_of(sequences, alphabet)
    if not codons:
        return sequences, found, None
    if found.is_protein:
        raise InputError("--codons needs coding DNA, and these sequences are protein. Leave it out, or see --alphabet.")
    reading = read_frames(sequences, genetic_code, threads)
    return reading.proteins, PROTEIN, reading
