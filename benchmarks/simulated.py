"""The DAG paper's Tables 3, 8 and 9 in kind: the summary's rank, the trees built on it, and the AUC of its columns.

    python -m benchmarks.simulated DATA/benchmarks/simdna

Each NAME.fa has its true tree in NAME.nwk. Every tree is from pywa's own search under HKY, on the one alignment.
"""

import argparse
import re
import shutil
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import pywa
from benchmarks.accuracy import PROGRAMS, outcome_of
from benchmarks.confidence import auc, judged_columns
from benchmarks.families import Family, families_in
from benchmarks.measure import print_table
from pywa.accuracy.scores import Accuracy, Reference, rank_scores

RANKED_BY = [Accuracy._fields.index(name) for name in ("c", "cplus", "ama")]


class Measured(NamedTuple):
    """Of one family. `ranks` and `errors` have a row of a table for each alignment; the rest are by judged column."""

    ranks: dict[str, NDArray[np.float64]]
    errors: dict[str, tuple[float, int]]
    is_right: NDArray[np.bool_]
    confidence: NDArray[np.float64]
    p_cplus: NDArray[np.float64]


def tree_error(dag: pywa.Dag, family: Family) -> int:
    """The Robinson-Foulds distance to the true tree."""
    (true,) = pywa.read_trees(family.path.with_suffix(".nwk"), dag.sequences)
    return len(pywa.tree_marginals(dag, None, "HKY", threads=1).best.topology ^ true.topology)


def measure(family: Family, peers: list[str]) -> Measured:
    drawn = pywa.sample_alignments(family.sequences, threads=1)
    samples = replace(drawn, batches=list(drawn.batches))  # drawn once, for two passes
    dag = pywa.build_dag(samples)
    reference = Reference(family.reference)
    summaries = {f"pywa, {loss}": pywa.minrisk(dag, loss, threads=1).alignment for loss in ("sp", "c+", "c")}
    ranks = rank_scores(reference.score(summaries.values()), reference.score(samples))[:, RANKED_BY]

    ours = summaries["pywa, sp"]
    alignments = {"pywa": ours, "true": family.reference}
    for peer in peers:
        alignments[peer] = outcome_of(peer, family).alignment
    errors = {
        name: (pywa.score_accuracy(one, family.reference).ama, tree_error(pywa.build_dag([one]), family))
        for name, one in alignments.items()
    }

    table = pywa.column_table(dag, ours)
    is_right, is_judged = judged_columns(ours, family.reference)
    return Measured(
        ranks=dict(zip(summaries, ranks, strict=True)),
        errors=errors,
        is_right=is_right[is_judged],
        confidence=table.confidence[is_judged],
        p_cplus=table.p_cplus[is_judged],
    )


def print_means(by_rate: dict[str, list[Measured]], field: str, header: list[str]) -> None:
    rows = []
    for rate, families in by_rate.items():
        tables = [getattr(one, field) for one in families]
        rows += [[rate, name, *np.mean([table[name] for table in tables], axis=0)] for name in tables[0]]
    print_table(["Indel rate", "Alignment", *header], rows)


def pooled_auc(families: list[Measured], field: str) -> float:
    scores = np.concatenate([getattr(one, field) for one in families])
    return auc(scores, np.concatenate([one.is_right for one in families]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--peers", nargs="*", default=["muscle5", "mafft"])
    parser.add_argument("--every", type=int, default=1, help="take every N-th family")
    arguments = parser.parse_args()
    peers = [peer for peer in arguments.peers if shutil.which(PROGRAMS[peer].split()[0])]
    by_rate: dict[str, list[Measured]] = {}
    for family in families_in(arguments.folder)[:: arguments.every]:
        rate = re.sub(r"\d", "", family.path.stem)  # a name is its indel rate and a number
        by_rate.setdefault(rate, []).append(measure(family, peers))
    print_means(by_rate, "ranks", ["Rank in C", "In C+", "In AMA"])
    print_means(by_rate, "errors", ["AMA", "Robinson-Foulds"])
    rows = ([rate, pooled_auc(some, "confidence"), pooled_auc(some, "p_cplus")] for rate, some in by_rate.items())
    print_table(["Indel rate", "AUC of confidence", "Of p_cplus"], rows)


if __name__ == "__main__":
    main()
