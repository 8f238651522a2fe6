"""How well confidence predicts which columns, and what share of each residue's pairs, are right.

    python -m benchmarks.confidence DATA/benchmarks/balibase --most-cells 6e7

For the AUC, a residue is right if most of its pairs are. docs/development.md says what the models were fitted on.
"""

import argparse
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import pywa
from benchmarks.families import families_in
from benchmarks.measure import print_table


def judged_columns(alignment: pywa.Alignment, reference: pywa.Alignment) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Whether the reference has each column, and whether that counts: it does for two or more residues, one of them
    core.
    """
    ours, true, sizes = alignment.columns, reference.columns, alignment.occupied.sum(axis=0)
    lowest, highest = np.full(alignment.width, reference.width), np.zeros(alignment.width, int)
    np.minimum.at(lowest, ours, true)
    np.maximum.at(highest, ours, true)
    is_right = (lowest == highest) & (sizes == reference.occupied.sum(axis=0)[highest])
    return is_right, (sizes > 1) & (np.bincount(ours, reference.sequences.letters < ord("a")) > 0)


def judged_pairs(alignment: pywa.Alignment, reference: pywa.Alignment) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """For each aligned pair of residues: its column, and whether the reference has it too."""
    true = np.full(alignment.occupied.shape, -1)
    true[alignment.occupied] = reference.columns
    first, second = (true[rows] for rows in np.triu_indices(len(true), 1))
    is_pair = (first >= 0) & (second >= 0)
    return np.nonzero(is_pair)[1], (first == second)[is_pair]


def right_shares(alignment: pywa.Alignment, reference: pywa.Alignment) -> NDArray[np.float64]:
    """For each residue, the share of its pairs that the reference has too; 0 if it has none."""
    ours = alignment.columns
    _, cell, together = np.unique(
        ours.astype(np.int64) * reference.width + reference.columns, return_inverse=True, return_counts=True
    )
    return (together[cell] - 1) / np.maximum(np.bincount(ours)[ours] - 1, 1)


def auc(scores: NDArray[np.float64], is_right: NDArray[np.bool_]) -> float:
    _, group, sizes = np.unique(scores, return_inverse=True, return_counts=True)
    ranks, right = (np.cumsum(sizes) - (sizes - 1) / 2)[group], is_right.sum()
    return float((ranks[is_right].sum() - right * (right + 1) / 2) / (right * (len(scores) - right)))


def calibration_error(scores: NDArray[np.float64], is_right: NDArray[np.bool_] | NDArray[np.float64]) -> float:
    """The mean of |mean confidence - share right| over ten equal bins, weighted by their sizes."""
    return float(abs(np.bincount((scores * 10).astype(int).clip(max=9), scores - is_right)).sum() / len(scores))


QUALITY = ["AUC", "Calibration error", "Mean", "Share right"]


def quality(scores: NDArray[np.float64], is_right: NDArray[np.bool_]) -> list[float]:
    return [auc(scores, is_right), calibration_error(scores, is_right), float(scores.mean()), float(is_right.mean())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--most-cells", type=float, default=float("inf"))
    parser.add_argument("--every", type=int, default=1, help="take every N-th family")
    parser.add_argument("--method", default="auto")
    parser.add_argument("-n", "--samples", type=int, default=100)
    arguments = parser.parse_args()
    columns, residues = [], []
    for family in families_in(arguments.folder, most_cells=arguments.most_cells)[:: arguments.every]:
        samples = pywa.sample_alignments(family.sequences, arguments.samples, method=arguments.method)
        found = pywa.minrisk(pywa.build_dag(samples)).assessment
        is_right, counts = judged_columns(found.alignment, family.reference)
        columns.append(np.array([is_right, found.columns.confidence, found.columns.p_cplus])[:, counts])
        column_of = found.alignment.columns
        shares = right_shares(found.alignment, family.reference)
        residues.append(
            np.array([shares, found.residues, found.columns.pair_confidence[column_of]])[:, counts[column_of]]
        )
    is_right, confidence, p_cplus = np.hstack(columns)
    shares, of_residue, of_pairs = np.hstack(residues)
    rows = [["confidence", *quality(confidence, is_right > 0)], ["p_cplus", *quality(p_cplus, is_right > 0)]]
    for name, scores in (("residues", of_residue), ("pair_confidence", of_pairs)):
        rows.append([name, auc(scores, shares > 0.5), calibration_error(scores, shares), scores.mean(), shares.mean()])
    print_table(["Field", *QUALITY], rows)


if __name__ == "__main__":
    main()
