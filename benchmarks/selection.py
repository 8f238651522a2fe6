"""How often HyPhy's BUSTED finds positive selection in filtered.fasta, beside other alignments of the same genes.

    python -m benchmarks.selection DATA/simcodon --cache CACHE --others KEPT/prank-codon

Each NAME.fa has its true tree in NAME.nwk, which BUSTED is given. One test takes about half a minute, so each result
is kept under a hash of its input. `benchmarks.accuracy --keep` writes the other programs' alignments.
"""

import argparse
import hashlib
import json
import tempfile
from pathlib import Path

import numpy as np

import pywa
from benchmarks.families import Family, families_in
from benchmarks.measure import print_table, run
from pywa.screening.parts import pruned

# Debian's launcher joins its arguments into one.
_DEBIAN = Path("/usr/lib/hyphy/bin/hyphy-avx")
_HYPHY = [str(_DEBIAN), "LIBPATH=/usr/share/hyphy"] if _DEBIAN.exists() else ["hyphy"]
_LEVEL = 0.05
_OURS = ("alignment.fasta", "filtered.fasta")


def busted(path: Path, family: Family, cache: Path) -> float:
    """The p-value for the alignment in `path`."""
    alignment = pywa.read_alignment(path)
    (tree,) = pywa.read_trees(family.path.with_suffix(".nwk"), family.sequences)
    newick = pruned(tree, alignment.sequences.names).newick()
    rows = "".join(f">{row.id}\n{row}\n" for row in sorted(alignment, key=lambda row: row.id))
    kept = cache / hashlib.sha256((rows + newick).encode()).hexdigest()
    if not kept.exists():
        with tempfile.TemporaryDirectory() as folder:
            files = {name: Path(folder, name) for name in ("alignment", "tree", "output")}
            files["alignment"].write_text(rows)
            files["tree"].write_text(newick)
            named = [word for name, file in files.items() for word in (f"--{name}", file)]
            run([*_HYPHY, "CPU=1", "ENV=RANDOM_SEED=1;", "busted", *named, "--srv", "No"], cwd=Path(folder))
            kept.write_text(str(json.loads(files["output"].read_text())["test results"]["p-value"]))
    return float(kept.read_text())


def measure(family: Family, arguments: argparse.Namespace) -> dict[str, float]:
    """The share of codons that filtered.fasta keeps, and the p-value of each alignment."""
    with tempfile.TemporaryDirectory() as folder:
        given, out = Path(folder, "in.fa"), Path(folder, "out")
        family.write_input(given)
        run(["pywa", "run", given, "--codons", "-o", out, "--threads", 1])
        filtered = json.loads((out / "summary.json").read_text())["filtered"]
        paths = {"true": family.path}
        paths |= {other.name: other / family.path.name for other in arguments.others}
        paths |= {name: out / name for name in arguments.ours}
        p_values = {name: busted(path, family, arguments.cache) for name, path in paths.items()}
    return {"Codons kept": 1 - filtered["masked"] / filtered["residues"]} | p_values


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cache", type=Path, required=True, metavar="DIR")
    parser.add_argument("--others", type=Path, nargs="*", default=[], metavar="DIR", help="each holds NAME.fa")
    parser.add_argument("--ours", nargs="*", choices=_OURS, default=_OURS)
    parser.add_argument("--every", type=int, default=1, help="take every N-th family")
    arguments = parser.parse_args()
    arguments.cache.mkdir(parents=True, exist_ok=True)
    families = families_in(arguments.folder)[:: arguments.every]
    results = [measure(family, arguments) for family in families]
    table = np.array([list(result.values()) for result in results])
    is_hit = table[:, 1:] < _LEVEL
    rows = [[family.path.stem, *row] for family, row in zip(families, table.tolist(), strict=True)]
    rows.append([f"Mean kept, and p < {_LEVEL}", float(table[:, 0].mean()), *is_hit.sum(axis=0)])
    rows.append(["Of the true alignment's hits", "", *is_hit[is_hit[:, 0]].sum(axis=0)])
    print_table([arguments.folder.name, *results[0]], rows)


if __name__ == "__main__":
    main()
