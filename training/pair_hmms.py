"""Makes the default pair-HMMs in pywa/pairs/hmm/data, from reference families.

    python -m training.pair_hmms DATA

DATA holds models/blosum62.qij, and benchmarks/ with balibase, sabre, bralibase and simdna.
Nucleotide models come from EM on the unaligned sequences. On proteins, EM makes long gaps so cheap that distant pairs
stay unaligned, so the five-state protein model is fitted for the accuracy of its alignments instead.
"""

import argparse
import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
import numpy as np

import pywa
from benchmarks.families import families_in
from pywa.alphabet import ALPHABETS
from pywa.pairs.hmm.model import DATA, PairHmm

# Start, open and extend. The three-state protein model is the ProbCons paper's, and is not trained.
GAPS = {3: ([0.19598], [0.019931], [0.79433]), 5: ([0.1, 0.1], [0.015, 0.008], [0.4, 0.9])}


def blosum62(path: Path) -> np.ndarray:
    rows = [line.split() for line in path.read_text().splitlines() if line[:1].isdigit()]
    lower = np.array([[*map(float, row), *[0] * (20 - len(row))] for row in rows])
    joint = lower + np.tril(lower, -1).T
    return joint / joint.sum()


def with_settings(base: PairHmm, settings: np.ndarray) -> PairHmm:
    """Six gap probabilities as log odds, and the logarithm of a power that sharpens the match odds."""
    chances, independent = 1 / (1 + np.exp(-settings[:6])), np.outer(base.background, base.background)
    match = independent * (base.match / independent) ** np.exp(settings[6] / 8)
    return PairHmm(base.alphabet, *chances.reshape(3, 2), match / match.sum(), base.background)


def fitted_for_accuracy(base: PairHmm, references: list[pywa.Alignment]) -> PairHmm:
    """Coordinate search on SP + TC."""
    inputs = [{h: r.upper() for h, r in one.to_dict().items()} for one in references]

    def accuracy(settings: np.ndarray) -> float:
        model = with_settings(base, settings)
        results = (
            pywa.align_probcons(one, model=model, refinements=0, alphabet="protein", threads=1) for one in inputs
        )
        return float(
            np.mean([pywa.score_accuracy(r.alignment, true)[1:3] for r, true in zip(results, references, strict=True)])
        )

    chances = np.concatenate([base.gap_start, base.gap_open, base.gap_extend])
    settings = np.append(np.log(chances / (1 - chances)), 0)
    best = accuracy(settings)
    for step in (0.6, 0.4, 0.3):
        for direction in np.eye(len(settings)):
            for trial in (settings + step * direction, settings - step * direction):
                if (value := accuracy(trial)) > best + 3e-4:
                    settings, best = trial, value
                    break
        print(f"step {step}: mean of SP and TC {best:.4f}", flush=True)
    return with_settings(base, settings)


def subsets(folders: list[Path], size: int) -> list[pywa.Alignment]:
    random, chosen = np.random.default_rng(0), []
    for family in (family for folder in folders for family in families_in(folder)):
        rows = random.permutation(len(family.sequences))[:size]
        chosen.append(pywa.Alignment(family.reference.sequences.take(rows), family.reference.occupied[rows]))
    return chosen


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--alphabets", nargs="+", default=["protein", "rna", "dna"])
    arguments = parser.parse_args()
    benchmarks = arguments.data / "benchmarks"
    for name in arguments.alphabets:
        is_protein = name == "protein"
        match = blosum62(arguments.data / "models" / "blosum62.qij") if is_protein else (1 + 5 * np.eye(4)) / 36
        for states, gaps in GAPS.items():
            model = PairHmm(ALPHABETS[name], *map(np.array, gaps), match, match.sum(axis=0))
            if not is_protein:
                references = subsets([benchmarks / ("bralibase" if name == "rna" else "simdna")], 5)
                model = pywa.train_model([one.sequences for one in references], model, emissions=True, alphabet=name)
            elif states == 5:
                model = fitted_for_accuracy(model, subsets([benchmarks / "balibase", benchmarks / "sabre"], 6))
            pywa.write_model(model, DATA / f"{name}-{states}.yaml")


if __name__ == "__main__":
    main()
