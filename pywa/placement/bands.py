"""The part of its table that a sequence is placed in: all of it, or for a long one a band through its anchors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.pairs.anchor_runs import trusted
from pywa.pairs.anchors import Anchors, band_through, chained_matches
from pywa.placement.forward_backward_kernels import ProfileBand
from pywa.placement.profile_kernels import LANES
from pywa.progressive.anchoring import LONG_PAIR_CELLS

# A band with more cells, of 4 bytes each, keeps the middle of its widest rows.
_MOST_CELLS = 1 << 26


def is_long(lengths: NDArray[np.int32], states: int) -> NDArray[np.bool_]:
    return lengths.astype(np.int64) * states > LONG_PAIR_CELLS


def _in_vectors(first: NDArray[np.int64], stop: NDArray[np.int64]) -> ProfileBand:
    return ProfileBand((first // LANES * LANES).astype(np.int32), (-(-stop // LANES) * LANES).astype(np.int32))


def whole_band(length: int, states: int) -> ProfileBand:
    return _in_vectors(np.zeros(length, np.int64), np.full(length, states))


def band_cells(band: ProfileBand) -> int:
    return int((band.high - band.low).sum(dtype=np.int64))


def _narrowed(first: NDArray[np.int64], stop: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the bounds with each rectangle between two anchors cut to a strip along its diagonal."""
    starts = np.flatnonzero(np.diff(first + stop, prepend=-1))
    heights = np.diff(starts, append=len(first))
    along = (np.arange(len(first)) - np.repeat(starts, heights) + 0.5) / np.repeat(heights, heights)
    middle = (first + along * (stop - first)).astype(np.int64)
    reach = max(_MOST_CELLS // len(first) // 2, LANES)
    # Neither bound may fall from row to row.
    low = np.minimum.accumulate(np.maximum(first, middle - reach)[::-1])[::-1]
    return low, np.maximum.accumulate(np.minimum(stop, middle + reach))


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
        """Return a band through the trusted anchors, or through all of them where that one would be too large."""
        anchors = chained_matches(codes, self.codes, self.plain, stride=1)
        for chosen in (trusted(anchors), anchors):
            first, stop = self._bounds(chosen, len(codes), states)
            if (stop - first).sum() <= _MOST_CELLS:
                return _in_vectors(first, stop)
        return _in_vectors(*_narrowed(first, stop))
