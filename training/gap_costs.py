"""Fits the default gap costs of align-reticular, by coordinate search on the SP of the fast progressive aligner.

    python -m training.gap_costs DATA/benchmarks/balibase

It holds out one fold by homology, and also prints the score on that. The search starts from the defaults, which were
fitted on every second family, so that score is not yet fully held out.
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
import numpy as np

import pywa
from benchmarks.families import QUICK_CELLS, Family
from pywa.alphabet import alphabet_of
from pywa.progressive.clustering import Joins
from pywa.progressive.guide_trees import guide_tree
from pywa.progressive.profiles import ProfileAligner
from pywa.progressive.scoring import Scoring, default_scoring
from training.folds import folds_of

STEPS = {"gap_open": 2, "gap_extend": 0.3, "bonus": 0.4, "end_open": 0.2, "end_extend": 0.2, "hydrophilic": 0.15}
# What the steps are multiplied by, in each round.
ROUNDS = (1, 1, 1, 0.5)
LEAST_GAIN = 5e-4


def mean_sp(scoring: Scoring, trees: dict[Family, Joins]) -> float:
    scores = []
    for family, tree in trees.items():
        columns = ProfileAligner(family.sequences, scoring, tree).align(scoring)
        alignment = pywa.Alignment.from_columns(family.sequences, columns)
        scores.append(pywa.score_accuracy(alignment, family.reference).sp)
    return float(np.mean(scores))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tree", default="upgma")
    parser.add_argument("--held-out", type=int, default=1, metavar="FOLD")
    arguments = parser.parse_args()
    folds = {family: fold for family, fold in folds_of([arguments.folder]).items() if family.cells <= QUICK_CELLS}
    scoring = default_scoring(alphabet_of(next(iter(folds)).sequences))
    fitted_on: dict[Family, Joins] = {}
    held_out: dict[Family, Joins] = {}
    for family, fold in folds.items():
        trees = held_out if fold == arguments.held_out else fitted_on
        trees[family] = guide_tree(family.sequences, scoring.alphabet, arguments.tree, threads=1)
    if not fitted_on or not held_out:
        raise SystemExit(f"{arguments.folder} needs families both in fold {arguments.held_out} and outside it.")

    best = mean_sp(scoring, fitted_on)
    for scale in ROUNDS:
        for name, step in STEPS.items():
            now = getattr(scoring, name)
            for value in (now + scale * step, now - scale * step):
                trial = replace(scoring, **{name: value})
                if value >= 0 and (found := mean_sp(trial, fitted_on)) > best + LEAST_GAIN:
                    scoring = trial
                    best = found
                    break
        costs = ", ".join(f"{name}={getattr(scoring, name):.2f}" for name in STEPS)
        print(f"{costs}: SP {best:.3f}, held out {mean_sp(scoring, held_out):.3f}", flush=True)


if __name__ == "__main__":
    main()
