"""The pair-model interface: all that the rest of pywa asks of a way to compare two sequences."""

from typing import Protocol

from pywa.pairs.engine import Band, Matches
from pywa.sequences import Sequences


class PairModel(Protocol):
    """A model made ready for one family. Work that is done once for each sequence belongs in its constructor."""

    @property
    def sequences(self) -> Sequences:
        """The family."""

    def matches(self, x: int, y: int, band: Band | None) -> Matches:
        """Return P(residue i of x is aligned to residue j of y) where that is above `CUTOFF`, sorted by i and j.

        Only paths within the band count. Many threads call this at once.
        """
