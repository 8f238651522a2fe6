"""Aligns two groups of sequences by the summed posteriors of their columns, without gap penalties.

Only the pairs of columns that the library supports are visited, so the cost does not grow with the square of the
length.
"""

from typing import NamedTuple

import numpy as np

from pywa.jit import Floats, Ints, Ints2D, Longs, device, kernel
from pywa.jit.simd import signed
from pywa.pairs.chain_kernels import UNPAIRED, Cells, ChainSpace, chain_cells
from pywa.pairs.library_kernels import Sparse
from pywa.progressive.end_kernels import chain_with_held_ends, net_starts
from pywa.random_kernels import mix

# The entries of `MergeSides.widths`, and of `MergeSides.second_span`.
FIRST, SECOND = 0, 1
LOW, HIGH = 0, 1
# A merge is a row that has the start, the middle and the end of two neighbouring runs.
START, MIDDLE, END = 0, 1, 2
NOT_IN_SECOND = -1
# 2^64 over the golden ratio, whose multiples are evenly spread.
_GOLDEN_STEP = 0x9E3779B97F4A7C15


class FamilyResidues(NamedTuple):
    """`columns` has each residue's column within its group. `holds_ends` keeps a row's ends with the rest of it."""

    matrix: Sparse
    is_sorted: bool
    holds_ends: bool
    offsets: Longs
    columns: Ints


class MergeSides(NamedTuple):
    """The two groups of a merge, with `widths` columns each.

    Column c of the first holds the residues `members[starts[c]:starts[c + 1]]`. The residues of the second are within
    `second_span`, and `targets` has their columns; for all others, and between merges, it has `NOT_IN_SECOND`.
    The maps are scratch, from a group's old columns to its new ones.
    """

    widths: Longs
    starts: Ints
    members: Ints
    targets: Ints
    second_span: Longs
    first_map: Ints
    second_map: Ints


class Gain(NamedTuple):
    """A pair of columns gains its summed posterior.

    With `noise`, whose length is a power of two, that is multiplied by a random one of its entries, which is the same
    along `stretch` cells of a diagonal.
    """

    noise: Floats
    stretch: int
    seed: int


@device
def _renumber(family: FamilyResidues, sequences: Ints, renumbering: Ints) -> None:
    for sequence in sequences:
        for residue in range(family.offsets[sequence], family.offsets[sequence + 1]):
            family.columns[residue] = renumbering[family.columns[residue]]


@device
def _compact(family: FamilyResidues, sequences: Ints, renumbering: Ints) -> int:
    """Drop the columns that are empty in this group; returns how many are left."""
    old_width = 0
    for sequence in sequences:
        last_residue = family.offsets[sequence + 1] - 1
        if last_residue >= family.offsets[sequence]:
            old_width = max(old_width, family.columns[last_residue] + 1)
    # Mark the columns in use, then replace each mark by the number of marks before it.
    for column in range(old_width):
        renumbering[column] = 0
    for sequence in sequences:
        for residue in range(family.offsets[sequence], family.offsets[sequence + 1]):
            renumbering[family.columns[residue]] = 1
    width = 0
    for column in range(old_width):
        is_used = renumbering[column]
        renumbering[column] = width
        width += is_used
    _renumber(family, sequences, renumbering)
    return width


@device
def _list_by_column(family: FamilyResidues, first: Ints, sides: MergeSides) -> None:
    """A counting sort. `starts[c + 1]` is where column c goes on while it is filled, and so ends as its end."""
    for column in range(sides.widths[FIRST] + 2):
        sides.starts[column] = 0
    for sequence in first:
        for residue in range(family.offsets[sequence], family.offsets[sequence + 1]):
            sides.starts[family.columns[residue] + 2] += 1
    for column in range(sides.widths[FIRST]):
        sides.starts[column + 2] += sides.starts[column + 1]
    for sequence in first:
        for residue in range(family.offsets[sequence], family.offsets[sequence + 1]):
            following = family.columns[residue] + 1
            sides.members[sides.starts[following]] = residue
            sides.starts[following] += 1


@kernel
def separate(family: FamilyResidues, first: Ints, second: Ints, sides: MergeSides) -> None:
    """Make each of two groups of sequences an alignment of its own, with no empty column, and fill in `sides`."""
    sides.widths[FIRST] = _compact(family, first, sides.first_map)
    sides.widths[SECOND] = _compact(family, second, sides.second_map)
    _list_by_column(family, first, sides)
    sides.second_span[LOW] = len(family.columns)
    sides.second_span[HIGH] = 0
    for sequence in second:
        start, end = family.offsets[sequence], family.offsets[sequence + 1]
        sides.second_span[LOW] = min(sides.second_span[LOW], start)
        sides.second_span[HIGH] = max(sides.second_span[HIGH], end)
        for residue in range(start, end):
            sides.targets[residue] = family.columns[residue]


@device
def _noise(gain: Gain, stretch: int, diagonal: int) -> float:
    """A hash of the seed and the place picks the factor, so none needs storing."""
    if not len(gain.noise):
        return 1.0
    code = mix(np.uint64(gain.seed) + np.uint64(stretch) * np.uint64(_GOLDEN_STEP) + np.uint64(diagonal))
    high_bits = signed(code >> np.uint64(40))
    return gain.noise[high_bits & (len(gain.noise) - 1)]


