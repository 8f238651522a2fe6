"""Splits coding sequences into units: whole codons, and partial codons of 1 or 2 bases at an end or a frameshift."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment, rows_of
from pywa.alphabet import PROTEIN, Alphabet, alphabet_of
from pywa.coding.codes import better_code, stops_for_orfs
from pywa.coding.family import family_frames
from pywa.coding.flanks import family_flanks
from pywa.coding.genes import Gene, Starts
from pywa.coding.notes import FrameFindings, say
from pywa.codons import Flanks, translate, without_flanks
from pywa.errors import InputError
from pywa.pairs.choice import model_alphabet
from pywa.provenance import Provenance
from pywa.samples import Batch, pack_masks
from pywa.sequences import Sequences


def places_filled(length: int, starts: Starts) -> NDArray[np.bool_]:
    """Return the codon positions that each unit fills. A partial codon at the start fills the last ones."""
    if 3 * len(starts) == length:
        return np.ones((len(starts), 3), bool)
    sizes = np.diff(np.sort(np.concatenate([[0, length], starts, starts + 3])))
    sizes = sizes[sizes > 0]
    filled = np.arange(3) < sizes[:, None]
    if len(starts) and starts[0]:
        filled[0] = filled[0, ::-1]
    return filled


def padded_letters(sequences: Sequences, filled: list[NDArray[np.bool_]]) -> Sequences:
    """Return three letters for each unit, with N in the positions that a partial codon lacks."""
    rows = []
    for residues, own in zip(sequences.residues, filled, strict=True):
        letters = np.full((1, own.size), ord("N"), np.uint8)
        letters[0, own.ravel()] = np.frombuffer(residues.encode(), np.uint8)
        rows += rows_of(letters)
    return Sequences(sequences.headers, tuple(rows))


def _flank_units(length: int) -> NDArray[np.bool_]:
    """Return the places that a trailing flank fills, if it is cut into threes."""
    return (np.arange(length + -length % 3) < length).reshape(-1, 3)


@dataclass(frozen=True, eq=False)
class Reading:
    """The sequences that were `given`, their flanks, and where the whole codons start in each coding region."""

    given: Sequences
    genetic_code: int
    starts: list[Starts]
    flanks: Flanks
    unread: frozenset[str] = frozenset()

    @classmethod
    def joined(cls, given: Sequences, genetic_code: int, parts: Sequence[tuple[list[int], "Reading"]]) -> "Reading":
        """Join the readings of some sets of rows. The other rows are cut into threes, and get no note."""
        if len(parts) == 1 and list(parts[0][0]) == list(range(len(given))):
            return parts[0][1]
        starts = [np.arange(0, length - 2, 3, dtype=np.int32) for length in given.lengths]
        flanks = np.zeros((len(given), 2), np.int64)
        unread = set(given.names)
        for rows, part in parts:
            flanks[rows] = part.flanks
            for row, own in zip(rows, part.starts, strict=True):
                starts[row] = own
                unread.discard(given.names[row])
        return cls(given, genetic_code, starts, flanks, frozenset(unread))

    def take(self, rows: list[int]) -> "Reading":
        starts = [self.starts[row] for row in rows]
        return Reading(self.given.take(rows), self.genetic_code, starts, self.flanks[rows], self.unread)

    def with_copies(self, sequences: Sequences, rows: list[int]) -> "Reading":
        """Return the reading of `sequences`, each of which has the bases of one of the `rows` here."""
        if sequences == self.given:
            return self
        names = self.given.names
        unread = frozenset(name for name, row in zip(sequences.names, rows, strict=True) if names[row] in self.unread)
        return Reading(sequences, self.genetic_code, [self.starts[row] for row in rows], self.flanks[rows], unread)

    @cached_property
    def regions(self) -> Sequences:
        """The coding regions."""
        return without_flanks(self.given, self.flanks)

    @cached_property
    def flank_cells(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """The columns before the coding region and after it. Flanks are not aligned, but pushed up against it."""
        before, after = (np.arange(lengths.max()) < lengths[:, None] for lengths in self.flanks.T)
        return before[:, ::-1], after

    @cached_property
    def genes(self) -> list[Gene]:
        return [Gene.of(letters, self.genetic_code) for letters in self.regions.residues]

    @cached_property
    def filled(self) -> list[NDArray[np.bool_]]:
        """The `places_filled` of each coding region."""
        return list(map(places_filled, self.regions.lengths.tolist(), self.starts))

    @cached_property
    def codon_positions(self) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
        """For each given base, its position in its codon from 0, and whether it is in one unit with the base before.

        A flank is cut into threes from the coding region out.
        """
        parts = []
        for own, (before, after) in zip(self.filled, self.flanks.tolist(), strict=True):
            parts += [_flank_units(before)[::-1, ::-1], own, _flank_units(after)] if before or after else [own]
        units, positions = np.nonzero(np.concatenate(parts))
        return positions.astype(np.uint8), np.diff(units, prepend=-1) == 0

    @cached_property
    def bases(self) -> Sequences:
        return padded_letters(self.regions, self.filled)

    @cached_property
    def proteins(self) -> Sequences:
        """A letter for each unit: X for a partial codon, and * for a stop."""
        return Sequences(self.given.headers, tuple(translate(row, self.genetic_code) for row in self.bases.residues))

    @cached_property
    def findings(self) -> dict[str, FrameFindings]:
        flanks = [(before, after) for before, after in self.flanks.tolist()]
        return dict(zip(self.given.names, map(FrameFindings.of, self.genes, self.starts, flanks), strict=True))

    @property
    def notes(self) -> dict[str, str]:
        """By name, for the sequences that are not just whole codons without a stop inside."""
        return {name: found.text for name, found in self.findings.items() if found.text and name not in self.unread}

    @cached_property
    def _loose_ends(self) -> list[tuple[int, FrameFindings, bool]]:
        """The rows that start or end with a partial codon or a stop, with their findings and whether it is a stop."""
        rows = enumerate(zip(self.findings.values(), self.proteins.residues, strict=True))
        ends = ((row, found, protein.endswith("*")) for row, (found, protein) in rows if len(protein) > 1)
        return [(row, found, has_stop) for row, found, has_stop in ends if found.head or found.tail or has_stop]

    def _with_ends_drawn_in(self, units: Alignment) -> NDArray[np.bool_]:
        """Return the cells with each partial codon or lone stop at an end moved next to its neighbour.

        To an aligner it is an X, which fits anywhere.
        """
        if not self._loose_ends:
            return units.occupied
        occupied = units.occupied.copy()
        lasts = units.width - 1 - occupied[:, ::-1].argmax(axis=1)
        stops_in = Counter(lasts[[row for row, _, has_stop in self._loose_ends if has_stop]].tolist())
        for row, found, has_stop in self._loose_ends:
            cells = occupied[row]
            if found.tail or (has_stop and stops_in[lasts[row]] == 1):
                cells[lasts[row]] = False
                cells[np.flatnonzero(cells)[-1] + 1] = True
            if found.head:
                cells[cells.argmax()] = False
                cells[cells.argmax() - 1] = True
        return occupied

    @cached_property
    def has_partial_codons(self) -> bool:
        return 3 * sum(map(len, self.starts)) < self.regions.offsets[-1]

    def in_codon_columns(self, units: Alignment) -> NDArray[np.bool_]:
        """Return whether a base stands at each row, column and codon position, from an alignment of `proteins`."""
        has_unit = self._with_ends_drawn_in(units)
        occupied = np.stack([has_unit] * 3, axis=2)
        if self.has_partial_codons:
            for row, filled in enumerate(self.filled):
                if not filled.all():
                    occupied[row, has_unit[row]] = filled
        return occupied

    def coding_cells(self, units: Alignment) -> NDArray[np.bool_]:
        """Return the cells that the coding regions occupy, from an alignment of `proteins`."""
        return self.in_codon_columns(units).reshape(len(units), 3 * units.width)

    def with_flanks(self, sample: Batch) -> Batch:
        """Return a sample of the given sequences, from one of their coding regions."""
        if not self.flanks.any():
            return sample
        before, after = map(pack_masks, self.flank_cells)
        return Batch(np.concatenate([before, sample.masks, after]), sample.widths + len(before) + len(after))

    def recorded_in(self, provenance: Provenance) -> Provenance:
        """Return the provenance of samples that were drawn under this reading."""
        before, after = self.flanks.max(axis=0).tolist()
        return replace(
            provenance,
            is_coding=True,
            genetic_code=self.genetic_code,
            flank_columns=(before, after),
            codon_starts=dict(zip(self.given.names, self.starts, strict=True)),
        )

    def expanded(self, units: Alignment) -> Alignment:
        """Return the alignment of the given sequences, from one of `proteins`."""
        before, after = self.flank_cells
        return Alignment(self.given, np.hstack([before, self.coding_cells(units), after]))


def _genes_by_name(sequences: Sequences, genetic_code: int) -> tuple[list[Gene], NDArray[np.int64]]:
    """Return the genes in the order of their names, so that the file's order does not matter, and each row's rank."""
    order = sequences.name_order
    return [Gene.of(sequences.residues[row], genetic_code) for row in order.tolist()], np.argsort(order)


def _flanks_of(genes: list[Gene], threads: int | None, models: Sequence[int] = ()) -> Flanks:
    is_stop = stops_for_orfs(genes)
    if is_stop is not genes[0].is_stop:
        genes = [Gene(gene.bases, is_stop) for gene in genes]
    return family_flanks(genes, threads, [genes[rank] for rank in models])


def read_flanks(sequences: Sequences, genetic_code: int, threads: int | None) -> Flanks:
    genes, ranks = _genes_by_name(sequences, genetic_code)
    return _flanks_of(genes, threads)[ranks]


def read_quietly(
    sequences: Sequences, genetic_code: int, threads: int | None, flanks: Flanks | None = None, models: int = 0
) -> Reading:
    """Find the flanks, unless they are given, and then the codons. The first `models` rows say which ORF is meant."""
    genes, ranks = _genes_by_name(sequences, genetic_code)
    if flanks is None:
        flanks = _flanks_of(genes, threads, sorted(ranks[:models].tolist()))[ranks]
    cuts = zip(genes, flanks[sequences.name_order].tolist(), strict=True)
    frames = family_frames([gene.cut(before, len(gene) - after) for gene, (before, after) in cuts], threads)
    return Reading(sequences, genetic_code, [frames[rank] for rank in ranks], flanks)


def read_frames(sequences: Sequences, genetic_code: int, threads: int | None = None) -> Reading:
    """Find each sequence's codons, and warn of all that is not a whole one, and of stops inside."""
    reading = read_quietly(sequences, genetic_code, threads)
    say(reading.findings, better_code(reading.genes, reading.starts))
    return reading


def to_align(
    sequences: Sequences, alphabet: str | None, codons: bool, genetic_code: int, threads: int | None
) -> tuple[Sequences, Alphabet, Reading | None]:
    """Return the sequences to align, which with `codons` are the translated coding regions, and their alphabet."""
    if not codons:
        return sequences, model_alphabet(sequences, alphabet), None
    if alphabet_of(sequences, alphabet).is_protein:
        raise InputError("--codons needs coding DNA, and these sequences are protein. Leave it out, or see --alphabet.")
    reading = read_frames(sequences, genetic_code, threads)
    return reading.proteins, PROTEIN, reading
