"""Running means along each sequence of a family."""

import numpy as np
from numpy.typing import NDArray

from pywa.sequences import Sequences


class RowWindows:
    """For each residue, those of its own sequence that lie within a reach of it, for each of some reaches."""

    def __init__(self, sequences: Sequences, reaches: tuple[int, ...]) -> None:
        places = np.arange(sequences.offsets[-1])
        starts = np.repeat(sequences.offsets[:-1], sequences.lengths)
        stops = np.repeat(sequences.offsets[1:], sequences.lengths)
        self._bounds = [
            (np.maximum(places - reach, starts), np.minimum(places + reach + 1, stops)) for reach in reaches
        ]

    def means(
        self, values: NDArray[np.floating] | NDArray[np.bool_], count: int | None = None
    ) -> list[NDArray[np.float64]]:
        """In each residue's window, for the first `count` reaches or for all."""
        sums = np.append(0, np.cumsum(values, dtype=float))
        return [(sums[stop] - sums[start]) / (stop - start) for start, stop in self._bounds[:count]]
