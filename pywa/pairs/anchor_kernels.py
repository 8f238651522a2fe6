"""Grows k-mers that two sequences share into maximal matches."""

from pywa.jit import Bytes, Longs, Longs2D, device, kernel

# The columns of a table of anchors.
X_START, Y_START, LENGTH = 0, 1, 2


@device
def _holds(match: Longs, i: int, j: int, stride: int) -> bool:
    """Return whether (i, j) is within the match, on its diagonal and in its frame."""
    along = i - match[X_START]
    return j - match[Y_START] == along and along % stride == 0 and 0 <= along < match[LENGTH]


@kernel
def extend_seeds(
    x: Bytes, y: Bytes, unknown: int, stride: int, x_seeds: Longs, y_seeds: Longs, matches: Longs2D
) -> int:
    """List the match around each seed once, and return their number.

    A match (i, j, length) has x[i + k] = y[j + k] != unknown for k = 0, stride, 2 * stride... below its length, and
    cannot grow at either end. Seeds come sorted by diagonal, frame and start, so only the last match can hold a seed.
    """
    count = 0
    for seed in range(len(x_seeds)):
        i, j = x_seeds[seed], y_seeds[seed]
        if count and _holds(matches[count - 1], i, j, stride):
            continue
        while min(i, j) >= stride and x[i - stride] == y[j - stride] != unknown:
            i -= stride
            j -= stride
        length = 0
        while i + length < len(x) and j + length < len(y) and x[i + length] == y[j + length] != unknown:
            length += stride
        matches[count, X_START] = i
        matches[count, Y_START] = j
        matches[count, LENGTH] = length
        count += 1
    return count
