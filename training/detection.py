"""Fits the logistic rule of pywa/pairs/rna/detection.py, and judges it on the families that were set aside.

    python -m training.detection DATA WORK

The RNAs are Rfam's families and the small-subunit rRNAs. training/unstructured.py makes the others.
"""

import argparse
import csv
import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import pywa
from benchmarks.families import families_in
from benchmarks.measure import print_table
from pywa.pairs.rna.detection import RULE, Rule, measures_of, typical_rows
from training import unstructured
from training.corpus import Corpus
from training.simulate import Random

# Each RNA family is shown whole, and as so many random rows.
_SUBSETS = (2, 4, 8)
# Past this identity, either model aligns a family about as well.
_CLOSE_IDENTITY = 0.8
_SIMULATIONS = 600
_TRANSPOSONS = 200
_WINDOWS_OF_AN_EXON = 5
_WINDOWS_OF_A_SIMULATION = 10
# The threshold is set so that no kind of short DNA is taken for RNA more often than this, among the fitted families.
_MOST_FALSE = 0.03
# An RNA of fewer rows weighs less, by the square of its share of these. Otherwise nearly all false calls are of pairs.
_FULL_ROWS = 8
# The penalties on the squared weights of the measures, and of their products.
_RIDGES = 1, 10
_NEWTON_STEPS = 15


class Group(NamedTuple):
    """Families of one kind. `weight` is what a wrong call of one costs, and `sets_threshold` marks short DNA."""

    name: str
    is_rna: bool
    weight: float
    fitted: list[pywa.Sequences]
    judged: list[pywa.Sequences]
    sets_threshold: bool = False


def _with_subsets(families: list[pywa.Sequences], random: Random) -> list[pywa.Sequences]:
    return [one.take(random.permutation(len(one))[:size]) for one in families for size in (*_SUBSETS, len(one))]


def rna_groups(corpus: Corpus, random: Random) -> Iterator[Group]:
    with (corpus.data / "rfam" / "index.tsv").open() as stream:
        kinds = {
            entry["family"]: (
                entry["structure_source"].startswith("Published"),
                float(entry["mean_id"]) >= _CLOSE_IDENTITY,
            )
            for entry in csv.DictReader(stream, delimiter="\t")
        }
    for name, kind, weight in (
        ("Rfam, published, under 80% identity", (True, False), 1.2),
        ("Rfam, published, closer", (True, True), 0.2),
        ("Rfam, predicted, under 80% identity", (False, False), 0.1),
    ):
        fitted, judged = (
            [family.sequences for family in corpus.references("rfam", role) if kinds[family.path.stem] == kind]
            for role in ("fitted", "judged")
        )
        yield Group(name, True, weight, _with_subsets(fitted, random), judged)
    rrnas = [family.sequences for family in families_in(corpus.data / "ssu-rrna")]
    yield Group("rRNA", True, 2, _with_subsets(rrnas, random), [])


def dna_groups(data: Path, random: Random) -> Iterator[Group]:
    def group(name: str, families: list[pywa.Sequences], sets_threshold: bool) -> Group:
        half = len(families) // 2
        return Group(name, False, 1, families[:half], families[half:], sets_threshold)

    simulations = [unstructured.short_simulation(number, random) for number in range(2 * _SIMULATIONS)]
    yield group("Simulated, 50 to 400 bases", simulations, True)
    dawg = [family.reference for family in families_in(data / "benchmarks" / "simdna")]
    dawg = _WINDOWS_OF_A_SIMULATION * dawg[::2] + _WINDOWS_OF_A_SIMULATION * dawg[1::2]
    stretches = [unstructured.stretch(one, unstructured.short_length(random), random) for one in dawg]
    yield group("Dawg, 50 to 400 bases", stretches, True)
    paths = [path for folder in ("marsupial-exons", "mammal-exons") for path in sorted((data / folder).glob("*.fa*"))]
    exons = list(map(pywa.read_sequences, paths[::2] + paths[1::2]))
    yield group("Exons", exons, False)
    windows = [unstructured.window(exon, random) for exon in exons for _ in range(_WINDOWS_OF_AN_EXON)]
    yield group("Exons, 50 to 400 bases", windows, True)
    yield group("Simulated transposons", [unstructured.transposon(random) for _ in range(2 * _TRANSPOSONS)], False)


def _measured(families: list[pywa.Sequences]) -> list[NDArray[np.float64] | None]:
    return [measures_of(typical_rows(family)) for family in families]


def logistic(
    terms: NDArray[np.float64], labels: NDArray[np.bool_], weights: NDArray[np.float64], ridges: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The coefficients of a weighted logistic regression, with a ridge penalty on each."""
    fitted = np.zeros(terms.shape[1])
    for _ in range(_NEWTON_STEPS):
        chances = (1 + np.tanh(terms @ fitted / 2)) / 2
        curvature = terms.T * (weights * chances * (1 - chances)) @ terms + np.diag(ridges)
        fitted += np.linalg.solve(curvature, terms.T @ (weights * (labels - chances)) - ridges * fitted)
    return fitted


def fitted_rule(groups: list[Group]) -> Rule:
    """The rule that the groups' fitted families give."""
    tables = [[one for one in _measured(group.fitted) if one is not None] for group in groups]
    measures = np.array([one for table in tables for one in table])
    owners = np.repeat(np.arange(len(groups)), list(map(len, tables)))
    labels, weights = np.array([(group.is_rna, group.weight) for group in groups])[owners].T
    rows = 1 / measures[:, -1]
    weights = weights * np.where(labels, np.minimum(rows / _FULL_ROWS, 1) ** 2, 1)
    rule = Rule(measures.mean(axis=0), measures.std(axis=0), np.empty(0))
    terms = np.array(list(map(rule.terms, measures)))
    is_product = np.arange(terms.shape[1]) > measures.shape[1]
    coefficients = logistic(terms, labels > 0, weights, np.take(_RIDGES, is_product))
    odds = terms @ coefficients
    limited = [number for number, group in enumerate(groups) if group.sets_threshold]
    coefficients[0] -= max(np.quantile(odds[owners == number], 1 - _MOST_FALSE) for number in limited)
    return rule._replace(weights=coefficients)


def fit_rule(data: Path, work: Path, output: Path) -> None:
    """Write a rule that has seen none of the judged families, and print how it calls them."""
    random = np.random.default_rng(0)
    groups = [*rna_groups(Corpus(data, work), random), *dna_groups(data, random)]
    rule = fitted_rule(groups)
    output.parent.mkdir(parents=True, exist_ok=True)
    output.write_text(json.dumps({name: values.round(5).tolist() for name, values in rule._asdict().items()}) + "\n")

    def taken_for_rna(families: list[pywa.Sequences]) -> int:
        return sum(rule.log_odds(measures) > 0 for measures in _measured(families))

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
