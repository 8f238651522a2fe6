"""Fits the three models of confidence in pywa/placement, which are kept in pywa/confidence/data.

    python -m training.added DATA WORK

HomFam's families that are not held out, and large ones from training/simulate.py, are placed by their backbones. Of
each family of HOMSTRAD and Rfam, and of smaller simulated ones, some rows are added to the true alignment of the rest:
at random, as a clade, and to one row alone. Simulated rows are also added with a stretch shuffled or with
insertions, and large families get wholly shuffled rows.

With --validate, each half of the families is first judged by models fitted on the other.

The models of stacked residues and of whole columns read the present model of placed residues. So after a large change
to that, run this twice.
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
from numpy.typing import NDArray

import pywa
from benchmarks.confidence import auc, calibration_error, judged_columns, right_shares
from benchmarks.families import Family, families_in
from benchmarks.large import held_out
from benchmarks.measure import print_table
from benchmarks.subsets import split_off
from pywa.alignment import rows_of
from pywa.alphabet import alphabet_of
from pywa.coding.layout import CodonLayout
from pywa.confidence.calibration import DATA, Model, predict
from pywa.pairs.distances import aligned_distances
from pywa.pairs.language.table import NONE
from pywa.pipeline.large import BACKBONE_ROWS, LargeFamily
from pywa.placement import confidence, stacks, whole_columns
from pywa.placement.addition import Addition, Queries
from pywa.placement.target import Target, spread_rows
from pywa.samplers.sampling import Request
from pywa.screening.screen import Screening
from training.calibration import Examples, fit
from training.corpus import Corpus
from training.simulate import simulate

# The residues of one insertion are right or wrong together, so many families teach more than many residues.
_MOST_EXAMPLES = {confidence.MODEL: 300, stacks.MODEL: 200, whole_columns.MODEL: 1000}
_LARGE, _ALIGNED = ("homfam", "homfam2"), ("homstrad", "rfam")
_LEAST_ALIGNED, _MOST_ALIGNED = 4, 400
# Every twelfth simulated family has from 48 to 500 rows. Others have up to 1,000, and rarer gaps.
_SIMULATED, _LARGE_EVERY, _LARGE_SIMULATED, _MANY_SIMULATED = 400, 12, 30, 14
# Every other one of those of DNA is so many times as deep, which leaves its profile nearly flat and its backbone dense.
_DEEPER, _ROWS_PER_DEEP_BACKBONE_ROW = 2.5, 3
# Of a real large family, the reference's rows are placed among so many others.
_OTHER_ROWS = 1000
# There are few real large families, and they are what the models are for. A large one gives more examples.
_REAL_LARGE_WEIGHT, _LARGE_MULTIPLE = 3, 5
_UNRELATED_ROWS, _UNRELATED_WEIGHT = 20, 0.15
# Few real rows have insertions in common, so each family is split in so many ways.
_TURNS = 3
# The fit's steps grow with its examples, so few are repeated up to this number.
_LEAST_EXAMPLES = 150_000
_INSERTIONS, _LONGEST_INSERTION, _INSERTED_WEIGHT = 2, 20, 0.3
_ADDED_TO_ONE, _ONE_ROW_WEIGHT = 2, 0.5

Named = Iterator[tuple[str, Examples]]


class Case(NamedTuple):
    source: str
    name: str
    model: str
    examples: Examples


def _some(model: str, inputs: NDArray, targets: NDArray, weights: NDArray, multiple: int = 1) -> Named:
    chosen = np.random.default_rng(0).permutation(np.flatnonzero(weights))[: multiple * _MOST_EXAMPLES[model]]
    yield model, Examples(inputs[chosen], targets[chosen].astype(np.float32), weights[chosen].astype(np.float32))


class _Placed:
    """An addition beside its `truth`: the first new rows, after the target's if `has_old`."""

    def __init__(self, addition: Addition, truth: pywa.Alignment, has_old: bool) -> None:
        self.addition, self.truth = addition, truth
        self.parts = list(addition.parts(judged=True))
        old = addition.old_columns[addition.target.alignment.columns] if has_old else np.empty(0, np.int32)
        self.columns = np.concatenate([part.columns for part in self.parts])[: len(truth.sequences.letters) - len(old)]
        self.found = pywa.Alignment.from_columns(truth.sequences, np.append(old, self.columns))
        self.shares = right_shares(self.found, truth)[len(old) :]
        # A residue counts by its pairs.
        self.pairs = (self.found.sizes[self.found.columns] - 1)[len(old) :] / max(len(truth) - 1, 1)

    def residues(self, weight: float, multiple: int = 1) -> Named:
        """Yield the examples of the first batch's residues, placed and stacked."""
        addition, part = self.addition, self.parts[0]
        count = min(len(part.columns), len(self.columns))
        batch, placement = addition.batch(0), addition.placements[0]
        features = addition.target.judge.features(batch.units, placement)[:count]
        is_placed = (placement.states >= 0) & (batch.states >= 0)
        weights = weight * is_placed[:count] * self.pairs[:count]
        yield from _some(confidence.MODEL, features, self.shares, weights, multiple)
        assert addition.stacks
        residues, features = addition.stacks.features(batch, part.confidence)
        residues = residues[residues < count]
        yield from _some(stacks.MODEL, features, self.shares[residues], weight * (self.pairs[residues] > 0), multiple)

    def whole_columns(self, backbone: pywa.Assessment) -> Named:
        """Yield the examples of the columns that the true rows make on their own."""
        addition = self.addition
        tally = whole_columns.ColumnTally(addition.width)
        own = np.concatenate([part.confidence for part in self.parts])[: len(self.columns)]
        tally.add(self.columns, self.truth.sequences.offsets, own)
        in_backbone = backbone.columns.placed(addition.old_columns, addition.width).confidence
        features = tally.features(in_backbone, addition.target.placer.has_second_pass)
        is_right, _ = judged_columns(self.found, self.truth)
        yield from _some(whole_columns.MODEL, features, is_right, np.ones(len(features)))


