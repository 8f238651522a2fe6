"""The forward-backward pass of one query against a profile HMM, sixteen states at a time, in single precision.

A path enters and exits at matches. Residues outside weigh 1, like inserted ones, times `FLANK` for each end.
After an exit it may enter again anywhere, at the weight `AGAIN`. That serves for very long gaps and for repeats, and
it puts a floor under every cell, so one scale for each row keeps all of them in range.
"""

from typing import NamedTuple

import numpy as np

from pywa.jit import Bytes, Doubles, Floats, Floats2D, Ints, device
from pywa.jit.simd import Vector, extract, fma, greater, highest_bit, lane_sum, load, slide, splat, spread, store
from pywa.pairs.chain_kernels import Cells
from pywa.placement.profile_kernels import DD, DM, ENTRY, EXIT, II, IM, LANES, MD, MI, MM, StateProfile

# Lower suits fragments, and higher suits sequences with other domains.
FLANK = 0.05
AGAIN = 1e-6
# An end that a query lacks is missing data. So beside a state where rows begin or end, doing so weighs `RAGGED` times
# as much, and `DECAY` times that with each further state. A deletion costs more, and so draws no residue to that state.
RAGGED, DECAY = 0.3, 0.85
# The weight of the path that aligns nothing.
UNRELATED = 1e-3
# Smaller posteriors are dropped, so a residue has no more than `CELLS_PER_RESIDUE`.
CUTOFF = 0.02
CELLS_PER_RESIDUE = 50

# A run of deletions is summed within a vector by steps of 1, 2, 4 and 8 lanes, and then from the vector before.
# Each step has a row of products of DD, for runs up the states and then for runs down.
_STEPS = 5
_UP, _DOWN = 0, _STEPS
RUN_ROWS = 2 * _STEPS


class ProfileHmm(NamedTuple):
    """`odds[letter, state]` weighs a match, and is 0 in the padding. `runs` follows from `moves`."""

    odds: Floats2D
    moves: Floats2D
    runs: Floats2D


class ProfileBand(NamedTuple):
    """Residue i may match the states from `low[i]` to before `high[i]`: multiples of `LANES`, which never fall."""

    low: Ints
    high: Ints


class ForwardScratch(NamedTuple):
    """`matches` gets the forward weights of the band's cells, row after row, and `scales` what row i was scaled by.

    `onward` and `inserts` pass weights from one row to the next.
    """

    matches: Floats
    scales: Doubles
    onward: Floats
    inserts: Floats


@device
def _zero() -> Vector:
    return splat(np.float32(0))


@device
def _set_runs(moves: Floats2D, runs: Floats2D, state: int) -> None:
    """Set the products of DD. Each step doubles the states in a lane's product; lanes beyond the vector count as 1."""
    ones = splat(np.float32(1))
    up = down = load(moves[DD], state)
    store(runs[_UP], state, up)
    store(runs[_DOWN], state, down)
    up *= slide(ones, up, 15)
    down *= slide(down, ones, 1)
    store(runs[_UP + 1], state, up)
    store(runs[_DOWN + 1], state, down)
    up *= slide(ones, up, 14)
    down *= slide(down, ones, 2)
    store(runs[_UP + 2], state, up)
    store(runs[_DOWN + 2], state, down)
    up *= slide(ones, up, 12)
    down *= slide(down, ones, 4)
    store(runs[_UP + 3], state, up)
    store(runs[_DOWN + 3], state, down)
    store(runs[_UP + 4], state, up * slide(ones, up, 8))
    store(runs[_DOWN + 4], state, down * slide(down, ones, 8))


@device
def _spread_ends(counted: Floats, size: int, weights: Floats) -> None:
    """Raise the `weights` of entering or exiting around the states with high `counted` ones."""
    from_left = from_right = 0.0
    for left in range(size):
        right = size - 1 - left
        weights[left] = max(weights[left], from_left)
        weights[right] = max(weights[right], from_right)
        from_left = max(from_left * DECAY, counted[left] * RAGGED)
        from_right = max(from_right * DECAY, counted[right] * RAGGED)


@device
def set_model(profile: StateProfile, rarity: Floats, is_state: Floats, size: int, model: ProfileHmm) -> None:
    """Set odds = p(letter) * rarity(letter), and 1 for any other letter. `is_state` is 0 after the `size` states."""
    for state in range(0, len(is_state), LANES):
        inside = load(is_state, state)
        for letter in range(len(rarity)):
            store(model.odds[letter], state, load(profile.letters[letter], state) * splat(rarity[letter]) * inside)
        store(model.odds[len(rarity)], state, inside)
        for move in range(ENTRY + 1):
            store(model.moves[move], state, load(profile.moves[move], state))
        _set_runs(model.moves, model.runs, state)
    for end in (ENTRY, EXIT):
        _spread_ends(profile.moves[end], size, model.moves[end])


@device
def _run_up(starts: Vector, before: Vector, runs: Floats2D, state: int) -> Vector:
    """Return x[k] = starts[k] + DD[k] * x[k - 1], where `before` is the x of the vector before."""
    starts = fma(slide(_zero(), starts, 15), load(runs[_UP], state), starts)
    starts = fma(slide(_zero(), starts, 14), load(runs[_UP + 1], state), starts)
    starts = fma(slide(_zero(), starts, 12), load(runs[_UP + 2], state), starts)
    starts = fma(slide(_zero(), starts, 8), load(runs[_UP + 3], state), starts)
    return fma(spread(before, 15), load(runs[_UP + 4], state), starts)


