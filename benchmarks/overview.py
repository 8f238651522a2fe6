"""Every method beside the peers on every kind of data: the tables of docs/benchmarks.md, and the README's picture.

    python -m benchmarks.overview DATA WORK --keep DIR --plot docs/accuracy.svg

DATA and WORK are those of `python -m training`. On the structural families, pywa runs with the judged networks, which
have seen no relative of them. What DIR holds is not measured again. Kalign 4 is `pip install kalign-python`,
and one set needs INDELible.
"""

import argparse
import json
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pywa
from benchmarks.accuracy import COMMANDS, outcome_of, summary_of
from benchmarks.families import Family, families_in
from benchmarks.indelible import evolved_along
from benchmarks.measure import print_table
from benchmarks.overview_plot import Point, overview_svg
from pywa.alphabet import alphabet_of
from pywa.pairs.language.head import DATA as HEADS
from pywa.pairs.neural.network import DATA as NETWORKS
from training.corpus import Corpus

OURS = {
    "run": "pywa run",
    "run-esm": "pywa run, with ESM-2",
    "run-tree": "--method tree",
    "run-posterior": "--method posterior",
    "align-probcons": "align-probcons",
    "align-fsa": "align-fsa",
    "align-reticular": "align-reticular",
}
PEERS = {
    "mafft-default": "MAFFT",
    "mafft": "MAFFT L-INS-i",
    "muscle5": "MUSCLE 5",
    "prank": "PRANK",
    "famsa": "FAMSA 2",
    "kalign": "Kalign 4",
    "kalign-accurate": "Kalign 4, accurate",
}
_FOR_PROTEINS = ("run-esm", "famsa")
_FOR_CODONS = {name: f"{COMMANDS[name]} --codons" for name in ("run", "run-tree", "run-posterior", "align-fsa")}
_FOR_CODONS["prank"] = COMMANDS["prank-codon"]
_PLOTTED = {"new-protein": "Proteins simulated along a tree", "homstrad": "Proteins aligned by their structures"}
_PLOTTED_OURS = ("run", "run-esm")


class Set(NamedTuple):
    name: str
    families: list[Family]
    is_structural: bool

    @property
    def is_protein(self) -> bool:
        return alphabet_of(self.families[0].sequences).is_protein


def sets_of(corpus: Corpus) -> Iterator[Set]:
    trees = sorted((corpus.data / "simprotein").glob("*.nwk"))
    yield Set("new-protein", evolved_along(trees, corpus.work / "new-protein"), is_structural=False)
    for name, folder in (("protein", "simprotein"), ("dna", "simdna-indelible"), ("codons", "simcodon")):
        yield Set(name, families_in(corpus.data / folder), is_structural=False)
    for name in ("homstrad", "sabre"):
        yield Set(name, corpus.references(name, "judged"), is_structural=True)
    yield Set("rfam", corpus.ten_row_rnas("judged"), is_structural=True)


def with_judged_networks(command: str, corpus: Corpus, keep: Path) -> str:
    """Return the command as it runs on a copy of the package, in `keep`, that has the judged networks."""
    folder = keep.resolve() / "judged"
    if not folder.exists():
        package = Path(pywa.__file__).parent
        shutil.copytree(package, folder / "pywa")
        for judged, shipped in ((corpus.work / "judged", NETWORKS), (corpus.work / "heads" / "judged", HEADS)):
            shutil.copytree(judged, folder / "pywa" / shipped.relative_to(package), dirs_exist_ok=True)
    return f"env PYTHONPATH='{folder}' {command}"


@dataclass(frozen=True)
class Bench:
    corpus: Corpus
    keep: Path

    def _command(self, program: str, chosen: Set) -> str:
        command = (_FOR_CODONS if chosen.name == "codons" else {}).get(program, COMMANDS[program])
        if program in OURS and chosen.is_structural:
            return with_judged_networks(command, self.corpus, self.keep)
        return command

    def summary(self, program: str, chosen: Set) -> dict[str, float]:
        if program in _FOR_PROTEINS and not chosen.is_protein:
            return {}
        kept = self.keep / f"{program}.{chosen.name}.json"
        if not kept.exists():
            command = self._command(program, chosen)
            kept.write_text(json.dumps(summary_of([outcome_of(command, family) for family in chosen.families])))
        return json.loads(kept.read_text())

    def points(self, chosen: Set, programs: list[str]) -> Iterator[Point]:
        for program in programs:
            summary = self.summary(program, chosen)
            seconds = summary["CPU seconds"] / len(chosen.families)
            yield Point((OURS | PEERS)[program], seconds, summary["TC"], is_ours=program in OURS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--keep", type=Path, required=True, metavar="DIR")
    parser.add_argument("--programs", nargs="+", choices=list(OURS | PEERS), default=list(OURS | PEERS))
    parser.add_argument("--sets", nargs="+", help="default: new-protein protein dna codons homstrad sabre rfam")
    parser.add_argument("--plot", type=Path, metavar="SVG")
    arguments = parser.parse_args()
    arguments.keep.mkdir(parents=True, exist_ok=True)
    bench = Bench(Corpus(arguments.data, arguments.work), arguments.keep)
    sets = [one for one in sets_of(bench.corpus) if one.name in (arguments.sets or [one.name])]
    summaries = {program: [bench.summary(program, one) for one in sets] for program in arguments.programs}
    for measure in ("TC", "SP", "PPV", "CPU seconds", "AUC", "Calibration error"):
        measured = {program: own for program, own in summaries.items() if measure in own[0]}
        rows = ([(OURS | PEERS)[program], *(one.get(measure, "") for one in own)] for program, own in measured.items())
        print_table([measure, *(f"{one.name}, {len(one.families)}" for one in sets)], rows)
    if arguments.plot:
        programs = [name for name in arguments.programs if name in (*_PLOTTED_OURS, *PEERS)]
        panels = {_PLOTTED[one.name]: list(bench.points(one, programs)) for one in sets if one.name in _PLOTTED}
        arguments.plot.write_text(overview_svg(panels))


if __name__ == "__main__":
    main()
