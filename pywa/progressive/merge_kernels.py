"""Aligns two groups of sequences by the summed posteriors of their columns, without gap penalties.

Only the pairs of columns that the library supports are visited, so the cost does not grow with the square of the
length.
"""

from typing import NamedTuple

import numpy as np

from pywa.jit import Doubles, Floats, Ints, Ints2D, Longs, device, kernel
from pywa.jit.simd import signed
from pywa.pairs.library_kernels import Sparse
from pywa.random_kernels import mix


class Cells(NamedTuple):
    """Pairs of columns, sorted by row."""

    rows: Ints
    columns: Ints
    gains: Floats


class ChainSpace(NamedTuple):
    """`best` and `best_cell` are a Fenwick tree over the columns; `totals` and `previous` are by cell."""

    best: Doubles
    best_cell: Ints
    totals: Doubles
    previous: Ints


class Family(NamedTuple):
    """`columns` has each residue's column within its group. A pair counts with the product of its `weights`."""

    matrix: Sparse
    is_sorted: bool
    offsets: Longs
    weights: Floats
    columns: Ints


class Sides(NamedTuple):
    """The first group's residues by column, and the second's columns by residue (-1 between merges)."""

    starts: Ints
    members: Ints
    targets: Ints
    first_map: Ints
    second_map: Ints
    second_span: Longs


class Gain(NamedTuple):
    """A pair of columns gains its summed posterior.

    With `noise`, that is multiplied by a random one of its entries, which is the same along `stretch` cells of a
    diagonal.
    """

    noise: Floats
    stretch: int
    seed: int


@device
def chain_cells(cells: Cells, count: int, width: int, space: ChainSpace, partners: Ints) -> float:
    """The chain of greatest gain that rises in both row and column. `partners` gets its column in each row."""
    for node in range(width + 1):
        space.best[node], space.best_cell[node] = 0, -1
    start, top, top_cell = 0, 0.0, -1
    while start < count:
        end = start
        while end < count and cells.rows[end] == cells.rows[start]:
            node, at = signed(cells.columns[end]), 0
            while node:
                at = node if space.best[np.uint64(node)] > space.best[np.uint64(at)] else at
                node &= node - 1
            space.totals[end], space.previous[end] = space.best[at] + cells.gains[end], space.best_cell[at]
            end += 1
        for cell in range(start, end):
            node, total = cells.columns[cell] + 1, space.totals[cell]
            while node <= width and space.best[np.uint64(node)] < total:
                space.best[np.uint64(node)], space.best_cell[np.uint64(node)] = total, cell
                node += node & -node
            if total > top:
                top, top_cell = total, cell
        start = end
    for row in range(len(partners)):
        partners[row] = -1
    while top_cell >= 0:
        partners[cells.rows[top_cell]] = cells.columns[top_cell]
        top_cell = space.previous[top_cell]
    return top


@kernel
def best_chain(cells: Cells, width: int, space: ChainSpace, partners: Ints) -> float:
    return chain_cells(cells, len(cells.rows), width, space, partners)


@device
def _compact(family: Family, sequences: Ints, renumbering: Ints) -> int:
    """Drop the columns that are empty in this group; returns how many are left."""
    span = 0
    for sequence in sequences:
        if family.offsets[sequence + 1] > family.offsets[sequence]:
            span = max(span, family.columns[family.offsets[sequence + 1] - 1] + 1)
    for column in range(span):
        renumbering[column] = 0
    for sequence in sequences:
        for residue in range(family.offsets[sequence], family.offsets[sequence + 1]):
            renumbering[family.columns[residue]] = 1
    width = 0
    for column in range(span):
        renumbering[column], width = width, width + renumbering[column]
    _renumber(family, sequences, renumbering)
    return width


@device
def _renumber(family: Family, sequences: Ints, renumbering: Ints) -> None:
    for sequence in sequences:
        for residue in range(family.offsets[sequence], family.offsets[sequence + 1]):
            family.columns[residue] = renumbering[family.columns[residue]]


