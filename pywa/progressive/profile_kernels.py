"""Progressive sum-of-pairs alignment that keeps one alignment at each node: the reticular method at t = 0, in one call.

The gap score of two adjoining columns follows from the weight of the rows in each of four patterns: a residue in
both, in the first only, in the second only, or in neither. So its cost does not depend on the number of sequences.
"""

from typing import NamedTuple

import numpy as np

from pywa.jit import Bytes, Floats, Floats2D, Ints, Ints2D, Longs, device, kernel
from pywa.jit.simd import Vector, fma, greater, load, maximum, select, splat, store

LANES = 16
_IMPOSSIBLE = -1e30

BOTH, ENDING, STARTING, NEITHER = range(4)
_PATTERNS = 4
# A transition says what lies on the two sides of a place in a profile: its own columns, or inserted columns of gaps.
# Each is the first of its rows in `Profile.patterns`, and _GAP_COLUMN + _COLUMN_GAP = _GAP_GAP.
_COLUMN_COLUMN, _GAP_COLUMN, _COLUMN_GAP, _GAP_GAP = range(0, 4 * _PATTERNS, _PATTERNS)
PATTERN_ROWS = 4 * _PATTERNS

# A state says which profiles have a column of their own in a column of the join.
_MATCH, _FIRST_ONLY, _SECOND_ONLY = range(3)
STATES = 3
_STATE_BITS = 2
_STATE_MASK = (1 << _STATE_BITS) - 1


class Residues(NamedTuple):
    """All sequences end to end. Sequence s has `weights[s]`, and the `codes` from `offsets[s]`.

    It has a place before each residue and one after the last, from `offsets[s] + s`. `opens` and `extends` are its
    weight at each place, as a gap there is opened and extended.
    """

    offsets: Longs
    codes: Bytes
    weights: Floats
    opens: Floats
    extends: Floats


class Profile(NamedTuple):
    """Aligned rows, summed by weight. Columns count from 1, and place p lies after column p.

    It has `letters[code, column]` and `patterns[transition + pattern, place]`. After a join, `from_end` has the number
    of each old column (from 0) in the new alignment, counted backwards from 1.
    """

    letters: Floats2D
    patterns: Floats2D
    from_end: Ints


class Costs(NamedTuple):
    matrix: Floats2D
    gap_open: float
    gap_extend: float


class RowScratch(NamedTuple):
    """Scratch for a row of the table, by the second profile's place. `cells` and `below` have a row for each state."""

    cells: Floats2D
    below: Floats2D
    letter_scores: Floats2D
    opened: Floats
    extended: Floats
    origins: Floats


@device
def gap_score(
    both: Vector, ending: Vector, starting: Vector, neither: Vector, gap_open: Vector, gap_extend: Vector, half: Vector
) -> Vector:
    """Table 1 of the reticular paper, summed over all pairs of rows. The costs are given as negative scores.

    A full row beside an empty one extends a gap. Where one row of a pair changes, a gap opens or closes, for half the
    cost each; where both change, in opposite ways, one gap closes and another opens.
    """
    return gap_extend * both * neither + gap_open * (half * (both + neither) * (ending + starting) + ending * starting)


@device
def _add_row(residues: Residues, columns: Ints, member: int, width: int, profile: Profile) -> None:
    """The start and the end count as full columns."""
    patterns = profile.patterns
    weight = residues.weights[member]
    residue = residues.offsets[member]
    end = residues.offsets[member + 1]
    before = True
    for place in range(width + 1):
        opening = residues.opens[residue + member]
        extending = residues.extends[residue + member]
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


@device
def _build(residues: Residues, columns: Ints, members: Ints, profile: Profile) -> int:
    """Sum the members' rows. Returns the width, or -1 if the profile has no room for it."""
    width = 0
    for member in members:
        last = residues.offsets[member + 1] - 1
        if last >= residues.offsets[member]:
            width = max(width, columns[last] + 1)
    # The start, the end, and the vector that the last load runs over into. Zeroing it may run over by one more.
    used = width + 2 + LANES
    if used + LANES > profile.letters.shape[1]:
        return -1
    for table in (profile.letters, profile.patterns):
        for row in range(len(table)):
            for place in range(0, used, LANES):
                store(table[row], place, splat(np.float32(0)))
    for member in members:
        _add_row(residues, columns, member, width, profile)
    return width


@device
def _step(first: Profile, i: int, second: Profile, j: int, costs: Costs, leaving: int, entering: int) -> Vector:
    """The gap scores between two states, at place i of the first profile and `LANES` places from j of the second."""
    # A profile has a gap on each side where the state is the other profile's alone.
    own = first.patterns[_GAP_COLUMN * (leaving == _SECOND_ONLY) + _COLUMN_GAP * (entering == _SECOND_ONLY) :]
    other = second.patterns[_GAP_COLUMN * (leaving == _FIRST_ONLY) + _COLUMN_GAP * (entering == _FIRST_ONLY) :]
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
def _better(best: Vector, origin: Vector, score: Vector, state: int) -> tuple[Vector, Vector]:
    """Ties go to the earlier state."""
    return maximum(best, score), select(greater(score, best), splat(np.float32(state)), origin)


@device
def _score_letters(second: Profile, width: int, costs: Costs, letter_scores: Floats2D) -> None:
    """The score of each letter against the second profile's column after each place."""
    for letter in range(len(letter_scores)):
        for j in range(0, width + 2, LANES):
            total = splat(np.float32(0))
            for other in range(len(letter_scores)):
                total = fma(splat(costs.matrix[letter, other]), load(second.letters[other], j + 1), total)
            store(letter_scores[letter], j, total)


