"""Fits the model of pywa/placement/confidence.py, which is kept in pywa/confidence/data.

    python -m training.added CACHE --large DATA/homfam/ref --aligned DATA/homstrad DATA/rfam --output FOLDER

The families of --large, and large ones from training/simulate.py, are placed by their backbones. Of each family of
--aligned, and of smaller simulated ones, some rows are added to the true alignment of the rest, and some to one row.
Simulated rows are also added with a stretch shuffled. With --validate, each half of the families is first judged by a
model that was fitted on the other.
"""

import argparse
import json
import os
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
import numpy as np

import pywa
from benchmarks.confidence import auc, calibration_error, right_shares
from benchmarks.families import families_in
from benchmarks.measure import print_table
from benchmarks.subsets import split_off
from pywa.alignment import rows_of
from pywa.alphabet import alphabet_of
from pywa.coding.layout import CodonLayout
from pywa.confidence.calibration import predict
from pywa.pipeline.large import BACKBONE_ROWS, LargeFamily
from pywa.placement.columns import ColumnPlan
from pywa.placement.confidence import MODEL, Judge
from pywa.placement.large import backbone_target
from pywa.placement.target import Target
from pywa.samplers.sampling import Request
from pywa.screening.screen import Screening
from training.calibration import Examples, fit
from training.simulate import simulate

_SAMPLES = 40
_RESIDUES = 3000
_PLACED_ROWS = 100
_LEAST_ALIGNED, _MOST_ALIGNED = 4, 150
# Every twelfth simulated family has from 48 to 500 rows.
_SIMULATED, _LARGE_EVERY, _LARGE_SIMULATED = 80, 12, 20
# There are few real large families, and they are what the model is for.
_REAL_LARGE_WEIGHT = 3
_ADDED_TO_ONE, _ONE_ROW_WEIGHT = 2, 0.5


class Case(NamedTuple):
    source: str
    name: str
    examples: Examples


def _examples(
    target: Target, new: pywa.Sequences, truth: pywa.Alignment, weight: float = 1, foreign: range = range(0)
) -> Examples:
    """Return features and right shares. `truth` has the new rows, after the target's if a user gave that.

    The `foreign` ones among the new residues are homologous to nothing.
    """
    placement = target.placer.place(new)
    layout = ColumnPlan(target.columns, target.width, [(placement.states, new.offsets)])
    old = layout.of_old[target.alignment.columns] if target.support is None else np.empty(0, np.int32)
    columns = np.append(old, layout.of_residues(placement.states, new.offsets))
    shares = right_shares(pywa.Alignment.from_columns(truth.sequences, columns), truth)[len(old) :]
    shares[foreign] = 0
    counts = (np.bincount(columns)[columns] > 1)[len(old) :] & (placement.states >= 0)
    chosen = np.random.default_rng(0).permutation(np.flatnonzero(counts))[:_RESIDUES]
    features = Judge(target).features(new, placement)[chosen]
    return Examples(features, shares[chosen].astype(np.float32), np.full(len(chosen), weight, np.float32))


def _backbone(sequences: pywa.Sequences, cached: Path) -> Target:
    if not cached.exists():
        family = LargeFamily(Screening.skipped(sequences), Request(count=_SAMPLES), BACKBONE_ROWS, threads=1)
        pywa.write_dag(pywa.build_dag(family.sampled().samples), cached)
    return backbone_target(pywa.minrisk(pywa.read_dag(cached)).assessment, alphabet_of(sequences), None)


def _added_to_truth(reference: pywa.Alignment, seed: int) -> Examples:
    old, new, truth = split_off(reference, np.random.default_rng(seed), share=1 / 3, cut_share=0.5)
    target = Target(old, CodonLayout.plain(old.width), alphabet_of(old.sequences))
    return _examples(target, new, truth)


def _added_to_one(reference: pywa.Alignment) -> Examples:
    """Return examples of a few rows that are added to the first alone, as genomes are to a reference."""
    truth = reference[: 1 + _ADDED_TO_ONE]
    old = truth[:1]
    target = Target(old, CodonLayout.plain(old.width), alphabet_of(truth.sequences))
    return _examples(target, truth[1:].sequences, truth, _ONE_ROW_WEIGHT)


