"""Networks of alignments, and the joint network of two of them (Szabó et al. 2010).

As in the DAG, a network's nodes are classes, which say how many residues of each row have been used, and its edges are
columns. Its slots are its start, its columns, a column of gaps that may be inserted at each class, and its end. A
column of the joint network is a pair of slots. Scores are whole numbers of small units, so ties are exact.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.dag.decoding import best_arcs
from pywa.dag.graph import Chain
from pywa.progressive.profile_kernels import Residues, gap_score
from pywa.progressive.scoring import Scoring

UNITS = 1024  # in a half bit


class Reticulum(NamedTuple):
    """A network of alignments of the sequences `rows`.

    `positions[class, k]` counts the residues of `rows[k]` before a class. Column c leads from class `source[c]` to
    `target[c]`, and has a residue of `rows[k]` if `occupied[c, k]`. Columns are sorted by source.
    """

    rows: NDArray[np.int64]
    positions: NDArray[np.int32]
    source: NDArray[np.int64]
    target: NDArray[np.int64]
    occupied: NDArray[np.bool_]

    @classmethod
    def of_sequence(cls, row: int, length: int) -> "Reticulum":
        classes = np.arange(length + 1)
        return cls(
            rows=np.array([row]),
            positions=classes[:, None].astype(np.int32),
            source=classes[:-1],
            target=classes[1:],
            occupied=np.ones((length, 1), bool),
        )

    @property
    def class_count(self) -> int:
        return len(self.positions)


def consecutive(source: NDArray[np.int64], target: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return every pair of an item and one that starts where it ends, sorted. `source` must be sorted."""
    first_follower = np.searchsorted(source, target, "left")
    follower_counts = np.searchsorted(source, target, "right") - first_follower
    first_pair = np.cumsum(follower_counts) - follower_counts
    before = np.repeat(np.arange(len(target)), follower_counts)
    among_followers = np.arange(len(before)) - first_pair[before]
    return before, first_follower[before] + among_followers