@device
def _first_from(values: Ints, start: int, stop: int, least: int) -> int:
    """The first index from `start` to `stop` with a value of `least` or more, by bisection without a branch."""
    size = stop - start
    while size > 1:
        half = size >> 1
        start += half * (values[np.uint64(start + half)] < least)
        size -= half
    return start + (size > 0 and values[np.uint64(start)] < least)


@kernel
def score_rows(
    family: FamilyResidues, sides: MergeSides, gain: Gain, first: int, last: int, sums: Floats, cells: Cells
) -> int:
    """List the cells with a gain, for the first group's columns `first` to `last`, and return their number.

        gain(a, b) = noise(a, b) * sum over i in column a and j in column b of P(i, j)

    `sums` is the row in hand, by column of the second group. It is zeros before and after each row.
    """
    matrix = family.matrix
    listed = 0
    for row in range(first, last):
        end = listed
        for residue in sides.members[sides.starts[row] : sides.starts[row + 1]]:
            start, stop = matrix.starts[residue], matrix.starts[residue + 1]
            if family.is_sorted:
                start = _first_from(matrix.partners, start, stop, sides.second_span[LOW])
                stop = _first_from(matrix.partners, start, stop, sides.second_span[HIGH])
            # Unsigned indices spare numba's test for negative ones.
            for entry in range(start, stop):
                partner = np.uint32(matrix.partners[np.uint64(entry)])
                column = sides.targets[partner]
                if column >= 0:
                    # The column is always written, and kept only if it is new, which saves a branch.
                    cells.columns[np.uint64(end)] = column
                    end += sums[np.uint32(column)] == 0
                    sums[np.uint32(column)] += matrix.values[np.uint64(entry)]
        # The seed also shifts the borders between stretches.
        stretch = (row + gain.seed % gain.stretch) // gain.stretch
        for column in cells.columns[listed:end]:
            value = sums[column] * _noise(gain, stretch, column - row)
            sums[column] = 0
            cells.rows[listed] = row
            cells.columns[listed] = column
            cells.gains[listed] = value
            listed += value > 0
    return listed


@device
def _is_second_ahead(
    family: FamilyResidues, first: Ints, second: Ints, rows: tuple[int, int], columns: tuple[int, int]
) -> bool:
    """Return whether the rows have fewer inner gaps if the second group's unmatched run goes before the first's.

    The later run is a gap in the rows that start in the earlier one, and the earlier in those that end in the later.
    """
    first_size = rows[1] - rows[0]
    second_size = columns[1] - columns[0]
    if not (family.holds_ends and first_size and second_size):
        return False
    first_starts = net_starts(family.offsets, family.columns, first, rows[0], rows[1])
    second_starts = net_starts(family.offsets, family.columns, second, columns[0], columns[1])
    return first_size * second_starts < second_size * first_starts


@device
def _place_run(places: Ints, run: tuple[int, int], place: int) -> None:
    for column in range(run[0], run[1]):
        places[column] = place + column - run[0]


@kernel
def join(
    family: FamilyResidues, first: Ints, second: Ints, sides: MergeSides, cells: Cells, count: int, space: ChainSpace
) -> None:
    """Make one alignment of the two groups, by the best chain of the first `count` cells.

    Between two matched columns, the unmatched ones of the first group go before those of the second, unless that
    would part a held end from its row.
    """
    # Each entry of the map is a column's partner until that column is placed, and its place from then on.
    first_map = sides.first_map[: sides.widths[FIRST]]
    second_width = sides.widths[SECOND]
    if family.holds_ends:
        chain_with_held_ends(cells, count, second_width, space, first_map, sides.second_map)
    else:
        chain_cells(cells, count, second_width, space, first_map)
    place = next_row = next_column = 0
    for row in range(len(first_map) + 1):
        partner = first_map[row] if row < len(first_map) else second_width
        if partner == UNPAIRED:
            continue
        rows, columns = (next_row, row), (next_column, partner)
        first_size, second_size = row - next_row, partner - next_column
        if first_size + second_size:
            is_second_ahead = _is_second_ahead(family, first, second, rows, columns)
            _place_run(first_map, rows, place + second_size * is_second_ahead)
            _place_run(sides.second_map, columns, place + first_size * (not is_second_ahead))
            place += first_size + second_size
        if row < len(first_map):
            first_map[row] = sides.second_map[partner] = place
        place += 1
        next_row, next_column = row + 1, partner + 1
    _renumber(family, first, sides.first_map)
    _renumber(family, second, sides.second_map)
    for sequence in second:
        for residue in range(family.offsets[sequence], family.offsets[sequence + 1]):
            sides.targets[residue] = NOT_IN_SECOND


@kernel
def merge_all(
    family: FamilyResidues,
    order: Ints,
    merges: Ints2D,
    sides: MergeSides,
    gain: Gain,
    sums: Floats,
    cells: Cells,
    space: ChainSpace,
) -> None:
    """Progressive alignment. Each merge joins two runs of `order`, which the earlier ones have aligned within."""
    for step in range(len(merges)):
        first = order[merges[step, START] : merges[step, MIDDLE]]
        second = order[merges[step, MIDDLE] : merges[step, END]]
        # Scoring reads the first group's rows of the matrix, so that is the smaller.
        if len(first) > len(second):
            first, second = second, first
        # Each join has noise of its own. The shift keeps its seed positive.
        seed = signed(mix(np.uint64(gain.seed + step)) >> np.uint64(2))
        separate(family, first, second, sides)
        count = score_rows(family, sides, Gain(gain.noise, gain.stretch, seed), 0, sides.widths[FIRST], sums, cells)
        join(family, first, second, sides, cells, count, space)
