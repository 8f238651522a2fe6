"""Gaps in a run of one letter are equally good anywhere in it. This puts them together, at its left end."""

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import alphabet_of

# A column belongs to a run if so many of its residues are the run's letter.
_LEAST_PURITY = 0.97
# Shorter runs are everywhere, and there the samples know better which insertions are apart.
_LEAST_COLUMNS = 4
_GAP, _MIXED = -1, -2


def _cells(alignment: Alignment, step: int, first: int) -> NDArray[np.int16]:
    """Return the code of each residue, or with a `step` of 3 each codon from column `first` on. A part is `_MIXED`."""
    alphabet = alphabet_of(alignment.sequences)
    codes = np.full(alignment.occupied.shape, _GAP, np.int16)
    codes[alignment.occupied] = alphabet.encode(alignment.sequences.letters)
    if step == 1:
        return codes
    one, two, three = (codes[:, first + shift :: step][:, : (alignment.width - first) // step] for shift in range(step))
    gaps = (one == _GAP).astype(np.int8) + (two == _GAP) + (three == _GAP)
    size = alphabet.unknown + 1
    return np.select([gaps == 0, gaps == step], [(one * size + two) * size + three, _GAP], _MIXED).astype(np.int16)


def _runs_with_gaps(cells: NDArray[np.int16]) -> list[tuple[int, int, int]]:
    """Return the start, the stop and the letter of each run of columns that not all rows fill alike."""
    occupied = cells != _GAP
    sizes = occupied.sum(axis=0)
    # Where one letter has most of a column, it is the median.
    ranked = np.sort(cells.T, axis=1, kind="stable")
    letters = ranked[np.arange(len(sizes)), (len(cells) - 1 - sizes // 2).clip(0)]
    is_pure = ((cells == letters).sum(axis=0) >= _LEAST_PURITY * sizes) & (ranked[:, 0] != _MIXED)
    goes_on = is_pure[1:] & is_pure[:-1] & (letters[1:] == letters[:-1])
    bounds = np.flatnonzero(~np.concatenate([[False], goes_on, [False]]))
    changes = np.flatnonzero(goes_on & (occupied[:, 1:] != occupied[:, :-1]).any(axis=0))
    runs = np.unique(np.searchsorted(bounds, changes, "right")).tolist()
    spans = [(bounds[run - 1], bounds[run]) for run in runs]
    return [(start, stop, letters[start]) for start, stop in spans if stop - start >= _LEAST_COLUMNS]


def with_gaps_together(alignment: Alignment, step: int = 1, first: int = 0) -> Alignment:
    """Return the alignment with each row's gaps in a homopolymer next to each other.

    They go left, as in a normalised VCF, unless they are part of a longer gap or an end that lies to the right. With a
    `step` of 3, the letters are the codons from column `first` on.

    >>> with_gaps_together(Alignment.from_dict({"a": "GCCCCT", "b": "GC-C-T", "c": "GCC-CT"})).rows
    ['GCCCCT', 'G--CCT', 'G-CCCT']
    """
    if alignment.occupied.all() or alignment.width - first < step:
        return alignment
    cells = _cells(alignment, step, first)
    occupied = alignment.occupied.copy()
    for start, stop, letter in _runs_with_gaps(cells):
        run = cells[:, start:stop]
        has_residue = run != _GAP
        counts = has_residue.sum(axis=1)
        if 2 * has_residue.sum(axis=0).max() <= (cells[:, max(start - 1, 0) : stop + 1] != _GAP).any(axis=1).sum():
            continue  # insertions of one letter in a few rows are no run that the family shares
        is_open_left = cells[:, start - 1] == _GAP if start else np.ones(len(cells), bool)
        is_open_right = cells[:, stop] == _GAP if stop < cells.shape[1] else np.ones(len(cells), bool)
        # A gap in the next column may be only another row's insertion, so it counts if the row has a gap here too.
        goes_left = (
            is_open_right & ~has_residue[:, -1] & (2 * is_open_right.sum() <= len(cells) or stop == cells.shape[1])
        )
        goes_left &= ~is_open_left | has_residue[:, 0]
        places = np.arange(stop - start)
        packed = np.where(goes_left[:, None], places < counts[:, None], places[::-1] < counts[:, None])
        rows = ((run == letter) | ~has_residue).all(axis=1)
        occupied[rows, first + step * start : first + step * stop] = np.repeat(packed[rows], step, axis=1)
    return Alignment(alignment.sequences, occupied)
