"""Aligned rows as a profile HMM sees them: by state, with weights that allow for near copies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.placement.place_kernels import BYTE_LANES
from pywa.placement.profile_kernels import DD, DM, EXIT, LACKING, MD, MI, MM, NO_MOVE, OTHER, StateRows
from pywa.sequences import Sequences, numbered

# A longer insertion counts as this long. It would otherwise make all insertions at its place look long.
_LONGEST_INSERTION = 30
_LEAST_WEIGHT = 1e-3


def plain_codes(letters: NDArray[np.uint8], alphabet: Alphabet) -> NDArray[np.uint8]:
    """Return the letters' codes. Every ambiguous letter has the one after the plain letters."""
    return np.minimum(alphabet.encode(letters), len(alphabet.states) + OTHER)


def _moves(is_match: NDArray[np.bool_], inserted: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Return the move that leaves each state. None joins I and D, so an insertion beside a deletion is not counted."""
    matches_next = np.roll(is_match, -1, axis=1)
    from_match = np.where(matches_next, np.where(inserted > 0, np.uint8(MI), np.uint8(MM)), np.uint8(MD))
    moves = np.where(is_match, from_match, np.where(matches_next, np.uint8(DM), np.uint8(DD)))
    states = np.arange(is_match.shape[1])
    first = is_match.argmax(axis=1)
    last = states[-1] - is_match[:, ::-1].argmax(axis=1)
    moves[np.arange(len(moves)), last] = EXIT
    moves[(states < first[:, None]) | (states > last[:, None]) | ~is_match.any(axis=1, keepdims=True)] = NO_MOVE
    return moves


@dataclass(frozen=True, eq=False)
class Scaffold:
    """The rows that a profile is made of. The tables are padded beyond the `size` states.

    `chosen_weights` take the place of Henikoff's.
    """

    alphabet: Alphabet
    size: int
    rows: StateRows
    chosen_weights: NDArray[np.floating] | None = None

    @classmethod
    def of(cls, sequences: Sequences, alphabet: Alphabet, states: NDArray[np.int32], size: int) -> "Scaffold":
        """Return the scaffold of these rows. `states` has each residue's state, or -1."""
        shape = len(sequences), (size // BYTE_LANES + 1) * BYTE_LANES
        matched = np.flatnonzero(states >= 0)
        cells = np.repeat(np.arange(len(sequences)), sequences.lengths)[matched], states[matched]
        lacking = len(alphabet.states) + LACKING
        letters = np.full(shape, lacking, np.uint8)
        letters[cells] = plain_codes(sequences.letters[matched], alphabet)
        inserted = np.zeros(shape, np.uint8)
        inserted[cells] = np.minimum(np.diff(matched, append=len(states)) - 1, _LONGEST_INSERTION)
        return cls(alphabet, size, StateRows(letters, _moves(letters != lacking, inserted), inserted))

    @classmethod
    def of_one(cls, sequence: Sequences, alphabet: Alphabet) -> "Scaffold":
        """Return the scaffold of a single row, with a state for each of its residues."""
        size = len(sequence.letters)
        return cls.of(sequence, alphabet, np.arange(size, dtype=np.int32), size)

    def __len__(self) -> int:
        return len(self.rows.letters)

    def joined(self, other: "Scaffold", ratio: float) -> "Scaffold":
        """Return the scaffold of both sets of rows, in which the other set weighs `ratio` times as much."""
        rows = StateRows(*map(np.vstack, zip(self.rows, other.rows, strict=True)))
        return Scaffold(self.alphabet, self.size, rows, np.append(self.weights, ratio * other.weights))

    @cached_property
    def sequences(self) -> Sequences:
        """Return the plain letters that each row has in its states."""
        letters = np.frombuffer(self.alphabet.states.encode(), np.uint8)
        return numbered(letters[row[row < len(letters)]].tobytes().decode() for row in self.rows.letters)

    @cached_property
    def weights(self) -> NDArray[np.float32]:
        """Return Henikoff weights, which sum to 1: each state shares its weight equally among its kinds of letter.

        A state weighs as many rows as have it, and a row gets the mean over its own, so fragments count like the rest.
        """
        if self.chosen_weights is not None:
            return (self.chosen_weights / self.chosen_weights.sum(dtype=float)).astype(np.float32)
        letters = self.rows.letters
        plain = len(self.alphabet.states)
        tallies = np.zeros((plain + LACKING + 1, letters.shape[1]), np.float32)
        for letter in range(plain):
            tallies[letter] = np.count_nonzero(letters == letter, axis=0)
        kinds = np.count_nonzero(tallies, axis=0)
        shares = np.where(tallies > 0, tallies.sum(axis=0) / np.maximum(tallies * kinds, 1), 0).astype(np.float32)
        states = np.arange(letters.shape[1])
        weights = np.array([shares[row, states].sum() / max(np.count_nonzero(row < plain), 1) for row in letters])
        weights += _LEAST_WEIGHT
        return (weights / weights.sum()).astype(np.float32)

    @cached_property
    def presence(self) -> NDArray[np.float32]:
        """Return, for each state, the weight of the rows that have it."""
        return self._weight_where(self.rows.letters != len(self.alphabet.states) + LACKING)

    @cached_property
    def fullness(self) -> NDArray[np.floating]:
        """Return `presence` as a share of the rows that have begun and not ended there."""
        return self.presence / np.maximum(self._weight_where(self.rows.moves != NO_MOVE), np.float32(1e-9))

    def _weight_where(self, cells: NDArray[np.bool_]) -> NDArray[np.float32]:
        """Return each state's weight of these cells, summed row by row so that every CPU rounds alike."""
        return (self.weights[:, None] * cells[:, : self.size]).sum(axis=0)
