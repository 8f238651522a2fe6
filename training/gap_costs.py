"""Fits the default gap costs of align-reticular, by coordinate search on the SP of the fast progressive aligner.

    python -m training.gap_costs DATA/benchmarks/balibase

It fits on every second family, and also prints the score on the others.
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
import numpy as np

import pywa
from benchmarks.families import QUICK_CELLS, families_in
from pywa.alphabet import alphabet_of
from pywa.progressive.guide_trees import guide_tree
from pywa.progressive.profiles import ProfileAligner
from pywa.progressive.scoring import Scoring, default_scoring

STEPS = {"gap_open": 2, "gap_extend": 0.3, "bonus": 0.4, "end_open": 0.2, "end_extend": 0.2, "hydrophilic": 0.15}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tree", default="upgma")
    arguments = parser.parse_args()
    families = families_in(arguments.folder, most_cells=QUICK_CELLS)
    scoring = default_scoring(alphabet_of(families[0].sequences))
    cases = [(family, guide_tree(family.sequences, scoring.alphabet, arguments.tree, 1)) for family in families]

    def mean_sp(trial: Scoring, half: int) -> float:
        columns = ((f, ProfileAligner(f.sequences, trial, tree).align(trial)) for f, tree in cases[half::2])
        return float(
            np.mean(
                [pywa.score_accuracy(pywa.Alignment.from_columns(f.sequences, c), f.reference).sp for f, c in columns]
            )
        )

    best = mean_sp(scoring, 0)
    for scale in (1, 1, 1, 0.5):
        for name, step in STEPS.items():
            for value in (getattr(scoring, name) + sign * scale * step for sign in (1, -1)):
                if value >= 0 and (found := mean_sp(trial := replace(scoring, **{name: value}), 0)) > best + 5e-4:
                    scoring, best = trial, found
                    break
        print(
            tuple(round(getattr(scoring, name), 2) for name in STEPS),
            f"SP {best:.3f}, held out {mean_sp(scoring, 1):.3f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
