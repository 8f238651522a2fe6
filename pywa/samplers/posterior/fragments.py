"""Finds the pairs of fragments that do not overlap. A pair model takes any two rows for homologs, and stacks them."""

import numpy as np
from numpy.typing import NDArray

from pywa.pairs.library import Library

# So many of the longest rows are asked, each about the pairs that are together at most so many times as long.
_WITNESSES, _SLACK = 8, 1.35
# The share of their places on those rows that two fragments may have in common.
_MOST_SHARED = 0.6


def _coverage(library: Library, row: int) -> NDArray[np.float64]:
    """Return, for each sequence and each residue of this row, the chance that the sequence has a partner for it."""
    first, stop = library.sequences.offsets[row : row + 2]
    starts = library.matrix.starts[first : stop + 1]
    entries = slice(starts[0], starts[-1])
    places = np.repeat(np.arange(stop - first), np.diff(starts))
    cells = library.sequence_of[library.matrix.partners[entries]].astype(np.int64) * (stop - first) + places
    shape = len(library.sequences), stop - first
    return np.bincount(cells, library.matrix.values[entries], shape[0] * shape[1]).reshape(shape)


def disjoint_pairs(library: Library, accuracy: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Return the pairs that longer rows put in different places, and with more certainty than they have of each other.

    `accuracy` is the expected accuracy of each pair's alignment.
    """
    lengths = library.sequences.lengths
    together = np.add.outer(lengths, lengths)
    shared, possible, surest = np.zeros((3, *accuracy.shape))
    for row in np.argsort(-lengths, kind="stable")[:_WITNESSES]:
        fits = together <= _SLACK * lengths[row]
        if not fits.any():
            break
        coverage = _coverage(library, row)
        overlap = coverage @ coverage.T
        shared += fits * overlap
        possible += fits * np.minimum.outer(overlap.diagonal(), overlap.diagonal())
        surest = np.maximum(surest, fits * np.minimum.outer(accuracy[row], accuracy[row]))
    return (shared < _MOST_SHARED * possible) & (accuracy < surest)
