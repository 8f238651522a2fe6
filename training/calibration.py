"""Fits versions 3 and 4 of pywa/confidence/calibration.py, on structural references and simulations together.

    python -m training.calibration DATA WORK

The structural families are the judged ones, whose samples are as good as a user's will be. With --validate, each fold
of related families is then judged by a model that was fitted on the other.
"""

import argparse
import json
import os
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
import numpy as np
from numpy.typing import NDArray

import pywa
from benchmarks.confidence import QUALITY, judged_columns, quality, right_shares
from benchmarks.families import QUICK_CELLS, Family, families_in
from benchmarks.measure import print_table
from pywa.confidence.assessment import marginals_of
from pywa.confidence.calibration import (
    DATA,
    RAW,
    Calibration,
    Model,
    column_inputs,
    describer_of,
    predict,
    residue_inputs,
)
from pywa.provenance import Provenance
from pywa.samplers.auto import QUARTERS, method_of
from training.corpus import Corpus
from training.ensembles import COUNT, MOST_POSTERIOR_SEQUENCES, Ensembles, is_coding, mixed, reference_of
from training.folds import FOLDS, assigned_folds

HIDDEN, EPOCHS, BATCH, RATE, DECAY = 32, 30, 512, 0.01, 2e-6
# The versions: one model of all the methods, and one of the tree method, which is also fitted on runs that stop early.
_OF_ALL_METHODS, _OF_TREE = 3, 4
# Of the families that stop early, this share is also run in full. Those of hundreds of rows are few, and so give
# more columns.
_FULL_RUN_SHARE, _HUNDREDS_OF_ROWS = 0.3, 150
# Each ensemble gives at most so many columns and residues, so that long families do not outweigh the rest.
_COLUMNS, _RESIDUES = 250, 300
# Relative weights: of a method that auto would not choose; of a short run; of the columns of another sampler's summary,
# which stand for those that `score-confidence` meets; and of columns outside the core, whose labels are unreliable but
# without which every gapped column would be called wrong.
NOT_CHOSEN, SHORT_RUN, FOREIGN, _OUTSIDE_CORE = 0.4, 0.4, 0.1, 0.1
# The simulations are fewer than the structural families. And whoever forces the tree on a distant family asks for
# descent, of which a structure says little.
_SIMULATED, _TREE_ON_STRUCTURE = 3, 0.25
# The posterior method is seldom chosen for a simulation, and would else be trusted too much where it is forced on one.
_POSTERIOR_ON_SIMULATION = 2
# ROSE has few families, and no others are like them: their insertions are far more often right. One stays to be judged.
_ROSE_WEIGHT, _JUDGED_ROSE = 2, "1000M1-R12"
SHORT_RUNS = (2, 3, 4, 6, 10, 16, 25, 50)
# The matrix method is slow, so it gets a share of the small families.
_MOST_MATRIX_CELLS, _MATRIX_SHARE = 1e6, 0.3
# Structural families of so many rows are few, and unlike the rest.
_MANY_ROWS, _MANY_ROWS_WEIGHT = 15, 4


class Examples(NamedTuple):
    inputs: NDArray[np.float32]
    targets: NDArray[np.float32]
    weights: NDArray[np.float32]


class Case(NamedTuple):
    """`is_plain` marks the summary of a full run."""

    family: Family
    method: str
    is_plain: bool
    columns: Examples
    residues: Examples


def _examples(inputs: NDArray, targets: NDArray, weights: NDArray) -> Examples:
    return Examples(*(np.asarray(values, np.float32) for values in (inputs, targets, weights)))


class Judged:
    """An alignment with a DAG of its family, as the calibration sees it and as the reference judges it."""

    def __init__(self, own: Ensembles, method: str, version: int, dag: pywa.Dag, alignment: pywa.Alignment) -> None:
        self._alignment, self._reference = alignment, reference_of(own.family)
        kind = "codons" if is_coding(own.family) else own.task.alphabet.name
        calibration = Calibration(kind, method, version, own.language_model)
        self._describer = describer_of(calibration, alignment, marginals_of(dag, alignment)[0])
        self.inputs = column_inputs(self._describer, calibration, dag.sample_count)
        self.is_right, self.counts = judged_columns(alignment, self._reference)
        is_core = self._reference.sequences.letters < ord("a")
        self.column_trust = np.where(np.bincount(alignment.columns, is_core) > 0, 1, _OUTSIDE_CORE)
        self.residue_trust = np.where(is_core, 1, _OUTSIDE_CORE)
        self.is_paired = alignment.sizes[alignment.columns] > 1

    def columns(self, chosen: NDArray, weights: NDArray) -> Examples:
        return _examples(self.inputs[chosen], self.is_right[chosen], weights)

    def residues(self, chosen: NDArray, weights: NDArray) -> Examples:
        inputs = residue_inputs(self._describer.residue_features(), self.inputs, self._alignment.columns, chosen)
        return _examples(inputs, right_shares(self._alignment, self._reference)[chosen], weights)


