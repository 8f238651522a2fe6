"""The genetic codes, and the flanks of coding sequences."""

import functools
from itertools import product

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import DNA
from pywa.errors import UsageError
from pywa.sequences import Sequences

# For each sequence, the number of bases before its coding region and after it.
Flanks = NDArray[np.int64]

_CODONS = ["".join(bases) for bases in product("ACGT", repeat=3)]
_STANDARD = "KNKNTTTTRSRSIIMIQHQHPPPPRRRRLLLLEDEDAAAAGGGGVVVV*Y*YSSSS*CWCLFLF"
# How the usual codes differ from the standard one. Biopython has them all, but builds every table when it is imported.
_REASSIGNED = {
    1: {},
    2: {"TGA": "W", "ATA": "M", "AGA": "*", "AGG": "*"},
    4: {"TGA": "W"},
    5: {"TGA": "W", "ATA": "M", "AGA": "S", "AGG": "S"},
    6: {"TAA": "Q", "TAG": "Q"},
    11: {},
    14: {"TGA": "W", "TAA": "Y", "AAA": "N", "AGA": "S", "AGG": "S"},
    15: {"TAG": "Q"},
}


def _table(genetic_code: int) -> dict[str, str]:
    if genetic_code in _REASSIGNED:
        return dict(zip(_CODONS, _STANDARD, strict=True)) | _REASSIGNED[genetic_code]
    from Bio.Data.CodonTable import unambiguous_dna_by_id

    if genetic_code not in unambiguous_dna_by_id:
        raise UsageError(f"{genetic_code} is not an NCBI genetic code. Use one of {sorted(unambiguous_dna_by_id)}")
    sense = unambiguous_dna_by_id[genetic_code].forward_table
    return {codon: sense.get(codon, "*") for codon in _CODONS}


@functools.cache
def codon_meanings(genetic_code: int) -> str:
    """Return the amino acid or * of each codon, from AAA to TTT. It is the same for codes 1 and 11."""
    return "".join(_table(genetic_code).values())


@functools.cache
def _amino_acids(genetic_code: int) -> NDArray[np.uint8]:
    """Return the letter of each codon, by the codes of its three bases."""
    letters = np.full([DNA.unknown + 1] * 3, ord("X"), np.uint8)
    letters[:4, :4, :4] = np.reshape(list(map(ord, codon_meanings(genetic_code))), (4, 4, 4))
    return letters


def translate(letters: str, genetic_code: int = 1) -> str:
    """Return the translation of the whole codons, with `*` for a stop and X for a codon with an ambiguous base."""
    bases = DNA.encode(np.frombuffer(letters.encode(), np.uint8, len(letters) // 3 * 3))
    return _amino_acids(genetic_code)[bases[::3], bases[1::3], bases[2::3]].tobytes().decode()


@functools.cache
def sure_stops(genetic_code: int) -> NDArray[np.bool_]:
    """Return, by the codes of three bases, whether all that they may stand for is a stop, as TAR is."""
    amino_acids = translate("".join(map("".join, product(DNA.states, repeat=3))), genetic_code)
    is_sense = np.array([letter != "*" for letter in amino_acids], float).reshape([len(DNA.states)] * 3)
    sets = DNA.state_sets
    return np.einsum("ijk,ai,bj,ck->abc", is_sense, sets, sets, sets, optimize=True) == 0


def flank_bases(sequences: Sequences, flanks: Flanks) -> NDArray[np.bool_]:
    """Return for each base, with the sequences end to end, whether it is in a flank."""
    parts = np.column_stack([flanks[:, 0], sequences.lengths - flanks.sum(axis=1), flanks[:, 1]])
    return np.repeat(np.tile([True, False, True], len(parts)), parts.ravel())


def without_flanks(sequences: Sequences, flanks: Flanks) -> Sequences:
    if not flanks.any():
        return sequences
    cuts = zip(sequences.residues, flanks.tolist(), strict=True)
    return Sequences(sequences.headers, tuple(row[before : len(row) - after] for row, (before, after) in cuts))


def coding_part(alignment: Alignment, flanks: Flanks) -> tuple[Alignment, NDArray[np.int64]]:
    """Return the alignment of the coding regions, and the number that each of its columns has in the whole."""
    if not flanks.any():
        return alignment, np.arange(alignment.width)
    occupied = alignment.occupied.copy()
    occupied[alignment.occupied] = ~flank_bases(alignment.sequences, flanks)
    return Alignment(without_flanks(alignment.sequences, flanks), occupied), np.flatnonzero(occupied.any(axis=0))
