"""Checks stored columns before other kernels trust them."""

import numpy as np

from pywa.jit import Ints, Longs, Words2D, kernel
from pywa.jit.simd import load, select, splat, store


@kernel
def spells_out(masks: Words2D, widths: Longs, lengths: Ints, used: Ints) -> bool:
    """Return whether each sample uses every residue once, and has no empty column. `used` has a 0 per mask bit."""
    one = splat(np.int32(1))
    zero = splat(np.int32(0))
    start = 0
    for width in widths:
        if width < 0 or width > len(masks) - start:
            return False
        for column in range(start, start + width):
            occupied = np.uint64(0)
            for word in range(masks.shape[1]):
                occupied |= masks[column, word]
                # used[row] += the row's bit, for a vector of 16 rows at a time.
                for bit in range(0, 64, 16):
                    row = 64 * word + bit
                    store(used, row, load(used, row) + select(masks[column, word] >> np.uint64(bit), one, zero))
            if not occupied:
                return False
        start += width
        for row in range(len(used)):
            if used[row] != (lengths[row] if row < len(lengths) else 0):
                return False
            used[row] = 0
    return start == len(masks)
