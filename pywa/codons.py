"""The genetic codes."""

import functools
from itertools import product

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