def _with_wrong_exon(reference: pywa.Alignment, seed: int) -> Examples:
    """Return examples of one row that is added to a few others, with a stretch of its residues shuffled."""
    random = np.random.default_rng(seed)
    rows = reference[: random.integers(2, 6)].letters
    places = np.flatnonzero(rows[-1] != ord("-"))
    length = int(len(places) * random.uniform(0.1, 0.4))
    start = random.integers(len(places) - length)
    stretch = places[start : start + length]
    rows[-1, stretch] = random.permutation(rows[-1, stretch])
    truth = pywa.Alignment.from_dict(dict(zip(reference.sequences.headers, rows_of(rows), strict=False)))
    old = truth[:-1]
    target = Target(old, CodonLayout.plain(old.width), alphabet_of(truth.sequences))
    return _examples(target, truth[-1:].sequences, truth, foreign=range(start, start + length))


def cases_of(large: list[Path], aligned: list[Path], cache: Path) -> Iterator[Case]:
    for folder in large:
        for family in families_in(folder):
            target = _backbone(family.sequences, cache / f"{family.path.stem}.dag")
            truth = family.reference
            yield Case("large", family.path.stem, _examples(target, truth.sequences, truth, _REAL_LARGE_WEIGHT))
    for folder in aligned:
        families = [family for family in families_in(folder) if len(family.reference) >= _LEAST_ALIGNED]
        for number, family in enumerate(families[:: -(-len(families) // _MOST_ALIGNED)]):
            yield Case(folder.name, family.path.stem, _added_to_truth(family.reference, number))
            yield Case(f"{folder.name}, to one row", family.path.stem, _added_to_one(family.reference))
    for kind in ("protein", "dna"):
        for number in range(0, _LARGE_EVERY * _LARGE_SIMULATED, _LARGE_EVERY):
            truth = pywa.Alignment.from_dict(simulate(kind, number)[0])
            target = _backbone(truth.sequences, cache / f"{kind}{number}.dag")
            some = truth[:: -(-len(truth) // _PLACED_ROWS)]
            yield Case(f"large {kind}", f"{kind}{number}", _examples(target, some.sequences, some))
        for number in (number for number in range(_SIMULATED) if number % _LARGE_EVERY):
            truth = pywa.Alignment.from_dict(simulate(kind, number)[0])
            if len(truth) > 1:
                yield Case(kind, f"{kind}{number}", _added_to_truth(truth, number))
                yield Case(f"{kind}, to one row", f"{kind}{number}", _added_to_one(truth))
                yield Case(f"{kind}, wrong exon", f"{kind}{number}", _with_wrong_exon(truth, number))


def validate(cases: list[Case]) -> None:
    judged = defaultdict(list)
    for fold in range(2):
        is_held = [zlib.crc32(case.name.encode()) % 2 == fold for case in cases]
        model = fit([case.examples for case, held in zip(cases, is_held, strict=True) if not held])
        for case in (case for case, held in zip(cases, is_held, strict=True) if held):
            judged[case.source].append([predict(model, case.examples.inputs), case.examples.targets])
    pooled = {source: np.hstack(parts).astype(float) for source, parts in judged.items()}
    rows = (
        [source, auc(scores, shares > 0.5), calibration_error(scores, shares), scores.mean(), shares.mean()]
        for source, (scores, shares) in pooled.items()
    )
    print_table(["Residues of", "AUC", "Calibration error", "Mean", "Share right"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path, help="keeps the backbones")
    parser.add_argument("--large", type=Path, nargs="+", required=True)
    parser.add_argument("--aligned", type=Path, nargs="+", required=True)
    parser.add_argument("--validate", action="store_true")
    parser.add_argument("--output", type=Path)
    arguments = parser.parse_args()
    arguments.cache.mkdir(parents=True, exist_ok=True)
    cases = list(cases_of(arguments.large, arguments.aligned, arguments.cache))
    if arguments.validate:
        validate(cases)
    if arguments.output:
        model = fit([case.examples for case in cases])
        rounded = {name: values.astype(float).round(4).tolist() for name, values in model.items()}
        (arguments.output / f"{MODEL}.json").write_text(json.dumps(rounded) + "\n")


if __name__ == "__main__":
    main()
