"""A profile HMM from weighted rows: counting their letters and moves, and turning counts into probabilities.

The states are some columns of an alignment. A table has a row for each letter or move and a column for each state, and
is padded to whole vectors. A row of the alignment matches a state (M), lacks it (D), or has residues after it (I).
"""

from typing import NamedTuple

import numpy as np

from pywa.jit import Bytes2D, Floats, Floats2D, device, kernel
from pywa.jit.simd import Vector, fma, load, splat, store

LANES = 16

# The moves out of each kind of state are consecutive, so that they can be made to sum to 1.
MM, MI, MD, EXIT, DM, DD, IM, II, ENTRY, NO_MOVE = range(10)
MOVE_ROWS = 10
# In `StateRows.letters`, after the alphabet's plain letters: any other letter, and no residue.
OTHER, LACKING = range(2)


class StateRows(NamedTuple):
    """Aligned rows, by state: the letter, the move that leaves it, and the number of residues inserted after it.

    A row has `NO_MOVE` before its first match and after its last.
    """

    letters: Bytes2D
    moves: Bytes2D
    inserted: Bytes2D


class StateProfile(NamedTuple):
    """Counts or probabilities. `letters` has the two rows `OTHER` and `LACKING` after those of the plain letters."""

    letters: Floats2D
    moves: Floats2D


class Smoothing(NamedTuple):
    """`substitution[a, b]` is P(b | a). The other fields are weights, in the unit of the counts.

    `related` is that of the counted letters' substitutes. The others are those of the prior.
    """

    substitution: Floats2D
    related: float
    letters: float
    moves: float
    entries: float


@device
def clear(counts: StateProfile) -> None:
    for table in counts:
        for row in range(len(table)):
            for state in range(0, table.shape[1], LANES):
                store(table[row], state, splat(np.float32(0)))


@device
def count_row(rows: StateRows, row: int, weight: float, counts: StateProfile) -> None:
    letters = rows.letters[row]
    moves = rows.moves[row]
    share = np.float32(weight)
    has_begun = False
    for state in range(counts.moves.shape[1]):
        move = moves[state]
        if move == NO_MOVE:
            continue
        if not has_begun:
            counts.moves[ENTRY, state] += share
            has_begun = True
        counts.letters[letters[state], state] += share
        counts.moves[move, state] += share
        if move == MI:
            counts.moves[IM, state] += share
            counts.moves[II, state] += share * (np.float32(rows.inserted[row, state]) - 1)


@device
def _sum_of(table: Floats2D, first: int, stop: int, state: int) -> Vector:
    total = splat(np.float32(0))
    for row in range(first, stop):
        total += load(table[row], state)
    return total


@device
def _estimate_letters(counts: Floats2D, prior: Floats2D, smoothing: Smoothing, state: int, found: Floats2D) -> None:
    """Set p(b) = (own(b) + letters * prior(b)) / (n + letters), where the n counted letters are first blurred:

    own(b) = (n * count(b) + related * sum over a of count(a) * P(b | a)) / (n + related)
    """
    plain = len(smoothing.substitution)
    total = _sum_of(counts, 0, plain, state)
    related = splat(np.float32(smoothing.related))
    prior_weight = splat(np.float32(smoothing.letters))
    blur = related / (total + related)
    sharp = total / (total + related)
    scale = splat(np.float32(1)) / (total + prior_weight)
    for letter in range(plain):
        substituted = splat(np.float32(0))
        for source in range(plain):
            substituted = fma(load(counts[source], state), splat(smoothing.substitution[source, letter]), substituted)
        own = fma(blur, substituted, sharp * load(counts[letter], state))
        store(found[letter], state, fma(prior_weight, load(prior[letter], state), own) * scale)


@device
def _estimate_moves(counts: Floats2D, prior: Floats2D, weight: float, state: int, found: Floats2D) -> None:
    """Set p(move) = (count(move) + weight * prior(move)) / (all counts from that kind of state + weight)."""
    prior_weight = splat(np.float32(weight))
    for first, stop in ((MM, DM), (DM, IM), (IM, ENTRY)):
        scale = splat(np.float32(1)) / (_sum_of(counts, first, stop, state) + prior_weight)
        for move in range(first, stop):
            store(found[move], state, fma(prior_weight, load(prior[move], state), load(counts[move], state)) * scale)


@device
def estimate(
    counts: StateProfile, row_weight: float, prior: StateProfile, smoothing: Smoothing, found: StateProfile
) -> None:
    """Turn counts into probabilities. `row_weight` is that of all the counted rows, each of which entered once."""
    entry_weight = splat(np.float32(smoothing.entries))
    entry_scale = splat(np.float32(1 / (row_weight + smoothing.entries)))
    for state in range(0, counts.moves.shape[1], LANES):
        _estimate_letters(counts.letters, prior.letters, smoothing, state, found.letters)
        _estimate_moves(counts.moves, prior.moves, smoothing.moves, state, found.moves)
        entries = fma(entry_weight, load(prior.moves[ENTRY], state), load(counts.moves[ENTRY], state))
        store(found.moves[ENTRY], state, entries * entry_scale)


@kernel
def profile_of(
    rows: StateRows,
    weights: Floats,
    prior: StateProfile,
    smoothing: Smoothing,
    counts: StateProfile,
    found: StateProfile,
) -> None:
    """Estimate the profile HMM of all the rows. `counts` is scratch."""
    clear(counts)
    total = 0.0
    for row in range(len(weights)):
        count_row(rows, row, weights[row], counts)
        total += weights[row]
    estimate(counts, total, prior, smoothing, found)
