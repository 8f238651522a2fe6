"""Accuracy, confidence and cost of pywa beside the installed peers, on a folder of reference alignments.

    python -m benchmarks.accuracy DATA/benchmarks/balibase --most-cells 6e7 --programs run muscle5
    python -m benchmarks.accuracy DATA/simprotein --sequences 8 --programs run-tree bali-phy

Every program runs as a whole process on one thread. A program may also be a command with {in} and {out}.
"""

import argparse
import csv
import shlex
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import pywa
from benchmarks.confidence import judged_columns, judged_pairs, quality
from benchmarks.families import Family, families_in
from benchmarks.measure import Cost, print_table, run
from pywa.alphabet import alphabet_of
from pywa.io.tables import write_table

# A command without {out} writes its alignment to standard output. Each runs in a folder of its own.
PROGRAMS = {
    "run": "pywa run {in} -o {out} --threads 1 --language-model none",
    "align-probcons": "align-probcons {in} --threads 1",
    "align-fsa": "align-fsa {in} --threads 1",
    "align-reticular": "align-reticular {in} --threads 1",
    "muscle5": "muscle -align {in} -output {out} -threads 1",
    "probcons": "probcons {in}",
    "mafft": "mafft --localpair --maxiterate 1000 --anysymbol --thread 1 {in}",
    "fsa": "fsa {in}",
    "clustalw": "clustalw -infile={in} -outfile={out} -output=fasta",
}
_BALI_PHY = "bali-phy {in} -S lg08+Rates.gamma -i 100 --set alignment-extra-subsample=1 --seed 1 --name chain"
ON_REQUEST = {
    "run-tree": "pywa run {in} -o {out} --threads 1 --method tree",
    "run-posterior": "pywa run {in} -o {out} --threads 1 --method posterior --language-model none",
    "run-esm": "pywa run {in} -o {out} --threads 1 --language-model esm2-35M",
    "run-codons": "pywa run {in} -o {out} --threads 1 --codons",
    "famsa": f"{sys.executable} {Path(__file__).with_name('famsa.py')} {{in}}",
    "kalign": "kalign-py -i {in} -o {out} -n 1",
    "kalign-accurate": "kalign-py -i {in} -o {out} -n 1 --mode accurate",
    "mafft-default": "mafft --anysymbol --thread 1 {in}",
    "mafft-auto": "mafft --auto --anysymbol --thread 1 {in}",
    "prank": "sh -c 'prank -d={in} -o=prank -once -seed=1 && mv prank.best.fas {out}'",
    "prank-codon": "sh -c 'prank -d={in} -o=prank -once -seed=1 -codon && mv prank.best.fas {out}'",
    "bali-phy": f"sh -c '{_BALI_PHY} && pywa run chain-1/C1.P1.fastas --burn-in 0.2 --loss sp -o {{out}}'",
}
COMMANDS = PROGRAMS | ON_REQUEST
SCORES = ["AMA", "SP", "TC", "PPV"]
_CONFIDENCE = ["AUC", "Calibration error"]
_COSTS = ["CPU seconds", "Peak MB"]


@dataclass(frozen=True)
class Outcome:
    """`judged` has the confidence of each column that counts, and whether it is right; None without confidence."""

    alignment: pywa.Alignment
    scores: list[float]
    cost: Cost
    judged: NDArray[np.float64] | None


def _judged(folder: Path, alignment: pywa.Alignment, reference: pywa.Alignment) -> NDArray[np.float64] | None:
    """Where the reference has only some of the rows, each of their pairs is judged, by `pair_confidence`."""
    if not (folder / "columns.tsv").exists():
        return None
    with (folder / "columns.tsv").open() as stream:
        table = list(csv.DictReader(stream, delimiter="\t"))
    rows = alignment.sequences.rows_of(reference.sequences, "it", "the reference", allow_extra=True)
    matched = pywa.Alignment(reference.sequences, alignment.occupied[rows])
    if len(alignment) == len(reference):
        is_right, counts = judged_columns(matched, reference)
        return np.array([[float(row["confidence"]) for row in table], is_right])[:, counts]
    confidence = np.array([float(row["pair_confidence"]) for row in table])[alignment.occupied[rows].any(axis=0)]
    columns, is_right = judged_pairs(matched, reference)
    return np.array([confidence[columns], is_right])


