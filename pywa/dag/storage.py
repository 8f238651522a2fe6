"""The `.dag` file. Loading checks everything that the kernels rely on."""

import math

import numpy as np

from pywa.dag.builder import DagBuilder, pair_keys
from pywa.dag.graph import Dag, Pairs, as_dag
from pywa.io.container import ContainerReader, ContainerWriter, FileKind
from pywa.io.output import open_output
from pywa.io.source import ByteReader, PathLike
from pywa.provenance import Provenance
from pywa.resources import require_memory
from pywa.samples import byte_count, narrow_masks, widen_masks

DAG = FileKind(".dag", 1)
_BYTES_PER_POSITION = 5  # an int32 for each row of each class, and a margin


def write_dag(dag: Dag, path: PathLike) -> None:
    """Store a DAG, whole or not at all; `read_dag` opens it.

    Parameters
    ----------
    dag
        From `build_dag` or `read_dag`.
    path
        By custom it ends in .dag. `-` is standard output.

    Examples
    --------
    >>> pywa.write_dag(pywa.read_dag("examples/globins4.log.gz"), "globins.dag")
    >>> pywa.read_dag("globins.dag").sample_count
    1000
    """
    dag = as_dag(dag)
    with open_output(path) as stream:
        writer = ContainerWriter(
            stream,
            DAG,
            dag.sequences,
            samples=dag.sample_count,
            total_weight=float(dag.total_weight),
            pairs=dag.pairs is not None,
            calibration=dag.stored_label,
        )
        arrays: tuple[np.ndarray, ...] = (
            dag.source,
            dag.target,
            narrow_masks(dag.masks, len(dag.sequences)),
            dag.weights,
            *(dag.pairs or ()),
        )
        for array in arrays:
            writer.write(array)


def _are_weights(weights: np.ndarray) -> bool:
    return bool(np.all(np.isfinite(weights) & (weights > 0)))


def _check_pairs(reader: ContainerReader, dag: Dag, pairs: Pairs) -> None:
    first, second, weights = pairs
    reader.check(len(first) == len(second) == len(weights) and _are_weights(weights), "its pairs are not valid")
    reader.check(np.all((first >= 0) & (first < second) & (second < dag.column_count)), "its pairs are not valid")
    reader.check(np.all(np.diff(pair_keys(first, second)) > 0), "its pairs are out of order")
    reader.check(np.array_equal(dag.target[first], dag.source[second]), "its pairs are not consecutive")
    # A column's pairs weigh as much as it does on each side, but for the sides at the start and the end.
    for columns, is_inner in ((first, dag.target < dag.class_count - 1), (second, dag.source > 0)):
        totals = np.bincount(columns, weights, dag.column_count)
        reader.check(np.allclose(totals, dag.weights * is_inner, atol=0), "its pairs do not add up to its columns")


def load_dag(source_bytes: ByteReader, label: str) -> Dag:
    reader = ContainerReader(source_bytes, DAG, label)
    sequences = reader.sequences
    rows = len(sequences)
    mask_bytes = byte_count(rows)
    samples = reader.field("samples", int)
    total_weight = reader.field("total_weight", float)
    reader.check(samples > 0 and 0 < total_weight < math.inf, "it has no samples")
    source = reader.read_array("<i4")
    target = reader.read_array("<i4")
    packed = reader.read_array("u1", mask_bytes).reshape(-1, mask_bytes)
    weights = reader.read_array("<f8")
    pairs = None
    if reader.field("pairs", bool):
        pairs = Pairs(first=reader.read_array("<i4"), second=reader.read_array("<i4"), weights=reader.read_array("<f8"))
    reader.finish()

    count = len(source)
    reader.check(count == len(target) == len(packed) == len(weights) and _are_weights(weights), "its sizes disagree")
    reader.check(np.all((source >= 0) & (source < target) & (target <= count)), "its edges are not valid")
    reader.check(np.all(np.diff(pair_keys(source, target)) > 0), "its edges are out of order")
    rows_in_last_byte = rows - 8 * (mask_bytes - 1)
    has_spare_bits = np.any(packed[:, -1] > (1 << rows_in_last_byte) - 1)
    reader.check(packed.any(axis=1).all() and not has_spare_bits, "a column is not valid")
    # As much weight leaves each class as enters it. All of it enters the start, and leaves the end.
    nodes = int(target.max(initial=0)) + 1
    inflow = np.append(total_weight, np.bincount(target, weights, nodes)[1:])
    outflow = np.append(np.bincount(source, weights, nodes)[:-1], total_weight)
    reader.check(inflow.all() and np.allclose(inflow, outflow, atol=0), "its weights do not add up")
    require_memory(_BYTES_PER_POSITION * nodes * rows, f"the DAG in {label}", "Run it with more memory.")

    # The classes are not stored: walking the edges gives them, and shows whether the numbering is true to them.
    builder = DagBuilder(sequences)
    masks = widen_masks(packed, rows)
    builder.add_edges(source, target, masks, weights)
    walked = builder.finish()
    reader.check(
        np.array_equal(pair_keys(walked.source, walked.target), pair_keys(source, target))
        and np.array_equal(walked.masks, masks)
        and np.array_equal(walked.positions[-1], sequences.lengths),
        "its columns do not join up into alignments",
    )
    provenance = Provenance.from_label(reader.field("calibration", str, type(None)))
    dag = Dag(sequences, samples, total_weight, walked.positions, source, target, masks, weights, pairs, provenance)
    if pairs:
        _check_pairs(reader, dag, pairs)
    return dag
