"""Progressive sum-of-pairs alignment that keeps one alignment at each node: the reticular method at t = 0, in one call.

The gap score of two adjoining columns follows from the weight of the rows in each of four patterns: a residue in
both, in the first only, in the second only, or in neither. So its cost does not depend on the number of sequences.
"""

from typing import NamedTuple

import numpy as np

from pywa.jit import Bytes, Floats, Floats2D, Ints, Ints2D, Longs, device, kernel
from pywa.jit.simd import Vector, fma, greater, load, maximum, select, splat, store

BOTH, ENDING, STARTING, NEITHER = 0, 1, 2, 3
# What lies on the two sides of a place in a profile: its own columns, or an inserted column of gaps.
_COLUMN_COLUMN, _GAP_COLUMN, _COLUMN_GAP, _GAP_GAP = 0, 4, 8, 12
_MATCH, _FIRST_ONLY, _SECOND_ONLY = 0, 1, 2
LANES = 16
_IMPOSSIBLE = -1e30


class Residues(NamedTuple):
    """`opens` and `extends` are a sequence's weight at each of its places, as a gap there is opened and extended."""

    offsets: Longs
    codes: Bytes
    weights: Floats
    opens: Floats
    extends: Floats


class Profile(NamedTuple):
    """By column from 1: the weight of each letter. By place after that column: 4 kinds of transition by 4 patterns."""

    letters: Floats2D
    patterns: Floats2D
    renumbering: Ints


class Costs(NamedTuple):
    matrix: Floats2D
    gap_open: float
    gap_extend: float


@device
def gap_score(
    both: Vector, ending: Vector, starting: Vector, neither: Vector, gap_open: Vector, gap_extend: Vector, half: Vector
) -> Vector:
    """Table 1 of the reticular paper, summed over all pairs of rows. The costs are given as negative scores."""
    return gap_extend * both * neither + gap_open * (half * (both + neither) * (ending + starting) + ending * starting)


@device
def _build(residues: Residues, columns: Ints, members: Ints, profile: Profile) -> int:
    """Returns the width, or -1 if the profile has no room for it. The start and the end count as full columns."""
    width = 0
    for member in members:
        if residues.offsets[member + 1] > residues.offsets[member]:
            width = max(width, columns[residues.offsets[member + 1] - 1] + 1)
    if width + 2 * LANES + 2 > profile.letters.shape[1]:
        return -1
    for table in (profile.letters, profile.patterns):
        for row in range(len(table)):
            for place in range(0, width + LANES + 2, LANES):
                store(table[row], place, splat(np.float32(0)))
    patterns = profile.patterns
    for member in members:
        residue, end, weight = residues.offsets[member], residues.offsets[member + 1], residues.weights[member]
        before = True
        for place in range(width + 1):
            opening, extending = residues.opens[residue + member], residues.extends[residue + member]
            is_residue = residue < end and columns[residue] == place
            after = is_residue or place == width
            if before and after:
                patterns[_COLUMN_COLUMN + BOTH, place] += weight
            elif before or after:
                patterns[_COLUMN_COLUMN + (ENDING if before else STARTING), place] += opening
            else:
                patterns[_COLUMN_COLUMN + NEITHER, place] += extending
            patterns[_GAP_COLUMN + (STARTING if after else NEITHER), place] += opening if after else extending
            patterns[_COLUMN_GAP + (ENDING if before else NEITHER), place] += opening if before else extending
            patterns[_GAP_GAP + NEITHER, place] += extending
            if is_residue:
                profile.letters[residues.codes[residue], place + 1] += weight
                residue += 1
            before = is_residue
    return width


@device
def _step(first: Profile, first_kind: int, i: int, second: Profile, second_kind: int, j: int, costs: Costs) -> Vector:
    """The gap scores at place i of the first profile and sixteen places from j of the second."""
    own, other = first.patterns[first_kind:], second.patterns[second_kind:]
    return gap_score(
        splat(own[BOTH, i]) + load(other[BOTH], j),
        splat(own[ENDING, i]) + load(other[ENDING], j),
        splat(own[STARTING, i]) + load(other[STARTING], j),
        splat(own[NEITHER, i]) + load(other[NEITHER], j),
        splat(np.float32(-costs.gap_open)),
        splat(np.float32(-costs.gap_extend)),
        splat(np.float32(0.5)),
    )


@device
def _enter(
    first: Profile,
    i: int,
    second: Profile,
    j: int,
    costs: Costs,
    cells: Floats2D,
    kind: int,
    other_kind: int,
    state: int,
) -> Vector:
    """From one state at (i, j) into the state whose transitions from a match are `kind` and `other_kind`."""
    kind += _GAP_COLUMN * (state == _SECOND_ONLY)
    other_kind += _GAP_COLUMN * (state == _FIRST_ONLY)
    return load(cells[state], j) + _step(first, kind, i, second, other_kind, j, costs)


