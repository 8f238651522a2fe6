"""The residues as a substitution model reads them, and the site patterns that alignments make of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import AlphabetName, alphabet_of
from pywa.coding.frames import Reading
from pywa.coding.layout import layout_in_frame, read_again, reading_of
from pywa.codons import flank_bases
from pywa.dag.graph import Dag
from pywa.errors import InputError
from pywa.phylo.codon_model import UNKNOWN_CODON, codon_codes
from pywa.phylo.inference.indels import gap_characters
from pywa.phylo.patterns import SitePatterns
from pywa.sequences import Sequences


def reading_in_frame(dag: Dag, summary: Alignment, genetic_code: int, alphabet: AlphabetName | None) -> Reading:
    """Return the codons of the samples, or refuse those that do not keep the frame."""
    if alphabet_of(summary.sequences, alphabet).is_protein:
        raise InputError("--codons needs coding DNA, and these sequences are protein. Leave it out, or see --alphabet.")
    reading = reading_of(dag, summary) or read_again(summary, genetic_code)
    layout_in_frame(summary, "the summary alignment", genetic_code, reading)
    return replace(reading, genetic_code=genetic_code)


def codon_of_each_base(reading: Reading) -> NDArray[np.uint8]:
    """Return a code for each base: a whole codon's at its first base, and missing data at all others."""
    unit, place = np.nonzero(np.concatenate([np.empty((0, 3), bool), *reading.filled]))
    codes = np.full(len(reading.given.letters), UNKNOWN_CODON, np.uint8)
    firsts = np.flatnonzero(~flank_bases(reading.given, reading.flanks))[place == 0]
    codes[firsts] = codon_codes(reading.bases, reading.genetic_code)[unit[place == 0]]
    return codes


def _largest_group(known: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Return the largest connected component of the rows, where a shared column links two; the first of equals."""
    waiting = np.ones(len(known), bool)
    largest = np.empty(0, np.int64)
    while waiting.sum() > len(largest):
        group = reached = np.arange(len(known)) == waiting.argmax()
        while reached.any():
            reached = known[:, known[reached].any(axis=0)].any(axis=1) & ~group
            group = group | reached
        waiting &= ~group
        largest = max(largest, np.flatnonzero(group), key=len)
    return largest


@dataclass(frozen=True, eq=False)
class CodedResidues:
    """`codes` has one for each residue, with the sequences end to end. `rows` are the leaves, in name order."""

    codes: NDArray[np.uint8]
    unknown: int
    rows: NDArray[np.int64]

    @classmethod
    def placed_by(cls, alignment: Alignment, codes: NDArray[np.uint8], unknown: int) -> "CodedResidues":
        """Take as leaves the largest group of rows that the alignment links. Nothing places the others on the tree."""
        order = alignment.sequences.name_order.astype(np.int64)
        known = cls(codes, unknown, order).shared_columns(alignment) != unknown
        if not known.any():
            return cls(codes, unknown, order[[alignment.sequences.lengths[order].argmax()]])
        return cls(codes, unknown, order[_largest_group(known)])

    def without(self, residues: NDArray[np.bool_]) -> "CodedResidues":
        return replace(self, codes=np.where(residues, self.unknown, self.codes).astype(np.uint8))

    def left_out(self, sequences: Sequences) -> list[str]:
        return sorted(set(sequences.names) - {sequences.names[row] for row in self.rows})

    def shared_columns(self, alignment: Alignment) -> NDArray[np.uint8]:
        """Return the leaves' codes in the columns with two letters or more. The others say nothing of the tree."""
        table = np.full(alignment.occupied.shape, self.unknown, np.uint8)
        table[alignment.occupied] = self.codes
        table = table[self.rows]
        return table[:, (table != self.unknown).sum(axis=0) > 1]

    def patterns(self, alignments: Sequence[Alignment], gap_states: tuple[int, int] | None = None) -> SitePatterns:
        """Return the site patterns, weighted by their mean count in the alignments.

        With `gap_states`, shared gaps count as columns too.
        """
        tables = [self.shared_columns(alignment) for alignment in alignments]
        if gap_states:
            tables += [gap_characters(one.occupied[self.rows], gap_states, self.unknown) for one in alignments]
        codes = np.hstack(tables)
        return SitePatterns.of(codes, np.full(codes.shape[1], 1 / len(alignments)), self.unknown)
