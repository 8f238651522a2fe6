"""Matrix sampling on the four immunoglobulin sets, as in its paper, and an iteration beside a call of MUSCLE 3.

    python -m benchmarks.matrices DATA/benchmarks/ig --fixed-tree --muscle3 muscle3

With --fixed-tree, the three correlations are the paper's Table 1.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import pywa
from benchmarks.families import Family, families_in
from benchmarks.measure import median_cost, print_table
from pywa.accuracy.scores import Accuracy, Reference
from pywa.alphabet import PROTEIN
from pywa.samplers.matrix.sampler import GAP_EXTEND, GAP_OPEN

WARM_UP = 1500
SAMPLES = 3000


def alignment_score(alignment: pywa.Alignment, matrix: NDArray[np.float32]) -> float:
    """The paper's equations 6 and 7, without the letters' background frequencies."""
    codes = PROTEIN.encode(alignment.sequences.letters)
    counts = np.zeros((alignment.width, PROTEIN.unknown + 1))
    np.add.at(counts, (alignment.columns, codes), 1)
    counts = counts[:, : len(matrix)]
    pairs = (((counts @ matrix) * counts).sum() - counts.sum(axis=0) @ matrix.diagonal()) / 2
    is_gap = ~alignment.occupied
    extended = (is_gap[:, 1:] & is_gap[:, :-1]).sum()
    return float(pairs - GAP_OPEN * (is_gap.sum() - extended) - GAP_EXTEND * extended)


def measure(family: Family, fixed_tree: bool, seed: int) -> dict[str, object]:
    start = time.process_time()
    found = pywa.sample_matrices(
        family.sequences, SAMPLES, warm_up=WARM_UP, fixed_tree=fixed_tree, seed=seed, threads=1
    )
    seconds = time.process_time() - start
    reference = Reference(family.reference)
    ama = reference.score(found.samples)[:, Accuracy._fields.index("ama")]
    summary = pywa.minrisk(pywa.build_dag(found.samples), threads=1).alignment
    summary_ama = pywa.score_accuracy(summary, family.reference).ama
    series = {
        "the score": list(map(alignment_score, found.samples, found.matrices)),
        "λ": found.trace["lambda"],
        "q(A)": found.trace["pairs"],
    }
    return {
        "Sequences": len(family.sequences),
        "Median AMA (95%)": "{:.3f} ({:.3f} to {:.3f})".format(*np.percentile(ama, [50, 2.5, 97.5])),
        "Summary AMA": summary_ama,
        "Its rank": float((ama < summary_ama).mean()),
        **{f"r of {name} and AMA": float(np.corrcoef(values, ama)[0, 1]) for name, values in series.items()},
        "Effective size of q(A)": round(found.effective_sizes["pairs"]),
        # A proposal that the prior rules out costs nothing, so this is the mean over all iterations.
        "ms an iteration": 1000 * seconds / (WARM_UP + SAMPLES),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--fixed-tree", action="store_true")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--muscle3", metavar="PROGRAM")
    arguments = parser.parse_args()
    families = sorted(families_in(arguments.folder), key=lambda family: family.cells)
    rows = [measure(family, arguments.fixed_tree, arguments.seed) for family in families]
    print_table(list(rows[0]), (list(row.values()) for row in rows))
    if arguments.muscle3:
        largest = families[-1]
        with tempfile.NamedTemporaryFile() as given:
            largest.write_input(Path(given.name))
            cost = median_cost([arguments.muscle3, "-maxiters", 2, "-quiet", "-in", given.name], 5)
        print_table(["Sequences", "ms for muscle3 -maxiters 2"], [(len(largest.sequences), 1000 * cost.cpu)])


if __name__ == "__main__":
    main()