@device
def _run_down(ends: Vector, after: Vector, runs: Floats2D, state: int) -> Vector:
    """Return x[k] = ends[k] + DD[k] * x[k + 1], where `after` is the x of the vector after."""
    ends = fma(slide(ends, _zero(), 1), load(runs[_DOWN], state), ends)
    ends = fma(slide(ends, _zero(), 2), load(runs[_DOWN + 1], state), ends)
    ends = fma(slide(ends, _zero(), 4), load(runs[_DOWN + 2], state), ends)
    ends = fma(slide(ends, _zero(), 8), load(runs[_DOWN + 3], state), ends)
    return fma(spread(after, 0), load(runs[_DOWN + 4], state), ends)


@device
def _clear(work: ForwardScratch) -> None:
    for state in range(0, len(work.onward), LANES):
        store(work.onward, state, _zero())
        store(work.inserts, state, _zero())


@device
def _forward(model: ProfileHmm, codes: Bytes, band: ProfileBand, work: ForwardScratch) -> tuple[float, int]:
    """Return the scaled weight of all paths, and the number of cells. With primes for the row before:

    M[k] = odds[k] * (onward'[k - 1] + ENTRY[k] * (unbegun + AGAIN * ended))
    onward[k] = M[k] * MM[k] + I[k] * IM[k] + D[k] * DM[k]
    I[k] = M'[k] * MI[k] + I'[k] * II[k]
    D[k + 1] = M[k] * MD[k] + D[k] * DD[k]
    """
    moves = model.moves
    _clear(work)
    unbegun = 1.0
    ended = 0.0
    cell = 0
    for row in range(len(codes)):
        work.scales[row] = 1 / (unbegun + ended)
        unbegun *= work.scales[row]
        ended *= work.scales[row]
        scale = splat(np.float32(work.scales[row]))
        entering = splat(np.float32(unbegun + AGAIN * ended))
        odds = model.odds[codes[row]]
        low = band.low[row]
        onward_before = load(work.onward, low - LANES) if row and low > band.low[row - 1] else _zero()
        deleted_before = exits = _zero()
        for state in range(low, band.high[row], LANES):
            onward = load(work.onward, state)
            arriving = fma(slide(onward_before, onward, 15), scale, load(moves[ENTRY], state) * entering)
            onward_before = onward
            match = arriving * load(odds, state)
            store(work.matches, cell, match)
            cell += LANES
            exits = fma(match, load(moves[EXIT], state), exits)

            insert = load(work.inserts, state) * scale
            store(work.inserts, state, fma(match, load(moves[MI], state), insert * load(moves[II], state)))
            deleted_next = _run_up(match * load(moves[MD], state), deleted_before, model.runs, state)
            onward = fma(match, load(moves[MM], state), insert * load(moves[IM], state))
            store(work.onward, state, fma(slide(deleted_before, deleted_next, 15), load(moves[DM], state), onward))
            deleted_before = deleted_next
        if row == 0:
            unbegun *= FLANK
        ended += lane_sum(exits) * (FLANK if row + 1 < len(codes) else 1.0)
    return ended + UNRELATED * unbegun, cell


@device
def _list_cells(posteriors: Vector, row: int, state: int, cells: Cells, first: int) -> int:
    """List the cells above the cutoff before `first`, and return the new first."""
    lanes = greater(posteriors, splat(np.float32(CUTOFF)))
    while lanes and first:
        lane = highest_bit(lanes)
        lanes ^= np.uint64(1) << np.uint64(lane)
        first -= 1
        cells.rows[first] = row
        cells.columns[first] = state + lane
        cells.gains[first] = extract(posteriors, lane)
    return first


@device
def posteriors(model: ProfileHmm, codes: Bytes, band: ProfileBand, work: ForwardScratch, room: Cells) -> Cells:
    """Return the probability of each match above the cutoff, sorted, in the end of `room`.

    The backward weights are the derivatives of the total by the forward ones. Between rows, `onward` holds odds * M.
    """
    moves = model.moves
    total, cell = _forward(model, codes, band, work)
    _clear(work)
    ended = 1 / total
    scale = _zero()
    first = len(room.rows)
    for row in range(len(codes) - 1, -1, -1):
        exiting = splat(np.float32(ended * (FLANK if row + 1 < len(codes) else 1.0)))
        odds = model.odds[codes[row]]
        high = band.high[row]
        onward_after = load(work.onward, high) if row + 1 < len(codes) and high < band.high[row + 1] else _zero()
        deleted_after = entries = _zero()
        for state in range(high - LANES, band.low[row] - 1, -LANES):
            onward = load(work.onward, state)
            next_match = slide(onward, onward_after, 1) * scale
            onward_after = onward
            next_insert = load(work.inserts, state) * scale
            store(work.inserts, state, fma(next_match, load(moves[IM], state), next_insert * load(moves[II], state)))

            deleted = _run_down(next_match * load(moves[DM], state), deleted_after, model.runs, state)
            match = fma(next_match, load(moves[MM], state), exiting * load(moves[EXIT], state))
            match = fma(next_insert, load(moves[MI], state), match)
            match = fma(slide(deleted, deleted_after, 1), load(moves[MD], state), match)
            deleted_after = deleted

            cell -= LANES
            first = _list_cells(match * load(work.matches, cell), row, state, room, first)
            emitted = match * load(odds, state)
            store(work.onward, state, emitted)
            entries = fma(emitted, load(moves[ENTRY], state), entries)
        ended = work.scales[row] * (ended + AGAIN * lane_sum(entries))
        scale = splat(np.float32(work.scales[row]))
    return Cells(room.rows[first:], room.columns[first:], room.gains[first:])
