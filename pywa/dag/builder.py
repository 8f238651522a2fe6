"""Pools samples and DAGs into one DAG, in memory that follows the distinct columns."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pywa.dag import build_kernels as kernels
from pywa.dag.graph import Dag, Pairs
from pywa.errors import InputError, LimitError
from pywa.resources import require_memory
from pywa.samples import Batch, as_samples, common_calibration, pack_masks, unpack_masks, word_count
from pywa.sequences import Sequences

MAX_COLUMNS = 500_000_000
_MOVED_AT_A_TIME = 1 << 23
_FEWER_COLUMNS = "Use fewer samples, with --thin or --max-samples."


def empty_table(entries: int) -> NDArray[np.int32]:
    return np.full(2 << entries.bit_length(), -1, np.int32)


def _grown(array: NDArray[Any], used: int, capacity: int) -> NDArray[Any]:
    """The unused part is never touched, so it costs address space and no memory."""
    larger = np.empty((capacity, *array.shape[1:]), array.dtype)
    larger[:used] = array[:used]
    return larger


def _moved(table: NDArray[np.int32], used: int, capacity: int) -> NDArray[np.int32]:
    """Like `_grown`, but the old table shrinks as it is copied. It must own its memory, and have no views."""
    width = table.shape[1]
    larger, step = np.empty((capacity, width), table.dtype), 1 + _MOVED_AT_A_TIME // width
    for end in range(used, 0, -step):
        start = max(end - step, 0)
        larger[start:end] = table[start:end]
        table.resize((start, width), refcheck=False)
    return larger


def pair_keys(first: NDArray[np.int32], second: NDArray[np.int32]) -> NDArray[np.int64]:
    return first.astype(np.int64) << 32 | second


class _PairCounter:
    def __init__(self) -> None:
        self._keys = [np.empty(0, np.int64)]
        self._weights = [np.empty(0)]
        self._waiting = 0

    def add(self, first: NDArray[np.int32], second: NDArray[np.int32], weights: NDArray[np.float64] | None) -> None:
        keys = pair_keys(first, second)
        if weights is None:
            keys, counts = np.unique(keys, return_counts=True)
            weights = counts.astype(float)
        self._keys.append(keys)
        self._weights.append(weights)
        self._waiting += len(keys)
        if self._waiting > max(len(self._keys[0]), 1 << 18):
            self._merge()

    def _merge(self) -> None:
        keys, inverse = np.unique(np.concatenate(self._keys), return_inverse=True)
        self._keys, self._weights = [keys], [np.bincount(inverse, np.concatenate(self._weights)).astype(float)]
        self._waiting = 0

    def renumbered(self, rank: NDArray[np.int32]) -> Pairs:
        self._merge()
        first, second = rank[self._keys[0] >> 32], rank[self._keys[0] & 0xFFFFFFFF]
        order = np.argsort(pair_keys(first, second))
        return Pairs(first[order], second[order], self._weights[0][order])


def _ranks(order: NDArray[Any]) -> NDArray[np.int32]:
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order))
    return rank


class DagBuilder:
    def __init__(self, sequences: Sequences, pairs: bool = False) -> None:
        self.sequences = sequences
        self.sample_count = 0
        self.total_weight = 0.0
        self._pairs = _PairCounter() if pairs else None
        rows, nothing = len(sequences), np.empty(0, np.int32)
        row_keys = np.arange(1, rows + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        row_keys = (row_keys ^ (row_keys >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
        start = np.zeros((1, rows), np.int32), np.zeros(1, np.uint64), nothing, np.full(1, -1, np.int32)
        self._tables = kernels.Tables(
            kernels.Edges(nothing, nothing, np.empty((0, word_count(rows)), np.uint64), nothing),
            kernels.Classes(*start, row_keys ^ (row_keys >> np.uint64(32))),
            np.empty(0),
            np.array([1, 0], np.int64),
        )

    @property
    def weights(self) -> NDArray[np.float64]:
        """Of the columns so far, in order of first sight."""
        return self._tables.weights[: self._tables.counts[kernels.EDGES]]

    def _reserve(self, columns: int) -> None:
        edges, classes, weights, counts = self._tables
        class_count, edge_count = counts.tolist()
        if edge_count + columns > MAX_COLUMNS:
            raise LimitError(f"the DAG is past the limit of {MAX_COLUMNS:,} distinct columns. {_FEWER_COLUMNS}")
        grow_edges = edge_count + columns >= len(weights)
        grow_classes = class_count + columns >= len(classes.hashes)
        if grow_edges or grow_classes:
            # Growing and sorting hold two copies, for a moment, of all but the positions.
            size = class_count * (classes.positions[0].nbytes + 48) + edge_count * (edges.masks.shape[1] * 16 + 80)
            require_memory(size, f"a DAG of {edge_count:,} distinct columns, so far,", _FEWER_COLUMNS)
        if grow_edges:
            capacity = 2 * edge_count + columns + 1
            source, target, masks, weights = (_grown(array, edge_count, capacity) for array in (*edges[:3], weights))
            edges = kernels.Edges(source, target, masks, empty_table(capacity))
            kernels.index_edges(edges, edge_count)
        if grow_classes:
            capacity = 2 * class_count + columns + 1
            positions = _moved(classes.positions, class_count, capacity)
            hashes, latest = (_grown(array, class_count, capacity) for array in (classes.hashes, classes.latest_edge))
            classes = kernels.Classes(positions, hashes, empty_table(capacity), latest, classes.row_keys)
            kernels.index_classes(classes, class_count)
        self._tables = kernels.Tables(edges, classes, weights, counts)

    def add_batch(self, batch: Batch, weights: NDArray[np.float64] | None = None) -> None:
        self._reserve(len(batch.masks))
        walk = np.empty(len(batch.masks), np.int32)
        kernels.add_walks(
            self._tables, batch.masks, batch.widths, np.ones(len(batch)) if weights is None else weights, walk
        )
        self.sample_count += len(batch)
        self.total_weight += len(batch) if weights is None else float(weights.sum())
        if self._pairs:
            follows = self._tables.edges.source[walk[1:]] != 0
            pair_weights = None if weights is None else np.repeat(weights, batch.widths)[1:][follows]
            self._pairs.add(walk[:-1][follows], walk[1:][follows], pair_weights)

    def add_edges(
        self,
        source: NDArray[np.int32],
        target: NDArray[np.int32],
        masks: NDArray[np.uint64],
        weights: NDArray[np.float64],
    ) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Add columns in topological order, from node 0; returns the numbers here of their nodes and of them."""
        self._reserve(len(masks))
        node_map, edge_map = np.zeros(target.max(initial=0) + 1, np.int32), np.empty(len(masks), np.int32)
        other = kernels.Edges(source, target, masks, np.empty(0, np.int32))
        kernels.add_edges(self._tables, other, weights, node_map, edge_map)
        return node_map, edge_map

    def add_dag(self, dag: Dag, label: str = "a DAG", first_label: str = "the first input") -> None:
        rows, masks = dag.sequences.rows_of(self.sequences, label, first_label), dag.masks
        if not np.array_equal(rows, np.arange(len(rows))):
            masks = pack_masks(unpack_masks(masks, len(rows))[rows])
        _, edge_map = self.add_edges(dag.source, dag.target, masks, dag.weights)
        if self._pairs:
            first, second, weights = dag.require_pairs(label)
            self._pairs.add(edge_map[first], edge_map[second], weights)
        self.sample_count += dag.sample_count
        self.total_weight += dag.total_weight

    def finish(self, calibration: str | None = None) -> Dag:
        """The DAG takes over the builder's tables, so nothing can be added afterwards."""
        edges, classes, weights, counts = self._tables
        del self._tables
        class_count, edge_count = counts.tolist()
        positions = classes.positions[:class_count]
        depth = positions.sum(axis=1, dtype=np.int64)
        class_order = np.arange(class_count, dtype=np.int32)
        kernels.sort_classes(positions, depth, self.sequences.name_order, class_order, np.empty_like(class_order))
        class_rank = _ranks(class_order)
        kernels.permute_rows(positions, class_order, np.empty_like(positions[0]))
        source, target = class_rank[edges.source[:edge_count]], class_rank[edges.target[:edge_count]]
        order = np.argsort(pair_keys(source, target))
        return Dag(
            self.sequences,
            self.sample_count,
            self.total_weight,
            positions,
            source[order],
            target[order],
            edges.masks[order],
            weights[order],
            self._pairs.renumbered(_ranks(order)) if self._pairs else None,
            calibration,
        )


