"""Chooses the posterior sampler's settings, one at a time, with the judged networks.

    python -m training.recipes DATA WORK

No figure is measured on the families that it uses. The structural proteins are the relatives of the judged ones, which
the network has not seen. Few such RNAs have a published structure, so for RNA it also takes those that were fitted on.
"""

import argparse
import functools
import json
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

import pywa
from benchmarks.confidence import auc, judged_columns
from benchmarks.families import Family
from pywa.alphabet import ALPHABETS, Alphabet
from pywa.pairs.neural.network import PairNetwork
from pywa.samplers.posterior.draws import Drawer
from pywa.samplers.posterior.evidence import gather_evidence
from pywa.samplers.posterior.recipes import FILE, Recipe
from training.corpus import Corpus

START = Recipe(consistency=1, trust_power=0, gain_noise=0.7, stem_rounds=0)
# These are judged by the TC of the decoded alignment. Each costs time, so it must gain this much.
TRIALS = {"stem_rounds": (1, 2), "trust_power": (2, 5), "consistency": (2,)}
LEAST_GAIN = 0.001
# These are judged by the summary's TC plus the AUC of its marginals.
NOISES = (0.7, 1.0)
_SAMPLES = 30
_MOST_CELLS = 5e6
_SIMULATED = 30


def families_of(corpus: Corpus, alphabet: Alphabet) -> list[Family]:
    def small(families: list[Family]) -> list[Family]:
        return [family for family in families if len(family.sequences) > 2 and family.cells <= _MOST_CELLS]

    if alphabet.name == "rna":
        return small(corpus.ten_row_rnas("related") + corpus.ten_row_rnas("fitted"))
    structural = corpus.references("homstrad", "related") + corpus.references("sabre", "related")
    return small(structural if alphabet.is_protein else []) + small(corpus.simulated(alphabet.name))[:_SIMULATED]


def best_recipe(families: list[Family], alphabet: Alphabet, network: PairNetwork) -> Recipe:
    def samples(family: Family, recipe: Recipe, count: int) -> list[pywa.Alignment]:
        evidence = gather_evidence(family.sequences, alphabet, network, recipe, threads=1)
        return list(Drawer(evidence, recipe, seed=1).alignments(range(count), threads=1))

    def mean_tc(alignments: list[pywa.Alignment]) -> float:
        pairs = zip(alignments, families, strict=True)
        return float(np.mean([pywa.score_accuracy(alignment, family.reference).tc for alignment, family in pairs]))

    @functools.cache
    def decoded_merit(recipe: Recipe) -> float:
        merit = mean_tc([samples(family, recipe, 1)[0] for family in families])
        print(f"{alphabet.name}, {recipe}: TC {merit:.4f}", flush=True)
        return merit

    def sampled_merit(recipe: Recipe) -> float:
        summaries = [pywa.minrisk(pywa.build_dag(samples(one, recipe, _SAMPLES)), "sp", threads=1) for one in families]
        judged = []
        for summary, family in zip(summaries, families, strict=True):
            is_right, counts = judged_columns(summary.alignment, family.reference)
            judged.append(np.array([summary.assessment.columns.p_cplus, is_right])[:, counts])
        marginals, is_right = np.hstack(judged)
        merits = mean_tc([summary.alignment for summary in summaries]), auc(marginals, is_right > 0)
        print(f"{alphabet.name}, {recipe}: TC {merits[0]:.4f}, AUC {merits[1]:.4f}", flush=True)
        return sum(merits)

    best = START
    for name, values in TRIALS.items():
        for value in values if name != "stem_rounds" or alphabet.name == "rna" else ():
            trial = replace(best, **{name: value})
            if decoded_merit(trial) > decoded_merit(best) + LEAST_GAIN:
                best = trial
    return max((replace(best, gain_noise=noise) for noise in NOISES), key=sampled_merit)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--alphabets", nargs="+", choices=list(ALPHABETS), default=list(ALPHABETS))
    arguments = parser.parse_args()
    corpus = Corpus(arguments.data, arguments.work)
    for name in arguments.alphabets:
        alphabet = ALPHABETS[name]
        recipe = best_recipe(families_of(corpus, alphabet), alphabet, corpus.judged_network(alphabet))
        FILE.write_text(json.dumps(json.loads(FILE.read_text()) | {name: asdict(recipe)}, indent=2) + "\n")


if __name__ == "__main__":
    main()
