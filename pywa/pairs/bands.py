"""Bands around what is known already: a pair's earlier matches, or the sure columns of a rough alignment."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pywa.pairs.band_kernels import enclose_cells
from pywa.pairs.engine import Band
from pywa.pairs.library import Library

# The band of the pair of sequences (x, y), or None for their whole table.
Bands = Callable[[int, int], Band | None]

# Against a shorter sequence, a band saves less than it costs.
LEAST_BANDED = 100
# A residue is sure if its column has this share of the support that it could have. A band passes through the middle of
# each run of so many sure residues, and may stray from it by the slack.
_SURE_SUPPORT = 0.5
_SURE_RUN = 5
_SLACK = 6
# Few rows agree by chance, so a column that fewer span must have as much support as if this share did.
_LEAST_SPANNING = 0.5


def no_bands(x: int, y: int) -> None:
    return None


def band_around(rows: NDArray[np.int32], columns: NDArray[np.int32], x_length: int, y_length: int, slack: int) -> Band:
    """Return a band that holds these cells, which are sorted by row, and the rectangle between one and the next."""
    band = Band(*np.empty((2, x_length + 1), np.int64))
    enclose_cells(rows, columns, y_length, slack, *band)
    return band


def _spanning_shares(library: Library, weights: NDArray[np.float64], columns: NDArray[np.int32]) -> NDArray[np.float64]:
    """Return, for each residue, the share of the family's weight in the rows that reach its column on both sides."""
    offsets = library.sequences.offsets
    rows = np.flatnonzero(library.sequences.lengths)
    width = columns.max(initial=0) + 2
    starting = np.bincount(columns[offsets[rows]], weights[rows], width)
    ended = np.bincount(columns[offsets[rows + 1] - 1] + 1, weights[rows], width)
    return (np.cumsum(starting - ended) / weights.sum()).clip(_LEAST_SPANNING)[columns]


def sure_bands(library: Library, weights: NDArray[np.float64], columns: NDArray[np.int32]) -> Bands:
    """Return bands through the stretches that the library is sure of, in the alignment with residue r in `columns[r]`.

    The library has been made consistent, and weighted by `weights`.
    """
    sequences = library.sequences
    if len(sequences) < 3:  # with no third sequence to contradict it, a distant pair is often sure and wrong
        return no_bands
    owner = library.sequence_of
    # A row that lacks the column gives no support, and through consistency it dilutes that of the others.
    most = (weights * (library.compared @ weights))[owner] * _spanning_shares(library, weights, columns) ** 2
    is_sure = library.support(columns) > _SURE_SUPPORT * most
    in_sure_run = np.convolve(is_sure, np.ones(_SURE_RUN))[_SURE_RUN // 2 :][: len(is_sure)] == _SURE_RUN
    sure = np.flatnonzero(in_sure_run)
    place_at = np.full((len(sequences), columns.max(initial=0) + 1), -1, np.int32)
    place_at[owner[sure], columns[sure]] = sure - sequences.offsets[owner[sure]]
    lengths = sequences.lengths.tolist()

    def band(x: int, y: int) -> Band | None:
        if lengths[y] < LEAST_BANDED:
            return None
        in_both = np.flatnonzero((place_at[x] | place_at[y]) >= 0)
        return band_around(place_at[x, in_both], place_at[y, in_both], lengths[x], lengths[y], _SLACK)

    return band