@device
def _better(best: Vector, origin: Vector, score: Vector, state: int) -> tuple[Vector, Vector]:
    return maximum(best, score), select(greater(score, best), splat(np.float32(state)), origin)


@device
def _fill(
    first: Profile, height: int, second: Profile, width: int, costs: Costs, work: Floats2D, origins: Bytes
) -> None:
    """`origins` gets, for each cell, the best state to leave it from by each of the three: two bits each."""
    scores, extend, opened, codes = work[9:], work[6], work[7], work[8]
    cells, below = work[0:3], work[3:6]
    for letter in range(len(scores)):
        for j in range(0, width + 2, LANES):
            total = splat(np.float32(0))
            for other in range(len(scores)):
                total = fma(splat(costs.matrix[letter, other]), load(second.letters[other], j + 1), total)
            store(scores[letter], j, total)
    for state in range(3):
        for j in range(width + LANES + 1):
            cells[state, j] = below[state, j] = _IMPOSSIBLE
    cells[_MATCH, 0] = 0
    for i in range(height + 1):
        for j in range(0, width + 1, LANES):
            best, origin = _enter(first, i, second, j, costs, cells, _COLUMN_GAP, 0, _MATCH), splat(np.float32(_MATCH))
            best, origin = _better(
                best, origin, _enter(first, i, second, j, costs, cells, _COLUMN_GAP, 0, _FIRST_ONLY), _FIRST_ONLY
            )
            store(opened, j, best)
            store(codes, j, origin)
            store(extend, j, _step(first, _GAP_GAP, i, second, _COLUMN_COLUMN, j, costs))
        running = np.float32(_IMPOSSIBLE)
        for j in range(width + 1):
            cells[_SECOND_ONLY, j] = running
            running += extend[j]
            codes[j] = np.float32(_SECOND_ONLY) if running > opened[j] else codes[j]
            running = max(running, opened[j])
        for j in range(0, width + 1, LANES):
            match = alone = splat(np.float32(2 * _IMPOSSIBLE))
            match_origin = alone_origin = splat(np.float32(0))
            for state in range(3):
                match, match_origin = _better(
                    match, match_origin, _enter(first, i, second, j, costs, cells, 0, 0, state), state
                )
                alone, alone_origin = _better(
                    alone, alone_origin, _enter(first, i, second, j, costs, cells, 0, _COLUMN_GAP, state), state
                )
            for letter in range(len(scores)):
                if first.letters[letter, i + 1]:
                    match = fma(splat(first.letters[letter, i + 1]), load(scores[letter], j), match)
            store(below[_MATCH], j + 1, match)
            store(below[_FIRST_ONLY], j, alone)
            store(
                codes,
                j,
                fma(fma(load(codes, j), splat(np.float32(4)), alone_origin), splat(np.float32(4)), match_origin),
            )
        row = origins[i * (width + 1) :]
        for j in range(width + 1):
            row[j] = np.int32(codes[j])
        below[_MATCH, 0] = _IMPOSSIBLE
        cells, below = below, cells


@kernel
def align_profiles(
    residues: Residues,
    costs: Costs,
    order: Ints,
    merges: Ints2D,
    columns: Ints,
    first: Profile,
    second: Profile,
    work: Floats2D,
    origins: Bytes,
) -> bool:
    """`columns` starts as each residue's place in its sequence. False if the scratch was too small."""
    for step in range(len(merges)):
        one, other = order[merges[step, 0] : merges[step, 1]], order[merges[step, 1] : merges[step, 2]]
        if len(one) > len(other):  # rows with few letters are quicker
            one, other = other, one
        height, width = _build(residues, columns, one, first), _build(residues, columns, other, second)
        if height < 0 or width < 0 or (height + 1) * (width + 1) > len(origins):
            return False
        _fill(first, height, second, width, costs, work, origins)
        i, j, state, placed = height, width, _MATCH, 0
        while i + j:
            state = (origins[i * (width + 1) + j] >> 2 * state) & 3
            state = _SECOND_ONLY if i == 0 else _FIRST_ONLY if j == 0 else state
            placed += 1
            if state != _SECOND_ONLY:
                i -= 1
                first.renumbering[i] = placed
            if state != _FIRST_ONLY:
                j -= 1
                second.renumbering[j] = placed
        for members, profile in ((one, first), (other, second)):
            for member in members:
                for residue in range(residues.offsets[member], residues.offsets[member + 1]):
                    columns[residue] = placed - profile.renumbering[columns[residue]]
    return True
