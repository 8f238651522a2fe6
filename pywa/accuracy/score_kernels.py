"""Counts what test alignments share with a reference."""

from typing import NamedTuple

import numpy as np

from pywa.jit import Bytes, Ints, Ints2D, Longs, Longs2D, Words2D, kernel
from pywa.jit.simd import lowest_bit, popcount

# The columns of the result.
PAIRS, SHARED_PAIRS, SHARED_CORE_PAIRS, SHARED_GAPS, WHOLE_CORE_COLUMNS, SAME_RESIDUES, SAME_PLACE = range(7)
COUNT_KINDS = 7
# The columns of `shared`.
_ALL, _CORE = 0, 1


class Truth(NamedTuple):
    """`column_of` and `is_core` have an entry for each residue, and `offsets` one for each row.

    The rest have one for each column. `before` counts the residues of each row that precede it.
    """

    offsets: Longs
    column_of: Ints
    is_core: Bytes
    masks: Words2D
    before: Ints2D
    sizes: Longs
    core_sizes: Longs


@kernel
def tally(truth: Truth, masks: Words2D, widths: Longs, used: Ints, met: Ints, shared: Longs2D, counts: Longs2D) -> None:
    """Add up, for each sample, what its columns share with the reference's.

    A test column and a true one with n residues in common, and z rows where both have a gap, share n(n - 1)/2 pairs
    and n·z statements of a residue against a gap.

    `used` counts the residues of each row so far. `shared` counts n, and the core among them, for each true column,
    and is zero between test columns; `met` lists the true columns where it is not.
    """
    rows = len(used)
    start = 0
    for sample in range(len(widths)):
        total = counts[sample]
        for row in range(rows):
            used[row] = 0
        for column in range(start, start + widths[sample]):
            size = met_count = 0
            for word in range(masks.shape[1]):
                bits = masks[column, word]
                while bits:
                    row = 64 * word + lowest_bit(bits)
                    bits &= bits - np.uint64(1)
                    residue = truth.offsets[row] + used[row]
                    used[row] += 1
                    size += 1
                    true_column = truth.column_of[residue]
                    if not shared[true_column, _ALL]:
                        met[met_count] = true_column
                        met_count += 1
                    shared[true_column, _ALL] += 1
                    shared[true_column, _CORE] += truth.is_core[residue]
            total[PAIRS] += size * (size - 1) // 2
            for true_column in met[:met_count]:
                common = shared[true_column, _ALL]
                core = shared[true_column, _CORE]
                shared[true_column, _ALL] = shared[true_column, _CORE] = 0
                gapped_in_both = rows
                for word in range(masks.shape[1]):
                    gapped_in_both -= popcount(masks[column, word] | truth.masks[true_column, word])
                total[SHARED_PAIRS] += common * (common - 1) // 2
                total[SHARED_CORE_PAIRS] += core * (core - 1) // 2
                total[SHARED_GAPS] += common * gapped_in_both
                total[WHOLE_CORE_COLUMNS] += core > 1 and core == truth.core_sizes[true_column]
                if common == size == truth.sizes[true_column]:
                    total[SAME_RESIDUES] += 1
                    # The gaps fall in the same places too if `used` is past `before` by these residues alone.
                    ahead = 0
                    for row in range(rows):
                        ahead += abs(used[row] - truth.before[true_column, row])
                    total[SAME_PLACE] += ahead == size
        start += widths[sample]
