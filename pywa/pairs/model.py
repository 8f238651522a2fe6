"""The pair-model interface: all that the rest of pywa asks of a way to compare two sequences."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pywa.pairs.engine import CUTOFF, Band, Matches
from pywa.sequences import Sequences


class PairModel(Protocol):
    """A model made ready for one family. Work that is done once for each sequence belongs in its constructor."""

    @property
    def sequences(self) -> Sequences:
        """The family."""

    def matches(self, x: int, y: int, band: Band | None) -> Matches:
        """P(residue i of sequence x is aligned to residue j of y), where that is above `CUTOFF`, sorted by i and j.

        Only paths within the band count. Many threads call this at once.
        """


@dataclass(frozen=True, eq=False)
class Mixture:
    """A pair model with the posteriors (1 - s) * first + s * second, where s = `share_of_second(x, y)`."""

    first: PairModel
    second: PairModel
    share_of_second: Callable[[int, int], float]

    @property
    def sequences(self) -> Sequences:
        return self.first.sequences

    def matches(self, x: int, y: int, band: Band | None) -> Matches:
        share = self.share_of_second(x, y)
        first = self.first.matches(x, y, band)
        second = self.second.matches(x, y, band)
        # With the row in its high half and the column in its low half, a cell's key sorts as the cell does.
        keys = np.append(first.rows, second.rows).astype(np.int64) << 32 | np.append(first.columns, second.columns)
        cells, cell_of = np.unique(keys, return_inverse=True)
        values = np.bincount(cell_of, np.append((1 - share) * first.values, share * second.values))
        mixed = Matches((cells >> 32).astype(np.int32), cells.astype(np.int32), values.astype(np.float32))
        return mixed.above(CUTOFF)
