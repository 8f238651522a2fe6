"""The probability of each base pair of one sequence."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pywa.pairs.engine import Codes, Matches
from pywa.pairs.rna import fold_kernels as kernels
from pywa.pairs.rna.energies import BASES, MOST_SPAN, boltzmann_weights

# Less likely pairs are dropped.
LEAST_PAIRING = 0.01
# A long sequence is folded in overlapping windows, which bounds the memory. Each keeps the pairs that open in its core.
_CORE = 1200
_MARGIN = 100
_NO_BASE = BASES.index("N")

# Given a window's first place and its shape, the factor for the pair of i and i + d, at [d, i - first place].
Prior = Callable[[int, tuple[int, int]], NDArray[np.float32]]


def flat_prior(_start: int, shape: tuple[int, int]) -> NDArray[np.float32]:
    return np.ones(shape, np.float32)


def _probabilities(strand: kernels.Strand) -> NDArray[np.float64]:
    _, length = strand.prior.shape
    sums, slopes = np.zeros((2, kernels.TABLES, *strand.prior.shape))
    kernels.fold(boltzmann_weights(), strand, sums, slopes, np.zeros(length), np.zeros((2, length + 1)))
    return sums[kernels.PAIRED] * slopes[kernels.PAIRED]


def base_pairs(codes: Codes, prior: Prior = flat_prior) -> Matches:
    """Return the base-pairing probabilities, with each pair once and its 5' base as the row."""
    padded = np.pad(np.minimum(codes, _NO_BASE), 1, constant_values=_NO_BASE)
    with_next = padded[1:-1] * np.uint8(len(BASES)) + padded[2:]
    with_previous = padded[1:-1] * np.uint8(len(BASES)) + padded[:-2]
    parts = []
    for core in range(0, max(len(codes), 1), _CORE):
        start = max(core - _MARGIN, 0)
        end = min(core + _CORE + MOST_SPAN + _MARGIN, len(codes))
        shape = min(MOST_SPAN + 1, end - start), end - start
        strand = kernels.Strand(with_next[start:end], with_previous[start:end], prior(start, shape))
        by_opening = _probabilities(strand).T[core - start :][:_CORE]
        places, spans = np.nonzero(by_opening > LEAST_PAIRING)
        parts.append((core + places, core + places + spans, by_opening[places, spans]))
    opening, closing, values = map(np.concatenate, zip(*parts, strict=True))
    return Matches(opening.astype(np.int32), closing.astype(np.int32), values.astype(np.float32))
