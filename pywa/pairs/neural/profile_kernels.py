"""What the rest of the family says about each residue."""

import numpy as np

from pywa.jit import Bytes, Floats, Floats2D, kernel
from pywa.pairs.library_kernels import Sparse


@kernel
def gather_profiles(
    matrix: Sparse,
    codes: Bytes,
    weights: Floats,
    following: Floats,
    profiles: Floats2D,
    unbroken: Floats,
    sharp: Floats,
) -> None:
    """Fill in these sums for each residue i, over its partners j:

        profiles[i, a] = sum of weights[j] * P(i, j), where j is the letter a
        unbroken[i] = sum of weights[j] * min(P(i, j), P(i + 1, j + 1)): the matches that go on without a gap
        sharp[i] = sum of weights[j] * P(i, j) ** 2

    `following` holds row i + 1, dense. It has a zero for each residue and one more, before and after.
    """
    for residue in range(len(codes)):
        start = matrix.starts[residue]
        next_start = matrix.starts[residue + 1]
        next_end = matrix.starts[min(residue + 2, len(codes))]
        for entry in range(next_start, next_end):
            following[matrix.partners[entry]] = matrix.values[entry]
        for entry in range(start, next_start):
            partner = np.uint32(matrix.partners[entry])
            value = matrix.values[entry]
            profiles[residue, codes[partner]] += weights[partner] * value
            unbroken[residue] += weights[partner] * min(value, following[partner + 1])
            sharp[residue] += weights[partner] * value * value
        for entry in range(next_start, next_end):
            following[matrix.partners[entry]] = 0
