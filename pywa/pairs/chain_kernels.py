"""The heaviest chain among the cells of a sparse table, in O(cells * log width)."""

from typing import NamedTuple

import numpy as np

from pywa.jit import Doubles, Floats, Ints, device, kernel
from pywa.jit.simd import signed

NO_CELL = -1
UNPAIRED = -1


class Cells(NamedTuple):
    """Places in a table, sorted by row, with a gain for each."""

    rows: Ints
    columns: Ints
    gains: Floats


class ChainSpace(NamedTuple):
    """Scratch. By cell, `totals` has the gain of the best chain that ends there, and `previous` the cell before.

    `best` and `best_cell` are a Fenwick tree: node n has the best total so far, and its cell, among the columns from
    n & (n - 1) to n - 1. Node 0 is the empty chain.
    """

    best: Doubles
    best_cell: Ints
    totals: Doubles
    previous: Ints


@device
def _best_node_before(space: ChainSpace, column: int) -> int:
    """Return the node with the best chain that ends left of this column."""
    node = signed(column)
    best_node = 0
    while node:
        # Unsigned indices spare numba's test for negative ones.
        best_node = node if space.best[np.uint64(node)] > space.best[np.uint64(best_node)] else best_node
        node &= node - 1
    return best_node


@device
def _record(space: ChainSpace, width: int, cell: int, column: int) -> None:
    """Record a chain in the Fenwick tree. A node covers earlier ones, so the first that is no worse ends the climb."""
    total = space.totals[cell]
    node = column + 1
    while node <= width and space.best[np.uint64(node)] < total:
        space.best[np.uint64(node)] = total
        space.best_cell[np.uint64(node)] = cell
        node += node & -node


@device
def chain_cells(cells: Cells, count: int, width: int, space: ChainSpace, partners: Ints) -> float:
    """Return the greatest gain of a chain among the first `count` cells. `partners` gets its column in each row.

        total(i, j) = gain(i, j) + max(0, total(i', j') for i' < i and j' < j)

    While a row is scored, the tree holds the rows above it and no others, so a chain has one cell of a row at most.
    """
    for node in range(width + 1):
        space.best[node] = 0
        space.best_cell[node] = NO_CELL
    top_total = 0.0
    top_cell = NO_CELL
    start = 0
    while start < count:
        end = start
        while end < count and cells.rows[end] == cells.rows[start]:
            before = _best_node_before(space, cells.columns[end])
            space.totals[end] = space.best[before] + cells.gains[end]
            space.previous[end] = space.best_cell[before]
            end += 1
        for cell in range(start, end):
            _record(space, width, cell, cells.columns[cell])
            if space.totals[cell] > top_total:
                top_total = space.totals[cell]
                top_cell = cell
        start = end
    for row in range(len(partners)):
        partners[row] = UNPAIRED
    while top_cell != NO_CELL:
        partners[cells.rows[top_cell]] = cells.columns[top_cell]
        top_cell = space.previous[top_cell]
    return top_total


@kernel
def best_chain(cells: Cells, width: int, space: ChainSpace, partners: Ints) -> float:
    """Run `chain_cells` on all the cells."""
    return chain_cells(cells, len(cells.rows), width, space, partners)
