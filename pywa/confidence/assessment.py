"""How well the DAG supports each column of an alignment."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment, as_alignment
from pywa.confidence.calibration import calibrated
from pywa.dag.graph import Dag
from pywa.dag.marginals import groups_of
from pywa.samples import unpack_masks
from pywa.sequences import Sequences

RELIABLE = 0.9
_OUTLIER_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class ColumnTable:
    """One value for each column of an alignment."""

    p_c: NDArray[np.float64]
    p_cplus: NDArray[np.float64]
    pair_support: NDArray[np.float64]
    confidence: NDArray[np.float64]

    HEADER = ("column", "p_c", "p_cplus", "pair_support", "confidence")

    def rows(self) -> Iterator[tuple[Any, ...]]:
        values = (getattr(self, name).tolist() for name in self.HEADER[1:])
        return zip(range(1, len(self.p_c) + 1), *values, strict=True)

    def placed(self, places: NDArray[np.int64], width: int) -> "ColumnTable":
        """With zeros for the columns of gaps alone that the alignment's file had."""
        return ColumnTable(*(np.bincount(places, getattr(self, name), width).astype(float) for name in self.HEADER[1:]))


@dataclass(frozen=True, eq=False)
class Assessment:
    """`residues` is the mean marginal of each residue's pairs, with the sequences end to end; alone, its `p_cplus`."""

    alignment: Alignment
    columns: ColumnTable
    residues: NDArray[np.float64]

    RESIDUE_HEADER = ("sequence", "position", "residue", "column", "confidence")
    SEQUENCE_HEADER = ("sequence", "score", "mean_confidence", "outlier")

    def sequence_rows(self) -> list[tuple[str, float, float, bool]]:
        """`score` is the expected share of the pairs that a sequence could have, that it has and has right."""
        lengths, names = self.alignment.sequences.lengths.astype(np.int64), self.alignment.sequences.names
        owner = np.repeat(np.arange(len(lengths)), lengths)
        others = (self.alignment.occupied.sum(axis=0) - 1)[self.alignment.columns]
        ranked = np.sort(lengths)
        shorter = np.searchsorted(ranked, lengths)
        possible = np.append(0, np.cumsum(ranked))[shorter] + lengths * (len(lengths) - shorter - 1)
        scores = np.bincount(owner, self.residues * others, len(lengths)) / np.maximum(possible, 1)
        means = np.bincount(owner, self.residues, len(lengths)) / np.maximum(lengths, 1)
        outliers = scores < _OUTLIER_SHARE * np.median(scores)
        return list(zip(names, scores.tolist(), means.tolist(), outliers.tolist(), strict=True))


def residue_rows(
    sequences: Sequences, columns: NDArray[Any], *values: NDArray[np.float64]
) -> Iterator[tuple[Any, ...]]:
    """For each residue: its sequence, position, letter and column, counted from 1, and then its values."""
    rest = zip((columns + 1).tolist(), *(one.tolist() for one in values), strict=True)
    for name, letters in zip(sequences.names, sequences.residues, strict=True):
        yield from ((name, position, letter, *next(rest)) for position, letter in enumerate(letters, 1))


def _exact_weights(dag: Dag, alignment: Alignment, candidates: NDArray[np.int64]) -> NDArray[np.float64]:
    """The weight of each column with its gap positions. The alignment may leave the DAG and come back."""
    depth = np.concatenate([[0], np.cumsum(alignment.occupied.sum(axis=0))])
    class_depth = dag.positions.sum(axis=1, dtype=np.int64)
    column = np.searchsorted(depth, class_depth[dag.source[candidates]]).clip(max=alignment.width - 1)
    is_level = depth[column] == class_depth[dag.source[candidates]]
    candidates, column = candidates[is_level], column[is_level]
    before = (np.cumsum(alignment.occupied, axis=1, dtype=np.int32) - alignment.occupied).T
    same = (dag.positions[dag.source[candidates]] == before[column]).all(axis=1)
    same &= (unpack_masks(dag.masks[candidates], len(dag.sequences)) == alignment.occupied[:, column]).all(axis=0)
    return np.bincount(column[same], dag.weights[candidates[same]], alignment.width).astype(float)


def assess(dag: Dag, alignment: Any, label: str = "the alignment") -> Assessment:
    """How far each column, residue and sequence of any alignment of the DAG's sequences can be trusted."""
    given = as_alignment(alignment)
    alignment = given.matched_to(dag.sequences, label, "the DAG")
    groups = groups_of(dag)
    partners, group_of_column = groups.overlap(alignment)
    p_cplus = np.where(group_of_column >= 0, groups.weights[group_of_column], 0) / dag.total_weight
    p_c = _exact_weights(dag, alignment, np.flatnonzero(np.isin(groups.of_column, group_of_column))) / dag.total_weight
    sizes, column_of = alignment.occupied.sum(axis=0), alignment.columns
    pair_weights = np.bincount(column_of, partners, alignment.width) / dag.total_weight
    pair_support = np.where(sizes > 1, pair_weights / np.maximum(sizes * (sizes - 1), 1), p_cplus)
    others = sizes[column_of] - 1
    residues = np.where(others > 0, partners / dag.total_weight / np.maximum(others, 1), p_cplus[column_of])
    confidence = calibrated(dag.calibration, alignment, p_cplus, pair_support, residues)
    by_row = np.split(residues, dag.sequences.offsets[1:-1])
    in_given_order = np.concatenate([by_row[row] for row in dag.sequences.rows_of(given.sequences, "the DAG", label)])
    return Assessment(given, ColumnTable(p_c, p_cplus, pair_support, confidence), in_given_order)


def column_table(dag: Dag, alignment: Any) -> ColumnTable:
    """The marginals and the confidence of each column of any alignment of the DAG's sequences."""
    return assess(dag, alignment).columns
