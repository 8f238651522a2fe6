"""The true splits that `iqtree2 -fast` misses on filtered.fasta, beside alignment.fasta.

    python -m benchmarks.filtering DATA/simprotein DATA/simdna-indelible --cache CACHE --thresholds 0.5
    python -m benchmarks.filtering DATA/simcodon --codons --cache CACHE

Each NAME.fa has its true tree in NAME.nwk. Codons are given to IQ-TREE as DNA. The DAGs and the trees are kept in the
cache, so empty it when the sampler has changed.
"""

import argparse
import hashlib
import tempfile
from pathlib import Path

import numpy as np

import pywa
from benchmarks.families import Family, tree_families
from benchmarks.measure import print_table, run
from pywa.alphabet import alphabet_of


def assessment_of(family: Family, codons: bool, cache: Path) -> pywa.Assessment:
    """Of the alignment that `pywa run` writes."""
    kept = cache / f"{family.path.parent.name}.{family.path.stem}{'.codons' * codons}.dag"
    if not kept.exists():
        pywa.write_dag(pywa.run(family.sequences, codons=codons, threads=1).dag, kept)
    dag = pywa.read_dag(kept)
    return pywa.assess(dag, pywa.minrisk(dag, threads=1).alignment)


def iqtree(rows: dict[str, str], model: str, cache: Path) -> Path:
    """The file of the tree."""
    text = "".join(f">{name}\n{row}\n" for name, row in rows.items())
    kept = cache / hashlib.sha256((text + model).encode()).hexdigest()
    if not kept.exists():
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "rows").write_text(text)
            run(["iqtree2", "-s", "rows", "-m", model, "-fast", "-nt", 1, "-seed", 1], cwd=Path(folder))
            kept.write_text(Path(folder, "rows.treefile").read_text())
    return kept


def share_kept(filtered: pywa.Filtered) -> float:
    """Residues that are alone at their sites count as kept, since nothing is lost with them."""
    return 1 - (filtered.masked - filtered.sparse) / filtered.residues


def missed_splits(rows: dict[str, str], family: Family, cache: Path) -> int:
    """Every split that a left-out sequence takes with it counts as missed."""
    sequences = pywa.Sequences.from_dict(rows)
    model = "LG+G4" if alphabet_of(sequences).is_protein else "HKY+G4"
    (found,) = pywa.read_trees(iqtree(rows, model, cache), sequences)
    (true,) = pywa.read_trees(family.path.with_suffix(".nwk"), family.sequences)
    return len(true.topology) - len(true.pruned(sequences.names).topology & found.topology)


def measure(family: Family, arguments: argparse.Namespace) -> list[tuple[int, float]]:
    """The missed splits and the share of residues kept: of the alignment, and at each threshold."""
    assessment = assessment_of(family, arguments.codons, arguments.cache)
    results = [(missed_splits(assessment.alignment.to_dict(), family, arguments.cache), 1.0)]
    for threshold in [None, *arguments.thresholds]:
        filtered = pywa.filter_alignment(assessment, threshold, codons=arguments.codons)
        results.append((missed_splits(filtered.rows, family, arguments.cache), share_kept(filtered)))
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--cache", type=Path, required=True, metavar="DIR")
    parser.add_argument("--codons", action="store_true")
    parser.add_argument("--thresholds", type=float, nargs="*", default=[], help="besides the default")
    arguments = parser.parse_args()
    arguments.cache.mkdir(parents=True, exist_ok=True)
    labels = ["alignment.fasta", "filtered.fasta", *(f"at {threshold}" for threshold in arguments.thresholds)]
    for folder in arguments.folders:
        families = tree_families(folder)
        missed, kept = np.array([measure(family, arguments) for family in families]).T
        splits = sum(len(family.sequences) - 3 for family in families)
        rows = (
            [label, int(own.sum()), (own < missed[0]).sum(), (own > missed[0]).sum(), float(share.mean())]
            for label, own, share in zip(labels, missed, kept, strict=True)
        )
        print_table([folder.name, f"Missed of {splits}", "Families better", "Worse", "Residues kept"], rows)


if __name__ == "__main__":
    main()
