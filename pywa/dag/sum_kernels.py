"""Sums over all paths of a chain, in logarithms (equation 23)."""

import numpy as np

from pywa.jit import Doubles, Ints, device, kernel

_NEGLIGIBLE = 40  # e^-40 is below a double's precision


@device
def _ln_add(left: float, right: float) -> float:
    """Return ln(e^left + e^right)."""
    high = max(left, right)
    low = min(left, right)
    return high if low < high - _NEGLIGIBLE else high + np.log1p(np.exp(low - high))


@kernel
def sum_paths(source: Ints, target: Ints, ln_weights: Doubles, backwards: bool, totals: Doubles) -> None:
    """Sum the paths from the start to each node (the forward algorithm), or from each node to the end (backward).

    total[node] = Σ total[source] · weight over the arcs into it. Arcs are in topological order of their sources, so a
    total is complete before it is used, in either direction.
    """
    for node in range(len(totals)):
        totals[node] = -np.inf
    totals[len(totals) - 1 if backwards else 0] = 0
    for step in range(len(source)):
        arc = len(source) - 1 - step if backwards else step
        known = target[arc] if backwards else source[arc]
        reached = source[arc] if backwards else target[arc]
        totals[reached] = _ln_add(totals[reached], totals[known] + ln_weights[arc])
