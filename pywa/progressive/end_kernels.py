"""Keeps the ends of a row with the rest of it when two groups are joined.

Summed posteriors have no gap penalty, so the least support would take the first residues of a fragment to the start of
the other rows, however far that is.
"""

import numpy as np

from pywa.jit import Ints, Longs, device
from pywa.pairs.chain_kernels import Cells, ChainSpace, chain_cells

# An end of a chain has at most so many cells, and a jump between diagonals is long from so many columns.
MOST_END_CELLS = 12
LONG_JUMP = 16
# An end must gain JUMP_PRICE * ln(jump / FREE_JUMP) times as much as the chain's mean cell.
JUMP_PRICE = 3.0
FREE_JUMP = 8
_NONE = -1


@device
def _jump(cells: Cells, one: int, other: int) -> int:
    """Return the distance between the diagonals of two cells."""
    return abs(cells.columns[one] - cells.rows[one] - cells.columns[other] + cells.rows[other])


@device
def _after_weak_end(cells: Cells, chain: Ints, mean_gain: float, step: int) -> int:
    """Return the cell after a long jump that the chain's start does not pay for, or its end if `step` is -1."""
    place = 0 if step > 0 else len(chain) - 1
    gain = 0.0
    for _ in range(min(MOST_END_CELLS, len(chain) // 2)):
        gain += cells.gains[chain[place]]
        jump = _jump(cells, chain[place], chain[place + step])
        if jump >= LONG_JUMP and gain < mean_gain * JUMP_PRICE * np.log(jump / FREE_JUMP):
            return chain[place + step]
        place += step
    return _NONE


@device
def _is_beyond(cells: Cells, cell: int, inner: int, step: int) -> bool:
    """Return whether a cell is a long jump from `inner`, on the side of the chain's start, or of its end."""
    return (
        inner != _NONE and step * (cells.rows[inner] - cells.rows[cell]) > 0 and _jump(cells, cell, inner) >= LONG_JUMP
    )


@device
def chain_with_held_ends(cells: Cells, count: int, width: int, space: ChainSpace, partners: Ints, chain: Ints) -> None:
    """Do as `chain_cells`, and again without the cells beyond any long jump that a weak end takes.

    Such cells lose their gain. `chain` is scratch.
    """
    while True:
        total = chain_cells(cells, count, width, space, partners)
        length = 0
        for cell in range(count):
            if partners[cells.rows[cell]] == cells.columns[cell]:
                chain[length] = cell
                length += 1
        mean_gain = total / max(length, 1)
        first = _after_weak_end(cells, chain[:length], mean_gain, 1)
        last = _after_weak_end(cells, chain[:length], mean_gain, -1)
        if first == _NONE and last == _NONE:
            return
        for cell in range(count):
            if _is_beyond(cells, cell, first, 1) or _is_beyond(cells, cell, last, -1):
                cells.gains[cell] = -np.inf


@device
def net_starts(offsets: Longs, columns: Ints, sequences: Ints, low: int, high: int) -> int:
    """Return how many more of these sequences start than end in the columns from `low` to `high`."""
    net = 0
    for sequence in sequences:
        start, end = offsets[sequence], offsets[sequence + 1]
        if start < end:
            net += int(low <= columns[start] < high) - int(low <= columns[end - 1] < high)
    return net
