"""Fits the calibration of pywa/dag/calibration.py, and prints the sampler's cross-validated figures.

    for fold in 0 1; do python -m training.pair_network DATA protein --fold $fold --output cv/protein-$fold.npz; done
    python -m training.calibration DATA protein cv --output pywa/confidence/data/protein-1.json

Each family is sampled with the network that was not trained on it. Its confidence in the printed table is from a
calibration fitted on the other half too. The stored calibration is fitted on both halves.
"""

import argparse
import json
import os
from dataclasses import dataclass
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
import numpy as np

import pywa
from benchmarks.confidence import QUALITY, judged_columns, quality
from benchmarks.families import QUICK_CELLS, Family, families_in
from benchmarks.measure import print_table
from pywa.alphabet import ALPHABETS, Alphabet
from pywa.confidence.calibration import Vector, column_features, predict
from pywa.optimize import maximize
from pywa.pairs.neural.network import PairNetwork, read_network
from pywa.resources import thread_map
from pywa.samplers.posterior.draws import draw_alignments
from pywa.samplers.posterior.evidence import gather_evidence
from pywa.samplers.posterior.recipes import RECIPES

FOLDERS = {"protein": ["balibase", "sabre", "oxbench"], "rna": ["bralibase"], "dna": ["simdna"]}
HIDDEN, RIDGE = 6, 1e-4
# Columns outside the core have unreliable labels, but without any the model would call every gapped column wrong.
OUTSIDE_CORE = {"balibase": 0.1, "sabre": 0.0, "oxbench": 0.1, "bralibase": 1.0, "simdna": 1.0}
# Another aligner's columns are mixed in, since `score-confidence` meets those.
OTHER_ALIGNER = 0.1


@dataclass(frozen=True)
class Case:
    folder: str
    fold: int
    is_quick: bool
    accuracy: dict[str, pywa.Accuracy]
    features: Vector
    p_cplus: Vector
    is_right: np.ndarray
    is_judged: np.ndarray
    weights: Vector


def case_of(family: Family, fold: int, alphabet: Alphabet, network: PairNetwork) -> Case:
    recipe, folder = RECIPES[alphabet.name], family.path.parent.name
    samples = list(
        draw_alignments(gather_evidence(family.sequences, alphabet, network, recipe, 1), recipe, range(100), 1, 1)
    )
    dag = pywa.build_dag(samples)
    decoded = {loss: pywa.minrisk(dag, loss, threads=1).alignment for loss in ("sp", "c+")} | {
        "first sample": samples[0]
    }
    shown, parts = [(decoded["sp"], 1.0)], []
    if family.cells <= QUICK_CELLS:
        shown.append((pywa.align_reticular(family.sequences, 0, threads=1).alignment, OTHER_ALIGNER))
    for alignment, weight in shown:
        found, (is_right, counts) = pywa.assess(dag, alignment), judged_columns(alignment, family.reference)
        features = column_features(
            alignment, alphabet, found.columns.p_cplus, found.columns.pair_support, found.residues
        )
        weights = weight * np.where(counts, 1, OUTSIDE_CORE[folder])
        parts.append((features, found.columns.p_cplus, is_right, counts & (weight == 1), weights))
    accuracy = {name: pywa.score_accuracy(alignment, family.reference) for name, alignment in decoded.items()}
    return Case(folder, fold, family.cells <= QUICK_CELLS, accuracy, *map(np.concatenate, zip(*parts, strict=True)))


def pooled(cases: list[Case], field: str) -> np.ndarray:
    return np.concatenate([getattr(case, field) for case in cases])


def fit(cases: list[Case]) -> dict[str, Vector]:
    features, is_right, weights = (pooled(cases, field) for field in ("features", "is_right", "weights"))
    features, is_right, weights = features[weights > 0], is_right[weights > 0], weights[weights > 0] / weights.sum()
    shapes = {
        "hidden": (features.shape[1], HIDDEN),
        "hidden_bias": (HIDDEN,),
        "output": (HIDDEN,),
        "direct": (features.shape[1],),
        "bias": (),
    }
    ends = np.cumsum([int(np.prod(shape)) for shape in shapes.values()])

    def unpacked(point: Vector) -> dict[str, Vector]:
        return {
            name: part.reshape(shape)
            for (name, shape), part in zip(shapes.items(), np.split(point, ends), strict=False)
        }

    def objective(point: Vector) -> tuple[float, Vector]:
        model = unpacked(point)
        chance, hidden = (
            predict(model, features).clip(1e-12, 1 - 1e-12),
            np.tanh(features @ model["hidden"] + model["hidden_bias"]),
        )
        error = weights * (is_right - chance)
        by_hidden = np.outer(error, model["output"]) * (1 - hidden**2)
        slopes = (
            (features.T @ by_hidden).ravel(),
            by_hidden.sum(axis=0),
            error @ hidden,
            error @ features,
            [error.sum()],
        )
        value = weights @ np.log(np.where(is_right, chance, 1 - chance))
        return value - RIDGE * point @ point / 2, np.concatenate(slopes) - RIDGE * point

    start, bound = np.random.default_rng(0).normal(0, 0.3, ends[-1]), np.full(ends[-1], 20.0)
    return unpacked(maximize(objective, start, -bound, bound, 1e-6))


def report(cases: list[Case]) -> None:
    models, rows = [fit([case for case in cases if case.fold != fold]) for fold in (0, 1)], []
    sets = {
        folder: [case for case in cases if case.folder == folder]
        for folder in dict.fromkeys(case.folder for case in cases)
    }
    sets |= {
        f"{name}, quick": [c for c in some if c.is_quick]
        for name, some in sets.items()
        if not all(c.is_quick for c in some)
    }
    for name, some in sets.items():
        confidence = np.concatenate([predict(models[case.fold], case.features) for case in some])
        judged = pooled(some, "is_judged")
        for field, scores in (("confidence", confidence), ("p_cplus", pooled(some, "p_cplus"))):
            rows.append([name, field, *quality(scores[judged], pooled(some, "is_right")[judged])])
    means = (
        (name, len(some), loss, *np.mean([c.accuracy[loss][:4] for c in some], axis=0))
        for name, some in sets.items()
        for loss in some[0].accuracy
    )
    print_table(["Set", "Families", "Alignment", "AMA", "SP", "TC", "PPV"], means)
    print_table(["Set", "Field", *QUALITY], rows)


def gather_cases(data: Path, name: str, folds: Path, most_cells: float) -> list[Case]:
    networks = [read_network(folds / f"{name}-{fold}.npz") for fold in (0, 1)]
    numbered = (pair for folder in FOLDERS[name] for pair in enumerate(families_in(data / "benchmarks" / folder)))
    jobs = [
        (family, index % 2, ALPHABETS[name], networks[index % 2])
        for index, family in numbered
        if family.cells <= most_cells
    ]
    return list(thread_map(lambda job: case_of(*job), jobs, None))


def write_calibration(cases: list[Case], path: Path) -> None:
    path.write_text(json.dumps({name: array.round(5).tolist() for name, array in fit(cases).items()}) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("alphabet", choices=list(FOLDERS))
    parser.add_argument("folds", type=Path)
    parser.add_argument("--most-cells", type=float, default=float("inf"))
    parser.add_argument("--output", type=Path)
    arguments = parser.parse_args()
    cases = gather_cases(arguments.data, arguments.alphabet, arguments.folds, arguments.most_cells)
    report(cases)
    if arguments.output:
        write_calibration(cases, arguments.output)


if __name__ == "__main__":
    main()
