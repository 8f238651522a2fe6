"""Where an alignment's columns stand when it is written in codon columns.

An `Alignment` has no column of gaps alone, so a codon column that holds only pieces is narrower than three there.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.coding.frames import Reading, read_quietly
from pywa.coding.genes import Starts
from pywa.errors import InputError

# A cut between two columns costs 1 for each codon that it splits, less in a row whose frames are in doubt.
_DOUBTFUL_SPLIT = 0.25
_GAIN_OF_CUT = 0.01  # so that pieces of different codon columns are not joined


class BrokenCodon(NamedTuple):
    row: int
    column: int


@dataclass(frozen=True, eq=False)
class CodonLayout:
    """`places` has each column's number among the `width` that are written."""

    places: NDArray[np.int64]
    width: int
    broken: BrokenCodon | None = None

    @classmethod
    def plain(cls, width: int) -> "CodonLayout":
        return cls(np.arange(width), width)

    def spread(self, by_column: NDArray[Any], padding: Any) -> NDArray[Any]:
        """Widens the last axis."""
        wide = np.full((*by_column.shape[:-1], self.width), padding, by_column.dtype)
        wide[..., self.places] = by_column
        return wide

    def letters(self, alignment: Alignment) -> NDArray[np.uint8]:
        return self.spread(alignment.letters, ord("-"))


def _is_in_whole_codons(alignment: Alignment) -> bool:
    return np.array_equal(np.repeat(alignment.occupied[:, ::3], 3, axis=1), alignment.occupied)


def _has_inner_gaps(alignment: Alignment) -> bool:
    starts_a_run = np.diff(alignment.occupied.astype(np.int8), axis=1, prepend=0) > 0
    return bool((starts_a_run.sum(axis=1) > 1).any())


def _blocks(alignment: Alignment) -> list[list[int]]:
    """The sets of rows that stand one after another, with no row reaching from one into the next."""
    rows = np.flatnonzero(alignment.sequences.lengths)
    columns = alignment.columns
    firsts = columns[alignment.sequences.offsets[rows]]
    lasts = columns[alignment.sequences.offsets[rows + 1] - 1]
    order = np.argsort(firsts)
    breaks = np.flatnonzero(firsts[order][1:] > np.maximum.accumulate(lasts[order])[:-1]) + 1
    return [block.tolist() for block in np.split(rows[order], breaks) if len(block)]


def _read_again(alignment: Alignment, genetic_code: int) -> Reading:
    """Block by block, as when it was made. A row that stands alone beside others was set aside, and not read."""
    blocks = _blocks(alignment)
    starts: dict[int, Starts] = {}
    for block in [block for block in blocks if len(block) > 1] or blocks[:1]:
        reading = read_quietly(alignment.sequences.take(block), genetic_code, threads=1)
        starts.update(zip(block, reading.starts, strict=True))
    return Reading.of_some(alignment.sequences, genetic_code, starts)


def _doubtful_rows(reading: Reading) -> NDArray[np.bool_]:
    """Another program may have put a frameshift elsewhere, or seen one where there is a stop or an unusual end."""
    findings = reading.findings.values()
    has_faults = np.array([bool(found.shifts or found.stops) for found in findings])
    has_partial_end = np.array([bool(found.head or found.tail) for found in findings])
    return has_faults | (has_partial_end & (has_partial_end.mean() < 1 / 2))


def _cheapest_cuts(costs: NDArray[np.float64]) -> NDArray[np.int64]:
    """From the cost of a cut before each column and after the last. Cuts are three columns apart at most."""
    free = np.flatnonzero(costs == 0)
    if (np.diff(free) <= 3).all():
        return free
    totals = [0.0]
    previous = [0]
    for cut, cost in enumerate(costs[1:].tolist(), 1):
        previous.append(min(range(max(cut - 3, 0), cut), key=totals.__getitem__))
        totals.append(totals[previous[cut]] + cost - _GAIN_OF_CUT)
    cuts = [len(costs) - 1]
    while cuts[-1]:
        cuts.append(previous[cuts[-1]])
    return np.array(cuts[::-1])


def _layout_under(reading: Reading, alignment: Alignment) -> CodonLayout:
    is_doubtful = _doubtful_rows(reading)
    unit_of, place_in_codon = np.nonzero(np.concatenate(reading.filled))
    row_of, column_of = np.nonzero(alignment.occupied)
    # Each of these bases is in one unit with the next, which a cut between their columns would split.
    joined = np.flatnonzero(np.diff(unit_of) == 0)
    weights = np.where(is_doubtful[row_of[joined]], _DOUBTFUL_SPLIT, 1)
    opened = np.bincount(column_of[joined] + 1, weights, alignment.width + 1)
    closed = np.bincount(column_of[joined + 1] + 1, weights, alignment.width + 1)
    cuts = _cheapest_cuts(np.cumsum(opened - closed))

    sizes = np.diff(cuts)
    codon_of = np.repeat(np.arange(len(sizes)), sizes)
    # The end of a codon, as in a piece before a row's first whole one, stays at the end of a narrow codon column.
    indents = np.zeros(len(sizes), np.int64)
    reach_the_end = codon_of[column_of[place_in_codon == 2]]
    indents[reach_the_end] = 3 - sizes[reach_the_end]
    places = 3 * codon_of + indents[codon_of] + np.arange(alignment.width) - cuts[codon_of]

    is_split = codon_of[column_of[joined]] != codon_of[column_of[joined + 1]]
    split = joined[is_split & ~is_doubtful[row_of[joined]]]
    broken = BrokenCodon(int(row_of[split[0]]), int(cuts[codon_of[column_of[split[0]]]])) if len(split) else None
    return CodonLayout(places, 3 * len(sizes), broken)


def codon_layout(alignment: Alignment, genetic_code: int = 1, reading: Reading | None = None) -> CodonLayout:
    """Without the `reading` that it was made under, the sequences are read again, unless gaps show the frame."""
    if reading:
        return _layout_under(reading, alignment)
    is_whole = _is_in_whole_codons(alignment)
    if is_whole and _has_inner_gaps(alignment):
        return CodonLayout.plain(alignment.width)
    layout = _layout_under(_read_again(alignment, genetic_code), alignment)
    return CodonLayout.plain(alignment.width) if is_whole and layout.broken else layout


def layout_in_frame(alignment: Alignment, label: str, genetic_code: int = 1) -> CodonLayout:
    """Refuses an alignment that does not keep the frame."""
    layout = codon_layout(alignment, genetic_code)
    if layout.broken:
        row, column = layout.broken
        raise InputError(
            f"{label}: sequence {alignment.sequences.names[row]!r} has a broken codon in columns {column + 1} to "
            f"{column + 3}. Give an alignment that keeps the frame, or leave out --codons."
        )
    return layout
