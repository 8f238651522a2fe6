"""Sequences beside a target: their placements, and from those their columns and confidence, a batch at a time."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from pywa.codons import Flanks, flank_bases
from pywa.placement.columns import LEFT_OUT, ColumnPlan
from pywa.placement.compaction import gathering
from pywa.placement.insertions import shared_insertions
from pywa.placement.placing import Placement, batches_of
from pywa.placement.revision import QueryStates
from pywa.placement.stacks import PlacedBatch, Stacks
from pywa.placement.target import Target
from pywa.progress import track
from pywa.resources import thread_map
from pywa.sequences import Sequences


class Frames(Protocol):
    """What is used of a `Reading` of coding sequences."""

    @property
    def proteins(self) -> Sequences: ...
    @property
    def filled(self) -> list[NDArray[np.bool_]]: ...
    @property
    def flanks(self) -> Flanks: ...
    @property
    def notes(self) -> dict[str, str]: ...


@dataclass(frozen=True, eq=False)
class Queries:
    """The sequences to add. Those `aside` are paired with nothing, and a `reading` splits coding ones into units."""

    sequences: Sequences
    aside: Collection[int] = frozenset()
    reading: Frames | None = None

    @property
    def units(self) -> Sequences:
        return self.reading.proteins if self.reading else self.sequences

    @cached_property
    def batches(self) -> list[range]:
        return batches_of(self.units)

    @cached_property
    def batch_units(self) -> list[Sequences]:
        return [self.units.take(rows) for rows in self.batches]

    def offsets(self, rows: range) -> NDArray[np.int64]:
        return self.units.offsets[rows.start : rows.stop + 1] - self.units.offsets[rows.start]

    def belongs(self, rows: range) -> NDArray[np.bool_]:
        """Return whether each unit of these rows is to be placed."""
        return np.repeat([row not in self.aside for row in rows], self.units.lengths[rows.start : rows.stop])


def place_batch(target: Target, new: Queries, number: int) -> Placement:
    rows = new.batches[number]
    wanted = [row for row in rows if row not in new.aside]
    if len(wanted) == len(rows):
        return target.placer.place(new.batch_units[number])
    belongs = new.belongs(rows)
    placement = target.placer.nowhere(len(belongs))
    if wanted:
        for whole, part in zip(placement, target.placer.place(new.units.take(wanted)), strict=True):
            whole[belongs] = part
    return placement


def place_batches(target: Target, new: Queries, numbers: list[int], threads: int | None) -> Iterator[Placement]:
    _ = target.placer, new.batch_units  # made once, before the threads ask for them
    placements = thread_map(lambda number: place_batch(target, new, number), numbers, threads)
    return track(placements, "adding", len(numbers))


class Part(NamedTuple):
    """Some of the new rows. For each letter: its column or `LEFT_OUT`, and its confidence."""

    rows: range
    sequences: Sequences
    columns: NDArray[np.int32]
    confidence: NDArray[np.float64]


class Addition:
    """`stored` has the placements of any batches that other jobs made. `keep_length` allows no new columns."""

    def __init__(
        self,
        target: Target,
        new: Queries,
        threads: int | None,
        keep_length: bool = False,
        stored: Mapping[int, Placement] | None = None,
    ) -> None:
        self.target = target
        self.new = new
        self._threads = threads
        self._keep_length = keep_length
        known = dict(stored or {})
        missing = [number for number in range(len(new.batches)) if number not in known]
        known |= dict(zip(missing, place_batches(target, new, missing, threads), strict=True))
        self.placements = [known[number] for number in range(len(new.batches))]

    @cached_property
    def _states(self) -> QueryStates:
        target, new = self.target, self.new
        placed = QueryStates(new.units, sorted(new.aside), new.batches, self.placements, target.columns, target.width)
        if self._aligns_insertions:
            target.revise(placed, self._threads)
            placed.revise(shared_insertions(placed, target.unit_alphabet))
            if not target.has_exact_gaps:
                placed.revise(gathering(placed))
        return placed

    @property
    def _aligns_insertions(self) -> bool:
        return not self._keep_length

    @cached_property
    def _columns(self) -> ColumnPlan:
        placed = self._states
        return ColumnPlan(placed.of_state, placed.width, () if self._keep_length else placed.with_offsets())

    def _old_units(self) -> tuple[NDArray[np.int64], int]:
        """Return the new place of each of the target's units, and the new number of units."""
        return self._columns.of_old[self._states.of_unit], self._columns.width

    def _unit_columns(self, number: int) -> NDArray[np.int32]:
        return self._columns.of_residues(self._states.batches[number], self.new.offsets(self.new.batches[number]))

    @cached_property
    def _margins(self) -> tuple[int, int]:
        """The units before the coding regions and after them, which hold the flanks of old and new rows."""
        if self._keep_length or not self.new.reading:
            return self.target.layout.margins
        before, after = np.maximum(self.target.layout.margins, -(-self.new.reading.flanks.max(axis=0) // 3)).tolist()
        return before, after

    @cached_property
    def width(self) -> int:
        return self.target.step * (self._old_units()[1] + sum(self._margins))

    @cached_property
    def old_columns(self) -> NDArray[np.int64]:
        """Return the new place of each column of the target's alignment."""
        units, within = np.divmod(self.target.layout.places, self.target.step)
        inner, count = self._old_units()
        before, after = self.target.layout.margins
        places = np.concatenate([np.arange(-before, 0), inner, count + np.arange(after)]) + self._margins[0]
        return self.target.step * places[units] + within

    def _with_flanks(self, part: Part, flanks: Flanks) -> Part:
        """Return the part for whole rows from that for their coding regions, against which the flanks are pushed."""
        is_flank = flank_bases(part.sequences, flanks)
        first, end = 3 * self._margins[0], self.width - 3 * self._margins[1]
        runs = [
            run for before, after in flanks.tolist() for run in (range(first - before, first), range(end, end + after))
        ]
        own = np.fromiter(chain(*runs), np.int32)
        columns = np.empty(len(is_flank), np.int32)
        columns[is_flank] = np.where((own < 0) | (own >= self.width), LEFT_OUT, own)
        columns[~is_flank] = np.where(part.columns == LEFT_OUT, LEFT_OUT, part.columns + first)
        confidence = np.zeros(len(is_flank))
        confidence[~is_flank] = part.confidence
        return Part(part.rows, part.sequences, columns, confidence)

    def batch(self, number: int) -> PlacedBatch:
        return PlacedBatch(self.new.batch_units[number], self._states.batches[number], self._unit_columns(number))

    @cached_property
    def stacks(self) -> Stacks | None:
        if not self._aligns_insertions:
            return None
        batches = map(self.batch, range(len(self.placements)))
        return Stacks(batches, self._columns.width, self.target.placer, self.target.judge.has_support)

    def _confidence(self, number: int, batch: PlacedBatch) -> NDArray[np.float64]:
        confidence = self.target.judge.confidence(batch.units, self.placements[number])
        self._states.revise_confidence(number, confidence)
        if self.stacks:
            self.stacks.judge(batch, confidence)
        return confidence

    def _part(self, number: int, judged: bool) -> Part:
        rows = self.new.batches[number]
        units, _, columns = batch = self.batch(number)
        confidence = self._confidence(number, batch) if judged else np.zeros(len(columns))
        if not self.new.reading:
            return Part(rows, units, columns, confidence)
        unit_of, within = np.nonzero(np.concatenate(self.new.reading.filled[rows.start : rows.stop]))
        of_bases = np.where(columns[unit_of] == LEFT_OUT, LEFT_OUT, 3 * columns[unit_of] + within).astype(np.int32)
        part = Part(rows, self.new.sequences.take(rows), of_bases, confidence[unit_of])
        flanks = self.new.reading.flanks[rows.start : rows.stop]
        return self._with_flanks(part, flanks) if any(self._margins) or flanks.any() else part

    def parts(self, judged: bool) -> Iterator[Part]:
        """Yield the parts in order. Confidence takes about as long as placing, so it is 0 unless they are `judged`."""
        _ = self.width, judged and (self.target.judge, self.stacks)  # made once, before the threads ask for them
        return thread_map(lambda number: self._part(number, judged), range(len(self.placements)), self._threads)
