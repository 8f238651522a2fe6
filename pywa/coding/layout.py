"""Where an alignment's columns stand when it is written in codon columns.

An `Alignment` has no column of gaps alone, so a codon column that holds only partial codons is narrower there.
Flanks are cut into threes too, so that the coding region starts at a multiple of three.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.coding.frames import Reading, read_flanks, read_quietly
from pywa.codons import Flanks, coding_part, flank_bases
from pywa.dag.graph import Dag
from pywa.errors import InputError

# A cut between two columns costs 1 for each codon that it splits, less in a row whose frames are in doubt.
_DOUBTFUL_SPLIT = 0.25
_GAIN_OF_CUT = 0.01  # so that partial codons of different codon columns are not joined


class BrokenCodon(NamedTuple):
    row: int
    column: int


@dataclass(frozen=True, eq=False)
class CodonLayout:
    """`places` has each column's number among the `width` that are written. `margins` counts the threes of columns
    at each end that hold nothing but `flanks`."""

    places: NDArray[np.int64]
    width: int
    broken: BrokenCodon | None = None
    flanks: Flanks = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    margins: tuple[int, int] = (0, 0)

    @classmethod
    def plain(cls, width: int) -> "CodonLayout":
        return cls(np.arange(width), width)

    @cached_property
    def has_flanks(self) -> bool:
        return bool(self.flanks.any())

    def with_flanks(self, alignment: Alignment, flanks: Flanks) -> "CodonLayout":
        if not flanks.any():
            return self
        first, last = self.places[coding_part(alignment, flanks)[1][[0, -1]]].tolist()
        return replace(self, flanks=flanks, margins=(first // 3, self.width // 3 - last // 3 - 1))

    def flank_cells(self, alignment: Alignment) -> NDArray[np.bool_]:
        """Return which cells of the written table hold a base of a flank."""
        cells = np.zeros(alignment.occupied.shape, bool)
        if self.has_flanks:
            cells[alignment.occupied] = flank_bases(alignment.sequences, self.flanks)
        return self.spread(cells, False)

    def coding_letters(self, alignment: Alignment) -> NDArray[np.uint8]:
        """Return the written table with gaps in place of the flanks."""
        letters = self.letters(alignment)
        if self.has_flanks:
            letters[self.flank_cells(alignment)] = ord("-")
        return letters

    def spread(self, by_column: NDArray[Any], padding: Any) -> NDArray[Any]:
        """Return the values with their last axis widened to the written columns."""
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
    """Return the sets of rows that stand one after another, with no row reaching from one into the next."""
    rows = np.flatnonzero(alignment.sequences.lengths)
    columns = alignment.columns
    firsts = columns[alignment.sequences.offsets[rows]]
    lasts = columns[alignment.sequences.offsets[rows + 1] - 1]
    order = np.argsort(firsts)
    breaks = np.flatnonzero(firsts[order][1:] > np.maximum.accumulate(lasts[order])[:-1]) + 1
    return [block.tolist() for block in np.split(rows[order], breaks) if len(block)]


def read_again(alignment: Alignment, genetic_code: int, flanks: Flanks | None = None) -> Reading:
    """Read the frames block by block, as when it was made. A row that stands alone beside others was set aside."""
    sequences = alignment.sequences
    blocks = _blocks(alignment if flanks is None else coding_part(alignment, flanks)[0])
    parts = [
        (rows, read_quietly(sequences.take(rows), genetic_code, 1, None if flanks is None else flanks[rows]))
        for rows in [block for block in blocks if len(block) > 1] or blocks[:1]
    ]
    return Reading.joined(sequences, genetic_code, parts)


def reading_of(dag: Dag, alignment: Alignment) -> Reading | None:
    """Return the reading that pywa drew coding samples under, for an alignment with the DAG's rows in its order."""
    known = dag.provenance
    if not known or not known.is_coding:
        return None
    sequences = alignment.sequences
    if known.codon_starts and known.codon_starts.keys() == set(sequences.names):
        return Reading(
            sequences, known.genetic_code, [known.codon_starts[name] for name in sequences.names], dag.flanks
        )
    return read_again(alignment, known.genetic_code, dag.flanks)


