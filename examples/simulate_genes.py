"""Simulates the coding genes of examples/genes/ with INDELible, along one species tree.

python examples/simulate_genes.py
"""

import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import pywa

# Lengths are in substitutions for each codon.
TREE = "((A:0.2,B:0.25):0.25,(C:0.3,D:0.2):0.2,((E:0.2,F:0.15):0.2,G:0.45):0.25);"
_CONTROL = """[TYPE] CODON 1
[SETTINGS] [randomseed] {seed} [output] FASTA
[MODEL] model [submodel] 2.5 {site_classes} [indelmodel] POW 1.7 12 [indelrate] 0.025
[TREE] tree {tree}
[PARTITIONS] gene [tree model {codons}]
[EVOLVE] gene 1 gene
"""
# The shares of all classes of site but the last, and then the ω of each.
_CONSTRAINED = "0.7 0.1 1"
_SELECTED = "0.65 0.25 0.1 1 6"


class Gene(NamedTuple):
    name: str
    codons: int
    site_classes: str
    missing: str = ""
    reversed: str = ""


GENES = (
    Gene("gene1", 120, _SELECTED),
    Gene("gene2", 100, _CONSTRAINED, missing="species_C"),
    Gene("gene3", 90, _CONSTRAINED, reversed="species_F"),
    Gene("gene4", 110, _CONSTRAINED),
)


def true_rows(gene: Gene, seed: int) -> dict[str, str]:
    control = _CONTROL.format(seed=seed, site_classes=gene.site_classes, tree=TREE, codons=gene.codons)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "control.txt").write_text(control)
        subprocess.run(["indelible"], cwd=folder, input=b"\n", capture_output=True, check=True)
        rows = pywa.read_alignment(Path(folder, "gene_TRUE.fas")).to_dict()
    return {f"species_{name.strip()}": row for name, row in rows.items()}


def main() -> None:
    examples = Path(__file__).parent
    (examples / "genes").mkdir(exist_ok=True)
    for seed, gene in enumerate(GENES, 1):
        rows = true_rows(gene, seed)
        if gene.site_classes == _SELECTED:
            pywa.write_alignment(rows, examples / f"{gene.name}.true.fasta")
        sequences = {name: row.replace("-", "") for name, row in rows.items() if name != gene.missing}
        if gene.reversed:
            sequences[gene.reversed] = sequences[gene.reversed][::-1].translate(str.maketrans("ACGT", "TGCA"))
        text = "".join(f">{name}\n{bases}\n" for name, bases in sequences.items())
        (examples / "genes" / f"{gene.name}.fasta").write_text(text)


if __name__ == "__main__":
    main()