def outcome_of(program: str, family: Family) -> Outcome:
    command = COMMANDS.get(program, program)
    if program == "probcons" and not alphabet_of(family.sequences).is_protein:
        command = "probcons-RNA {in}"
    with tempfile.TemporaryDirectory() as folder:
        given, out = Path(folder, "in.fa"), Path(folder, "out")
        family.write_input(given)
        words = [word.format_map({"in": given, "out": out}) for word in shlex.split(command)]
        cost = run(words, stdout=None if "{out}" in command else out, cwd=Path(folder))
        alignment = pywa.read_alignment(out / "alignment.fasta" if out.is_dir() else out)
        scores = list(pywa.score_accuracy(alignment, family.reference)[: len(SCORES)])
        return Outcome(alignment, scores, cost, _judged(out, alignment, family.reference))


def summary_of(outcomes: list[Outcome]) -> dict[str, float]:
    summary = dict(zip(SCORES, np.mean([outcome.scores for outcome in outcomes], axis=0), strict=True))
    if judged := [outcome.judged for outcome in outcomes if outcome.judged is not None]:
        values, is_right = np.hstack(judged)
        summary.update(zip(_CONFIDENCE, quality(values, is_right > 0)[:2], strict=True))
    costs = sum(outcome.cost.cpu for outcome in outcomes), max(outcome.cost.megabytes for outcome in outcomes)
    return summary | dict(zip(_COSTS, costs, strict=True))


def chosen_families(arguments: argparse.Namespace) -> list[Family]:
    families = families_in(arguments.folder, arguments.least_cells, arguments.most_cells)
    if arguments.only:
        names = set(arguments.only.read_text().split())
        families = [family for family in families if family.path.stem in names]
    return [family for family in families if arguments.sequences in (None, len(family.sequences))][:: arguments.every]


def keep_alignments(folder: Path, families: list[Family], outcomes: list[Outcome]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for family, outcome in zip(families, outcomes, strict=True):
        pywa.write_alignment(outcome.alignment, folder / family.path.name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    choices = f"default: those installed of {', '.join(PROGRAMS)}; also {', '.join(ON_REQUEST)}"
    parser.add_argument("--programs", nargs="+", help=choices)
    parser.add_argument("--least-cells", type=float, default=0)
    parser.add_argument("--most-cells", type=float, default=float("inf"))
    parser.add_argument("--sequences", type=int, help="take the families of just so many")
    parser.add_argument("--only", type=Path, metavar="FILE", help="take the families that it names")
    parser.add_argument("--every", type=int, default=1, help="take every N-th family")
    parser.add_argument("--jobs", type=int, default=1, help="families at a time")
    parser.add_argument("--per-family", type=Path, metavar="TSV")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="write the alignments as DIR/PROGRAM/FAMILY.fa")
    arguments = parser.parse_args()
    families = chosen_families(arguments)
    if not families:
        sys.exit(f"{arguments.folder} has no such .fa files.")
    programs = arguments.programs or [name for name, command in PROGRAMS.items() if shutil.which(command.split()[0])]
    with ThreadPoolExecutor(arguments.jobs) as pool:
        # The programs take turns, so that a change in the machine's speed falls on all alike.
        by_family = list(pool.map(lambda family: [outcome_of(program, family) for program in programs], families))
    results = dict(zip(programs, map(list, zip(*by_family, strict=True)), strict=True))
    title = f"{arguments.folder.name}, {len(families)} families"
    measures = [*SCORES, *_CONFIDENCE, *_COSTS]
    summaries = {program: summary_of(outcomes) for program, outcomes in results.items()}
    print_table(
        [title, *measures], ([name, *(own.get(key, "") for key in measures)] for name, own in summaries.items())
    )
    if arguments.keep:
        for program, outcomes in results.items():
            keep_alignments(arguments.keep / program, families, outcomes)
    if arguments.per_family:
        rows = (
            [family.path.stem, program, *outcome.scores, outcome.cost.cpu, outcome.cost.megabytes]
            for program, outcomes in results.items()
            for family, outcome in zip(families, outcomes, strict=True)
        )
        write_table(arguments.per_family, ["family", "program", *SCORES, *_COSTS], rows)


if __name__ == "__main__":
    main()
