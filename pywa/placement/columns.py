"""From states to columns: residues without a state get new columns, which the rows share to keep the width down."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

States = NDArray[np.signedinteger[Any]]
LEFT_OUT = -1
# A longer flank goes to the alignment's end. Beside its own last match, each would need its own columns.
_LONGEST_NEAR_FLANK = 8


class Runs(NamedTuple):
    """Runs of residues without a state: the first of each, its length, and whether it starts or ends its sequence."""

    starts: NDArray[np.int64]
    lengths: NDArray[np.int64]
    leads: NDArray[np.bool_]
    trails: NDArray[np.bool_]

    @classmethod
    def of(cls, states: States, offsets: NDArray[np.int64]) -> "Runs":
        residues = np.flatnonzero(states < 0)
        firsts = np.flatnonzero((np.diff(residues, prepend=-2) > 1) | np.isin(residues, offsets))
        starts = residues[firsts]
        lengths = np.diff(firsts, append=len(residues))
        return cls(starts, lengths, np.isin(starts, offsets), np.isin(starts + lengths, offsets))

    @property
    def steps(self) -> NDArray[np.int64]:
        """For each of their residues, its place in its run."""
        return np.arange(self.lengths.sum()) - np.repeat(np.cumsum(self.lengths) - self.lengths, self.lengths)


class ColumnPlan:
    """`of_state` has each state's old column, among `width`. Slot s is the room for new columns before old column s.

    `placed` gives the states and offsets of all the rows that are to fit. With none, there are no new columns.
    """

    def __init__(
        self, of_state: NDArray[np.int64], width: int, placed: Iterable[tuple[States, NDArray[np.int64]]]
    ) -> None:
        self._of_state = of_state
        self._old_width = width
        self._room = np.zeros(width + 1, np.int64)
        for states, offsets in placed:
            runs = Runs.of(states, offsets)
            np.maximum.at(self._room, self._slots(states, runs), runs.lengths)
        self._slot_ends = np.arange(width + 1) + np.cumsum(self._room)
        self.width = int(self._slot_ends[-1])
        self.of_old = self._slot_ends[:-1]

    def _slots(self, states: States, runs: Runs) -> NDArray[np.int64]:
        """A run goes after the match before it; one that starts its sequence, before the match after it."""
        stops = np.minimum(runs.starts + runs.lengths, len(states) - 1)
        slots = np.where(runs.leads, self._of_state[states[stops]], self._of_state[states[runs.starts - 1]] + 1)
        is_long = runs.lengths > _LONGEST_NEAR_FLANK
        slots[runs.leads & is_long] = 0
        slots[runs.trails & (is_long | runs.leads)] = self._old_width
        return slots

    def of_residues(self, states: States, offsets: NDArray[np.int64]) -> NDArray[np.int32]:
        """Each run touches the match that it goes by. One that has no room is `LEFT_OUT`."""
        columns = self.of_old[self._of_state].astype(np.int32)[states]
        if self.width == self._old_width:
            columns[states < 0] = LEFT_OUT
            return columns
        runs = Runs.of(states, offsets)
        slots = self._slots(states, runs)
        firsts = self._slot_ends[slots] - np.where(runs.leads & ~runs.trails, runs.lengths, self._room[slots])
        columns[states < 0] = np.repeat(firsts, runs.lengths) + runs.steps
        return columns
