"""Site patterns: the distinct columns of an alignment, each with its weight."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pywa.trees.arcs import LEAST_LEAVES

_LIGHT = 0.25


def distinct_columns(codes: NDArray[np.uint8]) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
    """Return the distinct columns of a table in sorted order, and which of them each column is."""
    # Columns sort much faster as opaque strings of bytes.
    strings = np.ascontiguousarray(codes.T).view(f"V{len(codes)}").ravel()
    distinct, pattern_of_column = np.unique(strings, return_inverse=True)
    return distinct.view(np.uint8).reshape(-1, len(codes)).T, pattern_of_column


@dataclass(frozen=True, eq=False)
class SitePatterns:
    """`codes` has a row for each leaf and a column for each pattern. Gaps have the model's code for missing data."""

    codes: NDArray[np.uint8]
    weights: NDArray[np.float64]

    @classmethod
    def of(cls, codes: NDArray[np.uint8], weights: NDArray[np.float64], unknown: int) -> "SitePatterns":
        """Merge equal columns and sum their weights. Rows of missing data make up the three that a tree needs."""
        codes = np.pad(codes, ((0, max(LEAST_LEAVES - len(codes), 0)), (0, 0)), constant_values=unknown)
        distinct, pattern_of_column = distinct_columns(codes)
        return cls(distinct, np.bincount(pattern_of_column, weights, distinct.shape[1]).astype(float))

    def __len__(self) -> int:
        return len(self.weights)

    def heavier_than(self, weight: float) -> "SitePatterns":
        is_kept = self.weights > weight
        return SitePatterns(self.codes[:, is_kept], self.weights[is_kept])

    def thinned(self) -> "SitePatterns":
        """Return at most four patterns for each site, by systematic resampling of those that weigh under a quarter."""
        is_light = self.weights < _LIGHT
        pooled = np.diff(np.round(np.cumsum(self.weights * is_light) / _LIGHT), prepend=0) * _LIGHT
        return SitePatterns(self.codes, np.where(is_light, pooled, self.weights)).heavier_than(0)
