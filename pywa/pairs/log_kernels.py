"""The sweeps in logarithms: slower, but with no limit of range. Also the traceback for Viterbi and for sampling."""

import numpy as np

from pywa.jit import Doubles, Ints2D, Words, device, kernel
from pywa.pairs.semiring_kernels import BEST, LN_ZERO, LOG
from pywa.pairs.sweep_kernels import (
    EXTEND,
    FIRST,
    LAST,
    LONG,
    MATCH,
    OPEN,
    X_LONG,
    X_SHORT,
    Y_LONG,
    Y_SHORT,
    Findings,
    Tables,
    Weights,
    backward_rows,
    forward_rows,
)
from pywa.random_kernels import uniform


@kernel
def forward(weights: Weights, tables: Tables, first: int, last: int) -> None:
    forward_rows(weights, tables, first, last, LOG)


@kernel
def backward(weights: Weights, tables: Tables, first: int, last: int, ln_total: float, found: Findings) -> None:
    backward_rows(weights, tables, first, last, ln_total, found, len(tables.states) > 1, LOG)


@kernel
def viterbi(weights: Weights, tables: Tables, first: int, last: int) -> None:
    forward_rows(weights, tables, first, last, BEST)


@device
def _step_weights(weights: Weights, i: int, j: int, following: int, steps: Doubles) -> None:
    """The log weight of going from each state at (i, j) into the state that follows."""
    x, y = weights.x_gaps, weights.y_gaps
    for state in range(5):
        steps[state] = LN_ZERO
    if following == MATCH:
        steps[MATCH], steps[X_SHORT], steps[X_LONG] = 0, x[LAST, i], x[LAST + LONG, i]
        steps[Y_SHORT], steps[Y_LONG] = y[LAST, j], y[LAST + LONG, j]
    elif following <= X_LONG:
        kind = following - X_SHORT
        steps[MATCH], steps[following] = x[FIRST + kind, i + 1] + y[OPEN + kind, j], y[EXTEND + kind, j]
        if kind == LONG:
            steps[Y_LONG] = steps[MATCH] + y[LAST + LONG, j] + weights.switch
    else:
        kind = following - Y_SHORT
        steps[MATCH], steps[following] = y[FIRST + kind, j + 1] + x[OPEN + kind, i], x[EXTEND + kind, i]
        if kind == LONG:
            steps[X_LONG] = steps[MATCH] + x[LAST + LONG, i] + weights.switch


@kernel
def trace(
    weights: Weights, tables: Tables, first: int, walkers: Ints2D, random: Words, steps: Doubles, partners: Ints2D
) -> None:
    """Move each walker (i, j, following state) up past row `first`: at random, or without `random` the best way."""
    for walker in range(len(walkers)):
        i, j, state = walkers[walker, 0] + 0, walkers[walker, 1] + 0, walkers[walker, 2] + 0
        while i >= first and i + j > 0:
            _step_weights(weights, i, j, state, steps)
            best = -np.inf
            for option in range(5):
                score = (
                    steps[option] + tables.states[option, tables.offsets[i] - tables.offsets[first] + j - tables.low[i]]
                )
                if len(random):  # the largest score after Gumbel noise is an exact draw
                    score -= np.log(-np.log(uniform(random[walker : walker + 1])))
                if score > best:
                    best, state = score, option
            if state == MATCH:
                partners[walker, i - 1] = j - 1
            i -= state <= X_LONG
            j -= state == MATCH or state >= Y_SHORT
        walkers[walker, 0], walkers[walker, 1], walkers[walker, 2] = i, j, state
