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
    """Weighted sums over each residue's partners: of their letters, of the matches that go on to the next residue
    without a gap, and of the squared posteriors. `following` has a zero for each residue and one more, and keeps them.
    """
    for residue in range(len(codes)):
        start, middle = matrix.starts[residue], matrix.starts[residue + 1]
        end = matrix.starts[min(residue + 2, len(codes))]
        for entry in range(middle, end):
            following[matrix.partners[entry]] = matrix.values[entry]
        for entry in range(start, middle):
            partner, value = np.uint32(matrix.partners[entry]), matrix.values[entry]
            profiles[residue, codes[partner]] += weights[partner] * value
            unbroken[residue] += weights[partner] * min(value, following[partner + 1])
            sharp[residue] += weights[partner] * value * value
        for entry in range(middle, end):
            following[matrix.partners[entry]] = 0
