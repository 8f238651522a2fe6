"""Finds the alignment of minimum risk, or of maximum posterior probability, by dynamic programming on the DAG."""

import math
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.dag import path_kernels
from pywa.dag.graph import Chain, Dag
from pywa.dag.marginals import groups_of
from pywa.dag.projection import project

Loss = Literal["c+", "c", "sp", "ama", "map"]
LOSSES: tuple[Loss, ...] = get_args(Loss)
_SAY_OF_THE_REST = 1 / 64


def best_arcs(chain: Chain, gains: NDArray[np.float64]) -> NDArray[np.int32]:
    """Return the arcs of the path from the first node to the last that has the greatest sum of gains."""
    best = np.empty(chain.node_count)
    arrival = np.empty(chain.node_count, np.int32)
    backwards = np.empty(chain.node_count, np.int32)
    length = path_kernels.best_path(chain.source, chain.target, gains, best, arrival, backwards)
    return backwards[:length][::-1]


def _gains(dag: Dag, loss: str, g: float, threads: int | None) -> NDArray[np.float64]:
    """Return equation 18 for each column, times the total weight: the sum of (marginal - g) over its statements."""
    penalty = g * dag.total_weight
    if loss == "c":
        return dag.weights - penalty
    groups = groups_of(dag)
    if loss == "c+":
        return groups.weights[groups.of_column] - penalty
    sizes = groups.sizes
    statements = sizes * (sizes - 1) // 2 if loss == "sp" else sizes * (len(dag.sequences) - 1)
    support = groups.statement_weights(with_gaps=loss == "ama", threads=threads)
    return (support - penalty * statements)[groups.of_column]


def default_loss(dag: Dag) -> Loss:
    """Return "sp" for pywa's own samples, whose doubtful columns "c+" would split up, and otherwise "c+"."""
    return "sp" if dag.provenance else "c+"


def _gains_of_some(dag: Dag, rows: NDArray[np.int64], loss: str, g: float, threads: int | None) -> NDArray[np.float64]:
    """Return the gains among these rows, with a little of those among all rows to place the others."""
    projected, columns = project(dag, rows)
    among_some = np.append(_gains(projected, loss, g, threads), 0)[columns]
    return among_some + _gains(dag, loss, g, threads) * _SAY_OF_THE_REST * (len(rows) / len(dag.sequences)) ** 2


def decode(
    dag: Dag, loss: str, g: float, pairs: bool, threads: int | None, rows: NDArray[np.int64] | None = None
) -> tuple[Alignment, float]:
    """Return the best alignment under one of `LOSSES`, and the sum that it maximises. Only `rows` count, if given."""
    chain = dag.chain(pairs)
    if loss == "map":
        gains = np.log(chain.probability)
        unit = 1.0
    else:
        by_column = _gains(dag, loss, g, threads) if rows is None else _gains_of_some(dag, rows, loss, g, threads)
        gains = by_column[chain.column]
        unit = dag.total_weight
    arcs = best_arcs(chain, gains)
    return dag.alignment_of(chain.column[arcs]), math.fsum(gains[arcs].tolist()) / unit
