"""How the share of posterior samples in a pool changes its accuracy, and what the auto method's choice gives.

    python -m training.rule CACHE FOLDER...

The steps in pywa/samplers/auto.py are those that gain most on the simulations, while no structural folder loses more
than 0.003 in TC to the posterior method.
"""

import argparse
from pathlib import Path

import numpy as np

import pywa
from benchmarks.families import Family, families_in
from benchmarks.measure import print_table
from pywa.samplers.auto import QUARTERS
from training.ensembles import auto_quarters, mixed, reference_of, samples_of


def accuracies(family: Family, cache: Path) -> list[float]:
    """TC at each number of quarters, and then at the chosen one."""
    by_tree, by_posterior = samples_of(family, "tree", cache), samples_of(family, "posterior", cache)
    pools = (pywa.build_dag(mixed(by_tree, by_posterior, quarters)) for quarters in range(QUARTERS + 1))
    scores = [pywa.score_accuracy(pywa.minrisk(dag, "sp").alignment, reference_of(family)).tc for dag in pools]
    return [*scores, scores[auto_quarters(family)]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--most-cells", type=float, default=6e7)
    arguments = parser.parse_args()

    def row(folder: Path) -> list[object]:
        families = families_in(folder, most_cells=arguments.most_cells)
        return [folder.name, len(families), *np.mean([accuracies(one, arguments.cache) for one in families], axis=0)]

    shares = [f"{quarters}/{QUARTERS}" for quarters in range(QUARTERS + 1)]
    print_table(["TC", "Families", *shares, "auto"], map(row, arguments.folders))


if __name__ == "__main__":
    main()
