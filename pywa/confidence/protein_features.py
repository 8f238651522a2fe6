"""What version 5 of the calibration reads of a protein family, beyond what version 4 does."""

from functools import cached_property, reduce

import numpy as np

from pywa.alignment import Alignment
from pywa.alphabet import PROTEIN
from pywa.confidence.features import Describer, Features, Marginals, Vector, log_odds, nearby
from pywa.confidence.windows import RowWindows

# Amino acids that often replace each other. The first two classes are mostly buried, and the last two lie in loops.
_CLASSES = ("ILMVC", "FWY", "KRH", "DENQ", "AST", "G", "P")
_LETTERS = PROTEIN.states.ljust(PROTEIN.unknown + 1, "X")
_IN_CLASS = np.array([[letter in own for own in _CLASSES] for letter in _LETTERS], float)
# Two letters score 1 within a class, and 2 if they are the same.
_SIMILARITY = _IN_CLASS @ _IN_CLASS.T + np.diag(_IN_CLASS.sum(axis=1))
# A strand is mostly misplaced by up to two residues, and a helix by one turn.
_SHIFTS = (-4, -3, -2, -1, 1, 2, 3, 4)
_TYPICAL_LENGTH = 200


class ProteinDescriber(Describer):
    def __init__(self, alignment: Alignment, marginals: Marginals) -> None:
        super().__init__(alignment, PROTEIN, marginals)
        self._by_class = self._tallies @ _IN_CLASS
        self._windows = RowWindows(alignment.sequences, (3, 12, 100))
        self._buried = self._by_class[:, :2].sum(axis=1) / self._sizes

    def _by_column(self, values: Vector) -> Vector:
        return np.bincount(self._column_of, values) / self._sizes

    @cached_property
    def _alike(self) -> Vector:
        """For each residue, the share of its partners in its class."""
        others = (self._by_class @ _IN_CLASS.T - 1).clip(0).ravel()[self._cells]
        return others / np.maximum(self._sizes - 1, 1)[self._column_of]

    @cached_property
    def _excess(self) -> list[Vector]:
        """How much more alike each residue's short and long window are than the rest of their columns."""
        return self._windows.means(self._alike - self._by_column(self._alike)[self._column_of], 2)

    def _weakest_rows(self) -> Features:
        """Describe the least likely row around each column, since one misplaced row spoils it."""
        windows, alike = self._windows, self._alike
        return [
            *(log_odds(self._least(means)) for means in windows.means(self._marginals.residues)),
            *(3 * self._least(means) for means in windows.means(alike)),
            *(4 * self._least(means) for means in self._excess),
            *(4 * self._least(-means) for means in windows.means(self._after_a_gap, 2)),
            self._least(alike),
        ]

    @cached_property
    def _leads(self) -> Vector:
        """How much better each residue's short and long window fit where they are than a few residues along."""
        sequences, column_of = self._alignment.sequences, self._column_of
        codes = PROTEIN.encode(sequences.letters)
        totals = self._tallies @ _SIMILARITY
        first, last = (
            np.repeat(ends, sequences.lengths) for ends in (sequences.offsets[:-1], sequences.offsets[1:] - 1)
        )

        def fit(shift: int) -> Vector:
            taken = (np.arange(len(codes)) + shift).clip(first, last)
            others = totals[column_of[taken], codes] - _SIMILARITY[codes[taken], codes]
            return np.array(self._windows.means(others / self._sizes[column_of[taken]], 2))

        return 4 * (fit(0) - reduce(np.maximum, map(fit, _SHIFTS)))

    def _family_traits(self) -> list[float]:
        """Return traits of the whole family, on which the meaning of a disagreement between samples depends.

        A folded protein has its gaps in patches of exposed, variable sites. Where gaps and changes fall anywhere, the
        tree sampler's model holds, and the posterior samples' dissent means little.
        """
        weights = self._sizes * (self._sizes > 1) + 1e-9
        weights /= weights.sum()

        def covariance(one: Vector, other: Vector) -> float:
            return float(weights @ ((one - weights @ one) * (other - weights @ other)))

        def correlation(one: Vector, other: Vector) -> float:
            return covariance(one, other) / (covariance(one, one) * covariance(other, other) + 1e-6) ** 0.5

        def autocorrelation(values: Vector, lag: int) -> float:
            return correlation(values, np.roll(values, lag))

        identity, buried, gaps = self._identity, self._buried, self._near_gaps
        patches = nearby(identity, self._sizes, 5)
        log_lengths = np.log(self._alignment.sequences.lengths)
        log_length = np.sort(log_lengths)[len(log_lengths) // 2]
        return [
            4 * weights @ (self._by_column(self._alike) - identity),
            4 * correlation(gaps, buried),
            2 * correlation(gaps, identity),
            2 * correlation(identity, buried),
            3 * autocorrelation(identity, 1),
            3 * (autocorrelation(buried, 3) + autocorrelation(buried, 4) - autocorrelation(buried, 2)),
            6 * covariance(patches, patches) ** 0.5,
            2 * weights @ gaps,
            weights @ self._sizes / len(log_lengths),
            # These are bounded at about the range that was fitted on.
            np.clip((log_length - np.log(_TYPICAL_LENGTH)) / 2, -1, 0.8),
            min(np.log(len(weights)) - log_length, 2.5),
            min(2 * log_lengths.std(), 1.5),
        ]

    def columns_5(self, samples: int) -> Features:
        sizes, ones = self._sizes, self._ones
        alike = self._by_column(self._alike)
        looped = self._by_class[:, -2:].sum(axis=1) / sizes
        return [
            *self.columns_4(samples),
            *self._weakest_rows(),
            alike,
            nearby(alike, sizes, 5),
            self._buried,
            2 * nearby(self._buried, sizes, 4),
            2 * nearby(looped, ones, 3),
            *map(self._least, self._leads),
            self._by_column(self._leads[1]),
            *(ones * trait for trait in self._family_traits()),
        ]

    def residue_features(self) -> Features:
        """Return those of any family, and some that show a stretch which is out of register or not homologous."""
        near, far = self._windows.means(self._alike, 2)
        return [*super().residue_features(), *self._leads, 3 * near, 3 * far, *(4 * means for means in self._excess)]
