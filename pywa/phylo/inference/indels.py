"""Shared gaps as characters, by Simmons and Ochoterena's simple indel coding, in two states of a model."""

import numpy as np
from numpy.typing import NDArray


def gap_characters(occupied: NDArray[np.bool_], states: tuple[int, int], unknown: int) -> NDArray[np.uint8]:
    """Return a column for each inner gap that two or more rows have, with the same ends, and two or more lack.

    `states` are the codes for lacking and for having the gap.

    A row whose own gap, or missing end, covers the whole stretch says nothing.
    """
    occupied = occupied[:, occupied.any(axis=0)]
    width = occupied.shape[1]
    edges = np.diff(np.pad(occupied, ((0, 0), (1, 1)), constant_values=True).astype(np.int8), axis=1)
    rows, starts = np.nonzero(edges < 0)
    _, stops = np.nonzero(edges > 0)
    is_inner = (starts > 0) & (stops < width)
    gaps, gap_of, counts = np.unique((starts * width + stops)[is_inner], return_inverse=True, return_counts=True)
    start, stop = np.divmod(gaps, max(width, 1))

    lacking, having = states
    residues_before = np.pad(occupied.cumsum(axis=1, dtype=np.int32), ((0, 0), (1, 0)))
    table = np.where(residues_before[:, stop] > residues_before[:, start], np.uint8(lacking), np.uint8(unknown))
    table[rows[is_inner], gap_of] = having
    return table[:, (counts > 1) & ((table == lacking).sum(axis=0) > 1)]