def _doubtful_rows(reading: Reading) -> NDArray[np.bool_]:
    """Return the rows with a fault or an unusual end, in which another program may have put a frameshift elsewhere."""
    findings = reading.findings.values()
    has_faults = np.array([bool(found.shifts or found.stops) for found in findings])
    has_partial_end = np.array([bool(found.head or found.tail) for found in findings])
    return has_faults | (has_partial_end & (has_partial_end.mean() < 1 / 2))


def _cheapest_cuts(costs: NDArray[np.float64]) -> NDArray[np.int64]:
    """Return the cheapest cuts, at most three columns apart, given the cost before each column and after the last."""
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


def _layout_by_position(reading: Reading, alignment: Alignment) -> CodonLayout | None:
    """Return the layout if each column has one codon position and no codon has a gap in it, as in pywa's own."""
    positions, is_joined = reading.codon_positions
    table = np.zeros(alignment.occupied.shape, np.uint8)
    table[alignment.occupied] = (1 << positions) | (is_joined.view(np.uint8) << 3)
    found = np.bitwise_or.reduce(table, axis=0)
    if (np.bitwise_count(found & 7) > 1).any() or ((table[:, 1:] > 7) & ~alignment.occupied[:, :-1]).any():
        return None
    codons_so_far = np.cumsum(found < 8)
    return CodonLayout(3 * (codons_so_far - 1) + ((found & 7) >> 1), 3 * int(codons_so_far.max(initial=0)))


def _layout_by_cuts(reading: Reading, alignment: Alignment) -> CodonLayout:
    place_in_codon, is_joined = reading.codon_positions
    row_of, column_of = np.nonzero(alignment.occupied)
    is_doubtful = _doubtful_rows(reading)[row_of] | flank_bases(alignment.sequences, reading.flanks)
    # Each of these bases is in one unit with the next, which a cut between their columns would split.
    joined = np.flatnonzero(is_joined[1:])
    weights = np.where(is_doubtful[joined], _DOUBTFUL_SPLIT, 1)
    opened = np.bincount(column_of[joined] + 1, weights, alignment.width + 1)
    closed = np.bincount(column_of[joined + 1] + 1, weights, alignment.width + 1)
    cuts = _cheapest_cuts(np.cumsum(opened - closed))

    sizes = np.diff(cuts)
    codon_of = np.repeat(np.arange(len(sizes)), sizes)
    # The end of a codon, as in a partial one at a row's start, stays at the end of a narrow codon column.
    indents = np.zeros(len(sizes), np.int64)
    reach_the_end = codon_of[column_of[place_in_codon == 2]]
    indents[reach_the_end] = 3 - sizes[reach_the_end]
    places = 3 * codon_of + indents[codon_of] + np.arange(alignment.width) - cuts[codon_of]

    is_split = codon_of[column_of[joined]] != codon_of[column_of[joined + 1]]
    split = joined[is_split & ~is_doubtful[joined]]
    broken = BrokenCodon(int(row_of[split[0]]), int(cuts[codon_of[column_of[split[0]]]])) if len(split) else None
    return CodonLayout(places, 3 * len(sizes), broken)


def codon_layout(alignment: Alignment, genetic_code: int = 1, reading: Reading | None = None) -> CodonLayout:
    """Return the codon columns. Without the alignment's `reading`, the frames are read again, unless gaps show them."""
    plain = CodonLayout.plain(alignment.width)
    if not reading and _is_in_whole_codons(alignment) and _has_inner_gaps(alignment):
        return plain.with_flanks(alignment, read_flanks(alignment.sequences, genetic_code, 1))
    reading = reading or read_again(alignment, genetic_code)
    layout = _layout_by_position(reading, alignment)
    if not layout:
        layout = _layout_by_cuts(reading, alignment)
        if _is_in_whole_codons(alignment) and (layout.broken or _has_inner_gaps(alignment)):
            layout = plain
    return layout.with_flanks(alignment, reading.flanks)


def layout_in_frame(
    alignment: Alignment, label: str, genetic_code: int = 1, reading: Reading | None = None
) -> CodonLayout:
    """Return the `codon_layout`, or refuse an alignment that does not keep the frame."""
    layout = codon_layout(alignment, genetic_code, reading)
    if layout.broken:
        row, column = layout.broken
        raise InputError(
            f"{label}: sequence {alignment.sequences.names[row]!r} has a broken codon in columns {column + 1} to "
            f"{column + 3}. Give an alignment that keeps the frame, or leave out --codons."
        )
    return layout
