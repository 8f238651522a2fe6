"""The few rows of a large family that stand for the rest."""

import heapq
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.pairs.distances import kmer_distances
from pywa.placement.confidence import Judge, Support
from pywa.placement.repeats import LONGER, has_repeat
from pywa.placement.target import Target
from pywa.sequences import Sequences

# The choice is among so many rows spread over the family, and so many of its longest, which have its rarer domains.
_SPREAD_ROWS, _LONGEST_ROWS = 600, 100
# A smaller share of common k-mers is noise, and a larger one adds nothing.
_LEAST_SHARE, _MOST_SHARE = 0.03, 0.5
# Among rows that stand for no others, the longest is taken.
_GAIN_PER_RESIDUE = 1e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class Backbone(Target):
    """Their alignment as a target. `support` is for each of its columns."""

    support: Support

    @cached_property
    def columns(self) -> NDArray[np.int64]:
        """Return the unit of each state. A lone residue is often misplaced, and would draw others after it."""
        columns = super().columns
        is_shared = self.units[1].sum(axis=0)[columns] > 1
        return columns[is_shared] if is_shared.any() else columns

    @cached_property
    def state_support(self) -> Support:
        by_unit = (self.layout.spread(values, 0)[self.inner].reshape(-1, self.step) for values in self.support)
        return Support._make(values.max(axis=1)[self.columns] for values in by_unit)

    @cached_property
    def judge(self) -> Judge:
        return Judge(self.placer, self.state_support)


def _candidates(sequences: Sequences, among: list[int], size: int, seed: int) -> list[int]:
    """Return the rows to choose among, by name, so that the file's order does not matter."""
    by_name = sequences.name_order[np.isin(sequences.name_order, among)]
    spread = np.random.default_rng(seed).permutation(len(by_name))[: max(_SPREAD_ROWS, 2 * size)]
    longest = np.argsort(-sequences.lengths[by_name], kind="stable")[:_LONGEST_ROWS]
    return list(by_name[np.union1d(spread, longest)].tolist())


def choose_backbone(sequences: Sequences, among: list[int], alphabet: Alphabet, size: int, seed: int) -> list[int]:
    """Return the backbone in the order of choice. Each next row best stands for those that are still badly served.

    It is worth more to a row the more k-mers they share, and the more of that row it can cover. It gains nothing from
    itself, so an unrelated row is not taken. Nor is a protein with several copies of what most rows have once: those
    would each join another copy, and so pull the copies out of register.
    """
    rows = _candidates(sequences, among, size, seed)
    lengths = sequences.lengths[rows].astype(float)
    worth = 1 - _LEAST_SHARE - kmer_distances(sequences.take(rows), alphabet)
    np.sqrt(worth.clip(0, _MOST_SHARE, out=worth), out=worth)
    worth *= np.minimum.outer(lengths, lengths)
    np.fill_diagonal(worth, 0)
    served = np.zeros(len(rows))
    chosen: list[int] = []
    is_long = (lengths > LONGER * np.sort(sequences.lengths[among])[3 * len(among) // 4]) & alphabet.is_protein
    # A gain can only fall, so a row is taken once its own is up to date and still the greatest.
    gains = sorted(zip((-(worth.sum(axis=1) + _GAIN_PER_RESIDUE * lengths)).tolist(), range(len(rows)), strict=True))
    while gains and len(chosen) < size:
        _, best = heapq.heappop(gains)
        entry = -float(np.maximum(worth[best] - served, 0).sum() + _GAIN_PER_RESIDUE * lengths[best]), best
        if gains and entry > gains[0]:
            heapq.heappush(gains, entry)
        elif not (is_long[best] and has_repeat(sequences.residues[rows[best]], alphabet)):
            chosen.append(best)
            served = np.maximum(served, worth[best])
            served[best] = np.inf
    return [rows[candidate] for candidate in chosen]
