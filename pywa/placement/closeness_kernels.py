"""Fits a profile HMM to how close a query is to its nearest row, state by state.

A profile is smoothed for distant homologs. To a query that is nearly a copy of a row, it would offer several mismatches
more cheaply than one deletion. So the profile is mixed with a copy of that row, by a weight called closeness. Closeness
is measured in a window, since a genome can be conserved in one gene and divergent in the next.
"""

from typing import NamedTuple

import numpy as np

from pywa.jit import Bytes, Floats, Floats2D, device
from pywa.jit.simd import load, splat, store
from pywa.placement.profile_kernels import DD, DM, II, IM, LANES, MD, MI, MM, StateProfile

# The rows of the scratch table.
CLOSENESS, _ROOM = range(2)
CLOSENESS_ROWS = 2


class Copying(NamedTuple):
    """Closeness is measured over about `window` compared letters on each side, and is at most `most`.

    It is shrunk as if `doubt` more letters had shown none. A copy's rare gaps are often long, so they extend by
    `gap_extend` and not by `prior_extend`.
    """

    window: float
    doubt: float
    most: float
    gap_extend: float
    prior_extend: float


@device
def _measure(query: Bytes, nearest: Bytes, letters: Floats2D, plain: int, copying: Copying, table: Floats2D) -> None:
    """Set closeness = (identities - expected) / (compared - expected + doubt), with nearer states weighing more.

    Only compared states count as distance, so closeness carries across a gap and beyond the query's ends.
    """
    decay = 1 - 1 / copying.window
    excess = room = 0.0
    for state in range(len(query)):
        table[CLOSENESS, state] = excess
        table[_ROOM, state] = room
        if query[state] < plain and nearest[state] < plain:
            expected = letters[nearest[state], state]
            excess = decay * excess + ((query[state] == nearest[state]) - expected)
            room = decay * room + (1 - expected)
    excess = room = 0.0
    for state in range(len(query) - 1, -1, -1):
        if query[state] < plain and nearest[state] < plain:
            expected = letters[nearest[state], state]
            excess = decay * excess + ((query[state] == nearest[state]) - expected)
            room = decay * room + (1 - expected)
        closeness = (table[CLOSENESS, state] + excess) / (table[_ROOM, state] + room + copying.doubt)
        table[CLOSENESS, state] = min(max(closeness, 0.0), copying.most)


@device
def _mix_letters(nearest: Bytes, closeness: Floats, plain: int, letters: Floats2D) -> None:
    """Move a share of each state's probability to the nearest row's letter, where that row has a plain one."""
    for state in range(len(nearest)):
        if nearest[state] >= plain:
            closeness[state] = 0
    for state in range(0, len(nearest), LANES):
        kept = splat(np.float32(1)) - load(closeness, state)
        for letter in range(plain):
            store(letters[letter], state, load(letters[letter], state) * kept)
    for state in range(len(nearest)):
        if nearest[state] < plain:
            letters[nearest[state], state] += closeness[state]


@device
def _mix_moves(state: int, closeness: float, copying: Copying, moves: Floats2D) -> None:
    """Make the prior's gaps rarer and longer. Those that the family has at this state stay as likely as they were.

    The prior's share of a distribution is taken as the most of the prior that it contains.
    """
    rarer = closeness * min(moves[MI, state], moves[MD, state])
    moves[MI, state] -= rarer
    moves[MD, state] -= rarer
    moves[MM, state] += 2 * rarer
    for extending, closing in ((II, IM), (DD, DM)):
        share = min(moves[extending, state] / copying.prior_extend, moves[closing, state] / (1 - copying.prior_extend))
        longer = closeness * share * (copying.gap_extend - copying.prior_extend)
        moves[extending, state] += longer
        moves[closing, state] -= longer


@device
def fit_to_query(
    query: Bytes, nearest: Bytes, plain: int, copying: Copying, table: Floats2D, profile: StateProfile
) -> None:
    """Change the profile in place. The query and its nearest row are spelled by state, and `table` is scratch."""
    _measure(query, nearest, profile.letters, plain, copying, table)
    closeness = table[CLOSENESS]
    for state in range(len(nearest)):
        _mix_moves(state, closeness[state], copying, profile.moves)
    _mix_letters(nearest, closeness, plain, profile.letters)
