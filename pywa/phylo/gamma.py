"""The discrete gamma distribution of rates (Yang 1994), with each category at its mean."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

_SERIES_PRECISION = 1e-17
# A small shape has quantiles far below the smallest double, so they are sought as logarithms.
_LEAST_LN_QUANTILE = -1e4
_BISECTIONS = 62


def _lower_gamma(shape: float, ln_x: float) -> float:
    """Return the regularised lower incomplete gamma function, by its series.

    P(a, x) = x^a e^-x / Γ(a + 1) Σ_k x^k / ((a + 1)...(a + k))
    """
    x = math.exp(ln_x)
    term = total = 1.0
    divisor = shape
    while term > _SERIES_PRECISION * total:
        divisor += 1
        term *= x / divisor
        total += term
    return total * math.exp(shape * ln_x - x - math.lgamma(shape + 1))


def _ln_quantile(shape: float, share: float) -> float:
    low = _LEAST_LN_QUANTILE
    high = math.log(shape + 6 * math.sqrt(shape) + 6)  # over six standard deviations above the mean
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if _lower_gamma(shape, middle) < share:
            low = middle
        else:
            high = middle
    return high


@functools.lru_cache(maxsize=16)
def gamma_rates(shape: float, categories: int) -> NDArray[np.float64]:
    """Return equally likely rates with mean 1. Those below the quantile q hold the share P(shape + 1, q) of it."""
    cuts = [_lower_gamma(shape + 1, _ln_quantile(shape, cut / categories)) for cut in range(1, categories)]
    return np.diff([0, *cuts, 1]) * float(categories)
