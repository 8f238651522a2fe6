"""What `add-sequences --keep-length` and MAFFT do at the ends of queries, for `benchmarks/adding.py`.

Each program gives every base of a query a column of one reference, or leaves it out.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import pywa
from benchmarks.measure import print_table, run
from pywa.placement.columns import LEFT_OUT

Columns = NDArray[np.int64]

# Queries and their reference, in DATA/real. Without a reference, the longest record is one.
REAL_SETS = {
    "dengue": "dengue-E",
    "hiv": "hiv-reference",
    "sars-cov-2": "sars-cov-2-reference",
    "rsv": None,
    "mpox": None,
}
_PYWA = "pywa add-sequences new.fa --alignment old.fa --keep-length --residues residues.tsv --threads 1"
_MAFFT = "mafft --anysymbol --thread 1 --6merpair --keeplength --mapout --addfragments new.fa old.fa"
# A stretch is aligned well if it has so many bases in consecutive columns, and such a share of them match.
_STRETCH, _WELL = 30, 0.65
# An end is stranded if up to so many bases are parted from the rest of their row by more than so many columns.
_SHORT_END, _FAR = 10, 30
_CONFIDENT = 0.9
_QUERIES, _GENOME, _GENE = 20, 8000, range(3000, 4500)


class Case(NamedTuple):
    """`truth` has each base's column, where that is known."""

    name: str
    reference: str
    queries: list[str]
    truth: list[Columns] | None = None


def real_cases(folder: Path, names: list[str]) -> Iterator[Case]:
    for name in names:
        queries = [row.upper() for row in pywa.read_sequences(folder / f"{name}.fa").residues]
        if reference := REAL_SETS[name]:
            yield Case(name, pywa.read_sequences(folder / f"{reference}.fa").residues[0].upper(), queries)
        else:
            yield Case(name, queries.pop(queries.index(max(queries, key=len))), queries)


def _evolved(genome: NDArray[np.int64], change: float, random: np.random.Generator) -> tuple[str, Columns]:
    """Return a descendant with one indel to 20 substitutions, and the place in the genome of each of its bases."""
    places = np.arange(len(genome))
    for _ in range(random.poisson(change * len(genome) / 20)):
        start, length = random.integers(len(places)), min(random.zipf(1.7), 50)
        if random.random() < 0.5:
            places = np.delete(places, slice(start, start + length))
        else:
            places = np.insert(places, start, [LEFT_OUT] * length)
    shifts = random.choice(4, len(places), p=[1 - change, change / 4, change / 2, change / 4])
    bases = np.where(places == LEFT_OUT, random.integers(4, size=len(places)), genome[places] + shifts) % 4
    return "".join("ACGT"[base] for base in bases), places


def simulated_cases() -> Iterator[Case]:
    """Yield parts of genomes at three distances, to add to one gene."""
    random = np.random.default_rng(1)
    genome = random.integers(4, size=_GENOME)
    start, stop = _GENE.start, _GENE.stop
    spans = {
        "ragged ends": lambda: (start + random.integers(-6, 7), stop + random.integers(-6, 7)),
        "fragments": lambda: (first := random.integers(start - 100, stop - 200), first + 300),
        "flanks": lambda: (0, _GENOME - 1),
    }
    for kind, span in spans.items():
        for change in (0.01, 0.15, 0.33):
            queries, truth = [], []
            for _ in range(_QUERIES):
                bases, places = _evolved(genome, change, random)
                own = slice(*np.searchsorted(np.maximum.accumulate(places), span()))
                queries.append(bases[own])
                truth.append(np.where(np.isin(places[own], _GENE), places[own] - start, LEFT_OUT))
            yield Case(f"{kind}, {1 - change:.0%}", "".join("ACGT"[base] for base in genome[_GENE]), queries, truth)


def _placed(case: Case, folder: Path) -> tuple[list[Columns], list[NDArray[np.float64]], list[Columns]]:
    """Return pywa's columns, their confidence, and MAFFT's columns, each by query."""
    (folder / "old.fa").write_text(f">reference\n{case.reference}\n")
    (folder / "new.fa").write_text("".join(f">q{number}\n{row}\n" for number, row in enumerate(case.queries)))
    for command in (_PYWA, _MAFFT):
        run(command.split(), cwd=folder)
    ours, confidence = np.loadtxt(folder / "residues.tsv", skiprows=1, usecols=(3, 4), unpack=True)
    lines = (folder / "new.fa.map").read_text().splitlines()
    theirs = np.array([int(line.split()[-1].replace("-", "0")) for line in lines if line[0] not in ">#"])
    cuts = np.cumsum([len(row) for row in case.queries])[:-1]
    return np.split(ours.astype(np.int64) - 1, cuts), np.split(confidence, cuts), np.split(theirs - 1, cuts)


def _matches(query: str, reference: str, columns: Columns) -> NDArray[np.bool_]:
    own, other = (np.frombuffer(row.encode(), np.uint8) for row in (query, reference))
    return np.asarray((columns != LEFT_OUT) & (own == other[columns]) & (own != ord("N")))


def lost_bases(columns: Columns, other: Columns, other_matches: NDArray[np.bool_]) -> int:
    """Count the bases left out that the other program aligns well, in columns that no copy of a repeat has taken."""
    bases = np.flatnonzero((columns == LEFT_OUT) & (other != LEFT_OUT) & ~np.isin(other, columns))
    stretches = np.split(bases, np.flatnonzero((np.diff(bases) > 1) | (np.diff(other[bases]) > 1)) + 1)
    return sum(len(some) for some in stretches if len(some) >= _STRETCH and other_matches[some].mean() >= _WELL)


def stranded_ends(columns: Columns) -> int:
    is_far = np.diff(columns[columns != LEFT_OUT]) > _FAR + 1
    return int(is_far[:_SHORT_END].any()) + int(is_far[-_SHORT_END:].any())


def _counts(case: Case, folder: Path) -> NDArray[np.int64]:
    """Return a row for each measure of the table, with the counts of pywa and of MAFFT."""
    counts = np.zeros((5, 2), np.int64)
    for number, (ours, confidence, theirs) in enumerate(zip(*_placed(case, folder), strict=True)):
        our_matches, their_matches = (_matches(case.queries[number], case.reference, one) for one in (ours, theirs))
        disputed = (ours != theirs) & (confidence >= _CONFIDENT)
        counts[0] += lost_bases(ours, theirs, their_matches), lost_bases(theirs, ours, our_matches)
        counts[1] += stranded_ends(ours), stranded_ends(theirs)
        counts[2] += disputed.sum()
        counts[3] += our_matches[disputed].sum(), their_matches[disputed].sum()
        if case.truth:
            counts[4] += (ours != case.truth[number]).sum(), (theirs != case.truth[number]).sum()
    return counts


def compare_ends(cases: Iterator[Case], folder: Path) -> None:
    def row(case: Case) -> list[object]:
        counts = _counts(case, folder)
        lost, stranded, _, matches, wrong = (f"{ours} / {theirs}" for ours, theirs in counts)
        return [case.name, lost, stranded, counts[2, 0], matches, wrong if case.truth else ""]

    measures = ["Bases lost", "Stranded ends", "Confident disagreements", "Of those, matches", "Wrong bases"]
    print_table(["pywa / MAFFT", *measures], map(row, cases))
