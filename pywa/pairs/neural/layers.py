"""The network's layers. They are written once: numpy runs them, and JAX trains them."""

from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any

import numpy as np

# An array of numpy or of JAX.
Tensor = Any
_LEAST_MEAN_SQUARE = 1e-3


def _normalised(rows: Tensor, xp: ModuleType) -> Tensor:
    return rows / xp.sqrt((rows * rows).mean(axis=1, keepdims=True) + _LEAST_MEAN_SQUARE)


def _with_neighbours(rows: Tensor, owners: Tensor, step: int, xp: ModuleType) -> Tensor:
    """Return each row between the rows `step` before and after it. Those of another sequence count as zeros."""
    padded = xp.pad(rows, ((step, step), (0, 0)))
    padded_owners = xp.pad(owners, step, constant_values=-1)
    before, after = (
        padded[start : start + len(rows)] * (padded_owners[start : start + len(rows)] == owners)[:, None]
        for start in (0, 2 * step)
    )
    return xp.hstack([before, rows, after])


def residue_outputs(
    weights: Mapping[str, Tensor],
    steps: Sequence[int],
    features: Tensor,
    owners: Tensor,
    xp: ModuleType = np,
    kept: Tensor | None = None,
) -> Tensor:
    """Apply a gated residual convolution for each step. `owners` numbers each row's sequence, and `kept` is dropout."""
    state = features @ weights["embed"] + weights["embed_bias"]
    for block, step in enumerate(steps):
        around = _with_neighbours(_normalised(state, xp), owners, step, xp)
        gate, value = xp.split(around @ weights[f"mix{block}"] + weights[f"mix{block}_bias"], 2, axis=1)
        hidden = xp.maximum(gate, 0) * value
        state = state + (hidden if kept is None else hidden * kept[block]) @ weights[f"back{block}"]
    return _normalised(state, xp) @ weights["output"] + features @ weights["direct"] + weights["output_bias"]