def _unrelated(target: Target, sequences: pywa.Sequences, weight: float) -> Named:
    """Yield the examples of shuffled rows, which stand for the unrelated ones that the screening lets through."""
    random = np.random.default_rng(0)
    some = sequences.take(spread_rows(sequences, _UNRELATED_ROWS))
    shuffled = pywa.Sequences(some.headers, tuple("".join(random.permutation(list(row))) for row in some.residues))
    placement = target.placer.place(shuffled)
    features = target.judge.features(shuffled, placement)
    return _some(confidence.MODEL, features, np.zeros(len(features)), weight * (placement.states >= 0))


def _large(sequences: pywa.Sequences, truth: pywa.Alignment, cached: Path, size: int | None, weight: float) -> Named:
    family = LargeFamily(Screening.skipped(sequences), Request(language_model=NONE), size, threads=1)
    if not cached.exists():
        pywa.write_dag(pywa.build_dag(family.sampled().samples), cached)
    backbone = pywa.minrisk(pywa.read_dag(cached))
    target = family.target(backbone)
    placed = _Placed(Addition(target, family.queries, threads=1), truth, has_old=False)
    yield from _unrelated(target, sequences, _UNRELATED_WEIGHT * weight)
    yield from placed.residues(weight, _LARGE_MULTIPLE)
    yield from placed.whole_columns(backbone.assessment)


def _real_large(family: Family, cached: Path) -> Named:
    sequences, truth = family.sequences, family.reference
    own = sequences.rows_of(truth.sequences, "the input", "the reference", allow_extra=True).tolist()
    rows = dict.fromkeys(own + spread_rows(sequences, _OTHER_ROWS))
    return _large(sequences.take(rows), truth, cached, None, _REAL_LARGE_WEIGHT)


def _added(
    old: pywa.Alignment, new: pywa.Sequences, truth: pywa.Alignment, weight: float = 1, foreign: range = range(0)
) -> Named:
    """Yield the examples of rows that are added to a true alignment. Their `foreign` residues are no homologs."""
    target = Target(old, CodonLayout.plain(old.width), alphabet_of(truth.sequences))
    placed = _Placed(Addition(target, Queries(new), threads=1), truth, has_old=True)
    placed.shares[foreign] = 0
    return placed.residues(weight)


