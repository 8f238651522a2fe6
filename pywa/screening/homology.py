"""Joins rows into groups of relatives, each row with its strand. Scores are log odds in nats.

Shared k-mers settle close rows. Only the rest meet the pair-HMM, and only with a bounded number of members, so the
time is linear in the number of rows.
"""

from itertools import zip_longest
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.screening.similarity import CodedRows, Codes, Panel, kmer_scores, other_strand
from pywa.screening.similarity_kernels import LANES

if TYPE_CHECKING:
    from pywa.screening.profiles import Profiles

Rows = NDArray[np.int64]

_MOST_PIVOTS = 16
_KMER_LINK = 20
# K-mers miss distant relatives, so a hairpin could pass for the other strand. It takes more of them to turn a row.
_KMER_TURN = 100
_STRAND_RATIO = 2
LINK = 12
# For the pooled evidence on a group, which is tried only once.
_WEAK_LINK = 3.5
# The other strand must score so much more than a row's own.
_TURN_MARGIN = 4
_HAIRPIN = 8
_LONGEST_HAIRPIN = 1000
_MOST_ROUNDS = 3
_PROFILE_CENTRES = 2
_PROFILE_MEMBERS = 12
# Where k-mers leave more groups than this, the pair-HMM would take long, and no row could be called unrelated.
# Nucleotides get more, since it also tells their strand.
_MOST_GROUPS, _MOST_PROTEIN_GROUPS = 20_000, 300
_MOST_MEMBERS = 64
# The forward passes of so many cells take about a second. Only the first panel may cost more.
_AFFORDABLE_CELLS = 500_000_000
# A pair under this score is as alike as chance makes it, and a family with this share of such pairs is saturated.
_CHANCE_PAIR, _SATURATED_SHARE = 1.0, 0.4
_MOST_PROBES = 16
# A forward pass of this many cells takes about 40 ms. Of a longer row, only evenly spaced excerpts are compared.
_MOST_CELLS = 16_000_000
_EXCERPT = 250
# Scores stop at 645 nats, so those for each residue are taken from the middle of a row.
_WINDOW = 400
_LONGEST_MEMBER = _MOST_CELLS // _EXCERPT


