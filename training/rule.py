"""Chooses the steps of the auto method: the remoteness past which each quarter of the samples is the posterior's.

    python -m training.rule DATA WORK

A step is where its quarter gains most TC. Among the structural families each folder counts the same, and so it does
among the evolved ones.
"""

import argparse
import json
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pywa
from benchmarks.families import QUICK_CELLS, Family, families_in
from benchmarks.measure import print_table
from pywa.alphabet import ALPHABETS
from pywa.pairs.language.table import DEFAULT_MODEL
from pywa.samplers.auto import QUARTERS, STEPS, STEPS_FILE, WITH_MODEL, least_quarters
from training.corpus import Corpus
from training.ensembles import MOST_POSTERIOR_SEQUENCES, Ensembles, reference_of

EVOLVED = ("simprotein", "simdna-indelible", "benchmarks/simdna")
# At the last of these, no family is past the step.
_CANDIDATES = np.append(0, np.arange(0.6, 1.6, 0.01).round(2))
# A step is chosen by the mean gain of the candidates so near it, since one family can make a narrow peak.
_SMOOTHING = 0.02
# What each quarter must gain. The first costs the time of all the pair posteriors, and the last saves the tree's.
_LEAST_GAINS = (0.003, 0, 0, -0.003)
# Simulations flatter the tree sampler, whose model is nearly their own.
_STRUCTURAL_WEIGHT = 2


class Trial(NamedTuple):
    """`tc` is for each number of quarters."""

    folder: str
    is_structural: bool
    remoteness: float
    tc: list[float]


def trial_of(own: Ensembles, is_structural: bool) -> Trial:
    pools = (pywa.build_dag(own.pooled(quarters)) for quarters in range(QUARTERS + 1))
    summaries = (pywa.minrisk(dag, "sp", threads=1).alignment for dag in pools)
    tc = [pywa.score_accuracy(summary, reference_of(own.family)).tc for summary in summaries]
    return Trial(own.family.path.parent.name, is_structural, own.depth.remoteness, tc)


def best_steps(trials: list[Trial], weights: list[float]) -> list[float]:
    remoteness = np.array([trial.remoteness for trial in trials])
    gains = (np.diff([trial.tc for trial in trials]) - _LEAST_GAINS) * np.array(weights)[:, None]
    gain_at = (remoteness > _CANDIDATES[:, None]) @ gains
    is_near = abs(_CANDIDATES - _CANDIDATES[:, None]) < _SMOOTHING + 1e-9
    smoothed = is_near @ gain_at / is_near.sum(axis=1, keepdims=True)
    return sorted(_CANDIDATES[smoothed.argmax(axis=0)].tolist())


def families_of(corpus: Corpus, name: str) -> tuple[list[Family], list[Family]]:
    """Return the structural families and the evolved ones."""
    if name == WITH_MODEL:
        evolved = corpus.simulated_proteins(DEFAULT_MODEL) + families_in(corpus.data / EVOLVED[0])[::2]
        return corpus.distant_proteins(DEFAULT_MODEL), evolved
    evolved = [family for folder in EVOLVED for family in families_in(corpus.data / folder)]
    return corpus.structural(), corpus.simulated() + evolved


def fitted_steps(corpus: Corpus, name: str) -> list[float]:
    """Return the steps for an alphabet, or for proteins with a language model, and print what they give."""
    structural, evolved = families_of(corpus, name)
    alphabet, model = ("protein", DEFAULT_MODEL) if name == WITH_MODEL else (name, None)
    trials = []
    for family in structural + evolved:
        own = Ensembles(family, corpus, model)
        is_small = family.cells <= QUICK_CELLS and len(family.sequences) <= MOST_POSTERIOR_SEQUENCES
        if is_small and own.task.alphabet.name == alphabet and not least_quarters(own.depth, own.task.alphabet):
            trials.append(trial_of(own, family in structural))

    sizes = Counter(family.path.parent.name for family in structural + evolved)
    folders = {trial.folder: trial.is_structural for trial in trials}
    of_kind = Counter(folders.values())
    kind_weights = {kind: (_STRUCTURAL_WEIGHT if kind else 1) / count for kind, count in of_kind.items()}
    steps = best_steps(trials, [kind_weights[trial.is_structural] / sizes[trial.folder] for trial in trials])
    rows = []
    for folder in folders:
        own_trials = [trial for trial in trials if trial.folder == folder]
        chosen = [trial.tc[sum(trial.remoteness > step for step in steps)] for trial in own_trials]
        rows.append([folder, len(chosen), *np.mean([trial.tc for trial in own_trials], axis=0), np.mean(chosen)])
    shares = [f"{quarters}/{QUARTERS}" for quarters in range(QUARTERS + 1)]
    print_table([f"TC, {name}: {steps}", "Families", *shares, "auto"], rows)
    return steps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    names = [*ALPHABETS, WITH_MODEL]
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    arguments = parser.parse_args()
    corpus = Corpus(arguments.data, arguments.work)
    steps = {name: fitted_steps(corpus, name) for name in arguments.only}
    STEPS_FILE.write_text(json.dumps(STEPS | steps) + "\n")


if __name__ == "__main__":
    main()
