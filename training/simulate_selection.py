"""Simulates genes with and without positive selection, by INDELible, to tune and test filtered.fasta on.

    python -m training.simulate_selection 48 OUT/neutral
    python -m training.simulate_selection 24 OUT/selected --selected

Without --selected, no site has ω above 1. Family k depends on k and the options alone.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import pywa
from training.simulate import log_uniform, random_tree

_LEAVES = (8, 12, 16)
_DEPTHS = (0.35, 0.7, 1.1, 1.6)  # from the root to a leaf, in substitutions for each codon
_CONTROL = """[TYPE] CODON 1
[SETTINGS] [randomseed] {seed} [output] FASTA
[MODEL] model [submodel] {kappa:.3f} {shares} {omegas} [indelmodel] POW 1.7 40 [indelrate] {indel_rate:.4f}
[TREE] tree {tree}
[PARTITIONS] gene [tree model {length}]
[EVOLVE] gene 1 gene
"""


def simulate(number: int, seed: int, is_selected: bool, deeper: float) -> tuple[pywa.Alignment, str]:
    """The true alignment, and the tree."""
    random = np.random.default_rng([seed, is_selected, number])
    root = random_tree(random, _LEAVES[number % len(_LEAVES)], deeper * _DEPTHS[number % len(_DEPTHS)])
    tree = root.newick().rpartition(":")[0] + ";"
    shares = random.dirichlet([12, 7, 3])
    omegas = [random.uniform(0.02, 0.1), random.uniform(0.2, 0.5), random.uniform(0.8, 1)]
    if is_selected:
        selected_share = random.uniform(0.04, 0.12)
        shares = np.append(shares * (1 - selected_share), selected_share)
        omegas.append(random.uniform(3, 7))
    control = _CONTROL.format(
        seed=random.integers(1, 10**8),
        kappa=random.uniform(2, 4),
        shares=" ".join(f"{share:.4f}" for share in shares[:-1]),  # the last is what is left
        omegas=" ".join(f"{omega:.3f}" for omega in omegas),
        indel_rate=log_uniform(random, 0.012, 0.045),
        tree=tree,
        length=random.integers(200, 300),
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "control.txt").write_text(control)
        subprocess.run(["indelible"], cwd=folder, input=b"\n", capture_output=True, check=True)
        return pywa.read_alignment(Path(folder, "gene_TRUE.fas")), tree


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--selected", action="store_true", help="give 4%% to 12%% of the sites an ω of 3 to 7")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--deeper", type=float, default=1, help="multiply the trees' lengths by this")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for number in range(arguments.count):
        alignment, tree = simulate(number, arguments.seed, arguments.selected, arguments.deeper)
        pywa.write_alignment(alignment, arguments.folder / f"gene{number:03}.fa")
        (arguments.folder / f"gene{number:03}.nwk").write_text(tree + "\n")


if __name__ == "__main__":
    main()
