"""Grows words that two sequences share into maximal matches."""

from pywa.jit import Bytes, Longs, Longs2D, kernel


@kernel
def extend_seeds(
    x: Bytes, y: Bytes, unknown: int, stride: int, x_seeds: Longs, y_seeds: Longs, matches: Longs2D
) -> int:
    """List each match once, as its two starts and its length. Seeds come sorted by diagonal, frame and start."""
    count = 0
    for seed in range(len(x_seeds)):
        i, j = x_seeds[seed], y_seeds[seed]
        if count:
            start, other, length = matches[count - 1, 0], matches[count - 1, 1], matches[count - 1, 2]
            if i - j == start - other and (i - start) % stride == 0 and start <= i < start + length:
                continue
        while min(i, j) >= stride and x[i - stride] == y[j - stride] != unknown:
            i, j = i - stride, j - stride
        length = 0
        while i + length < len(x) and j + length < len(y) and x[i + length] == y[j + length] != unknown:
            length += stride
        matches[count, 0], matches[count, 1], matches[count, 2] = i, j, length
        count += 1
    return count
