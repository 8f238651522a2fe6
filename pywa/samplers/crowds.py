"""Samples one sequence for each crowd of near-copies, and lets the rest of the crowd follow it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pywa.alignment import Alignment
from pywa.pairs.copies import distinct_rows, representatives
from pywa.samplers.task import Coding, Draws, Task
from pywa.samplers.tree.start import Start


class _Crowds:
    """Each crowd is aligned once, on its own. What its centre lacks gets columns that no other row shares."""

    def __init__(self, task: Task) -> None:
        self._sequences = sequences = task.sequences
        stand_ins = representatives(sequences)
        self.centres, _ = distinct_rows(stand_ins)
        self._members = [np.flatnonzero(stand_ins == centre) for centre in self.centres]
        self._cells = [
            Start(sequences.take(rows), task.alphabet, task.threads).first_alignment.occupied for rows in self._members
        ]
        self._is_in_centre = [
            cells[np.searchsorted(rows, centre)]
            for cells, rows, centre in zip(self._cells, self._members, self.centres, strict=True)
        ]

    def expanded(self, sample: Alignment) -> Alignment:
        """Return the alignment of all the rows, from one of the centres."""
        places = []
        inserted_before = []
        width = sample.width
        for own, is_shared in zip(sample.occupied, self._is_in_centre, strict=True):
            columns = np.flatnonzero(own)
            place = np.empty(len(is_shared), np.int64)
            place[is_shared] = columns
            place[~is_shared] = width + np.arange(np.count_nonzero(~is_shared))
            width += len(is_shared) - len(columns)
            # An insertion follows the centre's previous residue, or at the start it precedes the first.
            after_each = np.append(columns[:1] if len(columns) else 0, columns + 1)
            inserted_before.append(after_each[np.cumsum(is_shared)[~is_shared]])
            places.append(place)
        order = np.argsort(
            np.concatenate([2 * np.arange(sample.width) + 1, *(2 * one for one in inserted_before)]), kind="stable"
        )
        ranks = np.argsort(order)
        occupied = np.zeros((len(self._sequences), width), bool)
        for rows, cells, place in zip(self._members, self._cells, places, strict=True):
            occupied[np.ix_(rows, ranks[place])] = cells
        return Alignment(self._sequences, occupied)


def draw_by_centres(draw: Callable[[Task], Draws], task: Task) -> Draws:
    crowds = _Crowds(task)
    centres = task.sequences.take(crowds.centres)
    coding = task.coding and Coding(task.coding.bases.take(crowds.centres), task.coding.genetic_code)
    draws = draw(replace(task, sequences=centres, coding=coding))
    return replace(draws, alignments=lambda: map(crowds.expanded, draws.alignments()))
