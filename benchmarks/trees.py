"""The expected tree likelihoods, and the speed, scaling and memory of `tree-marginals`.

python -m benchmarks.trees DATA --weavealign 'java -jar WeaveAlign.jar'
"""

import argparse
import gzip
import json
import shlex
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pywa
from benchmarks.measure import median_cost, print_table, run
from pywa.phylo.dag_search import starting_tree
from pywa.phylo.models import parse_model


def check_expected(data: Path) -> Iterator[tuple[object, ...]]:
    for name, expected in json.loads((data / "expected" / "trees.json").read_text()).items():
        dag = pywa.read_dag(data / "ensembles" / f"{name}.log.gz")
        trees = pywa.read_trees(data / "ensembles" / f"{name}.tree.gz", dag.sequences, max_trees=3)
        for model, values in expected["ln_likelihood of the first three trees"].items():
            errors = abs(pywa.tree_marginals(dag, trees, model).ln_likelihoods - values)
            yield name, model, f"{errors.max():.4f}"


def globins(data: Path, folder: Path, weavealign: str | None) -> Iterator[tuple[object, ...]]:
    log = folder / "globins10.statalign.log"
    trees = folder / "globins10.statalign.tree"
    for path in (log, trees):
        path.write_bytes(gzip.decompress((data / "ensembles" / f"{path.name}.gz").read_bytes()))
    for model in ("Dayhoff", "LG+G4"):
        yield (
            f"tree-marginals --model {model}",
            *median_cost(["tree-marginals", log, "--trees", trees, "--model", model], repeats=5),
        )
    if weavealign:
        yield "WeaveAlign -scoreTrees", *median_cost([*shlex.split(weavealign), "-scoreTrees", trees, log], repeats=3)


def scaling(data: Path, folder: Path) -> Iterator[tuple[object, ...]]:
    for samples, tree_count in ((200, 100), (2000, 100), (2000, 300)):
        dag = pywa.read_dag(data / "ensembles" / "ig122.muscle3.efa.xz", max_samples=samples)
        pywa.write_dag(dag, folder / "ig.dag")
        tree, _ = starting_tree(pywa.minrisk(dag).alignment, parse_model("LG", dag.sequences))
        (folder / "ig.nwk").write_text(tree_count * f"{tree.newick()}\n")
        cost = run(["tree-marginals", folder / "ig.dag", "--trees", folder / "ig.nwk", "--model", "LG"])
        yield dag.column_count, tree_count, *cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--weavealign", metavar="COMMAND")
    arguments = parser.parse_args()
    costs = ["Seconds", "CPU seconds", "Peak MB"]
    print_table(["Ensemble", "Model", "Largest error in ln likelihood"], check_expected(arguments.data))
    with tempfile.TemporaryDirectory() as folder:
        print_table(["1,000 globins10 trees", *costs], globins(arguments.data, Path(folder), arguments.weavealign))
        print_table(["ig122 columns", "Trees", *costs], scaling(arguments.data, Path(folder)))


if __name__ == "__main__":
    main()
