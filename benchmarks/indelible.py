"""Protein families that no fitting or tuning has seen: INDELible evolves new sequences along given trees.

Its model is not pywa's: WAG, with continuous gamma rates and gap lengths that follow a power law.
"""

import tempfile
from pathlib import Path

import pywa
from benchmarks.families import Family, families_in
from benchmarks.measure import run

_FIRST_SEED = 101
_CONTROL = """[TYPE] AMINOACID 1
[SETTINGS] [output] FASTA [randomseed] {seed}
[MODEL] model [submodel] WAG [rates] 0 1 0 [indelmodel] POW 1.7 50 [indelrate] 0.025
[TREE] tree {newick}
[PARTITIONS] family [tree model 300]
[EVOLVE] family 1 family
"""


def evolved_along(trees: list[Path], folder: Path) -> list[Family]:
    """Return a family for each tree. `folder` keeps them."""
    folder.mkdir(exist_ok=True)
    for seed, tree in enumerate(trees, _FIRST_SEED):
        path = folder / f"{tree.stem}.fa"
        if path.exists():
            continue
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, "control.txt").write_text(_CONTROL.format(seed=seed, newick=tree.read_text().strip()))
            run(["indelible"], cwd=Path(scratch))
            pywa.write_alignment(pywa.read_alignment(Path(scratch, "family_TRUE.fas")), path)
    return families_in(folder)
