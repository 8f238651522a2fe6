"""Forward-backward in logarithms, which is slower but has no limit of range; and Viterbi and stochastic traceback."""

import numpy as np

from pywa.jit import Doubles, Ints2D, Words, device, kernel
from pywa.jit.simd import signed
from pywa.pairs.forward_backward_kernels import (
    EXTEND,
    FIRST,
    LAST,
    LONG,
    MATCH,
    OPEN,
    STATES,
    X_LONG,
    X_SHORT,
    Y_LONG,
    Y_SHORT,
    PairFindings,
    Tables,
    Weights,
    backward_rows,
    forward_rows,
    row_origin,
)
from pywa.pairs.semiring_kernels import BEST, LN_ZERO, LOG
from pywa.random_kernels import uniform

# A traceback is a row of: the cell that it has come back to, and the state that follows that cell on its path.
ROW, COLUMN, FOLLOWING = 0, 1, 2


@kernel
def forward(weights: Weights, tables: Tables, first: int, last: int) -> None:
    """Run `forward_rows` in logarithms."""
    forward_rows(weights, tables, first, last, LOG)


@kernel
def backward(weights: Weights, tables: Tables, first: int, last: int, ln_total: float, found: PairFindings) -> None:
    """Run `backward_rows` in logarithms, with counts if the forward pass kept all the states."""
    backward_rows(weights, tables, first, last, ln_total, found, len(tables.states) == STATES, LOG)


@kernel
def viterbi(weights: Weights, tables: Tables, first: int, last: int) -> None:
    """Run `forward_rows` with the maximum for the sum, which gives the log weight of the best path to each state."""
    forward_rows(weights, tables, first, last, BEST)


@device
def _step_weights(weights: Weights, i: int, j: int, following: int, steps: Doubles) -> None:
    """Find the log weight of going from each state at (i, j) into the state that follows."""
    x, y = weights.x_gaps, weights.y_gaps
    for state in range(STATES):
        steps[state] = LN_ZERO
    if following == MATCH:
        steps[MATCH] = 0
        steps[X_SHORT] = x[LAST, i]
        steps[X_LONG] = x[LAST + LONG, i]
        steps[Y_SHORT] = y[LAST, j]
        steps[Y_LONG] = y[LAST + LONG, j]
    elif following == X_SHORT or following == X_LONG:
        kind = following - X_SHORT
        steps[MATCH] = x[FIRST + kind, i + 1] + y[OPEN + kind, j]
        steps[following] = y[EXTEND + kind, j]
        if kind == LONG:
            steps[Y_LONG] = steps[MATCH] + y[LAST + LONG, j] + weights.switch
    else:
        kind = following - Y_SHORT
        steps[MATCH] = y[FIRST + kind, j + 1] + x[OPEN + kind, i]
        steps[following] = x[EXTEND + kind, i]
        if kind == LONG:
            steps[X_LONG] = steps[MATCH] + x[LAST + LONG, i] + weights.switch


@kernel
def trace(
    weights: Weights, tables: Tables, first: int, tracebacks: Ints2D, random: Words, steps: Doubles, partners: Ints2D
) -> None:
    """Run each traceback until it leaves the block that starts at row `first`, and note its matches in `partners`.

        P(state at (i, j) | the path after it) is proportional to forward(state, i, j) * step(state, following)

    `random` has a generator's state for each traceback. If it is empty, the likeliest state is taken.
    """
    for traceback in range(len(tracebacks)):
        i = signed(tracebacks[traceback, ROW])
        j = signed(tracebacks[traceback, COLUMN])
        state = signed(tracebacks[traceback, FOLLOWING])
        while i >= first and i + j > 0:
            _step_weights(weights, i, j, state, steps)
            cell = row_origin(tables, first, i) + j
            best = -np.inf
            for option in range(STATES):
                score = steps[option] + tables.states[option, cell]
                if len(random):  # the largest score after Gumbel noise is an exact draw
                    score -= np.log(-np.log(uniform(random[traceback : traceback + 1])))
                if score > best:
                    best = score
                    state = option
            if state == MATCH:
                partners[traceback, i - 1] = j - 1
                i -= 1
                j -= 1
            elif state == X_SHORT or state == X_LONG:
                i -= 1
            else:
                j -= 1
        tracebacks[traceback, ROW] = i
        tracebacks[traceback, COLUMN] = j
        tracebacks[traceback, FOLLOWING] = state