def own_dag(samples: list[pywa.Alignment]) -> pywa.Dag:
    """Return a DAG that is summarised as in a run."""
    return replace(pywa.build_dag(samples), provenance=Provenance(RAW))


def _case(
    own: Ensembles,
    method: str,
    dag: pywa.Dag,
    alignment: pywa.Alignment,
    weight: float,
    random: np.random.Generator,
    version: int = _OF_ALL_METHODS,
) -> Case:
    judged = Judged(own, method, version, dag, alignment)
    hundreds = max(len(alignment) // 100, 1) if version == _OF_TREE else 1
    columns = random.permutation(alignment.width)[: _COLUMNS * hundreds]
    residues = random.permutation(np.flatnonzero(judged.is_paired))[:_RESIDUES]
    by_column = judged.columns(columns, weight * judged.column_trust[columns])
    return Case(
        own.family, method, False, by_column, judged.residues(residues, weight * judged.residue_trust[residues])
    )


def cases_of(own: Ensembles) -> Iterator[Case]:
    family = own.family
    random = np.random.default_rng(zlib.crc32(family.path.name.encode()))
    quarters = own.quarters
    is_small = family.cells <= QUICK_CELLS
    pools = {}
    if is_small or quarters < QUARTERS:
        pools["tree"] = own.samples("tree")
    if (is_small or quarters) and len(family.sequences) <= MOST_POSTERIOR_SEQUENCES:
        pools["posterior"] = own.samples("posterior")
    if len(pools) == 2:
        pools["mixed"] = mixed(pools["tree"], pools["posterior"], min(max(quarters, 1), QUARTERS - 1))
    if family.cells <= _MOST_MATRIX_CELLS and random.random() < _MATRIX_SHARE:
        pools["matrix"] = own.samples("matrix")
    chosen = method_of(quarters)
    dags = {method: pywa.build_dag(samples) for method, samples in pools.items()}
    summaries = {method: pywa.minrisk(dag, "sp", threads=1).alignment for method, dag in dags.items()}
    for method, dag in dags.items():
        weight = 1 if method in (chosen, "matrix") else NOT_CHOSEN
        yield _case(own, method, dag, summaries[method], weight, random)._replace(is_plain=True)
        short = pywa.build_dag(pools[method][: random.choice(SHORT_RUNS)])
        yield _case(own, method, short, pywa.minrisk(short, "sp", threads=1).alignment, weight * SHORT_RUN, random)
        other = summaries.get("posterior" if method == "tree" else "tree")
        if other and method == chosen:
            yield _case(own, method, dag, other, FOREIGN, random)


def tree_cases_of(own: Ensembles) -> Iterator[Case]:
    family = own.family
    random = np.random.default_rng(zlib.crc32(family.path.name.encode()))
    is_chosen = not own.quarters
    has_hundreds = len(own.task.sequences) >= _HUNDREDS_OF_ROWS
    if len(own.task.sequences) < 2 or not (is_chosen or has_hundreds or family.cells <= QUICK_CELLS):
        return
    weight = 1 if is_chosen else NOT_CHOSEN

    def case(samples: list[pywa.Alignment], weight: float, alignment: pywa.Alignment | None = None) -> Case:
        dag = own_dag(samples)
        return _case(own, "tree", dag, alignment or pywa.minrisk(dag, threads=1).alignment, weight, random, _OF_TREE)

    samples = own.samples("tree", may_stop_early=True)
    yield case(samples, weight)._replace(is_plain=True)
    yield case(samples[: random.choice([count for count in SHORT_RUNS if count < len(samples)])], weight * SHORT_RUN)
    if len(samples) < COUNT and not has_hundreds and random.random() < _FULL_RUN_SHARE:
        yield case(own.samples("tree"), weight)
    if is_chosen:
        yield case(samples, FOREIGN, own.first_alignment)


_CASES_OF = {_OF_ALL_METHODS: cases_of, _OF_TREE: tree_cases_of}


def balanced(cases: list[Case], is_simulated: bool) -> list[Case]:
    """One family's cases, with the weights of its kind."""
    is_tree_chosen = any(case.method == "tree" and case.columns.weights.max() == 1 for case in cases)

    def scaled(case: Case) -> Case:
        factor = _SIMULATED if is_simulated else 1.0
        if case.family.path.parent.name == "rose":
            factor *= _ROSE_WEIGHT
        if is_simulated and case.method == "posterior":
            factor *= _POSTERIOR_ON_SIMULATION
        if not is_simulated and case.method == "tree" and not is_tree_chosen:
            factor *= _TREE_ON_STRUCTURE
        if not is_simulated and len(case.family.sequences) >= _MANY_ROWS:
            factor *= _MANY_ROWS_WEIGHT
        columns, residues = (part._replace(weights=part.weights * factor) for part in (case.columns, case.residues))
        return case._replace(columns=columns, residues=residues)

    return list(map(scaled, cases))


def write_model(model: Model, path: Path) -> None:
    path.write_text(json.dumps({key: values.astype(float).round(5).tolist() for key, values in model.items()}) + "\n")


def _gradient(model: Model, inputs: NDArray, targets: NDArray, weights: NDArray) -> Model:
    """Of the weighted cross-entropy."""
    hidden = np.tanh(inputs @ model["hidden"] + model["hidden_bias"])
    error = weights * (predict(model, inputs) - targets) / len(inputs)
    by_hidden = np.outer(error, model["output"]) * (1 - hidden**2)
    return {
        "hidden": inputs.T @ by_hidden,
        "hidden_bias": by_hidden.sum(axis=0),
        "output": error @ hidden,
        "direct": error @ inputs,
        "bias": error.sum(),
    }


def fit(parts: list[Examples], epochs: int = EPOCHS, decay: float = DECAY) -> Model:
    """By Adam, at a rate that falls to 0."""
    inputs, targets, weights = map(np.concatenate, zip(*parts, strict=True))
    random = np.random.default_rng(0)
    size = inputs.shape[1]
    shapes = {"hidden": (size, HIDDEN), "hidden_bias": (HIDDEN,), "output": (HIDDEN,), "direct": (size,), "bias": ()}
    model = {name: np.array(random.normal(0, 0.15, shape), np.float32) for name, shape in shapes.items()}
    means = {name: np.zeros_like(values) for name, values in model.items()}
    squares = {name: np.ones_like(values) * 1e-4 for name, values in model.items()}
    steps = epochs * len(inputs) // BATCH
    for step in range(steps):
        batch = random.integers(len(inputs), size=BATCH)
        for name, slope in _gradient(model, inputs[batch], targets[batch], weights[batch]).items():
            slope = slope + decay * model[name]
            means[name] += 0.1 * (slope - means[name])
            squares[name] += 0.002 * (slope**2 - squares[name])
            model[name] -= RATE * (1 - step / steps) * means[name] / (np.sqrt(squares[name]) + 1e-8)
    return model


def validate(cases: list[Case], fold_of: dict[Family, int]) -> None:
    judged = defaultdict(list)
    for fold in FOLDS:
        model = fit([case.columns for case in cases if fold_of[case.family] != fold])
        for case in cases:
            if fold_of[case.family] == fold and case.is_plain:
                inputs, is_right, weights = case.columns
                counts = weights == weights.max()
                scores = predict(model, inputs[counts])
                judged[case.family.path.parent.name, case.method].append([scores, is_right[counts]])
    pooled = {key: np.hstack(parts) for key, parts in sorted(judged.items())}
    rows = ([*key, *quality(scores.astype(float), is_right > 0)] for key, (scores, is_right) in pooled.items())
    print_table(["Folder", "Method", *QUALITY], rows)


def simulated_for(corpus: Corpus, version: int) -> list[Family]:
    # Half of Dawg's families stand for DNA with many gaps, and the other half stays to be judged.
    for_all = corpus.simulated() + families_in(corpus.data / "benchmarks" / "simdna")[::2]
    rose = [family for family in families_in(corpus.data / "rose") if family.path.stem != _JUDGED_ROSE]
    return for_all + rose * (version == _OF_TREE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--validate", action="store_true")
    versions = list(_CASES_OF)
    parser.add_argument("--versions", type=int, nargs="+", choices=versions, default=versions)
    parser.add_argument("--output", type=Path, default=DATA)
    arguments = parser.parse_args()
    corpus = Corpus(arguments.data, arguments.work)
    for version in arguments.versions:
        structural = corpus.structural()
        # Simulated families have no relatives.
        simulated = {family: number % len(FOLDS) for number, family in enumerate(simulated_for(corpus, version))}
        cases = []
        for family in [*structural, *simulated]:
            cases += balanced(list(_CASES_OF[version](Ensembles(family, corpus))), is_simulated=family in simulated)
        for name in ("columns", "residues"):
            write_model(fit([getattr(case, name) for case in cases]), arguments.output / f"{name}-{version}.json")
        if arguments.validate:
            validate(cases, assigned_folds(structural) | simulated)


if __name__ == "__main__":
    main()
