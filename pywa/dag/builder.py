"""Pools samples and DAGs into one DAG, in memory that follows the distinct columns."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import AlignmentLike
from pywa.arguments import flag, is_series, wrong_type
from pywa.dag import build_kernels as kernels
from pywa.dag.graph import Dag, Pairs, as_dag
from pywa.errors import InputError, LimitError
from pywa.provenance import Provenance
from pywa.resources import require_memory
from pywa.samples import Batch, as_samples, common_provenance, pack_masks, unpack_masks, word_count
from pywa.sequences import Sequences

MAX_COLUMNS = 500_000_000
_MOVED_AT_A_TIME = 1 << 23
_LEAST_PAIRS_TO_MERGE = 1 << 18
# Bytes for each class and each edge at the peak, beside positions and masks.
_CLASS_OVERHEAD = 48
_EDGE_OVERHEAD = 80
_ONE_WEIGHT_EACH = "there must be one positive, finite weight for each alignment."
_FEWER_COLUMNS = "Use fewer samples, with --thin or --max-samples."


def empty_table(entries: int) -> NDArray[np.int32]:
    """Return a hash table that stays under half full with this many entries."""
    return np.full(2 << entries.bit_length(), -1, np.int32)


def _grown(array: NDArray[Any], used: int, capacity: int) -> NDArray[Any]:
    """Return a longer copy of an array. Its unused part is never touched, and so costs no memory."""
    larger = np.empty((capacity, *array.shape[1:]), array.dtype)
    larger[:used] = array[:used]
    return larger


def _moved(table: NDArray[np.int32], used: int, capacity: int) -> NDArray[np.int32]:
    """Return a longer copy, and shrink the old table meanwhile. That must own its memory, and have no views."""
    width = table.shape[1]
    larger = np.empty((capacity, width), table.dtype)
    step = 1 + _MOVED_AT_A_TIME // width
    for end in range(used, 0, -step):
        start = max(end - step, 0)
        larger[start:end] = table[start:end]
        table.resize((start, width), refcheck=False)
    return larger


def pair_keys(first: NDArray[np.int32], second: NDArray[np.int32]) -> NDArray[np.int64]:
    """Return one number for each pair, which sorts by first and then by second."""
    return first.astype(np.int64) << 32 | second


class _PairCounter:
    """Sums weights by pair. The first arrays are merged; the rest wait until they are as long, so merging is rare."""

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
        if self._waiting > max(len(self._keys[0]), _LEAST_PAIRS_TO_MERGE):
            self._merge()

    def _merge(self) -> None:
        keys, inverse = np.unique(np.concatenate(self._keys), return_inverse=True)
        self._keys = [keys]
        self._weights = [np.bincount(inverse, np.concatenate(self._weights)).astype(float)]
        self._waiting = 0

    def renumbered(self, rank: NDArray[np.int32]) -> Pairs:
        self._merge()
        (keys,) = self._keys
        (weights,) = self._weights
        first = rank[keys >> 32]
        second = rank[keys & 0xFFFFFFFF]
        order = np.argsort(pair_keys(first, second))
        return Pairs(first[order], second[order], weights[order])


def _ranks(order: NDArray[Any]) -> NDArray[np.int32]:
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order))
    return rank


def _row_keys(rows: int) -> NDArray[np.uint64]:
    """Return a pseudo-random 64-bit hash key for each row, by SplitMix64's steps."""
    keys = np.arange(1, rows + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ (keys >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return keys ^ (keys >> np.uint64(32))


def _initial_tables(rows: int) -> kernels.DagTables:
    """Return tables that hold only the start class, in which no residue is used, and have no room for more."""
    nothing = np.empty(0, np.int32)
    no_masks = np.empty((0, word_count(rows)), np.uint64)
    return kernels.DagTables(
        edges=kernels.Edges(source=nothing, target=nothing, masks=no_masks, table=nothing),
        classes=kernels.Classes(
            positions=np.zeros((1, rows), np.int32),
            hashes=np.zeros(1, np.uint64),
            table=nothing,
            latest_edge=np.full(1, -1, np.int32),
            row_keys=_row_keys(rows),
        ),
        weights=np.empty(0),
        counts=np.array([1, 0], np.int64),
    )


class DagBuilder:
    """Takes samples and DAGs in any order. `finish` sorts by content, so the order leaves no trace."""

    def __init__(self, sequences: Sequences, pairs: bool = False) -> None:
        self.sequences = sequences
        self.sample_count = 0
        self.total_weight = 0.0
        self._pairs = _PairCounter() if pairs else None
        self._tables = _initial_tables(len(sequences))

    @property
    def weights(self) -> NDArray[np.float64]:
        """The weights of the columns so far, in the order that they were first seen."""
        return self._tables.weights[: self._tables.counts[kernels.EDGES]]

    def _reserve(self, columns: int) -> None:
        """Make room for so many new columns, each with a new class, since kernels cannot allocate."""
        edges, classes, weights, counts = self._tables
        class_count, edge_count = counts.tolist()
        if edge_count + columns > MAX_COLUMNS:
            raise LimitError(f"the DAG is past the limit of {MAX_COLUMNS:,} distinct columns. {_FEWER_COLUMNS}")
        grow_edges = edge_count + columns >= len(weights)
        grow_classes = class_count + columns >= len(classes.hashes)
        if grow_edges or grow_classes:
            # Growing and sorting hold two copies, for a moment, of all but the positions.
            class_bytes = classes.positions[0].nbytes + _CLASS_OVERHEAD
            edge_bytes = 2 * edges.masks.shape[1] * edges.masks.itemsize + _EDGE_OVERHEAD
            size = class_count * class_bytes + edge_count * edge_bytes
            require_memory(size, f"a DAG of {edge_count:,} distinct columns, so far,", _FEWER_COLUMNS)
        if grow_edges:
            capacity = 2 * edge_count + columns + 1
            edges = kernels.Edges(
                source=_grown(edges.source, edge_count, capacity),
                target=_grown(edges.target, edge_count, capacity),
                masks=_grown(edges.masks, edge_count, capacity),
                table=empty_table(capacity),
            )
            weights = _grown(weights, edge_count, capacity)
            kernels.index_edges(edges, edge_count)
        if grow_classes:
            capacity = 2 * class_count + columns + 1
            classes = classes._replace(
                positions=_moved(classes.positions, class_count, capacity),
                hashes=_grown(classes.hashes, class_count, capacity),
                table=empty_table(capacity),
                latest_edge=_grown(classes.latest_edge, class_count, capacity),
            )
            kernels.index_classes(classes, class_count)
        self._tables = kernels.DagTables(edges, classes, weights, counts)

    def add_batch(self, batch: Batch, weights: NDArray[np.float64] | None = None) -> None:
        self._reserve(len(batch.masks))
        walk = np.empty(len(batch.masks), np.int32)
        sample_weights = np.ones(len(batch)) if weights is None else weights
        kernels.add_walks(self._tables, batch.masks, batch.widths, sample_weights, walk)
        self.sample_count += len(batch)
        self.total_weight += len(batch) if weights is None else float(weights.sum())
        if self._pairs:
            follows = self._tables.edges.source[walk[1:]] != 0  # a column that leaves the start begins a new sample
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
        node_map = np.zeros(target.max(initial=0) + 1, np.int32)
        edge_map = np.empty(len(masks), np.int32)
        other = kernels.Edges(source, target, masks, np.empty(0, np.int32))
        kernels.add_edges(self._tables, other, weights, node_map, edge_map)
        return node_map, edge_map

    def add_dag(self, dag: Dag, label: str = "a DAG", first_label: str = "the first input") -> None:
        rows = dag.sequences.rows_of(self.sequences, label, first_label)
        masks = dag.masks
        if not np.array_equal(rows, np.arange(len(rows))):
            masks = pack_masks(unpack_masks(masks, len(rows))[rows])
        _, edge_map = self.add_edges(dag.source, dag.target, masks, dag.weights)
        if self._pairs:
            first, second, weights = dag.require_pairs(label)
            self._pairs.add(edge_map[first], edge_map[second], weights)
        self.sample_count += dag.sample_count
        self.total_weight += dag.total_weight

    def finish(self, provenance: Provenance | None = None) -> Dag:
        """Return the DAG, which takes over the builder's tables, so nothing can be added afterwards."""
        edges, classes, weights, counts = self._tables
        del self._tables
        class_count, edge_count = counts.tolist()
        positions = classes.positions[:class_count]
        depth = positions.sum(axis=1, dtype=np.int64)
        class_order = np.arange(class_count, dtype=np.int32)
        kernels.sort_classes(positions, depth, self.sequences.name_order, class_order, np.empty_like(class_order))
        class_rank = _ranks(class_order)
        kernels.permute_rows(positions, class_order, np.empty_like(positions[0]))
        source = class_rank[edges.source[:edge_count]]
        target = class_rank[edges.target[:edge_count]]
        order = np.argsort(pair_keys(source, target))
        self.edge_ranks = _ranks(order)
        return Dag(
            sequences=self.sequences,
            sample_count=self.sample_count,
            total_weight=self.total_weight,
            positions=positions,
            source=source[order],
            target=target[order],
            masks=edges.masks[order],
            weights=weights[order],
            pairs=self._pairs.renumbered(self.edge_ranks) if self._pairs else None,
            provenance=provenance,
        )


def _checked_weights(weights: Any) -> NDArray[np.float64]:
    try:
        values = np.array(weights, float)
    except (TypeError, ValueError):
        raise wrong_type("weights", weights, "a list of numbers") from None
    if not is_series(weights):
        raise wrong_type("weights", weights, "a list of numbers")
    if values.ndim != 1 or not np.all(np.isfinite(values) & (values > 0)):
        raise InputError(_ONE_WEIGHT_EACH)
    return values


def build_dag(
    alignments: Iterable[AlignmentLike], *, weights: Sequence[float] | None = None, pairs: bool = False
) -> Dag:
    """Build the DAG of some alignments. It has their calibration, if they all have the same one.

    Parameters
    ----------
    alignments
        `Samples`, or `Alignment`s, Biopython alignments or dictionaries of rows, of the same sequences.
    weights
        A positive number for each alignment. By default they count alike.
    pairs
        Also keep the marginals of consecutive columns, which `pairs=True` needs in other functions.

    Examples
    --------
    >>> dag = pywa.build_dag([{"a": "ACT", "b": "A-T"}, {"a": "ACT", "b": "AT-"}])
    >>> dag.sample_count, dag.column_count
    (2, 5)
    """
    remaining = None if weights is None else _checked_weights(weights)
    pairs = flag(pairs, "pairs")
    samples = as_samples(alignments)
    builder = DagBuilder(samples.sequences, pairs)
    for batch in samples.batches:
        if remaining is None:
            builder.add_batch(batch)
            continue
        if len(remaining) < len(batch):
            raise InputError(_ONE_WEIGHT_EACH)
        builder.add_batch(batch, remaining[: len(batch)])
        remaining = remaining[len(batch) :]
    if remaining is not None and len(remaining):
        raise InputError(_ONE_WEIGHT_EACH)
    return builder.finish(samples.provenance)


def merge_dags(dags: Iterable[Dag]) -> Dag:
    """Merge DAGs into exactly the DAG of all their samples.

    Parameters
    ----------
    dags
        DAGs of the same sequences. Pair marginals and a calibration are kept if they all have them.

    Examples
    --------
    >>> shards = [pywa.build_dag([{"a": "ACT", "b": row}]) for row in ("A-T", "AT-")]
    >>> pywa.merge_dags(shards).sample_count
    2
    """
    if not is_series(dags):
        raise wrong_type("dags", dags, "a list of DAGs", "read_dag")
    dags = [as_dag(dag) for dag in dags]
    if not dags:
        raise InputError("there are no DAGs to merge. Give at least one.")
    builder = DagBuilder(dags[0].sequences, all(dag.pairs is not None for dag in dags))
    for number, dag in enumerate(dags, 1):
        builder.add_dag(dag, f"DAG {number}", "DAG 1")
    return builder.finish(common_provenance(dag.provenance for dag in dags))
