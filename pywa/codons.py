"""The genetic codes."""

import functools
from itertools import product

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import DNA
from pywa.errors import UsageError
from pywa.sequences import fold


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


def sure_stops(genetic_code: int) -> NDArray[np.bool_]:
    """By the codes of three bases, whether all that they may stand for is a stop, as TAR is."""
    amino_acids = translate("".join(map("".join, product(DNA.states, repeat=3))), genetic_code)
    is_sense = np.array([letter != "*" for letter in amino_acids], float).reshape([len(DNA.states)] * 3)
    sets = DNA.state_sets
    return np.einsum("ijk,ai,bj,ck->abc", is_sense, sets, sets, sets, optimize=True) == 0
