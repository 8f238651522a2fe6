"""A close family's backbone as a target. The tree sampler aligns each subfamily, in which a profile leaves doubts."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.confidence.assessment import Assessment
from pywa.confidence.summary import minrisk
from pywa.dag.builder import build_dag
from pywa.pairs.chains import voted_partners
from pywa.pairs.distances import aligned_distances, nearest_rows
from pywa.placement.backbone import Backbone
from pywa.placement.columns import States, residues_of
from pywa.placement.placing import CERTAIN
from pywa.placement.revision import QueryStates, Revision
from pywa.placement.scaffold import plain_codes
from pywa.progress import track
from pywa.resources import thread_map
from pywa.samplers.sampling import Request, run_sampler
from pywa.sequences import Sequences, numbered
from pywa.trees.clustering import upgma

_MOST_ROWS, _OUTGROUP_ROWS = 150, 4
_SAMPLES = 16
# A row is in doubt if the profile is expected to misplace this many of its known letters, and this share of them.
_LEAST_DOUBT, _LEAST_DOUBT_SHARE = 0.5, 0.001
# All the members' votes together, beside one anchor's.
_MEMBERS_VOTE = 0.2
# The chance that the profile is right to give a residue no state, and by how much it must be surer to prevail.
_UNPLACED_CHANCE, _MARGIN = 0.5, 0.3


class Subfamily(NamedTuple):
    """Some rows of the family, and the anchors: those of the backbone that tie their alignment to the rest."""

    members: NDArray[np.int64]
    clade: NDArray[np.int64]
    outgroup: NDArray[np.int64]


def _clades(distances: NDArray[np.float64], members: NDArray[np.int64]) -> Iterator[list[int]]:
    """Yield the largest clades of the backbone that are small enough with their `members`, and else single rows."""
    count = len(distances)
    growing = {row: [row] for row in range(count)}
    for node, children in enumerate(upgma(distances).children.tolist() if count > 1 else [], count):
        parts = [growing.pop(child) for child in children if child in growing]
        if len(parts) == 2 and (members[parts[0] + parts[1]] + 1).sum() <= _MOST_ROWS:
            growing[node] = parts[0] + parts[1]
        else:
            yield from parts
    yield from growing.values()


def subfamilies(rows: NDArray[np.int64], nearest: NDArray[np.int64], distances: NDArray[np.float64]) -> list[Subfamily]:
    """Return subfamilies of these rows, from the `nearest` backbone row of each and the backbone's own distances."""
    found = []
    for clade in _clades(distances, np.bincount(nearest, minlength=len(distances))):
        members = rows[np.isin(nearest, clade)]
        by_distance = np.argsort(distances[clade].min(axis=0), kind="stable")
        anchors = np.array(clade), by_distance[~np.isin(by_distance, clade)][:_OUTGROUP_ROWS]
        if len(members):
            found += [Subfamily(some, *anchors) for some in np.array_split(members, -(-len(members) // _MOST_ROWS))]
    return found


def _sampled(sequences: Sequences, alphabet: Alphabet) -> Assessment:
    request = Request("tree", _SAMPLES, alphabet=alphabet.name, screen=False)  # type: ignore[arg-type]
    return minrisk(build_dag(run_sampler(sequences, request, threads=1, hold=True).samples), threads=1).assessment


def _is_better(
    revised: Revision, states: States, chances: NDArray[np.float64], firsts: NDArray[np.int64]
) -> NDArray[np.bool_]:
    """Return the residues for which the revision stands. Rows start at `firsts`, and have these `states` so far.

    Each stretch in which the two disagree goes whole to the revision, unless the profile is clearly surer of it.
    """
    agrees = (revised.states == states) & (states >= 0)
    is_first = agrees | np.append(True, agrees[:-1])
    is_first[firsts] = True
    stretches = np.cumsum(is_first)
    gains = np.bincount(stretches, revised.confidence + _MARGIN - np.where(states >= 0, chances, _UNPLACED_CHANCE))
    return agrees | (gains >= 0)[stretches]


@dataclass(frozen=True, eq=False, kw_only=True)
class CloseBackbone(Backbone):
    @cached_property
    def _states(self) -> NDArray[np.int32]:
        return self.states_of(self.columns)

    def _doubtful(self, placed: QueryStates) -> NDArray[np.int64]:
        """Return the rows in doubt, in the order of their names."""
        units = placed.units
        is_doubtful = np.zeros(len(units), bool)
        for rows, placement in zip(placed.rows, placed.placements, strict=True):
            offsets = units.offsets[rows.start : rows.stop + 1]
            codes = plain_codes(units.letters[offsets[0] : offsets[-1]], self.unit_alphabet)
            owners = np.repeat(np.arange(len(rows)), np.diff(offsets))
            doubt = (1 - placement.near / CERTAIN) * (codes < len(self.unit_alphabet.states))
            least = np.maximum(_LEAST_DOUBT, _LEAST_DOUBT_SHARE * np.diff(offsets))
            is_doubtful[rows] = np.bincount(owners, doubt, len(rows)) > least
        is_doubtful[placed.aside] = False
        return units.name_order[is_doubtful[units.name_order]].astype(np.int64)

    def _aligned(self, subfamily: Subfamily, placed: QueryStates) -> Revision:
        members, anchors = subfamily.members, np.append(subfamily.clade, subfamily.outgroup)
        backbone, sequences = self.units[0], placed.units.take(members)
        both = numbered(sequences.residues + backbone.take(anchors).residues)
        own = _sampled(both, self.unit_alphabet)
        columns, width = own.alignment.columns, own.alignment.width
        placement = placed.placement_of(members)
        count = len(placement.states)

        # The anchors say which state each column is. Where they have nothing, the members' own placements do.
        of_anchors = self._states[residues_of(backbone.offsets[anchors], backbone.lengths[anchors])]
        states = np.append(placement.states, of_anchors)
        weights = np.where(np.arange(len(states)) < count, _MEMBERS_VOTE / len(members), 1)
        has_state = states >= 0
        partners = voted_partners(columns[has_state], states[has_state], weights[has_state], width, placed.size)

        is_new = (partners < 0) & (np.bincount(columns[:count], minlength=width) > 1)
        support = np.where(partners >= 0, self.state_support.pair_confidence[partners], 1)
        slots = np.maximum.accumulate(partners)[is_new].astype(np.int64) + 1
        partners[is_new] = placed.size + np.arange(len(slots))
        residues = residues_of(placed.units.offsets[members], sequences.lengths)
        # The two doubts are partly about the same gaps, and their plain product is too low.
        confidence = (own.residues * np.sqrt(support)[columns])[:count].astype(np.float32)
        revised = Revision(residues, partners[columns[:count]], confidence, slots)
        chances = self.judge.confidence(sequences, placement)
        stands = _is_better(revised, placement.states, chances, sequences.offsets[:-1])
        return Revision(residues[stands], revised.states[stands], confidence[stands], slots)

    def _as_sampled(self, rows: NDArray[np.int64], twins: NDArray[np.int64], units: Sequences) -> Revision:
        """Return the revision that gives these rows the states of their `twins` in the backbone."""
        states = self._states[residues_of(self.units[0].offsets[twins], units.lengths[rows])]
        residues = residues_of(units.offsets[rows], units.lengths[rows])
        return Revision(residues, states, self.state_support.pair_confidence[states].astype(np.float32), rows[:0])

    def _subfamilies(self, rows: NDArray[np.int64], units: Sequences, twins: NDArray[np.int64]) -> list[Subfamily]:
        """Return the subfamilies of rows that the backbone lacks. `twins` has each row's copy in it, or -1."""
        if not len(rows):
            return []
        alphabet = self.unit_alphabet
        distances = aligned_distances(self.scaffold.rows.letters, len(alphabet.states), prior=1)
        found = subfamilies(rows, nearest_rows(units.take(rows), self.units[0], alphabet), distances)
        is_free = twins >= 0
        for number, (members, clade, outgroup) in enumerate(found):
            # Among many relatives, the clade's own rows are aligned better than they were in the backbone.
            if len(members) > len(clade):
                joining = units.name_order[(is_free & np.isin(twins, clade))[units.name_order]]
                is_free[joining] = False
                found[number] = Subfamily(np.append(members, joining), clade, outgroup)
        return found

    def revise(self, placed: QueryStates, threads: int | None) -> None:
        units = placed.units
        own = {residues: row for row, residues in enumerate(self.units[0].residues)}
        twins = np.array([own.get(residues, -1) for residues in units.residues])
        twins[placed.aside] = -1
        rows = self._doubtful(placed)
        found = self._subfamilies(rows[twins[rows] < 0], units, twins)
        _ = self.judge  # made once, before the threads ask for it
        parts = thread_map(lambda subfamily: self._aligned(subfamily, placed), found, threads)
        rest = np.setdiff1d(rows, np.concatenate([rows[:0], *(subfamily.members for subfamily in found)]))
        revisions = [self._as_sampled(rest, twins[rest], units), *track(parts, "subfamilies", len(found))]
        placed.revise(Revision.joined(revisions, placed.size))
