"""Where the two ends of each row lie on a pivot. Only the ends are read, so a collinear row costs next to nothing."""

import math

from pywa.jit import Bytes, Longs, Longs2D, device, kernel
from pywa.screening.similarity_kernels import Pivot, extend

# The columns of the result: a position in the row and its partner in the pivot, for the first segment and the last.
FIRST_I, FIRST_J, LAST_I, LAST_J = range(4)
_REACH = 100
# A segment must score so many nats more than the best of unrelated sequences.
_BEYOND_CHANCE = 4.0


@device
def _partner(pivot: Pivot, row: Bytes, i: int, least: float) -> int:
    """Return the pivot's position for the k-mer that ends at i, if that grows into a good segment, or else -1."""
    kmer = 0
    for code in row[i + 1 - pivot.k : i + 1]:
        if code == pivot.unknown:
            return -1
        kmer = (kmer << pivot.bits) + code
    j = pivot.places[kmer]
    if j < 0:
        return -1
    left, _ = extend(pivot, row, i, j, -1, min(i, j, _REACH) + 1)
    right, _ = extend(pivot, row, i + 1, j + 1, 1, min(len(row) - i, len(pivot.codes) - j, _REACH) - 1)
    return j if left + right > least else -1


@kernel
def find_end_segments(pivot: Pivot, codes: Bytes, offsets: Longs, rows: Longs, ends: Longs2D) -> None:
    """Fill a line of `ends` for each of the `rows`. That of a row without a segment is left as it was."""
    for line in range(len(rows)):
        row = codes[offsets[rows[line]] : offsets[rows[line] + 1]]
        least = math.log(len(row) * len(pivot.codes)) + _BEYOND_CHANCE
        first = len(row)
        for i in range(pivot.k - 1, len(row)):
            j = _partner(pivot, row, i, least)
            if j >= 0:
                ends[line, FIRST_I] = first = i
                ends[line, FIRST_J] = j
                break
        for i in range(len(row) - 1, first - 1, -1):
            j = _partner(pivot, row, i, least)
            if j >= 0:
                ends[line, LAST_I] = i
                ends[line, LAST_J] = j
                break
