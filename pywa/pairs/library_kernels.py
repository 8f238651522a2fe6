"""Sparse matrices over all residues, and the consistency transformation on them."""

from typing import NamedTuple

import numpy as np

from pywa.jit import Doubles, Floats, Floats2D, Ints, Longs, device, kernel
from pywa.jit.simd import Vector, extract, fma, greater, load, lowest_bit, maximum, splat, store

# The float32 lanes of a vector.
BLOCK = 16


class Sparse(NamedTuple):
    """A matrix by rows: row r has the entries from `starts[r]` to `starts[r + 1]`.

    That of a family is symmetric, and numbers a residue by its place with the sequences end to end.
    """

    starts: Longs
    partners: Ints
    values: Floats


@kernel
def count_entries(rows: Ints, partners: Ints, counts: Longs) -> None:
    """Count each entry in both of its rows."""
    for entry in range(len(rows)):
        counts[rows[entry]] += 1
        counts[partners[entry]] += 1


@device
def _append(matrix: Sparse, next_place: Longs, row: int, partner: int, value: float) -> None:
    """Append an entry to a row. Row r is always filled from `starts[r]` to `next_place[r]`."""
    place = next_place[row]
    matrix.partners[place] = partner
    matrix.values[place] = value
    next_place[row] = place + 1


@kernel
def place_entries(rows: Ints, partners: Ints, values: Floats, next_place: Longs, matrix: Sparse) -> None:
    """Append each entry to both of its rows."""
    for entry in range(len(rows)):
        _append(matrix, next_place, rows[entry], partners[entry], values[entry])
        _append(matrix, next_place, partners[entry], rows[entry], values[entry])


class Workspace(NamedTuple):
    """A block of rows, made dense over the partners that any of them has, which are its `members`.

    Member m has the slot m + 1, and `lanes` has a vector for each slot, with a lane for each row. Every other residue
    has slot 0, whose vector is zero. `slots` and `lanes` are zero throughout, before and after a call.
    """

    slots: Ints
    lanes: Floats
    members: Ints


@device
def _gather_block(matrix: Sparse, sequence_of: Ints, weights: Floats, top: int, bottom: int, space: Workspace) -> int:
    """Fill the workspace with weights[z] * P(i, k), for i from `top` to `bottom`. Returns the number of members."""
    used = 0
    for row in range(top, bottom):
        for entry in range(matrix.starts[row], matrix.starts[row + 1]):
            partner = matrix.partners[entry]
            if not space.slots[partner]:
                space.members[used] = partner
                used += 1
                space.slots[partner] = used
            lane = BLOCK * space.slots[partner] + row - top
            space.lanes[lane] = matrix.values[entry] * weights[sequence_of[partner]]
    return used


@device
def _clear_block(space: Workspace, used: int) -> None:
    for member in range(used):
        space.slots[space.members[member]] = 0
        store(space.lanes, BLOCK * (member + 1), splat(np.float32(0)))


@device
def _add_path(matrix: Sparse, space: Workspace, entry: int, total: Vector) -> Vector:
    # Unsigned indices spare numba's test for negative ones, which costs as much as the arithmetic.
    slot = space.slots[np.uint32(matrix.partners[np.uint64(entry)])]
    return fma(splat(matrix.values[np.uint64(entry)]), load(space.lanes, BLOCK * slot), total)


@device
def _add_paths(matrix: Sparse, space: Workspace, partner: int, total: Vector) -> Vector:
    """Return total + sum over k of lanes[k] * P(partner, k), in four sums, so that no addition waits for the last."""
    second = third = fourth = splat(np.float32(0))
    start, end = matrix.starts[partner], matrix.starts[partner + 1]
    whole = end - (end - start) % 4
    for entry in range(start, whole, 4):
        total = _add_path(matrix, space, entry, total)
        second = _add_path(matrix, space, entry + 1, second)
        third = _add_path(matrix, space, entry + 2, third)
        fourth = _add_path(matrix, space, entry + 3, fourth)
    for entry in range(whole, end):
        total = _add_path(matrix, space, entry, total)
    return total + second + third + fourth


@kernel
def transform_rows(
    matrix: Sparse,
    sequence_of: Ints,
    weights: Floats,
    scales: Floats2D,
    cutoffs: Floats,
    first: int,
    last: int,
    space: Workspace,
    rows: Ints,
    partners: Ints,
    values: Floats,
) -> int:
    """P'(i, j) = scales[x, y] * sum over z of weights[z] * P(i, z) . P(j, z), with P the identity within a sequence.

    Lists the entries above both residues' cutoffs with j > i, for rows i of one sequence x. Sixteen consecutive rows
    are the lanes of a vector: they have nearly the same partners, so one pass over row j serves them all.
    """
    own = sequence_of[first]
    listed = 0
    for top in range(first, last, BLOCK):
        used = _gather_block(matrix, sequence_of, weights, top, min(top + BLOCK, last), space)
        for member in range(used):
            partner = space.members[member]
            other = sequence_of[partner]
            if other < own:
                continue
            # The lanes have weights[y] * P(i, j), which is the term for z = y. This adds the one for z = x.
            direct = load(space.lanes, BLOCK * (member + 1)) * splat(np.float32(1) + weights[own] / weights[other])
            result = _add_paths(matrix, space, partner, direct) * splat(scales[own, other])
            kept = greater(result, maximum(load(cutoffs, top), splat(cutoffs[partner])))
            while kept and listed < len(rows):
                lane = lowest_bit(kept)
                rows[listed] = top + lane
                partners[listed] = partner
                values[listed] = extract(result, lane)
                listed += 1
                kept &= kept - np.uint64(1)
        _clear_block(space, used)
    return listed


@kernel
def aligned_weight(matrix: Sparse, columns: Ints, totals: Doubles) -> None:
    """totals[i] += P(i, j), for each j in the same column as i."""
    for residue in range(len(columns)):
        for entry in range(matrix.starts[residue], matrix.starts[residue + 1]):
            if columns[matrix.partners[entry]] == columns[residue]:
                totals[residue] += matrix.values[entry]


@kernel
def weigh_rows(matrix: Sparse, sequence_of: Ints, weights: Floats, totals: Floats) -> None:
    """totals[i] = sum over j of P(i, j) * the weight of j's sequence."""
    for residue in range(len(sequence_of)):
        total = np.float32(0)
        for entry in range(matrix.starts[residue], matrix.starts[residue + 1]):
            total += matrix.values[entry] * weights[sequence_of[matrix.partners[entry]]]
        totals[residue] = total


@kernel
def scale_entries(matrix: Sparse, sequence_of: Ints, factors: Floats2D, values: Floats) -> None:
    """`values` gets P(i, j) * factors[x, y], for i in the sequence x and j in y."""
    for residue in range(len(sequence_of)):
        own = factors[sequence_of[residue]]
        for entry in range(matrix.starts[residue], matrix.starts[residue + 1]):
            values[entry] = matrix.values[entry] * own[sequence_of[matrix.partners[entry]]]


@kernel
def reorder(matrix: Sparse, old_of: Ints, new_of: Ints, next_place: Longs, result: Sparse) -> None:
    """result(i, j) = matrix(old_of[i], old_of[j]).

    Writing each entry to its mirror image, row by row, leaves every row sorted.
    """
    for row in range(len(old_of)):
        old_row = old_of[row]
        for entry in range(matrix.starts[old_row], matrix.starts[old_row + 1]):
            _append(result, next_place, new_of[matrix.partners[entry]], row, matrix.values[entry])
