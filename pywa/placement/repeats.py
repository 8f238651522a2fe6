"""Rows with several copies of a domain that most of their family has once."""

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.placement.columns import Runs, States
from pywa.placement.placing import SURE_SCORE, Placement, Placer
from pywa.placement.scaffold import Scaffold
from pywa.sequences import Sequences, numbered

# A row may have more copies than another if it is so many times as long.
LONGER = 1.5
_TESTED_ROWS = 8
# An earlier copy is looked for before the end of a run with this share of the usual row's length.
_LEAST_RUN = 0.5
# It must have this share of the matches that the row had.
_LEAST_MATCHES = 0.75


def _halves(residues: str) -> list[str]:
    return [residues[: len(residues) // 2], residues[len(residues) // 2 :]]


def _are_homologs(residues: str, others: Sequences, alphabet: Alphabet) -> NDArray[np.bool_]:
    placer = Placer(Scaffold.of_one(numbered([residues]), alphabet))
    return placer.scores(others, placer.place(others).states) >= SURE_SCORE


def has_repeat(residues: str, alphabet: Alphabet) -> bool:
    """Return whether the two halves of a sequence have a domain in common."""
    first, second = _halves(residues)
    return bool(first) and bool(_are_homologs(first, numbered([second]), alphabet)[0])


def has_extra_copies(sequences: Sequences, alphabet: Alphabet) -> bool:
    """Return whether several of the longest rows have a copy of an ordinary row in each of their halves."""
    by_length = sequences.name_order[np.argsort(-sequences.lengths[sequences.name_order], kind="stable")]
    ordinary = sequences.take(by_length[len(by_length) // 2 :][:_TESTED_ROWS])

    def has_two(residues: str) -> bool:
        if len(residues) <= LONGER * ordinary.lengths[0] or not has_repeat(residues, alphabet):
            return False
        return bool(np.all([_are_homologs(half, ordinary, alphabet) for half in _halves(residues)], axis=0).any())

    return sum(has_two(sequences.residues[row]) for row in by_length[:_TESTED_ROWS]) > 1


def _count(sequences: Sequences, states: States) -> NDArray[np.int64]:
    """Return the number of each row's matches."""
    return np.diff(np.searchsorted(np.flatnonzero(states >= 0), sequences.offsets))


def _is_sure_from(placer: Placer, sequences: Sequences, states: States, firsts: States) -> NDArray[np.bool_]:
    """Return whether each row's matches, from its own first state on, are beyond chance."""
    later = np.where(states >= np.repeat(firsts, sequences.lengths), states, -1)
    return placer.scores(sequences, later) >= SURE_SCORE


def prefer_first_copies(placer: Placer, sequences: Sequences, placement: Placement) -> None:
    """Place each row by its first copy, in place. By their best copies, related rows would be out of register.

    A row is cut after its last long run. What is left has an earlier copy if it can do without what is cut off.
    """
    rows = np.arange(len(sequences))
    usual = placer.scaffold.presence.sum()
    current, own = sequences, placement
    while True:
        runs = Runs.of(own.states, current.offsets)
        ends = (runs.starts + runs.lengths)[(runs.lengths >= _LEAST_RUN * usual) & ~runs.trails]
        cuts = dict(zip((np.searchsorted(current.offsets, ends, "right") - 1).tolist(), ends.tolist(), strict=True))
        if not cuts:
            return
        chosen = list(cuts)
        firsts = np.zeros(len(current), np.int64)
        firsts[chosen] = own.states[list(cuts.values())]
        loses_much = _is_sure_from(placer, current, own.states, firsts)[chosen]
        counts = _count(current, own.states)[chosen]

        current = numbered(current.residues[row][: end - current.offsets[row]] for row, end in cuts.items())
        rows, own = rows[chosen], Placer.place(placer, current)
        is_copy = _count(current, own.states) >= _LEAST_MATCHES * counts
        is_copy &= _is_sure_from(placer, current, own.states, firsts[chosen] * loses_much)
        starts, lengths = sequences.offsets[rows], sequences.lengths[rows]
        placement.overwrite(starts, lengths, placer.nowhere(int(lengths.sum())), is_copy)
        placement.overwrite(starts, current.lengths, own, is_copy)
        own.states[~np.repeat(is_copy, current.lengths)] = -1
