"""Tests whether MCMC chains, or the halves of one, agree on the column marginals."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# PhyloBayes accepts a largest difference of 0.3 between the split frequencies of two chains.
_LEAST_THRESHOLD = 0.3
_MOST_THRESHOLD = 0.6
_STANDARD_ERRORS = 4


@dataclass(frozen=True)
class Convergence:
    """A column's difference is the range of its marginal `p_c` over the chains or halves."""

    between: str
    samples: tuple[int, ...]
    max_difference: float
    mean_difference: float
    threshold: float
    converged: bool


class MarginalRanges:
    """Follows a builder's weights, and keeps each column's lowest and highest marginal over the chains."""

    def __init__(self) -> None:
        self._weights = self._lowest = self._highest = np.empty(0)
        self._total_weight = 0.0
        self._samples: list[int] = []

    def close_stretch(self, weights: NDArray[np.float64], total_weight: float, sample_count: int) -> None:
        """End a chain or a half. The arguments are running totals, so it is what they gained since the last call."""

        def padded(values: NDArray[np.float64]) -> NDArray[np.float64]:
            return np.append(values, np.zeros(len(weights) - len(values)))

        marginals = (weights - padded(self._weights)) / (total_weight - self._total_weight)
        self._lowest = np.minimum(padded(self._lowest), marginals) if self._samples else marginals
        self._highest = np.maximum(padded(self._highest), marginals)
        self._weights = weights.copy()
        self._total_weight = total_weight
        self._samples.append(sample_count - sum(self._samples))

    def result(self, between: str) -> Convergence | None:
        if len(self._samples) < 2:
            return None
        differences = self._highest - self._lowest
        # Few samples differ by chance alone; a marginal of one half has the largest standard error.
        # That of a difference is 0.5 √(1/m + 1/n), for the two shortest stretches m and n.
        chance = _STANDARD_ERRORS * 0.5 * math.sqrt(sum(1 / count for count in sorted(self._samples)[:2]))
        threshold = min(max(chance, _LEAST_THRESHOLD), _MOST_THRESHOLD)
        largest = float(differences.max(initial=0))
        mean = math.fsum(differences.tolist()) / max(len(differences), 1)
        return Convergence(between, tuple(self._samples), largest, mean, threshold, largest <= threshold)
