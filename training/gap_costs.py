"""Fits the default gap costs of align-reticular, by coordinate search on the SP of the fast progressive aligner.

    python -m training.gap_costs DATA/benchmarks/balibase

The folder's alphabet says which costs they are. The search starts from the present ones, and keeps a step only if it
gains both in the families of one fold by homology and in those of the other.
"""

import argparse
import json
import os
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
import numpy as np

import pywa
from benchmarks.families import QUICK_CELLS, Family
from pywa.alphabet import alphabet_of
from pywa.progressive.guide_trees import guide_tree
from pywa.progressive.profiles import ProfileAligner
from pywa.progressive.scoring import GAP_COSTS, Scoring, default_scoring
from pywa.trees.clustering import Joins
from training.folds import FOLDS, folds_of

STEPS = {"gap_open": 2, "gap_extend": 0.3, "bonus": 0.4, "end_open": 0.2, "end_extend": 0.2, "hydrophilic": 0.15}
# What the steps are multiplied by, in each round.
ROUNDS = (1, 0.5)
LEAST_GAIN = 1e-3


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
    arguments = parser.parse_args()
    folds = {family: fold for family, fold in folds_of([arguments.folder]).items() if family.cells <= QUICK_CELLS}
    if set(folds.values()) != set(FOLDS):
        raise SystemExit(f"{arguments.folder} needs two groups of families that are not related.")
    alphabet = alphabet_of(next(iter(folds)).sequences).plain
    trees = [
        {one: guide_tree(one.sequences, alphabet, arguments.tree, threads=1) for one in folds if folds[one] == fold}
        for fold in FOLDS
    ]

    scoring = default_scoring(alphabet)
    best = [mean_sp(scoring, own) for own in trees]
    for scale in ROUNDS:
        for name, step in STEPS.items():
            now = getattr(scoring, name)
            for value in (now + scale * step, now - scale * step):
                trial = replace(scoring, **{name: round(value, 3)})
                gains = (mean_sp(trial, own) > before + LEAST_GAIN for own, before in zip(trees, best, strict=True))
                if value >= 0 and all(gains):
                    scoring = trial
                    best = [mean_sp(scoring, own) for own in trees]
                    break
        costs = {name: getattr(scoring, name) for name in STEPS}
        print(f"{costs}: SP in each fold {np.round(best, 3)}", flush=True)
    GAP_COSTS.write_text(json.dumps(json.loads(GAP_COSTS.read_text()) | {alphabet.name: costs}, indent=2) + "\n")


if __name__ == "__main__":
    main()
