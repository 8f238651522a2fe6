"""Makes the default pair-HMMs in pywa/pairs/hmm/data, from reference families.

    python -m training.pair_hmms DATA WORK

DATA holds models/blosum62.qij, rfam/, and benchmarks/ with balibase, sabre and simdna. WORK holds holdout.tsv.
The DNA models come from EM on the unaligned sequences. On structural families, EM makes long gaps so cheap and
mismatches so dear that distant pairs stay unaligned. So the five-state protein model and both RNA models are fitted
for the accuracy of their alignments instead. The RNA models see no judged family of Rfam, and no clan of one.

`--fold 0` or `1` leaves out that fold of training/folds.py. It needs `--output`, a folder for that fold's models.
"""

import argparse
import os
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
import numpy as np

import pywa
from benchmarks.families import Family
from benchmarks.subsets import with_fragments
from pywa.alphabet import ALPHABETS, RNA
from pywa.pairs.hmm.model import DATA, PairHmm
from training.corpus import Corpus
from training.folds import FOLDS, assigned_folds, training_families

# Where training starts. The three-state protein model is the ProbCons paper's, and is not trained.
GAPS = {
    3: {"gap_start": [0.19598], "gap_open": [0.019931], "gap_extend": [0.79433]},
    5: {"gap_start": [0.1, 0.1], "gap_open": [0.015, 0.008], "gap_extend": [0.4, 0.9]},
}
# Two thirds of the matches are identical.
NUCLEOTIDE_MATCH = (1 + 5 * np.eye(4)) / 36
FOLDERS = {"protein": ("balibase", "sabre"), "dna": ("simdna",)}
SEQUENCES_OF_A_FAMILY = {"protein": 6, "rna": 5, "dna": 5}
# Close pairs align under any model, so RNA's matches are counted in those of less identity than this.
DISTANT_IDENTITY = 0.6
# A few rRNAs would take most of the search's time.
LONGEST_RNA = 500
# Rfam's rows are whole and users' are often not, so one family in so many is shown again, with fragments.
EVERY_FRAGMENTED = 3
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


def distant_matches(references: list[pywa.Alignment]) -> np.ndarray:
    """The joint distribution of aligned bases in the references' distant pairs, each of which counts the same."""
    joint = np.zeros((len(RNA.states), len(RNA.states)))
    for reference in references:
        bases = RNA.encode(reference.letters)[:, :, None] == np.arange(len(RNA.states))
        for x, y in combinations(bases.astype(float), 2):
            counts = x.T @ y
            if counts.trace() < DISTANT_IDENTITY * counts.sum():
                joint += (counts + counts.T) / counts.sum()
    return joint / joint.sum()


def with_settings(base: PairHmm, settings: np.ndarray) -> PairHmm:
    """The model with these settings: its gap probabilities as log odds, and the log of a power of its match odds."""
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
        result = pywa.align_probcons(sequences, model=model, refinements=0, alphabet=model.alphabet.name, threads=1)
        accuracy = pywa.score_accuracy(result.alignment, reference)
        scores.append((accuracy.sp, accuracy.tc))
    return float(np.mean(scores))


def fitted_for_accuracy(base: PairHmm, references: list[pywa.Alignment]) -> PairHmm:
    """The most accurate model that a coordinate search from `base` finds."""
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


def families_of(corpus: Corpus, name: str, fold: int | None) -> list[Family]:
    """The families outside the fold that an alphabet's models are fitted on."""
    if name == "rna":
        families = [one for one in corpus.ten_row_rnas("fitted") if one.sequences.lengths.max() <= LONGEST_RNA]
        return [family for family, own in assigned_folds(families).items() if own != fold]
    by_folder = training_families(corpus.data, name, held_out=fold)
    return [family for folder in FOLDERS[name] for family in by_folder[folder]]


def load_references(corpus: Corpus, name: str, fold: int | None) -> list[pywa.Alignment]:
    """A few random rows of each family outside the fold."""
    random = np.random.default_rng(0)

    def some_rows(family: Family) -> pywa.Alignment:
        rows = random.permutation(len(family.sequences))[: SEQUENCES_OF_A_FAMILY[name]]
        return pywa.Alignment(family.reference.sequences.take(rows), family.reference.occupied[rows])

    references = list(map(some_rows, families_of(corpus, name, fold)))
    if name == "rna":
        references += [with_fragments(one, random) for one in references[::EVERY_FRAGMENTED]]
    return references


def trained(data: Path, name: str, states: int, references: list[pywa.Alignment]) -> PairHmm:
    if name == "protein":
        match = blosum62(data / "models" / "blosum62.qij")
    else:
        match = distant_matches(references) if name == "rna" else NUCLEOTIDE_MATCH
    gaps = {field: np.array(values) for field, values in GAPS[states].items()}
    model = PairHmm(ALPHABETS[name], match=match, background=match.sum(axis=0), **gaps)
    if name == "protein":
        return fitted_for_accuracy(model, references) if states == 5 else model
    model = pywa.train_model([one.sequences for one in references], model, emissions=name == "dna", alphabet=name)
    return fitted_for_accuracy(model, references) if name == "rna" else model


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--alphabets", nargs="+", choices=list(ALPHABETS), default=list(ALPHABETS))
    parser.add_argument("--fold", type=int, choices=FOLDS)
    parser.add_argument("--output", type=Path, default=DATA, metavar="FOLDER")
    arguments = parser.parse_args(argv)
    if arguments.fold is not None and arguments.output == DATA:
        parser.error("--fold needs --output, or its models would replace the shipped ones")
    arguments.output.mkdir(parents=True, exist_ok=True)
    for name in arguments.alphabets:
        references = load_references(Corpus(arguments.data, arguments.work), name, arguments.fold)
        for states in GAPS:
            model = trained(arguments.data, name, states, references)
            pywa.write_model(model, arguments.output / f"{name}-{states}.yaml")


if __name__ == "__main__":
    main()