def build_dag(alignments: Iterable[Any], *, weights: Sequence[float] | None = None, pairs: bool = False) -> Dag:
    """The DAG of some alignments: `Samples`, `Alignment`s, Biopython alignments or dictionaries of rows.

    `weights` has one positive number for each alignment. With `pairs`, pair marginals are kept too.
    """
    samples = as_samples(alignments)
    remaining = None if weights is None else np.array(weights, float)
    refusal = InputError("there must be one positive, finite weight for each alignment.")
    if remaining is not None and not (remaining.ndim == 1 and np.all(np.isfinite(remaining) & (remaining > 0))):
        raise refusal
    builder = DagBuilder(samples.sequences, pairs)
    for batch in samples.batches:
        if remaining is None:
            builder.add_batch(batch)
            continue
        if len(remaining) < len(batch):
            raise refusal
        builder.add_batch(batch, remaining[: len(batch)])
        remaining = remaining[len(batch) :]
    if remaining is not None and len(remaining):
        raise refusal
    if not builder.sample_count:
        raise InputError(f"{samples.source} can be gone through only once, and none is left. Read them again.")
    return builder.finish(samples.calibration)


def merge_dags(dags: Iterable[Dag]) -> Dag:
    """The DAG of all their samples, exactly. It keeps pair marginals if they all have them."""
    dags = list(dags)
    if not dags:
        raise InputError("there are no DAGs to merge. Give at least one.")
    builder = DagBuilder(dags[0].sequences, all(dag.pairs is not None for dag in dags))
    for number, dag in enumerate(dags, 1):
        builder.add_dag(dag, f"DAG {number}", "DAG 1")
    return builder.finish(common_calibration(dag.calibration for dag in dags))
