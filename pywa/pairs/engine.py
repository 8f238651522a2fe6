"""Runs the sweeps over one pair of sequences, in bounded memory.

A table that is too large to keep is swept in blocks of rows: the forward pass leaves a checkpoint at each block, and
the backward pass computes the block again from it.
"""

import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.jit import aligned_empty
from pywa.pairs import sweep_kernels as sweeps
from pywa.pairs.semiring_kernels import LN_ZERO
from pywa.pairs.sweep_kernels import BAND_STEP, Findings, Tables, Weights

CUTOFF = 0.01
BLOCK_CELLS = 1 << 22
# A forward weight lost below the floor could matter once the scales exceed the total by about this much.
_SAFE_RANGE = 560

NO_BONUS = np.empty(0, np.int32), np.empty(0, np.float32)
_NO_COUNTS = np.empty((0, 0))
_workspace = threading.local()


def padded_length(length: int) -> int:
    """The width of a sequence's arrays: its places, and room for whole vectors beyond them."""
    return (length + 2 + BAND_STEP - 1) // BAND_STEP * BAND_STEP + BAND_STEP


class Band(NamedTuple):
    """The first and last column to consider in each row. Neither falls from row to row, and neighbours overlap."""

    first: NDArray[np.int64]
    last: NDArray[np.int64]


class Problem(NamedTuple):
    """`weights.x_codes` has one entry more than x has residues."""

    weights: Weights
    y_length: int
    band: Band | None = None

    @property
    def x_length(self) -> int:
        return len(self.weights.x_codes) - 1


class Matches(NamedTuple):
    """Residue pairs, numbered from 0 and sorted, with a probability or a gain for each."""

    rows: NDArray[np.int32]
    columns: NDArray[np.int32]
    values: NDArray[np.float32]

    def at(self, chosen: NDArray[Any]) -> "Matches":
        return Matches(self.rows[chosen], self.columns[chosen], self.values[chosen])


class Counts(NamedTuple):
    """How often each weight is expected to be used. `by_code[a, j]` is for the matches of y's residue j with letter a.

    `matches` is every posterior, indexed as the cells are. It is there only for features, and only until the next call.
    """

    x_gaps: NDArray[np.float64]
    y_gaps: NDArray[np.float64]
    switches: float
    by_code: NDArray[np.float64]
    matches: NDArray[np.float64] | None


@dataclass(frozen=True, eq=False)
class Posterior:
    matches: Matches
    x_gapped: NDArray[np.float64]
    y_gapped: NDArray[np.float64]
    ln_total: float
    counts: Counts | None


