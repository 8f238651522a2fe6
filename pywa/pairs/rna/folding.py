"""The probability of each base pair of one sequence."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pywa.jit import aligned_empty
from pywa.pairs.engine import Codes, Matches
from pywa.pairs.rna import fold_kernels as kernels
from pywa.pairs.rna.energies import BASES, MOST_SPAN, boltzmann_weights

# Less likely pairs are dropped.
LEAST_PAIRING = 0.01
# A long sequence is folded in overlapping windows, which bounds the memory. Each keeps the pairs that open in its core.
_CORE = 4000
_MARGIN = 100
_NO_BASE = BASES.index("N")

# Given a window's first place and its shape, the factor for the pair of i and i + d, at [i - first place, d].
Prior = Callable[[int, tuple[int, int]], NDArray[np.float32]]


def flat_prior(_start: int, shape: tuple[int, int]) -> NDArray[np.float32]:
    return np.ones(shape, np.float32)


def _probabilities(strand: kernels.Strand) -> NDArray[np.float64]:
    length, spans = strand.prior.shape
    width = (spans // kernels.BLOCK + 2) * kernels.BLOCK

    def zeros(*shape: int) -> NDArray[np.float64]:
        return aligned_empty(shape, zeroed=True)

    def scratch() -> kernels.FoldScratch:
        recent = zeros(kernels.LOOP_REACH, kernels.LOOP_REACH + width)
        return kernels.FoldScratch(recent, zeros(length), *zeros(3, width))

    sums = kernels.FoldSums(paired=zeros(length, spans), branches=zeros(length, width), growth=zeros(length))
    slopes = kernels.FoldSlopes(branches=zeros(spans + 1, width), stacked=zeros(spans), reached=zeros(length + 1))
    kernels.inside(boltzmann_weights(), strand, sums, scratch())
    kernels.outside(boltzmann_weights(), strand, sums, slopes, scratch())
    return sums.paired


def base_pairs(codes: Codes, prior: Prior = flat_prior) -> Matches:
    """Return the base-pairing probabilities, with each pair once and its 5' base as the row."""
    padded = np.pad(np.minimum(codes, _NO_BASE), 1, constant_values=_NO_BASE)
    with_next = padded[1:-1] * np.uint8(len(BASES)) + padded[2:]
    with_previous = padded[1:-1] * np.uint8(len(BASES)) + padded[:-2]
    parts = []
    for core in range(0, max(len(codes), 1), _CORE):
        start = max(core - _MARGIN, 0)
        end = min(core + _CORE + MOST_SPAN + _MARGIN, len(codes))
        shape = end - start, min(MOST_SPAN + 1, end - start)
        strand = kernels.Strand(with_next[start:end], with_previous[start:end], prior(start, shape))
        by_opening = _probabilities(strand)[core - start :][:_CORE]
        places, spans = np.divmod(np.flatnonzero(by_opening > LEAST_PAIRING), shape[1])
        parts.append((core + places, core + places + spans, by_opening[places, spans]))
    opening, closing, values = map(np.concatenate, zip(*parts, strict=True))
    return Matches(opening.astype(np.int32), closing.astype(np.int32), values.astype(np.float32))