class Slots:
    """A network's slots, sorted by source class, with all that scoring them needs.

    For each slot, `letters` has the weight of each letter code, and `own_scores` the score of its pairs among
    themselves. Step s goes from slot `previous[s]` to `following[s]`, and `patterns[:, s]` has the weights that
    `gap_score` takes. With `simple`, gaps inside the columns cost nothing, and only pairs across two networks score.
    """

    def __init__(self, network: Reticulum, residues: Residues, matrix: NDArray[np.float64], simple: bool) -> None:
        self.network = network
        # In turn: the start, a gap at each class, the columns, and the end. A stable sort keeps each gap before the
        # columns that leave its class.
        classes = np.arange(network.class_count)
        source = np.concatenate([[-1], classes, network.source, classes[-1:]])
        target = np.concatenate([[0], classes, network.target, [len(classes)]])
        full = np.ones((1, len(network.rows)), bool)
        gaps = np.zeros((len(classes), len(network.rows)), bool)
        order = np.argsort(source, kind="stable")
        self.source = source[order]
        self.target = target[order]
        self.occupied = np.vstack([full, gaps, network.occupied, full])[order]
        self.is_gap = self.source == self.target

        self.letters, own_scores = self._letters_and_scores(residues, matrix)
        self.own_scores = np.zeros(len(self)) if simple else own_scores
        self.previous, self.following = consecutive(self.source, self.target)
        self.patterns = self._patterns(residues, simple)

    def __len__(self) -> int:
        return len(self.source)

    def _letters_and_scores(
        self, residues: Residues, matrix: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        slots, members = np.nonzero(self.occupied[1:-1])  # the start and the end hold no letters
        slots = slots + 1
        rows = self.network.rows[members]
        codes = residues.codes[residues.offsets[rows] + self.network.positions[self.source[slots], members]]
        weights = residues.weights[rows].astype(float)
        cells = slots * len(matrix) + codes
        letters = np.bincount(cells, weights, len(self) * len(matrix)).reshape(len(self), -1).astype(float)
        # Σ_{x<y} w_x w_y M(x, y) = (Σ_{x,y} w_x w_y M(x, y) - Σ_x w_x² M(x, x)) / 2
        ordered_pairs = ((letters @ matrix) * letters).sum(axis=1)
        with_itself = np.bincount(slots, weights**2 * matrix.diagonal()[codes], len(self))
        return letters, (ordered_pairs - with_itself) / 2

    def _patterns(self, residues: Residues, simple: bool) -> NDArray[np.float64]:
        rows = self.network.rows
        filled = np.broadcast_to(~self.is_gap[:, None], self.occupied.shape) if simple else self.occupied
        before = filled[self.previous]
        after = filled[self.following]
        place_at_class = residues.offsets[rows] + rows + self.network.positions
        places = place_at_class[self.target[self.previous]]
        opens = residues.opens[places]
        both = (before & after) * residues.weights[rows].astype(float)
        ending = (before & ~after) * opens
        starting = (~before & after) * opens
        neither = ~(before | after) * residues.extends[places]
        return np.array([part.sum(axis=1, dtype=float) for part in (both, ending, starting, neither)])

    def patterns_between(self, previous: NDArray[np.int64], following: NDArray[np.int64]) -> NDArray[np.float64]:
        """Return the gap patterns of the steps between these slots."""
        sorted_keys = self.previous * len(self) + self.following
        return self.patterns[:, np.searchsorted(sorted_keys, previous * len(self) + following)]


class NetworkArcs(NamedTuple):
    """Between the start (0), the columns (from 1) and the end. A score is the gaps' and that of the column `after`."""

    before: NDArray[np.int32]
    after: NDArray[np.int32]
    scores: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Joint:
    """The columns of a joint network as pairs of slots, sorted by source class, with the best score through each."""

    first: Slots
    second: Slots
    scoring: Scoring
    first_slots: NDArray[np.int64]
    second_slots: NDArray[np.int64]
    best_through: NDArray[np.float64]

    @cached_property
    def network(self) -> Reticulum:
        first = self.first.network
        second = self.second.network
        # A joint class is a pair of classes, written as one number. The pair (0, 0) is there even with no column.
        sources = self.first.source[self.first_slots] * second.class_count + self.second.source[self.second_slots]
        targets = self.first.target[self.first_slots] * second.class_count + self.second.target[self.second_slots]
        classes, numbers = np.unique(np.concatenate([[0], sources, targets]), return_inverse=True)
        in_first, in_second = np.divmod(classes, second.class_count)
        source, target = np.split(numbers[1:], 2)
        return Reticulum(
            rows=np.append(first.rows, second.rows),
            positions=np.hstack([first.positions[in_first], second.positions[in_second]]),
            source=source,
            target=target,
            occupied=np.hstack([self.first.occupied[self.first_slots], self.second.occupied[self.second_slots]]),
        )

    def subset(self, kept: NDArray[np.bool_] | NDArray[np.integer]) -> "Joint":
        return replace(
            self,
            first_slots=self.first_slots[kept],
            second_slots=self.second_slots[kept],
            best_through=self.best_through[kept],
        )

    @cached_property
    def arcs(self) -> NetworkArcs:
        last_class = self.network.class_count - 1
        source = np.concatenate([[-1], self.network.source, [last_class]])
        target = np.concatenate([[0], self.network.target, [last_class + 1]])
        before, after = consecutive(source, target)
        in_first = np.concatenate([[0], self.first_slots, [len(self.first) - 1]])
        in_second = np.concatenate([[0], self.second_slots, [len(self.second) - 1]])

        patterns = self.first.patterns_between(in_first[before], in_first[after])
        patterns += self.second.patterns_between(in_second[before], in_second[after])
        both, ending, starting, neither = patterns
        gap_open = -UNITS * self.scoring.gap_open
        gap_extend = -UNITS * self.scoring.gap_extend
        gaps = gap_score(both, ending, starting, neither, gap_open, gap_extend, half=0.5)

        across = ((self.first.letters[in_first] @ self.scoring.by_code) * self.second.letters[in_second]).sum(axis=1)
        columns = UNITS * (across + self.first.own_scores[in_first] + self.second.own_scores[in_second])
        # Each part is rounded alone, as in the recursion.
        return NetworkArcs(before.astype(np.int32), after.astype(np.int32), np.rint(gaps) + np.rint(columns)[after])

    @property
    def best_path(self) -> NDArray[np.int32]:
        """Return the columns of a best alignment, in order."""
        before, after, scores = self.arcs
        reached = after[best_arcs(Chain(before, after, after, scores), scores)]
        return reached[:-1] - 1  # without the end, and numbered from 0
