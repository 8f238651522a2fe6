"""The pair-model interface: all that the rest of pywa asks of a way to compare two sequences."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pywa.pairs.chain_kernels import Cells
from pywa.pairs.engine import CUTOFF, Band, Matches
from pywa.pairs.mixture_kernels import blend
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
        room = len(first.rows) + len(second.rows)
        mixed = Cells(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.float32))
        count = blend(Cells(*first), Cells(*second), share, CUTOFF, mixed)
        return Matches(mixed.rows[:count].copy(), mixed.columns[:count].copy(), mixed.gains[:count].copy())
