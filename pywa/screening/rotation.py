"""Finds circular genomes that were opened at another origin than the family's.

A rotated row overhangs a reference row at one end, and falls short of it at the other. So do staggered fragments, but
only in a rotation are those two pieces homologous. Terminal and tandem repeats make them so too, and are ruled out.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.kmers import NO_KMER, encode_kmers
from pywa.pairs.anchor_kernels import LENGTH, X_START, Y_START
from pywa.pairs.anchor_runs import trusted
from pywa.pairs.anchors import chained_matches
from pywa.pairs.chains import best_chain
from pywa.screening.homology import LINK, HomologyTest, Rows
from pywa.screening.rotation_kernels import find_end_segments
from pywa.screening.similarity import CodedRows, Codes, indexed_pivot

# The smallest viroids are a little longer.
_SHORTEST_CIRCLE = 200
# A row is a whole circle if neither it nor the reference is shorter than this share of the other.
_WHOLE = 0.7
# The reference is the first row with this share of the most known bases.
_COMPLETE = 0.95
_LEAST_OFFSET = 20
# A match within so many letters of an end tells the overhang there.
_NEAR_END = 100
# Anchors of so many letters show that two pieces are homologous. Up to so many cells, the pair-HMM may show it instead.
_LEAST_ANCHORED, _MOST_CELLS = 100, 4_000_000
# A piece is a repeat if some row has a distant second copy of so many of its k-mers, and of this share of those it has.
_REPEATED_KMERS, _REPEATED_SHARE = 5, 0.04
_KMERS_PER_PLACE = 500
_LONGEST_ROWS = 8
_WITNESSES = 3
# The origin is found by aligning a window around it, which reaches so far beyond the nearest anchor, up to a limit.
_WINDOW_MARGIN, _WIDEST_WINDOW = 60, 1500


class Rotation(NamedTuple):
    """A row's position `cut` is the reference's origin, and the row's own origin is at `start` in the reference.

    `unanchored` is the distance from the cut to the anchor that it was estimated from.
    """

    cut: int
    start: int
    unanchored: int


class End(NamedTuple):
    """How many letters of a row and of the reference lie beyond their outermost match: numbers, or arrays by row."""

    own: Any
    reference: Any

    @property
    def overhang(self) -> Any:
        return self.own - self.reference

    @property
    def slack(self) -> Any:
        """Return how far indels among those letters may have put the overhang off."""
        return np.maximum(np.minimum(self.own, self.reference) - _NEAR_END, 0) // 2


def _is_staggered(long: End, short: End) -> Any:
    """Return whether the row overhangs at one end and falls short at the other, and surely so at one of them."""
    surely = np.maximum(long.overhang, -short.overhang)
    possibly = np.minimum(long.overhang + long.slack, short.slack - short.overhang)
    return np.minimum(surely, possibly) >= _LEAST_OFFSET


def _are_homologous(rows: CodedRows, one: Codes, other: Codes) -> bool:
    if trusted(chained_matches(one, other, rows.unknown, stride=1))[:, LENGTH].sum() >= _LEAST_ANCHORED:
        return True
    return len(one) * len(other) <= _MOST_CELLS and bool(rows.panel([other]).scores(one)[0] >= LINK)


def _is_repeat(piece: Codes, row: Codes, states: int) -> bool:
    """Return whether the row has two copies of part of the piece, further apart than any two within one piece."""
    k = math.ceil(math.log(_KMERS_PER_PLACE * len(row), states))
    kmers = encode_kmers(row, k, states)
    shared = np.flatnonzero(np.isin(kmers, encode_kmers(piece, k, states)) & (kmers != NO_KMER))
    _, firsts = np.unique(kmers[shared], return_index=True)
    _, lasts = np.unique(kmers[shared[::-1]], return_index=True)
    repeated = np.count_nonzero(shared[::-1][lasts] - shared[firsts] >= len(piece) - k)
    return bool(repeated >= max(_REPEATED_KMERS, _REPEATED_SHARE * len(firsts)))


def _rotation(rows: CodedRows, row: Codes, reference: Codes, others: list[Codes]) -> Rotation | None:
    """Return the row's rotation, if it has one. `others` are the rows in which repeats are looked for besides."""
    anchors = trusted(chained_matches(row, reference, rows.unknown, stride=1))
    if not len(anchors):
        return None
    last_i, last_j = (anchors[-1, [X_START, Y_START]] + anchors[-1, LENGTH]).tolist()
    head, tail = End(*anchors[0, [X_START, Y_START]].tolist()), End(len(row) - last_i, len(reference) - last_j)
    if _is_staggered(head, tail):
        found = Rotation(cut=head.overhang, start=len(reference) + tail.overhang, unanchored=head.reference)
        own, partner = row[: head.overhang + head.slack], reference[tail.overhang - tail.slack :]
    elif _is_staggered(tail, head):
        found = Rotation(cut=len(row) - tail.overhang, start=-head.overhang, unanchored=tail.reference)
        own, partner = row[-tail.overhang - tail.slack :], reference[: head.slack - head.overhang]
    else:
        return None
    if not _are_homologous(rows, own, partner):
        return None
    is_repeat = any(_is_repeat(partner, other, rows.unknown) for other in (reference, *others))
    return None if is_repeat or _is_repeat(own, row, rows.unknown) else found


