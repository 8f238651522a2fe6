"""The DAG as a distribution over alignments: counting, scoring and drawing them."""

import math
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import AlignmentLike
from pywa.arguments import flag, whole_number
from pywa.dag import build_kernels, path_kernels
from pywa.dag.builder import empty_table, pair_keys
from pywa.dag.graph import Dag, as_dag
from pywa.random_kernels import GOLDEN
from pywa.samples import Batch, Replay, Samples, as_samples

_DRAWN_WORDS = 1 << 18
_DRAWN_AT_A_TIME = 4096


def count_paths(dag: Dag, *, pairs: bool = False) -> int:
    """Return the exact number of alignments in the DAG.

    Parameters
    ----------
    dag
        From `build_dag` or `read_dag`.
    pairs
        Count only those that join columns as some sample did.

    Examples
    --------
    Two samples that differ in two places can be spliced into four alignments:

    >>> samples = [{"a": "AAWCC", "b": "A-WC-"}, {"a": "AAWCC", "b": "-AW-C"}]
    >>> pywa.count_paths(pywa.build_dag(samples))
    4
    """
    chain = as_dag(dag).chain(flag(pairs, "pairs"))
    reaching = [1] + [0] * (chain.node_count - 1)  # paths(node) = Σ paths(source) over the arcs into it
    node = -1
    count = 0
    for source, target in zip(chain.source.tolist(), chain.target.tolist(), strict=True):
        if source != node:  # a count can have thousands of digits, so it is dropped once it is used
            node = source
            count = reaching[source]
            reaching[source] = 0
        reaching[target] += count
    return reaching[-1]


def dag_size(dag: Dag, pairs: bool = False) -> dict[str, Any]:
    """Return the DAG's counts. `paths` is text, since no JSON reader or spreadsheet keeps a number that long."""
    paths = count_paths(dag, pairs=pairs)
    return {
        "samples": dag.sample_count,
        "sequences": len(dag.sequences),
        "columns": dag.column_count,
        "classes": dag.class_count,
        "paths": f"{Decimal(paths):f}",  # `str` refuses integers of over 4,300 digits
        "ln_paths": math.log(paths),
    }


def walks(dag: Dag, samples: Samples) -> Iterator[tuple[Batch, NDArray[np.int32]]]:
    """Yield each batch with the DAG's number for each of its columns, which is -1 once a sample leaves the DAG."""
    edges = build_kernels.Edges(dag.source, dag.target, dag.masks, empty_table(dag.column_count))
    build_kernels.index_edges(edges, dag.column_count)
    for batch in samples.matched_to(dag.sequences, "the DAG").batches:
        walk = np.empty(len(batch.masks), np.int32)
        build_kernels.find_walks(edges, batch.masks, batch.widths, walk)
        yield batch, walk


def batch_ln_posteriors(dag: Dag, samples: Samples, pairs: bool) -> Iterator[tuple[Batch, NDArray[np.float64]]]:
    """Yield each batch with the log posterior of each of its samples."""
    chain = dag.chain(pairs)
    # A last entry stands for arc -1, which the chain lacks.
    ln_probability = np.append(np.log(chain.probability), -np.inf)
    arc_keys = np.append(pair_keys(chain.source, chain.column), np.iinfo(np.int64).max)
    for batch, walk in walks(dag, samples):
        arcs: NDArray[Any] = walk
        if pairs:
            # Node c + 1 is column c, and a sample's first column leaves node 0.
            nodes = np.where(dag.source[walk] == 0, 0, np.roll(walk, 1) + 1)
            keys = pair_keys(nodes, walk)
            arcs = np.searchsorted(arc_keys, keys)
            arcs[arc_keys[arcs] != keys] = -1
        sample_of = np.repeat(np.arange(len(batch)), batch.widths)
        yield batch, np.bincount(sample_of, ln_probability[arcs], len(batch)).astype(float)


def ln_posteriors(dag: Dag, alignments: Iterable[AlignmentLike], *, pairs: bool = False) -> NDArray[np.float64]:
    """Return the log posterior of each alignment (equations 5 to 8). Outside the DAG it is -inf.

    Parameters
    ----------
    dag
        From `build_dag` or `read_dag`.
    alignments
        `Samples`, or any alignments of the DAG's sequences.
    pairs
        Use pair marginals, not the mean-field approximation.

    Examples
    --------
    >>> one, other, unseen = ({"a": "ACT", "b": row} for row in ("A-T", "AT-", "-AT"))
    >>> pywa.ln_posteriors(pywa.build_dag([one, other]), [one, unseen]).round(3).tolist()
    [-0.693, -inf]
    """
    scored = batch_ln_posteriors(as_dag(dag), as_samples(alignments, keep_provenance=False), flag(pairs, "pairs"))
    return np.concatenate([values for _, values in scored])


def sample_dag(dag: Dag, count: int, *, pairs: bool = False, seed: int = 1) -> Samples:
    """Draw alignments, each with the probability that `ln_posteriors` gives it.

    Parameters
    ----------
    dag
        From `build_dag` or `read_dag`.
    count
        How many to draw.
    pairs
        Use pair marginals, not the mean-field approximation.
    seed
        The same seed gives the same draws, and so does each pass over them.

    Examples
    --------
    >>> dag = pywa.build_dag([{"a": "ACT", "b": "A-T"}, {"a": "ACT", "b": "AT-"}])
    >>> sorted({draw["b"] for draw in pywa.sample_dag(dag, 20)})
    ['A-T', 'AT-']
    """
    chain = as_dag(dag).chain(flag(pairs, "pairs"))
    count = whole_number(count, "the number of samples", least=1)
    seed = whole_number(seed, "the seed", least=0)
    first_arcs = chain.first_arcs
    longest = min(dag.class_count, len(dag.sequences.letters))
    # A state moves on with each column. Turned back by the first flank's, it draws what it would without the flanks.
    rewound = np.array([dag.provenance.flank_columns[0] if dag.provenance else 0], np.uint64) * GOLDEN

    def batches() -> Iterator[Batch]:
        random = np.random.default_rng(seed)
        arcs = np.empty(max(_DRAWN_WORDS // dag.masks.shape[1], longest), np.int32)
        for start in range(0, count, _DRAWN_AT_A_TIME):
            # Each draw has its own state, so one that finds no room comes out the same in the next batch.
            states = random.bit_generator.random_raw(min(_DRAWN_AT_A_TIME, count - start)) - rewound
            while len(states):
                widths = np.empty(len(states), np.int64)
                drawn = path_kernels.draw_paths(
                    first_arcs, chain.target, chain.probability, states.copy(), arcs, widths
                )
                columns = chain.column[arcs[: widths[:drawn].sum()]]
                yield Batch(dag.masks[columns], widths[:drawn])
                states = states[drawn:]

    return Samples(dag.sequences, Replay(batches), "the draws", dag.provenance)
