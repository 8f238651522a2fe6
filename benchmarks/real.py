"""`pywa run` beside default MAFFT on sequences as people download them, where there is no reference to score against.

    python -m benchmarks.real DATA/real/*.fa --work WORK

A stranded end is a piece of at most 10 residues that 100 or more columns part from the rest of its row. A residue is
disputed if pywa gives it confidence 0.9 or more, and MAFFT pairs it with under half of the same partners. `WORK` keeps
both alignments, so that the rows that the table names can be looked at.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import pywa
from benchmarks.confidence import right_shares
from benchmarks.measure import print_table, run
from pywa.confidence.assessment import RELIABLE

_LONGEST_PIECE, _LEAST_GAP = 10, 100


def stranded_rows(alignment: pywa.Alignment) -> list[str]:
    """Return the name of a row for each of its stranded ends."""
    names = []
    for name, row in zip(alignment.sequences.names, alignment.occupied, strict=True):
        gaps = np.diff(np.flatnonzero(row)) - 1
        if len(gaps) > 2 * _LONGEST_PIECE:
            names += [name for end in (gaps[:_LONGEST_PIECE], gaps[-_LONGEST_PIECE:]) if end.max() >= _LEAST_GAP]
    return names


def _disputed(found: pywa.Assessment, other: pywa.Alignment) -> NDArray[np.bool_]:
    alignment = found.alignment
    is_paired = alignment.sizes[alignment.columns] > 1
    return is_paired & (found.residues >= RELIABLE) & (right_shares(alignment, other) < 0.5)


def compared(path: Path, work: Path) -> list[object]:
    folder = work / path.stem
    ours = run([sys.executable, "-m", "pywa", "run", path, "-o", folder, "--threads", "1", "--quiet"])
    theirs = run(["mafft", "--quiet", "--anysymbol", path], folder / "mafft.fasta")
    alignment = pywa.read_alignment(folder / "alignment.fasta")
    mafft = pywa.read_alignment(folder / "mafft.fasta").matched_to(alignment.sequences, "MAFFT's", "pywa's")
    sequences = alignment.sequences
    disputed = _disputed(pywa.assess(pywa.read_dag(folder / "ensemble.dag"), alignment), mafft)
    by_row = np.bincount(np.repeat(np.arange(len(sequences)), sequences.lengths), disputed, len(sequences))
    kept = len(pywa.read_sequences(folder / "filtered.fasta").letters)
    return [
        path.stem,
        f"{len(sequences)} × {np.median(sequences.lengths):,.0f}",
        f"{len(stranded_rows(alignment))}, {len(stranded_rows(mafft))}",
        f"{alignment.width:,}, {mafft.width:,}",
        f"{1 - kept / len(sequences.letters):.1%}",
        f"{disputed.mean():.2%}",
        sequences.names[by_row.argmax()] if disputed.any() else "",
        f"{ours.cpu:.1f}, {theirs.cpu:.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--work", type=Path, required=True)
    arguments = parser.parse_args()
    header = ["Set", "Rows × length", "Stranded ends: pywa, MAFFT", "Columns", "Not in filtered.fasta", "Disputed"]
    rows = (compared(path, arguments.work) for path in arguments.files if len(pywa.read_sequences(path)) > 1)
    print_table([*header, "Most disputed row", "CPU s: pywa, MAFFT"], rows)


if __name__ == "__main__":
    main()
