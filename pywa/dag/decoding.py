"""The summary alignment: the path of least risk, or of greatest probability."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.confidence.assessment import Assessment, ColumnTable, assess
from pywa.dag import path_kernels
from pywa.dag.graph import Chain, Dag
from pywa.dag.marginals import groups_of
from pywa.errors import UsageError


@dataclass(frozen=True, eq=False)
class Summary:
    """`gain` is the sum that was maximised: marginals less g, or for `map` the log posterior."""

    alignment: Alignment
    gain: float
    dag: Dag

    @cached_property
    def assessment(self) -> Assessment:
        return assess(self.dag, self.alignment)

    @property
    def columns(self) -> ColumnTable:
        return self.assessment.columns


def best_arcs(chain: Chain, gains: NDArray[np.float64]) -> NDArray[np.int32]:
    nodes = chain.node_count
    path = np.empty(nodes, np.int32)
    length = path_kernels.best_path(chain.source, chain.target, gains, np.empty(nodes), np.empty_like(path), path)
    return path[:length][::-1]


def _gains(dag: Dag, loss: str, g: float, threads: int | None) -> NDArray[np.float64]:
    """Equation 18 for each column, times the total weight. A pairwise loss charges g for each statement."""
    penalty = g * dag.total_weight
    if loss == "c":
        return dag.weights - penalty
    groups = groups_of(dag)
    if loss == "c+":
        return groups.weights[groups.of_column] - penalty
    sizes = groups.sizes
    statements = sizes * (sizes - 1) // 2 if loss == "sp" else sizes * (len(dag.sequences) - 1)
    return (groups.statement_weights(loss == "ama", threads) - penalty * statements)[groups.of_column]


def default_loss(dag: Dag) -> str:
    """On pywa's own samples, "c+" splits doubtful columns into many small ones, and "sp" is more accurate."""
    return "sp" if dag.calibration else "c+"


def minrisk(
    dag: Dag, loss: str | None = None, g: float = 0, *, pairs: bool = False, threads: int | None = None
) -> Summary:
    """The best alignment in the DAG under `loss`: "c+", "c", "sp", "ama" or "map".

    The default is "c+", or "sp" for pywa's own samples.

    `g` is the cost of a false column, or for "sp" of a false pair. With `pairs`, a column may follow only
    those that it followed in a sample, and "map" uses pair marginals.
    """
    loss = loss or default_loss(dag)
    if loss not in ("c+", "c", "sp", "ama", "map"):
        raise UsageError(f"{loss!r} is not a loss. Use c+, c, sp, ama or map.")
    if not abs(g) < 1e100:
        raise UsageError(f"g must be an ordinary number, not {g}.")
    chain = dag.chain(pairs)
    gains = np.log(chain.probability) if loss == "map" else _gains(dag, loss, g, threads)[chain.column]
    arcs = best_arcs(chain, gains)
    gain = math.fsum(gains[arcs].tolist()) / (1 if loss == "map" else dag.total_weight)
    return Summary(dag.alignment_of(chain.column[arcs]), gain, dag)
