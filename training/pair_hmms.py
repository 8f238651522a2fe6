"""Makes the default pair-HMMs in pywa/pairs/hmm/data, from reference families.

    python -m training.pair_hmms DATA

DATA holds models/blosum62.qij, and benchmarks/ with balibase, sabre, bralibase and simdna.
Nucleotide models come from EM on the unaligned sequences. On proteins, EM makes long gaps so cheap that distant pairs
stay unaligned, so the five-state protein model is fitted for the accuracy of its alignments instead.

`--fold 0` or `1` leaves out that fold of training/folds.py. It needs `--output`, a folder for that fold's models.
"""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
import numpy as np

import pywa
from benchmarks.families import Family
from pywa.alphabet import ALPHABETS
from pywa.pairs.hmm.model import DATA, PairHmm
from training.folds import FOLDS, training_families

# Where training starts. The three-state protein model is the ProbCons paper's, and is not trained.
GAPS = {
    3: {"gap_start": [0.19598], "gap_open": [0.019931], "gap_extend": [0.79433]},
    5: {"gap_start": [0.1, 0.1], "gap_open": [0.015, 0.008], "gap_extend": [0.4, 0.9]},
}
# Two thirds of the matches are identical.
NUCLEOTIDE_MATCH = (1 + 5 * np.eye(4)) / 36
FOLDERS = {"protein": ("balibase", "sabre"), "rna": ("bralibase",), "dna": ("simdna",)}
SEQUENCES_OF_A_FAMILY = {"protein": 6, "rna": 5, "dna": 5}
SEARCH_STEPS = (0.6, 0.4, 0.3)
LEAST_IMPROVEMENT = 3e-4
# The match odds need finer steps than the gaps.
SHARPNESS_SCALE = 8


def blosum62(path: Path) -> np.ndarray:
    """The joint distribution, from a file with its lower triangle."""
    rows = [line.split() for line in path.read_text().splitlines() if line[:1].isdigit()]
    lower = np.zeros((len(rows), len(rows)))
    for number, row in enumerate(rows):
        lower[number, : len(row)] = np.array(row, float)
    joint = lower + np.tril(lower, -1).T
    return joint / joint.sum()


def with_settings(base: PairHmm, settings: np.ndarray) -> PairHmm:
    """Six gap probabilities as log odds, and the logarithm of a power that sharpens the match odds."""
    gap_log_odds, sharpness = settings[:-1], settings[-1]
    gap_start, gap_open, gap_extend = np.split(1 / (1 + np.exp(-gap_log_odds)), 3)
    independent = np.outer(base.background, base.background)
    match = independent * (base.match / independent) ** np.exp(sharpness / SHARPNESS_SCALE)
    return PairHmm(base.alphabet, gap_start, gap_open, gap_extend, match / match.sum(), base.background)


def mean_accuracy(model: PairHmm, references: list[pywa.Alignment]) -> float:
    """The mean of SP and TC."""
    scores = []
    for reference in references:
        sequences = {header: row.upper() for header, row in reference.to_dict().items()}
        result = pywa.align_probcons(sequences, model=model, refinements=0, alphabet="protein", threads=1)
        accuracy = pywa.score_accuracy(result.alignment, reference)
        scores.append((accuracy.sp, accuracy.tc))
    return float(np.mean(scores))


def fitted_for_accuracy(base: PairHmm, references: list[pywa.Alignment]) -> PairHmm:
    """Coordinate search."""
    chances = np.concatenate([base.gap_start, base.gap_open, base.gap_extend])
    settings = np.append(np.log(chances / (1 - chances)), 0)
    best = mean_accuracy(with_settings(base, settings), references)
    for step in SEARCH_STEPS:
        for direction in np.eye(len(settings)):
            for trial in (settings + step * direction, settings - step * direction):
                accuracy = mean_accuracy(with_settings(base, trial), references)
                if accuracy > best + LEAST_IMPROVEMENT:
                    settings = trial
                    best = accuracy
                    break
        print(f"step {step}: mean of SP and TC {best:.4f}", flush=True)
    return with_settings(base, settings)


def load_references(data: Path, name: str, fold: int | None) -> list[pywa.Alignment]:
    """A few random rows of each family outside the fold."""
    random = np.random.default_rng(0)

    def some_rows(family: Family) -> pywa.Alignment:
        rows = random.permutation(len(family.sequences))[: SEQUENCES_OF_A_FAMILY[name]]
        return pywa.Alignment(family.reference.sequences.take(rows), family.reference.occupied[rows])

    by_folder = training_families(data, name, held_out=fold)
    return [some_rows(family) for folder in FOLDERS[name] for family in by_folder[folder]]


def trained(data: Path, name: str, states: int, references: list[pywa.Alignment]) -> PairHmm:
    match = blosum62(data / "models" / "blosum62.qij") if name == "protein" else NUCLEOTIDE_MATCH
    gaps = {field: np.array(values) for field, values in GAPS[states].items()}
    model = PairHmm(ALPHABETS[name], match=match, background=match.sum(axis=0), **gaps)
    if name != "protein":
        return pywa.train_model([one.sequences for one in references], model, emissions=True, alphabet=name)
    return fitted_for_accuracy(model, references) if states == 5 else model


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--alphabets", nargs="+", choices=list(FOLDERS), default=list(FOLDERS))
    parser.add_argument("--fold", type=int, choices=FOLDS)
    parser.add_argument("--output", type=Path, default=DATA, metavar="FOLDER")
    arguments = parser.parse_args(argv)
    if arguments.fold is not None and arguments.output == DATA:
        parser.error("--fold needs --output, or its models would replace the shipped ones")
    arguments.output.mkdir(parents=True, exist_ok=True)
    for name in arguments.alphabets:
        references = load_references(arguments.data, name, arguments.fold)
        for states in GAPS:
            model = trained(arguments.data, name, states, references)
            pywa.write_model(model, arguments.output / f"{name}-{states}.yaml")


if __name__ == "__main__":
    main()