def _added_to_truth(reference: pywa.Alignment, seed: int) -> Named:
    return _added(*split_off(reference, np.random.default_rng(seed), share=1 / 3, cut_share=0.5))


def _added_clade(reference: pywa.Alignment) -> Named:
    """Return examples of the first row and its nearest, which share insertions, added to the rest."""
    alphabet = alphabet_of(reference.sequences)
    distances = aligned_distances(alphabet.encode(reference.letters), len(alphabet.states), prior=1)
    truth = reference[np.argsort(-distances[0], kind="stable")]
    old = max(len(truth) - max(len(truth) // 3, 2), 1)
    return _added(truth[:old], truth[old:].sequences, truth)


def _added_to_one(reference: pywa.Alignment) -> Named:
    """Return examples of a few rows that are added to the first alone, as genomes are to a reference."""
    truth = reference[: 1 + _ADDED_TO_ONE]
    return _added(truth[:1], truth[1:].sequences, truth, _ONE_ROW_WEIGHT)


def _with_wrong_exon(reference: pywa.Alignment, seed: int) -> Named:
    """Return examples of one row that is added to a few others, with a stretch of its residues shuffled."""
    random = np.random.default_rng(seed)
    rows = reference[: random.integers(2, 6)].letters
    places = np.flatnonzero(rows[-1] != ord("-"))
    length = int(len(places) * random.uniform(0.1, 0.4))
    start = random.integers(len(places) - length)
    stretch = places[start : start + length]
    rows[-1, stretch] = random.permutation(rows[-1, stretch])
    truth = pywa.Alignment.from_dict(dict(zip(reference.sequences.headers, rows_of(rows), strict=False)))
    return _added(truth[:-1], truth[-1:].sequences, truth, foreign=range(start, start + length))


def _with_insertions(reference: pywa.Alignment, seed: int) -> Named:
    """Return examples of rows with insertions at the same places, which some have in common and the rest have not.

    The rows are near-copies of the last of the family, whose likeness around an insertion says nothing of its own.
    """
    random = np.random.default_rng(seed)
    old, letters = reference[:-1], reference.letters
    pool = reference.sequences.letters
    count = random.integers(2, 7)
    table = np.vstack([letters[:-1], *[letters[-1]] * count])
    places = np.flatnonzero(letters[-1] != ord("-"))
    for place in np.sort(random.choice(places, _INSERTIONS))[::-1]:
        origins = np.arange(count) * (random.random(count) > random.choice([0, 0.5, 1]))
        for origin in np.unique(origins):
            block = np.full((len(table), random.integers(1, _LONGEST_INSERTION)), ord("-"), np.uint8)
            block[len(old) :][origins == origin] = random.choice(pool, block.shape[1])
            table = np.hstack([table[:, :place], block, table[:, place:]])
    copies = table[len(old) :]
    is_redrawn = (copies != ord("-")) & (random.random(copies.shape) < random.uniform(0, 0.3))
    copies[is_redrawn] = random.choice(pool, is_redrawn.sum())
    headers = [*old.sequences.headers, *(f"copy{number}" for number in range(count))]
    truth = pywa.Alignment.from_dict(dict(zip(headers, rows_of(table), strict=True)))
    return _added(old, truth[len(old) :].sequences, truth, _INSERTED_WEIGHT)


def _sources(corpus: Corpus) -> Iterator[tuple[str, str, Named]]:
    cache = corpus.work / "backbones"
    cache.mkdir(exist_ok=True)
    unseen = held_out(corpus)
    for folder in _LARGE:
        for family in families_in(corpus.data / folder / "ref"):
            if family not in unseen:
                yield "large, real", family.path.stem, _real_large(family, cache / f"{family.path.stem}.dag")
    for folder in _ALIGNED:
        families = [family for family in families_in(corpus.data / folder) if len(family.reference) >= _LEAST_ALIGNED]
        families = [family for family in families if family.path.stem not in [one.path.stem for one in unseen]]
        for number, family in enumerate(families[:: -(-len(families) // _MOST_ALIGNED)]):
            name = family.path.stem
            yield folder, name, _added_to_truth(family.reference, number)
            for turn in range(_TURNS):
                rows = np.arange(len(family.reference))
                truth = family.reference[np.roll(rows, turn * len(rows) // _TURNS)]
                yield folder, name, _added_clade(truth)
                yield f"{folder}, to one row", name, _added_to_one(truth)
    for kind in ("protein", "dna"):
        plain = [(number, False) for number in range(0, _LARGE_EVERY * _LARGE_SIMULATED, _LARGE_EVERY)]
        for number, many in plain + [(number, True) for number in range(_MANY_SIMULATED)]:
            deeper = _DEEPER if many and kind == "dna" and number % 2 else 1
            truth = pywa.Alignment.from_dict(simulate(kind, number, deeper=deeper, many=many)[0])
            size = len(truth) // _ROWS_PER_DEEP_BACKBONE_ROW if deeper > 1 else BACKBONE_ROWS
            name = f"{'many-' * many}{kind}{number}"
            yield f"large {kind}", name, _large(truth.sequences, truth, cache / f"{name}.dag", size, weight=1)
            yield kind, name, _added_to_truth(truth, number)
        for number in (number for number in range(_SIMULATED) if number % _LARGE_EVERY):
            truth = pywa.Alignment.from_dict(simulate(kind, number)[0])
            if len(truth) > 1:
                yield kind, f"{kind}{number}", _added_to_truth(truth, number)
                yield kind, f"{kind}{number}", _added_clade(truth)
                yield f"{kind}, to one row", f"{kind}{number}", _added_to_one(truth)
                yield f"{kind}, wrong exon", f"{kind}{number}", _with_wrong_exon(truth, number)
                yield f"{kind}, insertions", f"{kind}{number}", _with_insertions(truth, number)


def _fitted(cases: list[Case]) -> Model:
    parts = [case.examples for case in cases]
    return fit(parts * -(-_LEAST_EXAMPLES // sum(len(part.targets) for part in parts)))


def _auc(scores: NDArray[np.float64], shares: NDArray[np.float64]) -> float | str:
    return auc(scores, shares > 0.5) if shares.min() <= 0.5 < shares.max() else ""


def validate(cases: list[Case]) -> None:
    judged = defaultdict(list)
    for fold in range(2):
        is_held = [zlib.crc32(case.name.encode()) % 2 == fold for case in cases]
        model = _fitted([case for case, held in zip(cases, is_held, strict=True) if not held])
        for case in (case for case, held in zip(cases, is_held, strict=True) if held):
            inputs, shares, _ = case.examples
            is_unrelated = case.model == confidence.MODEL and not shares.any()
            judged["unrelated" if is_unrelated else case.source].append([predict(model, inputs), shares])
    pooled = {source: np.hstack(parts).astype(float) for source, parts in judged.items()}
    rows = (
        [source, len(scores), _auc(scores, shares), calibration_error(scores, shares), scores.mean(), shares.mean()]
        for source, (scores, shares) in pooled.items()
    )
    print_table([cases[0].model, "Examples", "AUC", "Calibration error", "Mean", "Share right"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--validate", action="store_true")
    parser.add_argument("--output", type=Path, default=DATA)
    arguments = parser.parse_args()
    by_model = defaultdict(list)
    for source, name, found in _sources(Corpus(arguments.data, arguments.work)):
        for model, examples in found:
            if len(examples.targets):
                by_model[model].append(Case(source, name, model, examples))
    for name, cases in by_model.items():
        if arguments.validate:
            validate(cases)
        weights = _fitted(cases)
        rounded = {key: values.astype(float).round(4).tolist() for key, values in weights.items()}
        (arguments.output / f"{name}.json").write_text(json.dumps(rounded) + "\n")


if __name__ == "__main__":
    main()
