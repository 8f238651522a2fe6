"""How far a profile trusts its rows. Weights are in rows; docs/methods.md says what they were chosen on."""

from typing import NamedTuple

from pywa.placement.closeness_kernels import Copying


class Trust(NamedTuple):
    """The weight of all the counted rows together, and beside it those of `profile_kernels.Smoothing`."""

    rows: float
    related: float
    letters: float
    moves: float
    entries: float


class PlacementSettings(NamedTuple):
    """The `whole` family's profile has the plain gap chances as its prior, and is the prior of the `near` rows'.

    A neighbour's weight falls by a factor of e for each 1 / `sharpness` of identity that it has less than the nearest.
    The chances of opening an insertion are raised to the power `focus`, and scaled to their former sum nearby.
    A placing by one row stands if it raises the query's identity with its nearest by `least_identity_gain`.
    """

    whole: Trust
    near: Trust
    neighbours: int
    sharpness: float
    gap_open: float
    gap_extend: float
    copying: Copying
    least_identity_gain: float
    least_gain: float = 0.1
    focus: float = 1.0


_GAP_EXTEND = 0.69
_COPYING = Copying(window=300.0, doubt=30.0, most=0.9, gap_extend=0.92, prior_extend=_GAP_EXTEND)
_PROTEIN = PlacementSettings(
    whole=Trust(rows=12, related=25, letters=0.5, moves=1.2, entries=10),
    near=Trust(rows=4, related=6, letters=4, moves=1.6, entries=1.6),
    neighbours=10,
    sharpness=25,
    gap_open=0.035,
    gap_extend=_GAP_EXTEND,
    copying=_COPYING,
    least_identity_gain=0.1,
)
_NUCLEOTIDES = PlacementSettings(
    whole=Trust(rows=5, related=25, letters=0.5, moves=3, entries=10),
    near=Trust(rows=4, related=2.4, letters=4, moves=1.6, entries=1.6),
    neighbours=10,
    sharpness=10,
    gap_open=0.06,
    gap_extend=_GAP_EXTEND,
    copying=_COPYING,
    least_identity_gain=0.02,
)
SETTINGS = {"protein": _PROTEIN, "dna": _NUCLEOTIDES}
# In a distant family's backbone, each row has errors of its own, which a query would copy from its neighbours.
DISTANT_PROTEIN = _PROTEIN._replace(
    whole=Trust(rows=16, related=30, letters=1, moves=1.2, entries=10),
    gap_open=0.02,
    neighbours=0,
    least_gain=0.02,
    focus=3.0,
)