def _scratch(name: str, size: int, dtype: Any) -> NDArray[Any]:
    """Reused within a thread, since fresh pages cost as much as the sweep."""
    held = getattr(_workspace, name, None)
    if held is None or len(held) < size:
        held = aligned_empty(size + size // 2, dtype)
        setattr(_workspace, name, held)
    return held[:size]


def _in_logarithms(weights: Weights) -> Weights:
    def ln(values: Any) -> Any:
        with np.errstate(divide="ignore"):
            return np.maximum(np.log(values), LN_ZERO)

    return weights._replace(
        x_gaps=ln(weights.x_gaps),
        y_gaps=ln(weights.y_gaps),
        switch=float(ln(weights.switch)),
        y_scores=weights.y_scores if weights.x_features.size else ln(weights.y_scores),
        bonus=ln(weights.bonus),
    )


class _Sweep:
    def __init__(self, problem: Problem, forward: Callable[..., None], in_logarithms: bool, all_states: bool) -> None:
        self.weights = _in_logarithms(problem.weights) if in_logarithms else problem.weights
        self._forward = forward
        self.zero, self.one = (LN_ZERO, 0.0) if in_logarithms else (0.0, 1.0)
        rows, width = problem.x_length + 1, padded_length(problem.y_length)
        if problem.band is None:
            low, high = np.zeros(rows, np.int32), np.full(rows, width - BAND_STEP, np.int32)
            offsets = np.arange(rows + 1) * (width - BAND_STEP)
        else:
            low = (problem.band.first // BAND_STEP * BAND_STEP).astype(np.int32)
            high = ((problem.band.last + 1) // BAND_STEP * BAND_STEP + BAND_STEP).astype(np.int32)
            offsets = np.concatenate([[0], np.cumsum(high - low, dtype=np.int64)])
        cells = int(offsets[-1])
        self.cuts = [0, rows]
        if cells > BLOCK_CELLS:
            size = max(BLOCK_CELLS, math.isqrt(cells * int((high - low).max())))
            self.cuts = sorted({*np.searchsorted(offsets, np.arange(0, cells, size)).tolist(), rows})
            cells = int(np.diff(offsets[self.cuts]).max())
        states = _scratch("states", (5 if all_states else 1) * cells, np.float64).reshape(-1, cells)
        carry = _scratch("carry", 6 * width, np.float64).reshape(2, 3, width)
        carry[:] = self.zero
        self.tables = Tables(
            low, high, offsets, states, _scratch("emissions", cells, np.float32), np.zeros(rows + 1), carry[0]
        )
        self.backward_tables = self.tables._replace(carry=carry[1])

        self._checkpoints = []
        for first, last in zip(self.cuts, self.cuts[1:], strict=False):
            if last < rows:
                self._checkpoints.append(carry[0, :, low[max(first - 1, 0)] : high[last - 1]].copy())
            forward(self.weights, self.tables, first, last)
        total = float(carry[0, 0, problem.y_length])
        self.ln_total = total if in_logarithms else math.log(total) + float(self.tables.ln_scales[-1])

    def blocks_from_the_end(self) -> Iterator[tuple[int, int]]:
        """Each block's first row and the row after it, with its forward weights in the tables."""
        yield self.cuts[-2], self.cuts[-1]
        for index in reversed(range(len(self._checkpoints))):
            first, last = self.cuts[index : index + 2]
            self.tables.carry[:, self.tables.low[max(first - 1, 0)] : self.tables.high[last - 1]] = self._checkpoints[
                index
            ]
            self._forward(self.weights, self.tables, first, last)
            yield first, last


def _forward_backward(problem: Problem, kernels: Any, cutoff: float, counts: bool) -> Posterior | None:
    """None if scaled probabilities had too little range."""
    weights, x_length, y_length = problem.weights, problem.x_length, problem.y_length
    sweep = _Sweep(problem, kernels.forward, kernels is not sweeps, counts)
    room = min(x_length * y_length, int(min(x_length, y_length) / max(cutoff, 1e-12)) + 1)
    has_features = bool(weights.x_features.size)
    found = Findings(
        cutoff,
        _scratch("rows", room, np.int32),
        _scratch("columns", room, np.int32),
        _scratch("values", room, np.float32),
        np.empty(x_length + 1),
        np.zeros(padded_length(y_length)),
        np.zeros(4),
        np.zeros(weights.x_gaps.shape) if counts else _NO_COUNTS,
        np.zeros(weights.y_gaps.shape) if counts else _NO_COUNTS,
        np.zeros(weights.y_scores.shape) if counts and not has_features else _NO_COUNTS,
    )
    sweep.backward_tables.carry[0, y_length + 1] = sweep.one
    for first, last in sweep.blocks_from_the_end():
        kernels.backward(sweep.weights, sweep.backward_tables, first, last, sweep.ln_total, found)
    if kernels is sweeps and not found.totals[sweeps.LOST_RANGE] < _SAFE_RANGE:
        return None
    listed = int(found.totals[sweeps.LISTED])
    matches = Matches(found.rows, found.columns, found.values).at(np.arange(listed)[::-1])
    expected = None
    if counts:
        is_whole = has_features and problem.band is None and len(sweep.cuts) == 2
        dense = sweep.tables.states[0].reshape(x_length + 1, -1) if is_whole else None
        expected = Counts(found.x_counts, found.y_counts, float(found.totals[sweeps.SWITCHES]), found.by_code, dense)
    return Posterior(matches, 1 - found.x_matched[1:], 1 - found.y_matched[1 : y_length + 1], sweep.ln_total, expected)


def posterior(problem: Problem, cutoff: float = CUTOFF, counts: bool = False) -> Posterior:
    """The probability of each match above `cutoff`, and of each residue's being unaligned."""
    if result := _forward_backward(problem, sweeps, cutoff, counts):
        return result
    from pywa.pairs import log_kernels

    result = _forward_backward(problem, log_kernels, cutoff, counts)
    assert result
    return result


def _traced(problem: Problem, count: int, random: NDArray[np.uint64]) -> NDArray[np.int32]:
    from pywa.pairs import log_kernels

    sweep = _Sweep(problem, log_kernels.forward if len(random) else log_kernels.viterbi, True, True)
    walkers = np.tile(np.array([problem.x_length, problem.y_length, sweeps.MATCH], np.int32), (count, 1))
    partners = np.full((count, problem.x_length), -1, np.int32)
    for first, _ in sweep.blocks_from_the_end():
        log_kernels.trace(sweep.weights, sweep.tables, first, walkers, random, np.empty(5), partners)
    return partners


def viterbi(problem: Problem) -> NDArray[np.int32]:
    """On the likeliest path, the partner in y of each residue of x, or -1."""
    return _traced(problem, 1, np.empty(0, np.uint64))[0]


def sample(problem: Problem, count: int, seed: int) -> NDArray[np.int32]:
    """The same for `count` exact draws from the posterior."""
    return _traced(problem, count, np.random.default_rng(seed).bit_generator.random_raw(count))


def sweep_memory(x_length: int, y_length: int) -> int:
    """Bytes for one thread's tables and checkpoints, without a band."""
    cells = (x_length + 1) * padded_length(y_length)
    return 72 * min(cells, max(BLOCK_CELLS, math.isqrt(cells * padded_length(y_length)))) + 200 * (x_length + y_length)
