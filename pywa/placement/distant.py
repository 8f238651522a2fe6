"""A distant protein family's backbone as a target: one profile for most rows, fitted again to the family itself."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pywa.pairs.distances import aligned_distances
from pywa.placement.backbone import Backbone
from pywa.placement.confidence import Judge
from pywa.placement.placing import Placement, Placer
from pywa.placement.profile_kernels import NO_MOVE
from pywa.placement.repeats import prefer_first_copies
from pywa.placement.scaffold import Scaffold
from pywa.placement.settings import DISTANT_PROTEIN
from pywa.placement.target import spread_rows
from pywa.sequences import Sequences
from pywa.trees.clustering import upgma

# A column is a state if this share of the rows that span it have it. Rarer ones would scatter the residues of a loop.
_LEAST_FULLNESS = 0.2
# Where one row alone reaches so far beyond the others, it may stand for a subfamily with a further domain.
_LEAST_FLANK = 30
# The profile is fitted again to so many rows as it first placed them. They weigh so many times as much as the backbone.
_REFITTED_ROWS, _REFITTED_WEIGHT = 300, 2
# A row with less confidence than this may be unrelated, and would be taken for a homolog of itself.
_LEAST_CONFIDENCE = 0.25
# A clade has a profile of its own if it differs from the rest in this share of the residues, and has so many rows.
_REMOTE, _LEAST_CLADE_ROWS = 0.85, 3
# A row belongs to the clade of its nearest backbone row, if they have this share of its residues in common.
_LEAST_IDENTITY = 0.28
# In a clade's profile, the other rows keep this share of their weight.
_OUTSIDE_WEIGHT = 0.003


def remote_clades(scaffold: Scaffold) -> list[NDArray[np.bool_]]:
    """Return the rows of each clade that is a minority, and so far from the rest that their profile would mislead."""
    count = len(scaffold)
    if count < 2 * _LEAST_CLADE_ROWS:
        return []
    distances = aligned_distances(scaffold.rows.letters, len(scaffold.alphabet.states), prior=1)
    tree = upgma(distances)
    clades = dict(enumerate(np.eye(count, dtype=bool)))
    for node, (left, right) in enumerate(tree.children.tolist(), count):
        if distances[np.ix_(clades[left], clades[right])].mean() > _REMOTE:
            break
        clades[node] = clades.pop(left) | clades.pop(right)
    return [rows for rows in clades.values() if _LEAST_CLADE_ROWS <= rows.sum() <= count / 2]


def _of_clade(scaffold: Scaffold, rows: NDArray[np.bool_]) -> Scaffold:
    return replace(scaffold, chosen_weights=scaffold.weights * (rows + _OUTSIDE_WEIGHT))


class CladePlacer(Placer):
    """Places every row by the `scaffold`, and then those of each of the `backbone`'s clades by that clade's profile."""

    def __init__(self, scaffold: Scaffold, backbone: Scaffold, clades: list[NDArray[np.bool_]]) -> None:
        super().__init__(scaffold, DISTANT_PROTEIN)
        self._backbone = backbone
        self._clades = [(rows, Placer(_of_clade(backbone, rows), DISTANT_PROTEIN)) for rows in clades]

    def place(self, sequences: Sequences) -> Placement:
        placement = super().place(sequences)
        prefer_first_copies(self, sequences, placement)
        if not self._clades:
            return placement
        identities = self.identities(self._backbone, sequences, placement)
        # A row that is near no other may only seem so, since the family's profile has misplaced it.
        is_lost = identities.max(axis=0) <= _LEAST_IDENTITY
        for rows, placer in self._clades:
            if len(tried := np.flatnonzero(rows[identities.argmax(axis=0)] | is_lost)):
                some = sequences.take(tried)
                own = placer.place(some)
                is_member = self.identities(self._backbone, some, own)[rows].max(axis=0) > _LEAST_IDENTITY
                placement.overwrite(sequences.offsets[tried], some.lengths, own, is_member)
        return placement


@dataclass(frozen=True, eq=False, kw_only=True)
class DistantBackbone(Backbone):
    """`family` has the units of all the rows."""

    family: Sequences

    @property
    def has_exact_gaps(self) -> bool:
        return False

    @cached_property
    def _every_column(self) -> Scaffold:
        return self.scaffold_of(np.arange(self.width))

    @cached_property
    def _clades(self) -> list[NDArray[np.bool_]]:
        return remote_clades(self._every_column)

    @cached_property
    def columns(self) -> NDArray[np.int64]:
        """Return the unit of each state."""
        whole = self._every_column
        occupied = self.units[1]
        is_state = np.zeros(self.width, bool)
        for rows in (np.ones(len(whole), bool), *self._clades):
            is_state |= (_of_clade(whole, rows).fullness >= _LEAST_FULLNESS) & (occupied[rows].sum(axis=0) > 1)
        # A row that is aligned with no other has no flank.
        is_flank = occupied[occupied[:, is_state].any(axis=1)].any(axis=0)
        is_flank &= (whole.rows.moves[:, : self.width] != NO_MOVE).sum(axis=0) == 1
        if is_flank.sum() >= _LEAST_FLANK:
            is_state |= is_flank
        return np.flatnonzero(is_state) if is_state.any() else super().columns

    @cached_property
    def placer(self) -> Placer:
        backbone = self.scaffold
        some = self.family.take(spread_rows(self.family, _REFITTED_ROWS))
        first = CladePlacer(backbone, backbone, self._clades)
        placement = first.place(some)
        owners = np.repeat(np.arange(len(some)), some.lengths)
        right = np.bincount(owners, Judge(first, self.state_support).confidence(some, placement), len(some))
        is_fitted = right >= _LEAST_CONFIDENCE * np.bincount(owners, placement.states >= 0, len(some))
        if not is_fitted.any():
            return first
        states = placement.states[is_fitted[owners]].astype(np.int32)
        placed = Scaffold.of(some.take(np.flatnonzero(is_fitted)), backbone.alphabet, states, backbone.size)
        return CladePlacer(backbone.joined(placed, _REFITTED_WEIGHT), backbone, self._clades)
