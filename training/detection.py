"""Fits the logistic rule of pywa/pairs/rna/detection.py, and judges it on the families that were set aside.

    python -m training.detection DATA WORK

RNAs are the published structures of Rfam and the small-subunit rRNAs. The others are real exons, whole and cut
short, and simulations of every length, which have no structure.
"""

import argparse
import csv
import json
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import pywa
from benchmarks.families import families_in
from benchmarks.measure import print_table
from pywa.pairs.rna.detection import RULE, terms_of
from training.holdout import read_holdout
from training.simulate import Random

# Each family is shown whole, and as so many random rows.
_SUBSETS = (2, 4)
# The rRNAs are few and are the only long RNAs, so they are drawn from many times.
_RRNA_DRAWS = 8
# Few genes are as short as these simulations, while most structural RNAs are.
_SHORT_WEIGHT = 0.3
_SHORT_EXONS = (90, 120, 150, 200, 270)
_RIDGE = 0.01
_NEWTON_STEPS = 30


class Group(NamedTuple):
    name: str
    is_rna: bool
    weight: float
    fitted: list[pywa.Sequences]
    judged: list[pywa.Sequences]


def _halves(families: list[pywa.Sequences]) -> tuple[list[pywa.Sequences], list[pywa.Sequences]]:
    return families[::2], families[1::2]


def _first_bases(family: pywa.Sequences, count: int) -> pywa.Sequences:
    return pywa.Sequences(family.headers, tuple(residues.strip("Nn")[:count] for residues in family.residues))


def groups_of(data: Path, work: Path) -> Iterator[Group]:
    with (data / "rfam" / "index.tsv").open() as stream:
        entries = csv.DictReader(stream, delimiter="\t")
        published = {entry["family"] for entry in entries if entry["structure_source"].startswith("Published")}
    roles = {family: role for family, role in read_holdout(data, work).items() if family.path.stem in published}
    by_role = ([family.sequences for family in roles if roles[family] == role] for role in ("fitted", "judged"))
    yield Group("Rfam", True, 1, *by_role)
    yield Group("rRNA", True, 1, _RRNA_DRAWS * [one.sequences for one in families_in(data / "ssu-rrna")], [])
    exons = [pywa.read_sequences(path) for path in sorted((data / "marsupial-exons").glob("*.fa*"))]
    yield Group("Exons", False, 1, *_halves(exons))
    yield Group("Exons, short", False, 1, *_halves(list(map(_first_bases, exons, cycle(_SHORT_EXONS)))))
    for name, kind, weight in (("Simulated", "dna", 1), ("Simulated, short", "rna", _SHORT_WEIGHT)):
        yield Group(name, False, weight, *_halves([one.sequences for one in families_in(work / "simulated" / kind)]))


def _table(families: list[pywa.Sequences], random: Random) -> list[NDArray[np.float64]]:
    shown = [one.take(random.permutation(len(one))[:size]) for one in families for size in (*_SUBSETS, len(one))]
    return [terms for terms in map(terms_of, shown) if terms is not None]


def logistic(
    terms: NDArray[np.float64], labels: NDArray[np.bool_], weights: NDArray[np.float64]
) -> NDArray[np.float64]:
    fitted = np.zeros(terms.shape[1])
    for _ in range(_NEWTON_STEPS):
        chances = (1 + np.tanh(terms @ fitted / 2)) / 2
        curvature = terms.T * (weights * chances * (1 - chances)) @ terms + _RIDGE * np.eye(len(fitted))
        fitted += np.linalg.solve(curvature, terms.T @ (weights * (labels - chances)) - _RIDGE * fitted)
    return fitted


def _fit(groups: list[Group], tables: list[list[NDArray[np.float64]]]) -> NDArray[np.float64]:
    sizes = list(map(len, tables))
    labels = np.repeat([group.is_rna for group in groups], sizes)
    weights = np.repeat([group.weight for group in groups], sizes)
    return logistic(np.array([terms for table in tables for terms in table]), labels, weights)


def fit_rule(data: Path, work: Path, output: Path) -> None:
    """The rule that is written has seen none of the judged families."""
    random = np.random.default_rng(0)
    groups = list(groups_of(data, work))
    rule = _fit(groups, [_table(group.fitted, random) for group in groups])
    output.parent.mkdir(parents=True, exist_ok=True)
    output.write_text(json.dumps(rule.round(4).tolist()) + "\n")

    def taken_for_rna(families: list[pywa.Sequences]) -> int:
        return sum(terms is not None and bool(terms @ rule > 0) for terms in map(terms_of, families))

    rows = ([group.name, len(group.judged), taken_for_rna(group.judged)] for group in groups if group.judged)
    print_table(["Set aside", "Families", "Taken for RNA"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--output", type=Path, default=RULE)
    arguments = parser.parse_args()
    fit_rule(arguments.data, arguments.work, arguments.output)


if __name__ == "__main__":
    main()