@kernel
def separate(family: Family, first: Ints, second: Ints, groups: Sides, widths: Longs) -> None:
    widths[0] = _compact(family, first, groups.first_map)
    widths[1] = _compact(family, second, groups.second_map)
    groups.second_span[0], groups.second_span[1] = len(family.columns), 0
    for sequence in second:
        groups.second_span[0] = min(groups.second_span[0], family.offsets[sequence])
        groups.second_span[1] = max(groups.second_span[1], family.offsets[sequence + 1])
        for residue in range(family.offsets[sequence], family.offsets[sequence + 1]):
            groups.targets[residue] = family.columns[residue]
    for column in range(widths[0] + 2):
        groups.starts[column] = 0
    for sequence in first:
        for residue in range(family.offsets[sequence], family.offsets[sequence + 1]):
            groups.starts[family.columns[residue] + 2] += 1
    for column in range(widths[0]):
        groups.starts[column + 2] += groups.starts[column + 1]
    for sequence in first:
        for residue in range(family.offsets[sequence], family.offsets[sequence + 1]):
            groups.members[groups.starts[family.columns[residue] + 1]] = residue
            groups.starts[family.columns[residue] + 1] += 1


@device
def _noise(gain: Gain, stretch: int, diagonal: int) -> float:
    if not len(gain.noise):
        return 1.0
    code = mix(np.uint64(gain.seed) + np.uint64(stretch) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(diagonal))
    return gain.noise[signed(code >> np.uint64(40)) & (len(gain.noise) - 1)]


@device
def _first_from(values: Ints, start: int, stop: int, least: int) -> int:
    size = stop - start
    while size > 1:
        half = size >> 1
        start += half * (values[np.uint64(start + half)] < least)
        size -= half
    return start + (size > 0 and values[np.uint64(start)] < least)


@kernel
def score_rows(family: Family, groups: Sides, gain: Gain, first: int, last: int, sums: Floats, cells: Cells) -> int:
    """List the cells with a gain, for the first group's columns `first` to `last`. `sums` is zeros, and stays so."""
    matrix, listed = family.matrix, 0
    for row in range(first, last):
        end = listed
        for residue in groups.members[groups.starts[row] : groups.starts[row + 1]]:
            weight = family.weights[residue]
            start, stop = matrix.starts[residue], matrix.starts[residue + 1]
            if family.is_sorted:
                start = _first_from(matrix.partners, start, stop, groups.second_span[0])
                stop = _first_from(matrix.partners, start, stop, groups.second_span[1])
            for entry in range(start, stop):
                partner = np.uint32(matrix.partners[np.uint64(entry)])
                column = groups.targets[partner]
                if column >= 0:
                    cells.columns[np.uint64(end)] = column
                    end += sums[np.uint32(column)] == 0
                    sums[np.uint32(column)] += matrix.values[np.uint64(entry)] * family.weights[partner] * weight
        stretch = (row + gain.seed % gain.stretch) // gain.stretch
        for column in cells.columns[listed:end]:
            value = sums[column] * _noise(gain, stretch, column - row)
            sums[column] = 0
            cells.rows[listed], cells.columns[listed], cells.gains[listed] = row, column, value
            listed += value > 0
    return listed


@kernel
def join(
    family: Family,
    first: Ints,
    second: Ints,
    groups: Sides,
    widths: Longs,
    cells: Cells,
    count: int,
    space: ChainSpace,
) -> None:
    """Unmatched columns of the first group go before those of the second."""
    partners = groups.first_map[: widths[0]]
    chain_cells(cells, count, widths[1], space, partners)
    placed = other = 0
    for row in range(widths[0] + 1):
        partner = partners[row] if row < widths[0] else widths[1]
        while other < partner:
            groups.second_map[other] = placed
            placed += 1
            other += 1
        if row < widths[0]:
            if partner >= 0:
                groups.second_map[other] = placed
                other += 1
            partners[row] = placed
            placed += 1
    _renumber(family, first, groups.first_map)
    _renumber(family, second, groups.second_map)
    for sequence in second:
        for residue in range(family.offsets[sequence], family.offsets[sequence + 1]):
            groups.targets[residue] = -1


@kernel
def merge_all(
    family: Family,
    order: Ints,
    merges: Ints2D,
    groups: Sides,
    gain: Gain,
    widths: Longs,
    sums: Floats,
    cells: Cells,
    space: ChainSpace,
) -> None:
    """Each merge is two runs of `order`: its start, middle and end."""
    for step in range(len(merges)):
        first, second = order[merges[step, 0] : merges[step, 1]], order[merges[step, 1] : merges[step, 2]]
        if len(first) > len(second):
            first, second = second, first
        seed = signed(mix(np.uint64(gain.seed + step)) >> np.uint64(2))
        separate(family, first, second, groups, widths)
        count = score_rows(family, groups, Gain(gain.noise, gain.stretch, seed), 0, widths[0], sums, cells)
        join(family, first, second, groups, widths, cells, count, space)
