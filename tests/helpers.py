"""Example files, random ensembles, and the text forms that they come in."""

import csv
import random
import shutil
from pathlib import Path

import pytest
from hypothesis import strategies

import pywa

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
GLOBINS = ROOT / "examples" / "globins4.log.gz"
GLOBIN_TREES = ROOT / "examples" / "globins4.trees.gz"
AMINO_ACIDS = "ARNDCQEGHILKMFPSTWYV"
IQTREE = shutil.which("iqtree3") or shutil.which("iqtree2") or shutil.which("iqtree")

needs_iqtree = pytest.mark.skipif(not IQTREE, reason="needs IQ-TREE")


def random_alignment(sequences, rng, density=0.7):
    left = {name: list(residues) for name, residues in sequences.items()}
    rows = dict.fromkeys(sequences, "")
    while any(left.values()):
        column = {name: rest.pop(0) if rest and rng.random() < density else "-" for name, rest in left.items()}
        if set(column.values()) != {"-"}:
            rows = {name: row + column[name] for name, row in rows.items()}
    return rows


def random_ensemble(seed, rows=3, length=4, samples=6, letters=AMINO_ACIDS, density=0.7, shortest=1):
    rng = random.Random(seed)
    sequences = {f"s{row}": "".join(rng.choices(letters, k=rng.randint(shortest, length))) for row in range(rows)}
    return [random_alignment(sequences, rng, density) for _ in range(samples)]


def small_ensembles(letters=AMINO_ACIDS, rows=(1, 4), length=3):
    return strategies.builds(
        random_ensemble,
        strategies.integers(0, 10**6),
        strategies.integers(*rows),
        strategies.integers(1, length),
        strategies.integers(1, 7),
        strategies.just(letters),
    )


def fasta(rows, wrap=None):
    def wrapped(row):
        return "\n".join(row[start : start + wrap] for start in range(0, len(row), wrap)) if wrap else row

    return "".join(f">{name}\n{wrapped(row)}\n" for name, row in rows.items())


def concatenated(samples, wrap=None):
    return "".join(fasta(rows, wrap) for rows in samples)


def efa(samples, wrap=None):
    return "".join(f"<replicate.{number}\n{fasta(rows, wrap)}" for number, rows in enumerate(samples))


def baliphy(samples, wrap=None):
    return "".join(f"iterations = {number}\n\n{fasta(rows, wrap)}\n\n" for number, rows in enumerate(samples))


def statalign(samples, wrap=60):
    return "".join(
        "Acceptance rates: R: 0.3\n"
        + "".join(f"Sample {number}\tAlignment:\t{line}\n" for line in fasta(rows, wrap).splitlines())
        + f"Sample {number}\tLoglikelihood:\t-16.7\n"
        for number, rows in enumerate(samples)
    )


def read_rows(path, **selection):
    return [alignment.to_dict() for alignment in pywa.read_samples(path, **selection)]


def read_table(path):
    with open(path) as stream:
        return list(csv.DictReader(stream, delimiter="\t"))
