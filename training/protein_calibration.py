"""Fits version 5 of pywa/confidence/calibration.py, for the posterior and mixed samples of proteins.

    python -m training.protein_calibration DATA WORK

It learns as training/calibration.py does, but draws each family's columns in proportion to their weights, which are
very uneven. With --validate, each fold of related families is then judged by a model that was fitted on the rest.
"""

import argparse
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from training import calibration  # isort: skip (it limits the threads)

import numpy as np
from numpy.typing import NDArray

import pywa
from benchmarks.confidence import QUALITY, quality
from benchmarks.families import QUICK_CELLS, Family
from benchmarks.measure import print_table
from pywa.confidence.calibration import DATA, LANGUAGE_MODELS_5, Model, predict
from pywa.pairs.language.table import NONE
from pywa.samplers.auto import method_of
from training.calibration import FOREIGN, NOT_CHOSEN, SHORT_RUN, SHORT_RUNS, Examples, Judged, own_dag, write_model
from training.corpus import Corpus, is_slow
from training.ensembles import MOST_POSTERIOR_SEQUENCES, Ensembles
from training.folds import assigned_folds

_VERSION = 5
# Two folds would each leave too few large families to fit on.
_FOLDS = range(5)
# There are few families for so many inputs, and the columns of unseen ones are judged better after little fitting.
_EPOCHS_AND_DECAY = {"columns": (3, 5e-4), "residues": (6, 2e-5)}
# A family counts as at most so many columns, so that long ones do not outweigh the rest.
_MOST_COLUMNS = 300
# Few references are of full length, as users' families are.
_FULL_LENGTH = 4
# The weights of a simulation's full and short runs. A few posterior samples hide their errors. And a language model
# knows nothing of a simulation, whose posterior samples would make it doubted on natural proteins.
_SIMULATED_MIXED, _SIMULATED_POSTERIOR, _SIMULATED_WITH_MODEL = (2, 2), (0.5, 2), (0.1, 0.1)
# Only a small part of a spoilt family is foreign.
_SIMULATED_SPOILT = (5, 2)
# Auto mixes the samples of few simulations with so many rows, so more such are picked from another folder.
_SEVERAL_ROWS = 6
_EVERY_IF_SLOW = 4
# References have no wrong exons, so these folders' small families are also given with a foreign stretch.
_SPOILT_FOLDERS, _MOST_SPOILT_CELLS, _FOREIGN_LENGTHS = ("homstrad", "plain-protein"), 5e6, (15, 50)


class Case(NamedTuple):
    """`judged` has the columns that count, if these are the samples of a default run."""

    family: Family
    language_model: str | None
    columns: Examples
    residues: Examples
    judged: Examples | None


def _drawn(trust: NDArray, count: int, random: np.random.Generator) -> tuple[NDArray, NDArray]:
    """Return places at even steps through the running sum of `trust`, and a weight of 1 for each."""
    sums = np.cumsum(trust, dtype=float)
    steps = (np.arange(count if sums[-1] else 0) + random.random()) / max(count, 1)
    return np.searchsorted(sums, steps * sums[-1], side="right"), np.ones(len(steps))


def _weights(own: Ensembles, method: str, is_simulated: bool, is_spoilt: bool) -> tuple[float, float]:
    """Return the weights of a full run and of a short one, by the kind of family."""
    if not is_simulated:
        return (_FULL_LENGTH, _FULL_LENGTH) if own.family.path.parent.name == "balibase" else (1, 1)
    if method == "mixed":
        return _SIMULATED_MIXED
    if own.language_model:
        return _SIMULATED_WITH_MODEL
    return _SIMULATED_SPOILT if is_spoilt else _SIMULATED_POSTERIOR


def cases_of(own: Ensembles, is_simulated: bool, is_spoilt: bool = False) -> Iterator[Case]:
    random = np.random.default_rng(zlib.crc32(own.family.path.name.encode()))

    def case(
        method: str, dag: pywa.Dag, weight: float, other: pywa.Alignment | None = None, is_default: bool = False
    ) -> Case:
        judged = Judged(own, method, _VERSION, dag, other or pywa.minrisk(dag, threads=1).alignment)
        count = round(weight * min(judged.column_trust.sum(), _MOST_COLUMNS))
        columns = judged.columns(*_drawn(judged.column_trust, count, random))
        residues = judged.residues(*_drawn(judged.residue_trust * judged.is_paired, count, random))
        counted = judged.columns(judged.counts, np.ones(judged.counts.sum())) if is_default else None
        return Case(own.family, own.language_model, columns, residues, counted)

    chosen = method_of(own.quarters)
    pools = {"posterior": own.samples("posterior")} | ({"mixed": own.by_auto()} if chosen == "mixed" else {})
    for method, samples in pools.items():
        full, short = (
            weight * (1 if method == chosen else NOT_CHOSEN)
            for weight in _weights(own, method, is_simulated, is_spoilt)
        )
        dag = own_dag(samples)
        yield case(method, dag, full, is_default=method == chosen)
        yield case(method, own_dag(samples[: random.choice(SHORT_RUNS)]), short * SHORT_RUN)
        if method == chosen:
            yield case(method, dag, full * FOREIGN, own.first_alignment)


