"""What a calibration reads of each column and each residue. All of it comes from the alignment and the DAG.

Stored files name their calibration, so a released list of features never changes: a new one gets a new version.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import Alphabet
from pywa.confidence.windows import RowWindows

Vector = NDArray[np.float64]
Features = list[NDArray[np.float64] | NDArray[np.bool_]]
# Past these, more rows or samples change nothing.
_MANY_ROWS, _MANY_SAMPLES = 100, 100
_MOST_ROWS = 1000


class Marginals(NamedTuple):
    """The raw shares of the samples: two for each column, and the mean of each residue's pairs."""

    p_cplus: Vector
    pair_support: Vector
    residues: Vector


def log_odds(probability: NDArray[np.floating]) -> Vector:
    """Bounded, so that more than about a hundred samples do not shift the scale."""
    return np.log((probability + 0.01) / (1.01 - probability)) / 3


def nearby(values: Vector, weights: Vector, reach: int) -> Vector:
    """The weighted mean under a triangle that spans `reach` columns each way."""
    kernel = 1 - abs(np.arange(-reach, reach + 1)) / (reach + 1)
    total, weight = (np.convolve(series, kernel)[reach:-reach] for series in (values * weights, weights))
    return total / weight


class Describer:
    """Of an alignment with its marginals. It has two or more rows, and none is empty for version 3."""

    def __init__(self, alignment: Alignment, alphabet: Alphabet, marginals: Marginals) -> None:
        self._alignment = alignment
        self._marginals = marginals
        self._column_of = alignment.columns
        self._sizes = alignment.occupied.sum(axis=0).astype(float)
        self._ones = np.ones(alignment.width)
        codes = alphabet.unknown + 1
        self._cells = self._column_of.astype(np.int64) * codes + alphabet.encode(alignment.sequences.letters)
        self._tallies = np.bincount(self._cells, minlength=codes * alignment.width).reshape(-1, codes)

    @cached_property
    def _identity(self) -> Vector:
        """The share of each column's pairs that have the same letter."""
        alike = np.einsum("ij,ij->i", self._tallies, self._tallies) - self._sizes
        return alike / np.maximum(self._sizes * (self._sizes - 1), 1)

    @cached_property
    def _spanning(self) -> Vector:
        """The rows that have begun and not ended, at each column. The others are missing there, and not gapped."""
        offsets = self._alignment.sequences.offsets
        edges = self._column_of[offsets[:-1]], self._column_of[offsets[1:] - 1] + 1
        begun, ended = (np.bincount(edge, minlength=len(self._sizes) + 1)[:-1] for edge in edges)
        return np.cumsum(begun - ended).astype(float)

    @cached_property
    def _after_a_gap(self) -> NDArray[np.bool_]:
        return np.diff(self._column_of, prepend=-2) != 1

    @cached_property
    def _near_gaps(self) -> Vector:
        """The share of the columns around each that lie at the edge of a gap."""
        occupied = self._alignment.occupied
        changes = (occupied[:, 1:] != occupied[:, :-1]).any(axis=0)
        at_a_gap = np.append(changes, True) | np.append(True, changes)
        return nearby(at_a_gap.astype(float), self._ones, 4)

    def _along_row(self, values: Vector, reach: int) -> Vector:
        """For each residue, the mean over those of its own sequence within `reach`."""
        return RowWindows(self._alignment.sequences, (reach,)).means(values)[0]

    def columns_1(self) -> Features:
        p_cplus, pair_support, residues = self._marginals
        sizes, ones = self._sizes, self._ones
        count = len(self._alignment.sequences)
        return [
            log_odds(p_cplus),
            log_odds(pair_support),
            log_odds(self._least(residues)),
            log_odds(nearby(p_cplus, sizes, 2)),
            log_odds(nearby(p_cplus, sizes, 10)),
            log_odds(nearby(pair_support, sizes, 4)),
            log_odds(ones * np.average(p_cplus, weights=sizes)),
            sizes / count,
            sizes == count,
            sizes == 1,
            ones * np.log(min(count, _MANY_ROWS)) / 3,
            self._identity,
            nearby(self._identity, sizes, 5),
            self._near_gaps,
        ]

    @cached_property
    def _agreement(self) -> Vector:
        """For each residue, the share of its partners with its letter."""
        return (self._tallies.ravel()[self._cells] - 1) / np.maximum(self._sizes[self._column_of] - 1, 1)

    @cached_property
    def _strangeness(self) -> Vector:
        """How much less a residue's stretch agrees with its columns than those do among themselves."""
        return self._along_row(self._identity[self._column_of] - self._agreement, 8)

    def columns_3(self, samples: int) -> Features:
        sizes, ones = self._sizes, self._ones
        filled = sizes / self._spanning
        strangest = np.zeros(len(sizes))
        np.maximum.at(strangest, self._column_of, self._strangeness)
        return [
            *self.columns_1(),
            filled,
            filled == 1,
            nearby(filled, ones, 8),
            np.log(sizes) / 3,
            2 * strangest,
            log_odds(nearby(self._marginals.pair_support, sizes, 30)),
            ones * np.average(self._identity, weights=sizes),
            ones * np.log(min(samples, _MANY_SAMPLES) / _MANY_SAMPLES) / 2,
        ]

    def columns_4(self, samples: int) -> Features:
        """Among hundreds of rows, a column is wrong if any of them is, so its expected wrong residues count too."""
        sizes, ones = self._sizes, self._ones
        misplaced = sizes * (1 - self._marginals.pair_support)
        return [
            *self.columns_3(samples),
            ones * np.log(min(len(self._alignment.sequences), _MOST_ROWS) / _MANY_ROWS).clip(0) / 2,
            np.log1p(misplaced.clip(0)) / 2,
            np.log1p(nearby(misplaced, sizes, 4).clip(0)) / 2,
            log_odds(ones * np.average(self._marginals.pair_support, weights=sizes)),
        ]

    def _least(self, values: Vector) -> Vector:
        """For each column, the least of its residues' values, or 1 if that is less."""
        least = self._ones.copy()
        np.minimum.at(least, self._column_of, values)
        return least

    def residue_features(self) -> Features:
        """Its column's features go with these."""
        residues = self._marginals.residues
        return [
            log_odds(residues),
            log_odds(self._along_row(residues, 3)),
            log_odds(self._along_row(residues, 12)),
            log_odds(self._along_row(residues, 100)),
            self._agreement,
            2 * self._strangeness,
            self._along_row(self._agreement, 25),
            self._along_row(self._after_a_gap.astype(float), 4),
        ]
