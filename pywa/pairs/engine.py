"""Runs the forward-backward algorithm on one pair of sequences, in bounded memory.

A table that is too large to keep is computed in blocks of rows: the forward pass leaves a checkpoint at each block, and
the backward pass computes the block again from it.
"""

import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pywa.jit import aligned_empty
from pywa.pairs import forward_backward_kernels as scaled_kernels
from pywa.pairs.forward_backward_kernels import BAND_STEP, CARRY_ROWS, STATES, PairFindings, Tables, Weights
from pywa.pairs.library_kernels import Sparse
from pywa.pairs.semiring_kernels import LN_ZERO

# One sequence, as an alphabet encodes it.
Codes = NDArray[np.uint8]

# Smaller posteriors are dropped, as in ProbCons.
CUTOFF = 0.01
# A cutoff that no posterior passes, for callers that want only the counts.
LIST_NOTHING = 2
BLOCK_CELLS = 1 << 22
# A forward weight lost below the floor could matter once the scales exceed the total by about this much.
_SAFE_RANGE = 560
# Five states and an emission, with the scratch's spare half and a share of the checkpoints.
_BYTES_PER_CELL = 72
_BYTES_PER_RESIDUE = 200

_NO_COUNTS = np.empty((0, 0))
_NO_BONUS = Sparse(np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0, np.float32))
_workspace = threading.local()


def padded_length(length: int) -> int:
    """Return the width of a sequence's arrays: positions 0 to length + 1, and room for whole vectors beyond them."""
    steps = (length + 2 + BAND_STEP - 1) // BAND_STEP
    return (steps + 1) * BAND_STEP


def unboosted_weights(
    x_gaps: NDArray[np.float64],
    y_gaps: NDArray[np.float64],
    switch: float,
    x_codes: Codes,
    x_features: NDArray[np.float32],
    y_scores: NDArray[np.float32],
) -> Weights:
    return Weights(x_gaps, y_gaps, switch, x_codes, x_features, y_scores, _NO_BONUS)


class Band(NamedTuple):
    """The first and last column to consider in each row. Neither falls from row to row, and neighbours overlap."""

    first: NDArray[np.int64]
    last: NDArray[np.int64]


class Problem(NamedTuple):
    """One pair of sequences as the kernels take it. `weights.x_codes` has one entry more than x has residues."""

    weights: Weights
    y_length: int
    band: Band | None = None

    @property
    def x_length(self) -> int:
        return len(self.weights.x_codes) - 1

    @property
    def has_features(self) -> bool:
        return bool(self.weights.x_features.size)

    def with_bonus(self, ln_bonus: "Matches") -> "Problem":
        """Return the problem with these added to the matches' log weights. They are sorted by row, and may repeat."""
        bonus = ln_bonus._replace(values=np.exp(ln_bonus.values)).by_rows(self.x_length)
        return self._replace(weights=self.weights._replace(bonus=bonus))


class Matches(NamedTuple):
    """Residue pairs, numbered from 0 and sorted, with a probability or a gain for each."""

    rows: NDArray[np.int32]
    columns: NDArray[np.int32]
    values: NDArray[np.float32]

    @classmethod
    def room_for(cls, count: int) -> "Matches":
        return cls(np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.float32))

    def by_rows(self, x_length: int) -> Sparse:
        return Sparse(np.searchsorted(self.rows, np.arange(x_length + 1, dtype=np.int32)), self.columns, self.values)

    def at(self, chosen: NDArray[Any]) -> "Matches":
        return Matches(self.rows[chosen], self.columns[chosen], self.values[chosen])

    def above(self, cutoff: float) -> "Matches":
        return self.at(self.values > cutoff)

    def identical(self, x: Codes, y: Codes) -> np.float32:
        """Return the expected number of matches between equal letters."""
        return self.values[x[self.rows] == y[self.columns]].sum()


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
    """`x_gapped` and `y_gapped` are each residue's chance of being unaligned, and `ln_total` sums over all paths."""

    matches: Matches
    x_gapped: NDArray[np.float64]
    y_gapped: NDArray[np.float64]
    ln_total: float
    counts: Counts | None


