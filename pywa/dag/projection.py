"""The DAG that the samples would have given with only some of their rows."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from pywa.dag.builder import DagBuilder
from pywa.dag.graph import Dag
from pywa.samples import pack_masks, unpack_masks

_CELLS_AT_A_TIME = 1 << 24


class Projection(NamedTuple):
    """`columns` has what each column of the whole DAG becomes, or -1 if it has none of the rows."""

    dag: Dag
    columns: NDArray[np.int32]


_known: WeakKeyDictionary[Dag, dict[bytes, Projection]] = WeakKeyDictionary()


def project(dag: Dag, rows: NDArray[np.int64]) -> Projection:
    """Return the DAG of these rows, without pair marginals. It is cached, since decoding and confidence both ask."""
    known = _known.setdefault(dag, {})
    if rows.tobytes() not in known:
        count = len(dag.sequences)
        parts = np.array_split(dag.masks, 1 + dag.column_count * count // _CELLS_AT_A_TIME)
        masks = np.concatenate([pack_masks(unpack_masks(part, count)[rows]) for part in parts])
        builder = DagBuilder(dag.sequences.take(rows))
        _, edges = builder.add_edges(dag.source, dag.target, masks, dag.weights)
        builder.sample_count, builder.total_weight = dag.sample_count, dag.total_weight
        projected = builder.finish(dag.provenance)
        known[rows.tobytes()] = Projection(projected, np.append(builder.edge_ranks, np.int32(-1))[edges])
    return known[rows.tobytes()]