def simulated_for(corpus: Corpus, model: str | None) -> list[Family]:
    """Return some simulations of every depth, and the others to which auto gives posterior samples."""
    some = set(corpus.simulated_proteins(model))
    usual = [one for one in corpus.simulated_proteins(None) if one in some or Ensembles(one, corpus, model).quarters]
    deep = (
        one
        for one in corpus.simulated("deep-protein")
        if len(one.sequences) >= _SEVERAL_ROWS and one.cells <= QUICK_CELLS
    )
    mixed = [one for one in deep if method_of(Ensembles(one, corpus, model).quarters) == "mixed"]
    return (usual + mixed)[:: _EVERY_IF_SLOW if is_slow(model) else 1]


def with_foreign_stretch(reference: pywa.Alignment, random: np.random.Generator) -> dict[str, str]:
    """Return the rows, with a stretch of one replaced by shuffled residues in columns of their own."""
    row = random.integers(len(reference))
    columns = np.flatnonzero(reference.occupied[row])
    size = min(random.integers(*_FOREIGN_LENGTHS), len(columns) // 3 + 1)
    start = np.clip(random.integers(-size, len(columns)), 0, len(columns) - size)
    first, stop = columns[start], columns[start + size - 1] + 1
    foreign = "".join(random.permutation(list(reference.sequences.residues[row].upper()))[:size])
    rows = [text[:first] + "-" * size + text[first:] for text in reference.rows]
    rows[row] = rows[row][:first] + foreign.ljust(size + stop - first, "-") + rows[row][size + stop :]
    return dict(zip(reference.sequences.names, rows, strict=True))


def _spoilt(own: Ensembles) -> Ensembles:
    source = own.family.path
    path = own.corpus.work / f"spoilt-{source.parent.name}" / source.name
    path.parent.mkdir(exist_ok=True)
    random = np.random.default_rng(zlib.crc32(source.name.encode()))
    pywa.write_alignment(with_foreign_stretch(own.family.reference, random), path)
    return replace(own, family=Family(path))


def all_cases(corpus: Corpus, model: str | None) -> Iterator[Case]:
    for families, is_simulated in ((corpus.distant_proteins(model), False), (simulated_for(corpus, model), True)):
        for family in families:
            own = Ensembles(family, corpus, model)
            if not 1 < len(own.task.sequences) <= MOST_POSTERIOR_SEQUENCES:
                continue
            yield from cases_of(own, is_simulated)
            is_small = len(family.sequences) > 2 and family.cells <= _MOST_SPOILT_CELLS
            if is_small and family.path.parent.name in _SPOILT_FOLDERS and not is_slow(model):
                yield from (
                    case._replace(family=family, judged=None)
                    for case in cases_of(_spoilt(own), is_simulated, is_spoilt=True)
                )


def fit(cases: list[Case], name: str) -> Model:
    return calibration.fit([getattr(case, name) for case in cases], *_EPOCHS_AND_DECAY[name])


def validate(cases: list[Case], fold_of: dict[Family, int]) -> None:
    """Print the quality of default runs. `fold_of` lacks the simulations, which have no relatives."""
    folds = [fold_of.get(case.family, zlib.crc32(case.family.path.name.encode()) % len(_FOLDS)) for case in cases]
    others = {held: [case for case, own in zip(cases, folds, strict=True) if own != held] for held in set(folds)}
    models = {held: fit(some, "columns") for held, some in others.items()}
    outcomes = defaultdict(list)
    for (family, language_model, _, _, judged), fold in zip(cases, folds, strict=True):
        if judged:
            name = family.path.parent.name if family in fold_of else "simulated"
            for own in [name, f"{name}, large"] if family.cells > QUICK_CELLS else [name]:
                outcomes[own, language_model or NONE].append([predict(models[fold], judged.inputs), judged.targets])
    rows = []
    for key, parts in sorted(outcomes.items()):
        scores, is_right = np.hstack(parts).astype(float)
        rows.append([*key, len(parts), *quality(scores, is_right > 0)])
    print_table(["Set", "Language model", "Families", *QUALITY], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--validate", action="store_true")
    parser.add_argument("--output", type=Path, default=DATA)
    arguments = parser.parse_args()
    corpus = Corpus(arguments.data, arguments.work)
    cases = [case for model in LANGUAGE_MODELS_5 for case in all_cases(corpus, model)]
    for name in ("columns", "residues"):
        write_model(fit(cases, name), arguments.output / f"{name}-{_VERSION}.json")
    if arguments.validate:
        validate(cases, assigned_folds(corpus.distant_proteins(None), _FOLDS))


if __name__ == "__main__":
    main()
