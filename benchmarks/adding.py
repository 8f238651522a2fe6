"""`add-sequences` beside `mafft --addfragments`, each as a whole process on one thread.

    python -m benchmarks.adding fragments DATA/simprotein DATA/simdna-indelible
    python -m benchmarks.adding genomes 10000 --peer-count 500
    python -m benchmarks.adding real DATA/real
    python -m benchmarks.adding ends

`fragments` cuts a third of each family's rows to half their length, and adds them to the true alignment of the rest.
`genomes` simulates genomes of 30 kb with runs of N, and adds them to an alignment of a few, keeping its length.
SP is the share of the true pairs with an added residue that are found.

`real` adds virus records to one reference, and `ends` does so with simulated ones. They count the bases that one
program leaves out and the other aligns well, stranded ends, and confident bases that MAFFT puts elsewhere.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import pywa
from benchmarks.adding_ends import REAL_SETS, compare_ends, real_cases, simulated_cases
from benchmarks.families import families_in
from benchmarks.measure import Cost, print_table, run
from benchmarks.subsets import split_off
from pywa.alignment import rows_of

_PYWA = "pywa add-sequences {new} --alignment {old} --threads 1"
_MAFFT = "mafft --anysymbol --thread 1 {options} --addfragments {new} {old}"
FOR_FRAGMENTS = {
    "add-sequences": _PYWA,
    "mafft --addfragments": _MAFFT.replace("{options}", "--auto"),
    "mafft --multipair --addfragments": _MAFFT.replace("{options}", "--multipair"),
}
FOR_GENOMES = {
    "add-sequences --keep-length": f"{_PYWA} --keep-length",
    "mafft --6merpair --keeplength --addfragments": _MAFFT.replace("{options}", "--6merpair --keeplength"),
}
_GENOME_LENGTH, _REFERENCE_ROWS = 30_000, 10
_BASES = np.frombuffer(b"ACGT", np.uint8)
_GAP = ord("-")


def _write(path: Path, names: list[str], rows: list[str]) -> None:
    path.write_text("".join(f">{name}\n{row}\n" for name, row in zip(names, rows, strict=True)))


def _run(command: str, folder: Path) -> Cost:
    words = [word.format(old=folder / "old.fa", new=folder / "new.fa") for word in command.split()]
    return run(words, stdout=folder / "out.fa")


def _pair_count(columns: NDArray[np.integer]) -> int:
    counts = np.unique(columns, return_counts=True)[1]
    return int((counts * (counts - 1) // 2).sum())


def added_sp(found: pywa.Alignment, truth: pywa.Alignment, old_residues: int) -> float:
    true = truth.columns.astype(np.int64)
    both = true * found.width + found.matched_to(truth.sequences, "it", "the truth").columns
    shared, possible = (_pair_count(cells) - _pair_count(cells[:old_residues]) for cells in (both, true))
    return shared / max(possible, 1)


def fragments(sources: list[Path], least_rows: int, folder: Path) -> None:
    for source in sources:
        results: dict[str, list[tuple[float, float]]] = {name: [] for name in FOR_FRAGMENTS}
        references = [family.reference for family in families_in(source) if len(family.reference) >= least_rows]
        for number, reference in enumerate(references):
            old, new, truth = split_off(reference, np.random.default_rng(number), share=1 / 3, cut_share=1)
            pywa.write_alignment(old, folder / "old.fa")
            _write(folder / "new.fa", list(new.headers), list(new.residues))
            for name, command in FOR_FRAGMENTS.items():
                cost = _run(command, folder)
                sp = added_sp(pywa.read_alignment(folder / "out.fa"), truth, len(old.sequences.letters))
                results[name].append((sp, cost.cpu))
        rows = (
            [name, float(np.mean(found, axis=0)[0]), float(np.sum(found, axis=0)[1])] for name, found in results.items()
        )
        print_table([f"{source.name}, {len(references)} families", "SP", "CPU seconds"], rows)


def simulated_genomes(count: int) -> NDArray[np.uint8]:
    """Aligned. Each comes from an earlier one, by a few substitutions and now and then a deletion."""
    random = np.random.default_rng(1)
    rows = np.empty((count, _GENOME_LENGTH), np.uint8)
    rows[0] = random.choice(_BASES, _GENOME_LENGTH, p=[0.3, 0.18, 0.2, 0.32])
    for number, row in enumerate(rows[1:], 1):
        row[:] = rows[random.integers(number)]
        sites = random.choice(np.flatnonzero(row != _GAP), 8)
        row[sites] = random.choice(_BASES, len(sites))
        if random.random() < 0.3:
            row[sites[0] : sites[0] + random.geometric(0.1)] = _GAP
    # Sequencing loses the ends, and some amplicons.
    for row in rows[_REFERENCE_ROWS:]:
        row[: random.integers(60)] = row[_GENOME_LENGTH - random.integers(100) :] = _GAP
        for start in random.integers(_GENOME_LENGTH, size=random.poisson(1)):
            lost = row[start : start + 300]
            lost[lost != _GAP] = ord("N")
    return rows


def genomes(counts: list[int], folder: Path) -> None:
    truth = simulated_genomes(_REFERENCE_ROWS + max(counts))
    names = [f"g{number}" for number in range(len(truth))]
    _write(folder / "old.fa", names[:_REFERENCE_ROWS], rows_of(truth[:_REFERENCE_ROWS]))
    results = []
    for (name, command), count in zip(FOR_GENOMES.items(), counts, strict=True):
        new = slice(_REFERENCE_ROWS, _REFERENCE_ROWS + count)
        _write(folder / "new.fa", names[new], [row.replace("-", "") for row in rows_of(truth[new])])
        cost = _run(command, folder)
        entries = (
            entry.partition(b"\n")[2].replace(b"\n", b"") for entry in (folder / "out.fa").read_bytes().split(b">")[1:]
        )
        wrong = sum(
            int((np.frombuffer(row.upper(), np.uint8) != true).sum()) for row, true in zip(entries, truth, strict=False)
        )
        results.append([name, count, wrong / count, cost.cpu, cost.megabytes])
    print_table(["Program", "Genomes", "Wrong cells in each", "CPU seconds", "Peak MB"], results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    kinds = parser.add_subparsers(dest="kind", required=True)
    of_fragments = kinds.add_parser("fragments")
    of_fragments.add_argument("folders", type=Path, nargs="+")
    of_fragments.add_argument("--least-rows", type=int, default=7)
    of_genomes = kinds.add_parser("genomes")
    of_genomes.add_argument("count", type=int)
    of_genomes.add_argument("--peer-count", type=int, help="give MAFFT only so many")
    of_real = kinds.add_parser("real")
    of_real.add_argument("folder", type=Path)
    of_real.add_argument("--sets", nargs="+", choices=list(REAL_SETS), default=list(REAL_SETS))
    kinds.add_parser("ends")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.kind == "fragments":
            fragments(arguments.folders, arguments.least_rows, Path(folder))
        elif arguments.kind == "real":
            compare_ends(real_cases(arguments.folder, arguments.sets), Path(folder))
        elif arguments.kind == "ends":
            compare_ends(simulated_cases(), Path(folder))
        else:
            genomes([arguments.count, arguments.peer_count or arguments.count], Path(folder))


if __name__ == "__main__":
    main()
