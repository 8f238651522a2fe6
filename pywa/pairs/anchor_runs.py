"""Tells the true anchors of a chain from chance ones, by the runs that they form along a diagonal."""

import numpy as np

from pywa.pairs.anchor_kernels import LENGTH, X_START, Y_START
from pywa.pairs.anchors import Anchors

# Anchors are in one run while their diagonals differ by no more than this, which a band's slack covers.
_SMALL_SHIFT = 16
# A run is trusted if it matches twice as many letters as its smaller shift from a neighbour, counted up to this.
_LARGE_SHIFT = 100


def trusted(anchors: Anchors) -> Anchors:
    """Return the anchors in order, without the short runs that lie off their neighbours' diagonals.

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
