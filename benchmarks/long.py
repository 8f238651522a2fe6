"""Long and many sequences: mitochondrial genomes, many proteins, and simulated megabases.

python -m benchmarks.long DATA --jobs mito pfam
"""

import argparse
import shlex
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import pywa
from benchmarks.measure import print_table, run

RUN = "pywa run {in} -o {out} --threads 1"
FSA = "align-fsa {in} --threads 1"
MAFFT = "mafft --thread 1 --auto {in}"
JOBS = {
    "mito": [FSA, RUN, MAFFT],
    "megabase": [FSA],
    "pfam": [FSA + " --fast"],
}
INPUTS = {
    "mito": "long/primate-mito14.fasta.gz",
    "pfam": "benchmarks/balifam1000/PF04908.in.fa.gz",
}

# On each branch of a star tree, for each site of the ancestor. Indels have a geometric length.
SUBSTITUTIONS = 0.08
DELETIONS = INSERTIONS = 0.004
MEAN_INDEL_LENGTH = 4
# A column's key sorts by its site of the ancestor, then by the row that was inserted after it, then by the place there.
_SITE_SHIFT = 20
_ROW_SHIFT = 10


def descendant(ancestor: NDArray[np.int64], row: int, random: np.random.Generator) -> tuple[str, NDArray[np.int64]]:
    """Its letters, and the key of each one's column."""
    length = len(ancestor)
    is_substituted = random.random(length) < SUBSTITUTIONS
    letters = np.where(is_substituted, (ancestor + random.integers(1, 4, length)) % 4, ancestor)
    kept = np.ones(length, bool)
    for start in np.flatnonzero(random.random(length) < DELETIONS):
        kept[start : start + random.geometric(1 / MEAN_INDEL_LENGTH)] = False
    sizes = (random.random(length) < INSERTIONS) * random.geometric(1 / MEAN_INDEL_LENGTH, length)
    after_site = np.repeat(np.arange(length), sizes)
    within = np.arange(len(after_site)) - (np.cumsum(sizes) - sizes)[after_site]

    kept_keys = np.flatnonzero(kept) << _SITE_SHIFT
    inserted_keys = after_site << _SITE_SHIFT | (row + 1) << _ROW_SHIFT | within
    keys = np.append(kept_keys, inserted_keys)
    codes = np.append(letters[kept], random.integers(4, size=len(after_site)))
    order = np.argsort(keys)
    return np.frombuffer(b"ACGT", np.uint8)[codes[order]].tobytes().decode(), keys[order]


def simulated(count: int, length: int, random: np.random.Generator) -> pywa.Alignment:
    ancestor = random.integers(4, size=length)
    texts, keys = zip(*(descendant(ancestor, row, random) for row in range(count)), strict=True)
    _, columns = np.unique(np.concatenate(keys), return_inverse=True)
    return pywa.Alignment.from_columns(pywa.Sequences(tuple(f"s{row}" for row in range(count)), texts), columns)


def input_of(job: str, data: Path) -> tuple[pywa.Sequences, pywa.Alignment | None]:
    """With the true alignment, if it is known."""
    if job == "megabase":
        truth = simulated(count=5, length=1_000_000, random=np.random.default_rng(1))
        return truth.sequences, truth
    return pywa.read_sequences(data / INPUTS[job]), None


def measure(job: str, data: Path, folder: Path, limit: int) -> Iterator[tuple[object, ...]]:
    sequences, truth = input_of(job, data)
    given = folder / "in.fa"
    given.write_text(
        "".join(f">{name}\n{row}\n" for name, row in zip(sequences.names, sequences.residues, strict=True))
    )
    for number, command in enumerate(JOBS[job]):
        out = folder / f"{job}-{number}"
        words = [word.format_map({"in": given, "out": out}) for word in shlex.split(command)]
        if not shutil.which(words[0]):
            continue
        name = " ".join(word for word in command.split()[:2] if "{" not in word)
        try:
            cost = run(["timeout", limit, *words], stdout=None if "{out}" in command else out)
        except RuntimeError:
            yield job, name, f"failed, or over {limit}", "", "", ""
            continue
        alignment = pywa.read_alignment(out / "alignment.fasta" if out.is_dir() else out)
        if truth is None:
            truth = alignment
        yield job, name, cost.cpu, cost.megabytes, alignment.width, pywa.score_accuracy(alignment, truth).ama


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--jobs", nargs="+", choices=list(JOBS), default=list(JOBS))
    parser.add_argument("--limit", type=int, default=600, help="seconds for each program")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        rows = (row for job in arguments.jobs for row in measure(job, arguments.data, Path(folder), arguments.limit))
        print_table(
            ["Input", "Program", "CPU seconds", "Peak MB", "Columns", "AMA to the truth, or to the first"], rows
        )


if __name__ == "__main__":
    main()
