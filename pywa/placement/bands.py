"""The part of its table that a sequence is placed in: all of it, or for a long one a band through its anchors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.pairs.anchor_kernels import LENGTH, X_START, Y_START
from pywa.pairs.anchors import Anchors, band_through, chained_matches
from pywa.placement.forward_backward_kernels import ProfileBand
from pywa.placement.profile_kernels import LANES
from pywa.progressive.anchoring import LONG_PAIR_CELLS

# A band with more cells, of 4 bytes each, keeps the middle of its widest rows.
_MOST_CELLS = 1 << 26
# Anchors are in one run while their diagonals differ by no more than this, which the band's slack covers.
_SMALL_SHIFT = 16
# A run is trusted if it matches twice as many letters as its smaller shift from a neighbour, counted up to this.
_LARGE_SHIFT = 100


def is_long(lengths: NDArray[np.int32], states: int) -> NDArray[np.bool_]:
    return lengths.astype(np.int64) * states > LONG_PAIR_CELLS


def _in_vectors(first: NDArray[np.int64], stop: NDArray[np.int64]) -> ProfileBand:
    return ProfileBand((first // LANES * LANES).astype(np.int32), (-(-stop // LANES) * LANES).astype(np.int32))


def whole_band(length: int, states: int) -> ProfileBand:
    return _in_vectors(np.zeros(length, np.int64), np.full(length, states))


def band_cells(band: ProfileBand) -> int:
    return int((band.high - band.low).sum(dtype=np.int64))


def _narrowed(first: NDArray[np.int64], stop: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Rows with the same bounds are a rectangle between two anchors, and are cut to a strip along its diagonal."""
    starts = np.flatnonzero(np.diff(first + stop, prepend=-1))
    heights = np.diff(starts, append=len(first))
    along = (np.arange(len(first)) - np.repeat(starts, heights) + 0.5) / np.repeat(heights, heights)
    middle = (first + along * (stop - first)).astype(np.int64)
    reach = max(_MOST_CELLS // len(first) // 2, LANES)
    # Neither bound may fall from row to row.
    low = np.minimum.accumulate(np.maximum(first, middle - reach)[::-1])[::-1]
    return low, np.maximum.accumulate(np.minimum(stop, middle + reach))


def trusted(anchors: Anchors) -> Anchors:
    """Returns the anchors without the short runs that lie off their neighbours' diagonals.

    Those are chance matches in a flank, or matches with the wrong copy of a repeat, and a band through them would shut
    out the true path. Dropping a true run only widens the band.
    """
    if not len(anchors):
        return anchors
    anchors = anchors[np.argsort(anchors[:, X_START], kind="stable")]
    shifts = np.abs(np.diff(anchors[:, Y_START] - anchors[:, X_START]))
    is_break = shifts > _SMALL_SHIFT
    run_of = np.append(0, np.cumsum(is_break))
    between = np.pad(np.minimum(shifts[is_break], _LARGE_SHIFT), 1, constant_values=_LARGE_SHIFT)
    smaller = np.minimum(between[:-1], between[1:]) if is_break.any() else _SMALL_SHIFT
    return anchors[(np.bincount(run_of, anchors[:, LENGTH]) >= 2 * smaller)[run_of]]


class Consensus(NamedTuple):
    """The likeliest letter of each of the `core` states, among so many `plain` letters."""

    codes: NDArray[np.uint8]
    core: NDArray[np.int32]
    plain: int

    def _bounds(self, anchors: Anchors, length: int, states: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        through = band_through(anchors, length, len(self.codes))
        # Its cell (i, j) has used i residues and j core states, and the states between those go with them.
        return np.append(0, self.core)[through.first[:-1]], np.append(self.core + 1, states)[through.last[1:]]

    def band(self, codes: NDArray[np.uint8], states: int) -> ProfileBand:
        """Returns a band through the trusted anchors, or through all of them where that one would be too large."""
        anchors = chained_matches(codes, self.codes, self.plain, stride=1)
        for chosen in (trusted(anchors), anchors):
            first, stop = self._bounds(chosen, len(codes), states)
            if (stop - first).sum() <= _MOST_CELLS:
                return _in_vectors(first, stop)
        return _in_vectors(*_narrowed(first, stop))
