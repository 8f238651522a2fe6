"""Base pairs seen through an alignment, and an alignment seen through base pairs.

B is the sparse matrix of pairing probabilities over all residues, and P that of match posteriors.
"""

import numpy as np

from pywa.jit import Floats, Floats2D, Ints, device, kernel
from pywa.pairs.library_kernels import Sparse


@device
def _first_entry_from(matrix: Sparse, row: int, partner: int) -> int:
    """Return the first entry of a sorted row whose partner is at least this, by bisection."""
    low, high = matrix.starts[row], matrix.starts[row + 1]
    while low < high:
        middle = (low + high) // 2
        if matrix.partners[middle] < partner:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def vote_on_pairs(matches: Sparse, pairing: Sparse, weights: Floats, first: int, votes: Floats2D) -> None:
    """votes[i - first, j - i] += sum over k < l of P(i, k) * weights[k] * B(k, l) * P(l, j). P's rows are sorted."""
    length, spans = votes.shape
    for i in range(first, first + length):
        end = min(i + spans, first + length)
        for to_k in range(matches.starts[i], matches.starts[i + 1]):
            k = matches.partners[to_k]
            for across in range(pairing.starts[k], pairing.starts[k + 1]):
                closing = pairing.partners[across]
                if closing < k:
                    continue
                vote = matches.values[to_k] * weights[k] * pairing.values[across]
                for back in range(_first_entry_from(matches, closing, i), matches.starts[closing + 1]):
                    j = matches.partners[back]
                    if j >= end:
                        break
                    votes[i - first, j - i] += vote * matches.values[back]


@kernel
def support_matches(
    matches: Sparse,
    pairing: Sparse,
    x_first: int,
    y_first: int,
    cutoff: float,
    totals: Floats,
    touched: Ints,
    rows: Ints,
    columns: Ints,
    values: Floats,
) -> int:
    """Lists R(i, j) = sum of B(i, k) * P(k, l) * B(l, j) above the cutoff, where i and j both open or both close.

    P is of two sequences alone, whose residues are numbered in B from `x_first` and `y_first`. `totals` has a zero for
    each residue of y, before and after.
    """
    listed = 0
    for i in range(len(matches.starts) - 1):
        used = 0
        for in_x in range(pairing.starts[x_first + i], pairing.starts[x_first + i + 1]):
            k = pairing.partners[in_x] - x_first
            for match in range(matches.starts[k], matches.starts[k + 1]):
                far = y_first + matches.partners[match]
                weight = pairing.values[in_x] * matches.values[match]
                for in_y in range(pairing.starts[far], pairing.starts[far + 1]):
                    if (pairing.partners[in_y] < far) != (i < k):
                        continue
                    j = pairing.partners[in_y] - y_first
                    if totals[j] == 0:
                        touched[used] = j
                        used += 1
                    totals[j] += weight * pairing.values[in_y]
        for j in touched[:used]:
            if totals[j] > cutoff and listed < len(rows):
                rows[listed] = i
                columns[listed] = j
                values[listed] = totals[j]
                listed += 1
            totals[j] = np.float32(0)
    return listed
