"""Splits coding sequences into units: whole codons, and pieces of 1 or 2 bases at an end or a frameshift."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment, rows_of
from pywa.alphabet import PROTEIN, Alphabet, alphabet_of
from pywa.coding.family import family_frames
from pywa.coding.genes import Gene, Starts
from pywa.coding.notes import FrameFindings, better_code, say
from pywa.codons import translate
from pywa.errors import InputError
from pywa.pairs.choice import model_alphabet
from pywa.sequences import Sequences


def places_filled(length: int, starts: Starts) -> NDArray[np.bool_]:
    """For each unit, which of a codon's three places it fills. A piece before the first codon fills the last ones."""
    sizes = np.diff(np.unique(np.concatenate([[0, length], starts, starts + 3])))
    filled = np.arange(3) < sizes[:, None]
    if len(starts) and starts[0]:
        filled[0] = filled[0, ::-1]
    return filled


def padded_letters(sequences: Sequences, filled: list[NDArray[np.bool_]]) -> Sequences:
    """Three letters for each unit, with N in the places that a piece leaves."""
    rows = []
    for residues, own in zip(sequences.residues, filled, strict=True):
        letters = np.full((1, own.size), ord("N"), np.uint8)
        letters[0, own.ravel()] = np.frombuffer(residues.encode(), np.uint8)
        rows += rows_of(letters)
    return Sequences(sequences.headers, tuple(rows))


@dataclass(frozen=True, eq=False)
class Reading:
    """The sequences that were `given`, and where the whole codons of each start."""

    given: Sequences
    genetic_code: int
    starts: list[Starts]
    unread: frozenset[str] = frozenset()

    @classmethod
    def of_some(cls, given: Sequences, genetic_code: int, starts: Mapping[int, Starts]) -> "Reading":
        """From the starts of some rows. The others are cut into threes, and get no note."""
        in_threes = (np.arange(0, length - 2, 3, dtype=np.int32) for length in given.lengths)
        unread = frozenset(name for row, name in enumerate(given.names) if row not in starts)
        return cls(given, genetic_code, [starts.get(row, plain) for row, plain in enumerate(in_threes)], unread)

    def take(self, rows: list[int]) -> "Reading":
        return Reading(self.given.take(rows), self.genetic_code, [self.starts[row] for row in rows], self.unread)

    @cached_property
    def genes(self) -> list[Gene]:
        return [Gene.of(letters, self.genetic_code) for letters in self.given.residues]

    @cached_property
    def filled(self) -> list[NDArray[np.bool_]]:
        """The `places_filled` of each sequence."""
        return list(map(places_filled, self.given.lengths.tolist(), self.starts))

    @cached_property
    def bases(self) -> Sequences:
        return padded_letters(self.given, self.filled)

    @cached_property
    def proteins(self) -> Sequences:
        """A letter for each unit: X for a piece, and * for a stop."""
        return Sequences(self.given.headers, tuple(translate(row, self.genetic_code) for row in self.bases.residues))

    @cached_property
    def findings(self) -> dict[str, FrameFindings]:
        return dict(zip(self.given.names, map(FrameFindings.of, self.genes, self.starts), strict=True))

    @property
    def notes(self) -> dict[str, str]:
        """By name, for the sequences that are not just whole codons without a stop inside."""
        return {name: found.text for name, found in self.findings.items() if found.text and name not in self.unread}

    def _with_ends_drawn_in(self, units: Alignment) -> NDArray[np.bool_]:
        """To an aligner, a piece or a stop at an end is an X that fits anywhere. Here it goes next to its neighbour,
        unless it is a stop that has found another."""
        occupied = units.occupied.copy()
        ends_in_stop = np.array([protein.endswith("*") for protein in self.proteins.residues])
        columns = [np.flatnonzero(row) for row in occupied]
        stops_in = np.bincount([columns[row][-1] for row in np.flatnonzero(ends_in_stop)], minlength=units.width)
        for row, (own, found) in enumerate(zip(columns, self.findings.values(), strict=True)):
            if len(own) < 2:
                continue
            if found.tail or (ends_in_stop[row] and stops_in[own[-1]] == 1):
                occupied[row, own[-1]] = False
                own[-1] = own[-2] + 1
                occupied[row, own[-1]] = True
            if found.head:
                occupied[row, own[0]] = False
                occupied[row, own[1] - 1] = True
        return occupied

    def in_codon_columns(self, units: Alignment) -> NDArray[np.bool_]:
        """From an alignment of `proteins`: by row, column and place in the codon, whether a base stands there."""
        occupied = np.zeros((*units.occupied.shape, 3), bool)
        occupied[self._with_ends_drawn_in(units)] = np.concatenate(self.filled)
        return occupied

    def expanded(self, units: Alignment) -> Alignment:
        """The alignment of the given sequences, from one of `proteins`."""
        return Alignment(self.given, self.in_codon_columns(units).reshape(len(units), 3 * units.width))


def read_quietly(sequences: Sequences, genetic_code: int, threads: int | None) -> Reading:
    """The frames do not depend on the order of the sequences."""
    order = sequences.name_order.tolist()
    frames = family_frames([Gene.of(sequences.residues[row], genetic_code) for row in order], threads)
    return Reading(sequences, genetic_code, [frames[rank] for rank in np.argsort(order)])


def read_frames(sequences: Sequences, genetic_code: int, threads: int | None = None) -> Reading:
    """Find each sequence's codons, and warn of all that is not a whole one, and of stops inside."""
    reading = read_quietly(sequences, genetic_code, threads)
    say(reading.findings, better_code(reading.genes, reading.starts))
    return reading


def to_align(
    sequences: Sequences, alphabet: str | None, codons: bool, genetic_code: int, threads: int | None
) -> tuple[Sequences, Alphabet, Reading | None]:
    """The sequences themselves, or with `codons` their translations."""
    if not codons:
        return sequences, model_alphabet(sequences, alphabet), None
    if alphabet_of(sequences, alphabet).is_protein:
        raise InputError("--codons needs coding DNA, and these sequences are protein. Leave it out, or see --alphabet.")
    reading = read_frames(sequences, genetic_code, threads)
    return reading.proteins, PROTEIN, reading
