"""Tells an alignment from raw sequences that are equally long, such as reads, and happen to hold a gap character."""

import math

import numpy as np

from pywa.alphabet import Alphabet
from pywa.kmers import encode_kmers, unique_kmers
from pywa.sequences import GAPS

# k is such that at most one k-mer in this many is shared by chance.
_CHANCE = 100
# A row is displaced if this share of its k-mers stands elsewhere in the other rows.
_DISPLACED = 0.05
# Of a larger file, evenly spaced rows are looked at.
_MOST_LETTERS = 200_000
_GAP_BYTES = GAPS.encode()


def are_out_of_register(rows: list[bytes], alphabet: Alphabet) -> bool:
    """Return whether equally long rows leave more shared k-mers in different columns than their gaps account for.

    An aligner spends gaps to bring what rows share into the same columns. Gaps that only pad a row's end bring nothing
    together, and are not counted. Each other gap, if misplaced, accounts for k.
    """
    step = max(min(len(rows) * len(rows[0]) // _MOST_LETTERS, len(rows) // 2), 1)
    rows = [row.rstrip(_GAP_BYTES) for row in rows[::step]]
    letters = [np.frombuffer(row, np.uint8) for row in rows]
    is_residue = np.ones(256, bool)
    is_residue[list(_GAP_BYTES)] = False
    columns = [np.flatnonzero(is_residue[row]) for row in letters]
    residues = sum(map(len, columns))
    gaps = sum(map(len, rows)) - residues
    if gaps >= residues:
        return False

    states = len(alphabet.states)
    k = math.ceil(math.log(_CHANCE * residues, states))
    found = [
        unique_kmers(encode_kmers(alphabet.encode(row[places]), k, states))
        for row, places in zip(letters, columns, strict=True)
    ]
    _, kmer = np.unique(np.concatenate([kmers for kmers, _ in found]), return_inverse=True)
    column = np.concatenate([places[starts] for places, (_, starts) in zip(columns, found, strict=True)])
    row_of = np.repeat(np.arange(len(rows)), [len(kmers) for kmers, _ in found])

    # A k-mer belongs in the column where most rows have it.
    width = max(map(len, rows))
    cells, counts = np.unique(kmer * width + column, return_counts=True)
    cells = cells[np.lexsort((-counts, cells // width))]
    _, firsts = np.unique(cells // width, return_index=True)
    misplaced = np.bincount(row_of[column != (cells[firsts] % width)[kmer]], minlength=len(rows))
    is_displaced = misplaced >= np.maximum(k, _DISPLACED * np.array(list(map(len, columns))))
    return bool(misplaced[is_displaced].sum() > k * gaps)