def _scratch(name: str, size: int, dtype: DTypeLike) -> NDArray[Any]:
    """Return an array that is reused within a thread, since fresh pages cost as much as the forward-backward pass."""
    held = getattr(_workspace, name, None)
    if held is None or len(held) < size:
        held = aligned_empty(size + size // 2, dtype)
        setattr(_workspace, name, held)
    return held[:size]


def _in_logarithms(problem: Problem) -> Weights:
    def ln(values: Any) -> Any:
        with np.errstate(divide="ignore"):
            return np.maximum(np.log(values), LN_ZERO)

    weights = problem.weights
    return weights._replace(
        x_gaps=ln(weights.x_gaps),
        y_gaps=ln(weights.y_gaps),
        switch=float(ln(weights.switch)),
        y_scores=weights.y_scores if problem.has_features else ln(weights.y_scores),
        bonus=weights.bonus._replace(values=ln(weights.bonus.values)),
    )


def _row_spans(problem: Problem) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int64]]:
    """Return the `low`, `high` and `offsets` of `Tables`: the band, widened to whole steps and by one column more."""
    rows = problem.x_length + 1
    if problem.band is None:
        width = padded_length(problem.y_length) - BAND_STEP
        return np.zeros(rows, np.int32), np.full(rows, width, np.int32), np.arange(rows + 1) * width
    low = (problem.band.first // BAND_STEP * BAND_STEP).astype(np.int32)
    high = ((problem.band.last + 1) // BAND_STEP * BAND_STEP + BAND_STEP).astype(np.int32)
    return low, high, np.concatenate([[0], np.cumsum(high - low, dtype=np.int64)])


def _block_cells(cells: int, width: int) -> int:
    """Return the cells in a block. At sqrt(cells * width), a block takes as much room as all the checkpoints."""
    return max(BLOCK_CELLS, math.isqrt(cells * width))


def _blocks(offsets: NDArray[np.int64]) -> list[tuple[int, int]]:
    """Return each block's first row, and the row after its last."""
    rows = len(offsets) - 1
    cells = int(offsets[-1])
    if cells <= BLOCK_CELLS:
        return [(0, rows)]
    size = _block_cells(cells, width=int(np.diff(offsets).max()))
    first_rows = np.searchsorted(offsets, np.arange(0, cells, size)).tolist()
    return list(pairwise(sorted({*first_rows, rows})))


class _ForwardPass:
    """A finished forward pass. The tables hold its last block."""

    def __init__(self, problem: Problem, forward: Callable[..., None], in_logarithms: bool, all_states: bool) -> None:
        self.weights = _in_logarithms(problem) if in_logarithms else problem.weights
        self._forward = forward
        low, high, offsets = _row_spans(problem)
        self.blocks = _blocks(offsets)
        cells = max(int(offsets[last] - offsets[first]) for first, last in self.blocks)
        kept_states = STATES if all_states else 1
        width = padded_length(problem.y_length)

        carries = _scratch("carry", 2 * CARRY_ROWS * width, np.float64).reshape(2, CARRY_ROWS, width)
        carries[:] = LN_ZERO if in_logarithms else 0.0
        forward_carry, backward_carry = carries
        # The end counts as a match, of weight 1, one step past the last cell.
        backward_carry[scaled_kernels.MATCH, problem.y_length + 1] = 0.0 if in_logarithms else 1.0
        self.tables = Tables(
            low=low,
            high=high,
            offsets=offsets,
            states=_scratch("states", kept_states * cells, np.float64).reshape(kept_states, cells),
            emissions=_scratch("emissions", cells, np.float32),
            ln_scales=np.zeros(len(offsets)),
            carry=forward_carry,
        )
        self.backward_tables = self.tables._replace(carry=backward_carry)

        self._checkpoints = []
        for first, last in self.blocks[:-1]:
            self._checkpoints.append(self._carried_into(first, last).copy())
            forward(self.weights, self.tables, first, last)
        forward(self.weights, self.tables, *self.blocks[-1])
        total = float(forward_carry[scaled_kernels.MATCH, problem.y_length])
        self.ln_total = total if in_logarithms else math.log(total) + float(self.tables.ln_scales[-1])

    def _carried_into(self, first: int, last: int) -> NDArray[np.float64]:
        """Return a view of all the carry that this block reads."""
        return self.tables.carry[:, self.tables.low[max(first - 1, 0)] : self.tables.high[last - 1]]

    def blocks_from_the_end(self) -> Iterator[tuple[int, int]]:
        """Yield each block's first row and the row after it, with its forward weights in the tables."""
        yield self.blocks[-1]
        for (first, last), checkpoint in zip(reversed(self.blocks[:-1]), reversed(self._checkpoints), strict=True):
            self._carried_into(first, last)[:] = checkpoint
            self._forward(self.weights, self.tables, first, last)
            yield first, last


def _empty_findings(problem: Problem, cutoff: float, counts: bool) -> PairFindings:
    weights = problem.weights
    # A residue's posteriors sum to 1 at most, so no more than 1 / cutoff of them are listed.
    shorter = min(problem.x_length, problem.y_length)
    room = min(problem.x_length * problem.y_length, int(shorter / max(cutoff, 1e-12)) + 1)
    return PairFindings(
        cutoff=cutoff,
        rows=_scratch("rows", room, np.int32),
        columns=_scratch("columns", room, np.int32),
        values=_scratch("values", room, np.float32),
        x_matched=np.empty(problem.x_length + 1),
        y_matched=np.zeros(padded_length(problem.y_length)),
        totals=np.zeros(scaled_kernels.TOTALS),
        x_counts=np.zeros(weights.x_gaps.shape) if counts else _NO_COUNTS,
        y_counts=np.zeros(weights.y_gaps.shape) if counts else _NO_COUNTS,
        by_code=np.zeros(weights.y_scores.shape) if counts and not problem.has_features else _NO_COUNTS,
    )


def _counts(problem: Problem, forward_pass: _ForwardPass, found: PairFindings) -> Counts:
    is_whole = problem.has_features and problem.band is None and len(forward_pass.blocks) == 1
    return Counts(
        x_gaps=found.x_counts,
        y_gaps=found.y_counts,
        switches=float(found.totals[scaled_kernels.SWITCHES]),
        by_code=found.by_code,
        matches=forward_pass.tables.states[scaled_kernels.MATCH].reshape(problem.x_length + 1, -1)
        if is_whole
        else None,
    )


def _forward_backward(problem: Problem, kernels: ModuleType, cutoff: float, counts: bool) -> Posterior | None:
    """Run the scaled kernels or the log kernels. Return None if scaled probabilities had too little range."""
    in_logarithms = kernels is not scaled_kernels
    forward_pass = _ForwardPass(problem, kernels.forward, in_logarithms, all_states=counts)
    found = _empty_findings(problem, cutoff, counts)
    for first, last in forward_pass.blocks_from_the_end():
        kernels.backward(forward_pass.weights, forward_pass.backward_tables, first, last, forward_pass.ln_total, found)
    had_range = in_logarithms or found.totals[scaled_kernels.LOST_RANGE] < _SAFE_RANGE  # false for NaN too
    if not had_range:
        return None
    in_rising_order = np.arange(int(found.totals[scaled_kernels.LISTED]))[::-1]
    return Posterior(
        matches=Matches(found.rows, found.columns, found.values).at(in_rising_order),
        x_gapped=1 - found.x_matched[1:],
        y_gapped=1 - found.y_matched[1 : problem.y_length + 1],
        ln_total=forward_pass.ln_total,
        counts=_counts(problem, forward_pass, found) if counts else None,
    )


def posterior(problem: Problem, cutoff: float = CUTOFF, counts: bool = False) -> Posterior:
    """Return the posterior probability of each match above `cutoff`, and of each residue's being unaligned."""
    if result := _forward_backward(problem, scaled_kernels, cutoff, counts):
        return result
    from pywa.pairs import log_kernels

    result = _forward_backward(problem, log_kernels, cutoff, counts)
    assert result
    return result


def _traced(problem: Problem, count: int, random: NDArray[np.uint64]) -> NDArray[np.int32]:
    """Trace back `count` paths, each drawn with its own state in `random`; or the best one, if that is empty."""
    from pywa.pairs import log_kernels

    forward = log_kernels.forward if len(random) else log_kernels.viterbi
    forward_pass = _ForwardPass(problem, forward, in_logarithms=True, all_states=True)
    at_the_end = np.array([problem.x_length, problem.y_length, scaled_kernels.MATCH], np.int32)
    tracebacks = np.tile(at_the_end, (count, 1))
    partners = np.full((count, problem.x_length), -1, np.int32)
    for first, _ in forward_pass.blocks_from_the_end():
        log_kernels.trace(
            forward_pass.weights, forward_pass.tables, first, tracebacks, random, np.empty(STATES), partners
        )
    return partners


def viterbi(problem: Problem) -> NDArray[np.int32]:
    """Return the partner in y of each residue of x on the most probable path, or -1."""
    return _traced(problem, 1, np.empty(0, np.uint64))[0]


def sample(problem: Problem, count: int, seed: int) -> NDArray[np.int32]:
    """Return the partners, as `viterbi` does, for `count` exact draws from the posterior."""
    return _traced(problem, count, np.random.default_rng(seed).bit_generator.random_raw(count))


def table_memory(x_length: int, y_length: int) -> int:
    """Return the bytes of one thread's tables and checkpoints, without a band."""
    width = padded_length(y_length)
    cells = (x_length + 1) * width
    return _BYTES_PER_CELL * min(cells, _block_cells(cells, width)) + _BYTES_PER_RESIDUE * (x_length + y_length)