def _spread(rows: Rows, count: int) -> Rows:
    """Return at most `count` of the rows, evenly spaced, since neighbours in a file are often alike."""
    return rows if len(rows) <= count else rows[np.arange(count) * len(rows) // count]


def _excerpts(codes: Codes, room: int) -> Codes:
    if len(codes) <= room:
        return codes
    count = room // _EXCERPT
    starts = (np.arange(count) + 0.5) * (len(codes) - _EXCERPT) / count
    return np.concatenate([codes[start : start + _EXCERPT] for start in starts.astype(int)])


def _window(codes: Codes) -> Codes:
    start = max(len(codes) - _WINDOW, 0) // 2
    return codes[start : start + _WINDOW]


def _is_saturated(pair_scores: NDArray[np.float64]) -> bool:
    return bool(np.count_nonzero(pair_scores < _CHANCE_PAIR) > _SATURATED_SHARE * pair_scores.size)


def _pooled(scores: NDArray[np.float64]) -> float:
    """Return the log of the mean odds, which allows for the number of tries, or NaN without any."""
    return float(np.logaddexp.reduce(scores, axis=None) - np.log(scores.size)) if scores.size else np.nan


class Closeness(NamedTuple):
    """What a group's rows score with their nearest relatives: the typical row and the weakest, as if none were a
    fragment, and the typical row for each residue. `throughout` is for each residue too, but with any relative.

    The group `is_saturated` if many of its own pairs score like chance, however close the nearest relatives are.
    """

    typical: float
    weakest: float
    per_residue: float
    throughout: float
    is_saturated: bool


class HomologyTest:
    """`group[row]` labels a row's group. Within a group, rows with the same `turned` are on the same strand.

    A family that `is_too_diverse` is linked by k-mers alone. If it `is_noise`, no two rows were found to be related.
    """

    def __init__(self, rows: CodedRows) -> None:
        self.rows = rows
        self.group = np.arange(len(rows))
        self.turned = np.zeros(len(rows), bool)
        self._kmer_ties = np.zeros(len(rows))  # each row's best score with a pivot besides itself
        self._members = np.empty(0, np.int64)
        self._panels: dict[int, Panel] = {}
        self._scores: dict[tuple[int, bool, int, bool], NDArray[np.float64]] = {}
        self._profiles: dict[tuple[int, int], Profiles] = {}
        self._folds: dict[int, float] = {}
        self._link_by_kmers()
        most_groups = _MOST_GROUPS if rows.has_strands else _MOST_PROTEIN_GROUPS
        self.is_too_diverse = int(np.count_nonzero(np.bincount(self.group))) > most_groups
        self.is_noise = False
        if self.is_too_diverse or len(self.groups()) == 1:
            return
        self._members = self._choose_members()
        if self._affordable_panels() < len(self._panel_starts):
            pairs = self._sampled_pair_scores()
            self.is_too_diverse = _is_saturated(pairs)
            self.is_noise = self.is_too_diverse and float(pairs.max()) < LINK and len(self.groups()) == len(rows)
            if self.is_too_diverse:
                return
        self._link_by_alignment(turned=False, starts=self._panel_starts[:1])
        self._members = self._members[: LANES * max(self._affordable_panels(), 1)]
        self._link_by_alignment(turned=False, starts=self._panel_starts[1:])
        if rows.has_strands:  # weak links matter only to tell the strand
            self._link_by_alignment(turned=True, starts=self._panel_starts)
            self._link_to_largest()

    def groups(self) -> list[Rows]:
        """Return the groups, the largest first, and equals in the order of their first rows."""
        by_group = np.argsort(self.group, kind="stable")
        groups = np.split(by_group, np.flatnonzero(np.diff(self.group[by_group])) + 1)
        return sorted(groups, key=lambda rows: (-len(rows), rows[0]))

    def _join(self, rows: Rows, anchor: int, opposite: bool) -> None:
        """Bring in the groups of rows that are on the anchor's strand, or on the opposite one, as they were given."""
        joins = np.zeros(len(self.rows), bool)
        turns = np.zeros(len(self.rows), bool)
        joins[self.group[rows]] = True
        turns[self.group[rows]] = self.turned[rows] ^ self.turned[anchor] ^ opposite
        joins[self.group[anchor]] = False
        self.turned ^= (joins & turns)[self.group]
        self.group[joins[self.group]] = self.group[anchor]

    def _link_by_kmers(self) -> None:
        """Link rows by their k-mers. Each pivot is the longest row that no earlier pivot has linked."""
        waiting = self.rows.known > 0
        for _ in range(_MOST_PIVOTS):
            if not waiting.any():
                return
            pivot = int(np.argmax(self.rows.known * waiting))
            same = kmer_scores(self.rows, self.rows.row(pivot))
            other = np.zeros_like(same)
            if self.rows.has_strands:
                other = kmer_scores(self.rows, self.rows.row(pivot, turned=True))
            same[pivot] = other[pivot] = 0
            self._kmer_ties = np.maximum.reduce([self._kmer_ties, same, other])
            self._kmer_ties[pivot] = max(same.max(), other.max())
            alike = (same >= _KMER_LINK) & (same >= other)
            opposite = (other >= _KMER_TURN) & (other >= _STRAND_RATIO * same)
            self._join(np.flatnonzero(alike), pivot, opposite=False)
            self._join(np.flatnonzero(opposite), pivot, opposite=True)
            waiting &= ~(alike | opposite)
            waiting[pivot] = False

    def _choose_members(self) -> Rows:
        """Return the rows to compare suspects with: a panel's worth of the largest group, then of each in turn."""
        usable = (self.rows.known > 0) & (self.rows.lengths <= _LONGEST_MEMBER)
        groups = [_spread(rows[usable[rows]], _MOST_MEMBERS).tolist() for rows in self.groups()[:_MOST_MEMBERS]]
        first = _spread(np.array(groups[0], np.int64), LANES).tolist()
        in_turn = [row for rows in zip_longest(*groups) for row in rows if row is not None]
        chosen = np.array(list(dict.fromkeys(first + in_turn)), np.int64)
        # Long members make forward passes slow, and tables large.
        affordable = np.cumsum(self.rows.lengths[chosen]) <= LANES * _LONGEST_MEMBER / 4
        return chosen[: np.clip(affordable.sum(), LANES, _MOST_MEMBERS)]

    @property
    def _panel_starts(self) -> range:
        return range(0, len(self._members), LANES)

    def _affordable_panels(self) -> int:
        """Return how many panels the groups outside the largest can be compared with, on each strand."""
        probes = np.concatenate([self._members[:0], *(_spread(rows, _MOST_PROBES) for rows in self.groups()[1:])])
        if len(probes) <= _MOST_PROBES:  # however long they are, their excerpts bound the work
            return _MOST_MEMBERS // LANES
        longest_member = self.rows.lengths[self._members].max(initial=0)
        cells = np.minimum(self.rows.lengths[probes].astype(np.int64) * longest_member, _MOST_CELLS).sum()
        return _AFFORDABLE_CELLS // max(int(cells) * (1 + self.rows.has_strands), 1)

    def _sampled_pair_scores(self) -> NDArray[np.float64]:
        """Return the scores of pairs from all over the family, each on its better strand."""
        known = self.rows.known
        # Fragments would score like chance just for not overlapping.
        whole = np.flatnonzero((known >= np.median(known)) & (self.rows.lengths <= _LONGEST_MEMBER))
        sample = _spread(whole, 2 * LANES)
        members, probes = sample[::2], sample[1::2]
        if not len(probes):
            return np.empty(0)
        panel = self.rows.panel([self.rows.row(member) for member in members])
        room = _MOST_CELLS // self.rows.lengths[members].max()
        strands = (False, True)[: 1 + self.rows.has_strands]
        scores = [[panel.scores(_excerpts(self.rows.row(row, turned), room)) for row in probes] for turned in strands]
        return np.asarray(np.max(scores, axis=0))

    def _panel_scores(self, row: int, turned: bool, start: int, window: bool = False) -> NDArray[np.float64]:
        """Return the scores of a row or a window on it, as given or turned, against the members from `start`."""
        key = (row, turned, start, window and int(self.rows.lengths[row]) > _WINDOW)
        if key not in self._scores:
            members = self._members[start : start + LANES]
            if start not in self._panels:
                self._panels[start] = self.rows.panel([self.rows.row(member) for member in members])
            codes = self.rows.row(row, turned)
            codes = _window(codes) if window else _excerpts(codes, _MOST_CELLS // self.rows.lengths[members].max())
            self._scores[key] = self._panels[start].scores(codes)
        return self._scores[key]

    def _fold(self, rows: Rows) -> float:
        """Return a hairpin's best score among the rows with its own other strand, which relatives may get too."""
        for row in set(rows.tolist()) - self._folds.keys():
            codes = _excerpts(self.rows.row(row), _LONGEST_HAIRPIN)
            self._folds[row] = float(self.rows.panel([codes]).scores(other_strand(codes))[0])
        return max((self._folds[row] for row in rows.tolist() if self._folds[row] >= _HAIRPIN), default=-np.inf)

    def _is_linked(self, row: int, turned: bool, start: int) -> NDArray[np.bool_]:
        """Return which members of a panel a row is plainly related to, as given or when turned."""
        scores = self._panel_scores(row, turned, start)
        linked = scores >= LINK
        if turned and linked.any():
            members = self._members[start : start + LANES]
            linked &= scores >= self._panel_scores(row, False, start) + _TURN_MARGIN
            linked &= scores >= self._fold(np.append(members[linked], row)) + _TURN_MARGIN
        return linked

    def _link_by_alignment(self, turned: bool, starts: range) -> None:
        for start in starts:
            members = self._members[start : start + LANES]
            largest, *others = self.groups()
            in_largest = self.group[members] == self.group[largest[0]]
            links = np.zeros((len(self.rows), len(members)), bool)
            for rows in others:
                for row in _spread(rows, _MOST_PROBES).tolist():
                    links[row] = self._is_linked(row, turned, start)
                    if links[row, in_largest].any():
                        break
            for member, linked in zip(members, links.T, strict=True):
                self._join(np.flatnonzero(linked), member, opposite=turned)

    def _link_to_largest(self) -> None:
        """Link groups to the largest by all the evidence, on either strand.

        A group that joins may be the bridge to another.
        """
        for _ in range(_MOST_ROUNDS):
            largest, *others = self.groups()
            for rows in others:
                same = self.evidence(rows, largest)
                other = self.evidence(rows, largest, opposite=True)
                turns = other >= max(_WEAK_LINK, same + _TURN_MARGIN)
                if turns:
                    turns = other >= self._fold(np.append(_spread(rows, LANES), _spread(largest, LANES))) + _TURN_MARGIN
                if turns or same >= _WEAK_LINK:
                    self.turned[rows] ^= turns
                    self.group[rows] = self.group[largest[0]]
            if len(self.groups()) > len(others):
                return

    def _against(self, row: int, group: Rows, opposite: bool = False, window: bool = False) -> NDArray[np.float64]:
        """Return a row's scores against the other members in a group, each on the strand that `turned` gives it."""
        wanted = (self.group[self._members] == self.group[group[0]]) & (self._members != row)
        strands = self.turned[self._members] ^ self.turned[row] ^ opposite
        scores = [
            self._panel_scores(row, bool(strands[place]), place - place % LANES, window)[place % LANES]
            for place in np.flatnonzero(wanted).tolist()
        ]
        return np.array(scores)

    def _profiles_of(self, group: Rows) -> "Profiles":
        from pywa.screening.profiles import profiles_of

        key = (int(group[0]), len(group))  # groups only grow
        if key not in self._profiles:
            chosen = _spread(group, _PROFILE_MEMBERS)
            members = [self.rows.row(row, self.turned[row] != self.turned[group[0]]) for row in chosen]
            longest = np.argsort(-self.rows.known[chosen], kind="stable")[:_PROFILE_CENTRES]
            self._profiles[key] = profiles_of(self.rows, [members[place] for place in longest], members)
        return self._profiles[key]

    def _against_profiles(self, rows: Rows, group: Rows, opposite: bool) -> NDArray[np.float64]:
        """Score a lone row, or the consensus of several, against profiles on the strand of their group's first row."""
        probes = self._profiles_of(rows).consensus if len(rows) > 1 else [self.rows.row(rows[0])]
        if self.turned[rows[0]] ^ self.turned[group[0]] ^ opposite:
            probes = [other_strand(probe) for probe in probes]
        return np.array([self._profiles_of(group).panel.scores(probe) for probe in probes])

    def evidence(self, rows: Rows, group: Rows, opposite: bool = False) -> float:
        """Return the log odds that two groups are homologs, by members and profiles, or NaN if none can be compared."""
        scores = [self._against(row, group, opposite) for row in _spread(rows, _MOST_PROBES)]
        by_members = _pooled(np.concatenate(scores))
        longest = max(int(self.rows.lengths[_spread(some, _PROFILE_MEMBERS)].max()) for some in (rows, group))
        if len(group) == 1 or longest**2 > _MOST_CELLS:
            return by_members
        return _pooled(np.array([by_members, _pooled(self._against_profiles(rows, group, opposite))]))

    def was_compared_whole(self, rows: Rows) -> bool:
        longest_member = int(self.rows.lengths[self._members].max(initial=0))
        return int(self.rows.lengths[rows].max()) * longest_member <= _MOST_CELLS

    def _rates(self, row: int, group: Rows) -> NDArray[np.float64]:
        """Return a row's scores for each residue, against the other members in its group."""
        scores = self._against(row, group, window=True)
        known = int(np.count_nonzero(_window(self.rows.row(row)) != self.rows.unknown))
        return scores / max(known, 1) if len(scores) else np.zeros(1)

    def closeness(self, group: Rows) -> Closeness:
        """Measure a group by a few of its rows, and by those that are likely to be its most distant."""
        typical = _spread(group, LANES)
        least_like_pivots = group[np.argsort(self._kmer_ties[group], kind="stable")[:LANES]]
        probes = np.append(typical, least_like_pivots)
        scores = [self._against(row, group) for row in probes.tolist()]
        best = np.array([some.max(initial=0) for some in scores])
        whole = best * np.maximum(np.median(self.rows.known[group]) / np.maximum(self.rows.known[probes], 1), 1)
        rates = [self._rates(row, group) for row in typical.tolist()]
        return Closeness(
            typical=float(np.median(whole[: len(typical)])),
            weakest=float(whole.min()),
            per_residue=float(np.median([some.max() for some in rates])),
            throughout=float(np.median([np.median(some) for some in rates])),
            is_saturated=_is_saturated(np.concatenate(scores[: len(typical)])),
        )