def _exact_cut(rows: CodedRows, row: Codes, reference: Codes, rotation: Rotation) -> int:
    """Return the position that aligns with the reference's origin, since indels may lie between that and an anchor."""
    reach = min(rotation.unanchored + _WINDOW_MARGIN, _WIDEST_WINDOW, len(row) // 2, len(reference) // 2)
    around = np.arange(-reach, reach)
    matches = rows.matches(reference[around], row.take(rotation.cut + around, mode="wrap"))
    partners = best_chain(matches, len(around), len(around)).partners
    paired = np.flatnonzero(partners >= 0)
    if not len(paired):
        return rotation.cut
    nearest = paired[np.abs(paired - reach + 0.25).argmin()]
    return int(rotation.cut + partners[nearest] - nearest) % len(row)


def _may_be_rotated(homology: HomologyTest, among: Rows, reference: int) -> Rows:
    """Return the rows whose ends lie in the wrong order on the reference, or overhang it on opposite sides."""
    rows = homology.rows
    suspects = [among[:0]]
    for turned in np.unique(homology.turned[among]):
        some = among[homology.turned[among] == turned]
        pivot = indexed_pivot(rows, rows.row(reference, turned != homology.turned[reference]))
        ends = np.zeros((len(some), 4), np.int64)
        find_end_segments(pivot, rows.codes, rows.offsets, some, ends)
        first_i, first_j, last_i, last_j = ends.T
        head, tail = End(first_i, first_j), End(rows.lengths[some] - last_i, rows.lengths[reference] - last_j)
        is_staggered = _is_staggered(head, tail) | _is_staggered(tail, head)
        suspects.append(some[(first_i > 0) & (is_staggered | (first_j > last_j))])
    return np.concatenate(suspects)


def _is_like(lengths: NDArray[np.int32], length: int) -> NDArray[np.bool_]:
    return np.asarray(np.minimum(lengths, length) >= _WHOLE * np.maximum(lengths, length))


def _whole_rows(rows: CodedRows, among: Rows) -> Rows:
    """Return the rows of about the N50 length, which fragments do not lower, the most complete first."""
    lengths = np.sort(rows.lengths[among])
    typical = int(lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)])
    whole = among[_is_like(rows.lengths[among], typical) & (typical >= _SHORTEST_CIRCLE)]
    # A longer row may be a clone that goes round the circle more than once.
    known = rows.known[whole] * (_COMPLETE * rows.lengths[whole] <= typical)
    return whole[np.argsort(known < _COMPLETE * known.max(initial=0), kind="stable")]


def _usual_origin(rotations: dict[int, Rotation], whole: Rows) -> int:
    """Return a row with the commonest origin. On a tie, that is the first row, which the rotations are from."""
    starts = np.array([rotations[row].start if row in rotations else 0 for row in whole.tolist()])
    ordered = np.sort(starts)
    votes = np.searchsorted(ordered, starts + _WINDOW_MARGIN) - np.searchsorted(ordered, starts - _WINDOW_MARGIN)
    return int(whole[votes.argmax()])


def find_rotations(homology: HomologyTest, group: Rows, voters: Rows, turned: bool) -> dict[int, int]:
    """Returns, for each rotated row of a group, its position of the origin that most `voters` have.

    Positions are on the family's strand, which is that of the rows whose `homology.turned` equals `turned`.
    """
    rows = homology.rows
    whole = _whole_rows(rows, voters)
    if not len(whole):
        return {}

    def stranded(row: int) -> Codes:
        return rows.row(row, homology.turned[row] != turned)

    def rotations_from(reference: int) -> dict[int, Rotation]:
        among = group[_is_like(rows.lengths[group], rows.lengths[reference]) & (group != reference)]
        suspects = _may_be_rotated(homology, among, reference).tolist()
        longest = [stranded(row) for row in group[np.argsort(-rows.known[group], kind="stable")[:_LONGEST_ROWS]]]
        found = {row: _rotation(rows, stranded(row), stranded(reference), longest) for row in suspects}
        return {row: rotation for row, rotation in found.items() if rotation}

    rotations = rotations_from(int(whole[0]))
    reference = _usual_origin(rotations, whole)
    if reference != whole[0]:
        rotations = rotations_from(reference)
    # The reference may itself be rotated by a piece that only its nearest relatives recognise, so others must agree.
    witnesses = [row for row in whole.tolist() if row != reference and row not in rotations][:_WITNESSES]
    if rotations and witnesses:
        seconded = np.concatenate([_may_be_rotated(homology, np.array(list(rotations)), row) for row in witnesses])
        rotations = {row: rotations[row] for row in np.unique(seconded).tolist()}
    cuts = {row: _exact_cut(rows, stranded(row), stranded(reference), one) for row, one in rotations.items()}
    return {row: cut for row, cut in cuts.items() if cut}
