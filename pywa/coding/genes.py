"""One coding sequence as arrays, and what its stop codons alone say of its frame."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import DNA, PROTEIN
from pywa.coding.frame_kernels import best_starts
from pywa.codons import translate
from pywa.kmers import NO_KMER, encode_kmers

Item = TypeVar("Item")

# A sequence's frames: where each of its whole codons starts. The bases that are left over are partial codons.
Starts = NDArray[np.int32]

BASES = "ACGTN"
UNKNOWN_BASE = BASES.index("N")
# A unit's code is its place here, so a codon's is its number in base 5.
UNITS = ["".join(unit) for length in (3, 2, 1) for unit in product(BASES, repeat=length)]
CODONS = UNITS[: len(BASES) ** 3]
ATG = CODONS.index("ATG")
# Two unrelated genes of 1,000 bases share a k-mer of this length by chance once in four pairs.
_K = 11

# In units of one stop codon. So one stop in a sequence of whole codons stays a stop, and two do not make a frameshift.
_SHIFT_COST = 2.5
_PARTIAL_COST = 0.6


@functools.cache
def stop_codons(genetic_code: int) -> NDArray[np.bool_]:
    """Return for each of `CODONS` whether it is a stop."""
    return np.array([letter == "*" for letter in translate("".join(CODONS), genetic_code)])


@functools.cache
def amino_acid_codes() -> NDArray[np.uint8]:
    """Return the amino acid of each of `CODONS` under the standard code."""
    return PROTEIN.encode(np.frombuffer(translate("".join(CODONS)).encode(), np.uint8))


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """Return at most so many of the items, evenly spaced."""
    count = min(most, len(items))
    return [items[index * len(items) // count] for index in range(count)]


@dataclass(frozen=True, eq=False)
class Gene:
    """`bases` index `BASES`. `is_stop` is the genetic code's `stop_codons`."""

    bases: NDArray[np.uint8]
    is_stop: NDArray[np.bool_]

    @classmethod
    def of(cls, letters: str, genetic_code: int) -> "Gene":
        codes = DNA.encode(np.frombuffer(letters.encode(), np.uint8))
        return cls(np.minimum(codes, UNKNOWN_BASE), stop_codons(genetic_code))

    def __len__(self) -> int:
        return len(self.bases)

    def cut(self, start: int, end: int) -> "Gene":
        return self if end - start == len(self) else Gene(self.bases[start:end], self.is_stop)

    @cached_property
    def codons(self) -> NDArray[np.uint8]:
        """The codon that starts at each place."""
        return encode_kmers(self.bases, 3, len(BASES)).astype(np.uint8)

    @cached_property
    def units(self) -> NDArray[np.uint8]:
        """Row k - 1 has the unit of k bases that starts at each place."""
        units = np.zeros((3, len(self)), np.uint8)
        for length in (1, 2, 3):
            codes = encode_kmers(self.bases, length, len(BASES)) + UNITS.index("A" * length)
            units[length - 1, : len(codes)] = codes
        return units

    @cached_property
    def kmers(self) -> NDArray[np.int32]:
        """The k-mer that starts at each place, or `NO_KMER` if it has an unknown base."""
        return encode_kmers(self.bases, _K, states=4).astype(np.int32)

    @cached_property
    def is_readable(self) -> bool:
        """Whether it has enough known bases to be compared with another."""
        return bool(np.count_nonzero(self.bases != UNKNOWN_BASE) >= _K)

    @cached_property
    def known_kmers(self) -> int:
        return int(np.count_nonzero(self.kmers != NO_KMER))

    @cached_property
    def inner_stops(self) -> NDArray[np.bool_]:
        """Whether a stop starts at each place, and is not the last whole codon of its frame."""
        stops = self.is_stop[self.codons]
        stops[-3:] = False
        return stops

    @cached_property
    def open_frames(self) -> list[int]:
        return [frame for frame in range(3) if not self.inner_stops[frame::3].any()]

    @property
    def looks_clean(self) -> bool:
        return len(self) % 3 == 0 and 0 in self.open_frames

    @property
    def starts_with_atg(self) -> bool:
        return bool(self.codons[0] == ATG)

    @property
    def ends_in_stop(self) -> bool:
        return bool(self.is_stop[self.codons[-1]])

    @property
    def is_complete_cds(self) -> bool:
        return self.starts_with_atg and self.ends_in_stop

    def in_frame(self, frame: int) -> Starts:
        return np.arange(frame, len(self.codons), 3, dtype=np.int32)

    def faults(self, starts: Starts) -> int:
        """Count the frameshifts and the internal stops."""
        return int((np.diff(starts) != 3).sum() + self.inner_stops[starts].sum())

    def read_by_stops(self) -> Starts:
        return most_gainful(-self.inner_stops.astype(float), _SHIFT_COST, _PARTIAL_COST)


def most_gainful(gains: NDArray[np.float64], shift_cost: float, partial_cost: float) -> Starts:
    """Return the codons that gain most, given each place's gain and the costs of a frameshift and of a partial end."""
    starts = np.empty(len(gains), np.int32)
    count = best_starts(gains, shift_cost, partial_cost, np.empty(len(gains)), np.empty_like(starts), starts)
    return starts[:count][::-1].copy()
