"""Blends two sorted lists of matches."""

import numpy as np

from pywa.jit import device, kernel
from pywa.jit.simd import signed
from pywa.pairs.chain_kernels import Cells

_PAST_THE_END = 1 << 62


@device
def _key(cells: Cells, index: int) -> int:
    """With the row in its high half and the column in its low half, a cell's key sorts as the cell does."""
    return signed(cells.rows[index]) << 32 | cells.columns[index] if index < len(cells.rows) else _PAST_THE_END


@kernel
def blend(first: Cells, second: Cells, share: float, cutoff: float, blended: Cells) -> int:
    """List the cells where (1 - share) * first + share * second is above the cutoff, in order, and count them."""
    in_first = in_second = listed = 0
    while in_first < len(first.rows) or in_second < len(second.rows):
        first_key = _key(first, in_first)
        second_key = _key(second, in_second)
        key = min(first_key, second_key)
        value = np.float32(0)
        if first_key == key:
            value += np.float32(1 - share) * first.gains[in_first]
            in_first += 1
        if second_key == key:
            value += np.float32(share) * second.gains[in_second]
            in_second += 1
        # The cell is always written, and kept only if it passes, which saves a branch.
        blended.rows[listed] = key >> 32
        blended.columns[listed] = key & 0xFFFFFFFF
        blended.gains[listed] = value
        listed += 1 if value > np.float32(cutoff) else 0
    return listed