@device
def _fill(
    first: Profile, height: int, second: Profile, width: int, costs: Costs, work: RowScratch, origins: Bytes
) -> None:
    """Gotoh's recursion. V(s, i, j) is the best score of the profiles' first i and j columns, ending in state s:

        V(MATCH, i + 1, j + 1)   = max over s of V(s, i, j) + step(s → MATCH) + the score of the two columns
        V(FIRST_ONLY, i + 1, j)  = max over s of V(s, i, j) + step(s → FIRST_ONLY)
        V(SECOND_ONLY, i, j + 1) = max over s of V(s, i, j) + step(s → SECOND_ONLY)

    `origins` gets the three best s of each cell (i, j), packed by the state that they lead to. When row i begins,
    `cells` holds its MATCH and FIRST_ONLY values.
    """
    cells, below, letter_scores, opened, extended, packed = work
    _score_letters(second, width, costs, letter_scores)
    for state in range(STATES):
        for j in range(width + LANES + 1):
            cells[state, j] = below[state, j] = _IMPOSSIBLE
    cells[_MATCH, 0] = 0
    next_field = splat(np.float32(1 << _STATE_BITS))
    for i in range(height + 1):
        # SECOND_ONLY depends on its left neighbour. All else about it is done in vectors, and then one scan is left.
        for j in range(0, width + 1, LANES):
            from_match = load(cells[_MATCH], j) + _step(first, i, second, j, costs, _MATCH, _SECOND_ONLY)
            from_first = load(cells[_FIRST_ONLY], j) + _step(first, i, second, j, costs, _FIRST_ONLY, _SECOND_ONLY)
            best, origin = _better(from_match, splat(np.float32(_MATCH)), from_first, _FIRST_ONLY)
            store(opened, j, best)
            store(packed, j, origin)
            store(extended, j, _step(first, i, second, j, costs, _SECOND_ONLY, _SECOND_ONLY))
        running = np.float32(_IMPOSSIBLE)
        for j in range(width + 1):
            cells[_SECOND_ONLY, j] = running
            running += extended[j]
            packed[j] = np.float32(_SECOND_ONLY) if running > opened[j] else packed[j]
            running = max(running, opened[j])

        for j in range(0, width + 1, LANES):
            match = alone = splat(np.float32(2 * _IMPOSSIBLE))
            match_origin = alone_origin = splat(np.float32(0))
            for state in range(STATES):
                to_match = load(cells[state], j) + _step(first, i, second, j, costs, state, _MATCH)
                to_alone = load(cells[state], j) + _step(first, i, second, j, costs, state, _FIRST_ONLY)
                match, match_origin = _better(match, match_origin, to_match, state)
                alone, alone_origin = _better(alone, alone_origin, to_alone, state)
            for letter in range(len(letter_scores)):
                if first.letters[letter, i + 1]:
                    match = fma(splat(first.letters[letter, i + 1]), load(letter_scores[letter], j), match)
            store(below[_MATCH], j + 1, match)
            store(below[_FIRST_ONLY], j, alone)
            gap_origins = fma(load(packed, j), next_field, alone_origin)
            store(packed, j, fma(gap_origins, next_field, match_origin))
        row = origins[i * (width + 1) :]
        for j in range(width + 1):
            row[j] = np.int32(packed[j])
        below[_MATCH, 0] = _IMPOSSIBLE
        cells, below = below, cells


@device
def _trace_back(first: Profile, height: int, second: Profile, width: int, origins: Bytes) -> int:
    """Set both profiles' `from_end`, and return the width of the join. The end is entered as a match."""
    i = height
    j = width
    state = _MATCH
    placed = 0
    while i + j:
        if i == 0:
            state = _SECOND_ONLY
        elif j == 0:
            state = _FIRST_ONLY
        else:
            state = (origins[i * (width + 1) + j] >> _STATE_BITS * state) & _STATE_MASK
        placed += 1
        if state != _SECOND_ONLY:
            i -= 1
            first.from_end[i] = placed
        if state != _FIRST_ONLY:
            j -= 1
            second.from_end[j] = placed
    return placed


@kernel
def align_profiles(
    residues: Residues,
    costs: Costs,
    order: Ints,
    merges: Ints2D,
    columns: Ints,
    first: Profile,
    second: Profile,
    work: RowScratch,
    origins: Bytes,
) -> bool:
    """Make the joins of `merge_schedule` in turn. False if the scratch, from `first` on, was too small.

    `columns` always has each residue's column in the largest profile made of its sequence so far. So it starts as the
    residue's place in its sequence.
    """
    for step in range(len(merges)):
        start, middle, end = merges[step, 0], merges[step, 1], merges[step, 2]
        one = order[start:middle]
        other = order[middle:end]
        if len(one) > len(other):  # rows with few letters are quicker
            one, other = other, one
        height = _build(residues, columns, one, first)
        width = _build(residues, columns, other, second)
        if height < 0 or width < 0 or (height + 1) * (width + 1) > len(origins):
            return False
        _fill(first, height, second, width, costs, work, origins)
        joined_width = _trace_back(first, height, second, width, origins)
        for members, profile in ((one, first), (other, second)):
            for member in members:
                for residue in range(residues.offsets[member], residues.offsets[member + 1]):
                    columns[residue] = joined_width - profile.from_end[columns[residue]]
    return True
