"""Running means along each sequence of a family."""

import numpy as np
from numpy.typing import NDArray

from pywa.sequences import Sequences


class _Window:
    """Only the residues within `reach` of an end have bounds of their own, so a genome needs few."""

    def __init__(self, sequences: Sequences, reach: int) -> None:
        counts = np.minimum(sequences.lengths, 2 * reach)
        starts, stops = np.repeat(sequences.offsets[:-1], counts), np.repeat(sequences.offsets[1:], counts)
        ends = np.repeat(np.cumsum(counts), counts)
        from_end = ends - np.arange(len(ends))
        from_start = np.repeat(counts, counts) - from_end
        self._reach = reach
        self._near_ends = np.where(from_start < reach, starts + from_start, stops - from_end)
        self._starts = np.maximum(self._near_ends - reach, starts)
        self._stops = np.minimum(self._near_ends + reach + 1, stops)

    def means(self, sums: NDArray[np.float64]) -> NDArray[np.float64]:
        size = 2 * self._reach + 1
        means = np.empty(len(sums) - 1)
        inner = means[self._reach : len(means) - self._reach]
        np.subtract(sums[size : size + len(inner)], sums[: len(inner)], out=inner)
        inner /= size
        means[self._near_ends] = (sums[self._stops] - sums[self._starts]) / (self._stops - self._starts)
        return means


class RowWindows:
    """For each residue, those of its own sequence that lie within a reach of it, for each of some reaches."""

    def __init__(self, sequences: Sequences, reaches: tuple[int, ...]) -> None:
        self._windows = [_Window(sequences, reach) for reach in reaches]

    def means(
        self, values: NDArray[np.floating] | NDArray[np.bool_], count: int | None = None
    ) -> list[NDArray[np.float64]]:
        """Return the mean in each residue's window, for the first `count` reaches or for all."""
        sums = np.zeros(len(values) + 1)
        np.cumsum(values, dtype=float, out=sums[1:])
        return [window.means(sums) for window in self._windows[:count]]
