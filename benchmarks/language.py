"""Accuracy and confidence on held-out proteins, with each language model and with none.

    python -m benchmarks.language DATA WORK

It summarises the samples that `python -m training` keeps in WORK, pooled as `--method auto` pools them. Those come from
the judged networks and heads, which have seen no relative of these families.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

import pywa
from benchmarks.confidence import QUALITY, judged_columns, quality
from benchmarks.families import QUICK_CELLS
from benchmarks.measure import print_table
from pywa.confidence.calibration import current_name
from pywa.pairs.language.table import MODELS, NONE
from pywa.provenance import Provenance
from pywa.samplers.auto import method_of
from training.corpus import Corpus
from training.ensembles import Ensembles, reference_of


def outcome_of(own: Ensembles) -> tuple[float, np.ndarray]:
    """Return TC, and for each column that counts its confidence and whether it is right."""
    name = current_name("protein", method_of(own.quarters), own.language_model)
    summary = pywa.minrisk(replace(pywa.build_dag(own.by_auto()), provenance=Provenance(name)), threads=1)
    reference = reference_of(own.family)
    is_right, counts = judged_columns(summary.alignment, reference)
    judged = np.array([summary.columns.confidence, is_right])[:, counts]
    return pywa.score_accuracy(summary.alignment, reference).tc, judged


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--models", nargs="+", choices=[NONE, *MODELS], default=[NONE, *MODELS])
    arguments = parser.parse_args()
    corpus = Corpus(arguments.data, arguments.work)
    sets = {folder: corpus.references(folder, "judged") for folder in ("homstrad", "sabre", "balibase")}
    sets["balibase, small"] = [family for family in sets["balibase"] if family.cells <= QUICK_CELLS]
    sets["balibase, large"] = [family for family in sets["balibase"] if family.cells > QUICK_CELLS]
    rows = []
    for model in arguments.models:
        families = {family for some in sets.values() for family in some}
        outcomes = {one: outcome_of(Ensembles(one, corpus, None if model == NONE else model)) for one in families}
        for name, some in sets.items():
            tc, judged = zip(*map(outcomes.get, some), strict=True)
            confidence, is_right = np.hstack(judged)
            rows.append([name, model, len(some), np.mean(tc), *quality(confidence, is_right > 0)])
    print_table(["Set", "Language model", "Families", "TC", *QUALITY], rows)


if __name__ == "__main__":
    main()
