"""Sparse matrices over all residues, and the consistency transformation on them."""

from typing import NamedTuple

import numpy as np

from pywa.jit import Doubles, Floats, Floats2D, Ints, Longs, device, kernel
from pywa.jit.simd import Vector, extract, fma, greater, load, lowest_bit, splat, store

BLOCK = 16


class Sparse(NamedTuple):
    """A symmetric matrix by rows. A residue is numbered by its place with the sequences end to end."""

    starts: Longs
    partners: Ints
    values: Floats


@kernel
def count_entries(rows: Ints, partners: Ints, counts: Longs) -> None:
    for entry in range(len(rows)):
        counts[rows[entry]] += 1
        counts[partners[entry]] += 1


@kernel
def place_entries(rows: Ints, partners: Ints, values: Floats, next_place: Longs, matrix: Sparse) -> None:
    """Append each entry to both of its rows."""
    for entry in range(len(rows)):
        row, partner = rows[entry], partners[entry]
        matrix.partners[next_place[row]], matrix.values[next_place[row]] = partner, values[entry]
        matrix.partners[next_place[partner]], matrix.values[next_place[partner]] = row, values[entry]
        next_place[row] += 1
        next_place[partner] += 1


class Workspace(NamedTuple):
    """`slots` is zero for each residue, and `lanes` zero throughout, before and after a call."""

    slots: Ints
    lanes: Floats
    members: Ints


@device
def _add_path(matrix: Sparse, space: Workspace, entry: int, total: Vector) -> Vector:
    # Unsigned indices spare numba's test for negative ones, which costs as much as the arithmetic.
    slot = space.slots[np.uint32(matrix.partners[np.uint64(entry)])]
    return fma(splat(matrix.values[np.uint64(entry)]), load(space.lanes, BLOCK * slot), total)


@kernel
def transform_rows(
    matrix: Sparse,
    sequence_of: Ints,
    weights: Floats,
    scales: Floats2D,
    cutoff: float,
    first: int,
    last: int,
    space: Workspace,
    rows: Ints,
    partners: Ints,
    values: Floats,
) -> int:
    """P'(i, j) = scales[x, y] * sum over z of weights[z] * P(i, z) . P(j, z), with P the identity within a sequence.

    Lists the entries above the cutoff with j > i, for rows i of one sequence x. Sixteen consecutive rows are
    the lanes of a vector: they have nearly the same partners, so one pass over row j serves them all.
    """
    listed, own = 0, sequence_of[first]
    for top in range(first, last, BLOCK):
        used = 0
        for row in range(top, min(top + BLOCK, last)):
            for entry in range(matrix.starts[row], matrix.starts[row + 1]):
                partner = matrix.partners[entry]
                if not space.slots[partner]:
                    space.members[used] = partner
                    used += 1
                    space.slots[partner] = used
                space.lanes[BLOCK * space.slots[partner] + row - top] = (
                    matrix.values[entry] * weights[sequence_of[partner]]
                )
        for member in range(used):
            partner = space.members[member]
            other = sequence_of[partner]
            if other < own:
                continue
            direct = load(space.lanes, BLOCK * (member + 1))
            one = direct * splat(np.float32(1) + weights[own] / weights[other])
            two = three = four = splat(np.float32(0))
            start, end = matrix.starts[partner], matrix.starts[partner + 1]
            whole = end - (end - start) % 4
            for entry in range(start, whole, 4):
                one = _add_path(matrix, space, entry, one)
                two = _add_path(matrix, space, entry + 1, two)
                three = _add_path(matrix, space, entry + 2, three)
                four = _add_path(matrix, space, entry + 3, four)
            for entry in range(whole, end):
                one = _add_path(matrix, space, entry, one)
            result = (one + two + three + four) * splat(scales[own, other])
            kept = greater(result, splat(np.float32(cutoff)))
            while kept and listed < len(rows):
                lane = lowest_bit(kept)
                rows[listed], partners[listed], values[listed] = top + lane, partner, extract(result, lane)
                listed += 1
                kept &= kept - np.uint64(1)
        for member in range(used):
            space.slots[space.members[member]] = 0
            store(space.lanes, BLOCK * (member + 1), splat(np.float32(0)))
    return listed


@kernel
def aligned_weight(matrix: Sparse, columns: Ints, totals: Doubles) -> None:
    for residue in range(len(columns)):
        for entry in range(matrix.starts[residue], matrix.starts[residue + 1]):
            if columns[matrix.partners[entry]] == columns[residue]:
                totals[residue] += matrix.values[entry]


@kernel
def scale_entries(matrix: Sparse, sequence_of: Ints, factors: Floats2D, values: Floats) -> None:
    for residue in range(len(sequence_of)):
        own = factors[sequence_of[residue]]
        for entry in range(matrix.starts[residue], matrix.starts[residue + 1]):
            values[entry] = matrix.values[entry] * own[sequence_of[matrix.partners[entry]]]


@kernel
def reorder(matrix: Sparse, old_of: Ints, new_of: Ints, next_place: Longs, result: Sparse) -> None:
    """Renumber the residues. Writing each entry to its mirror image, row by row, leaves every row sorted."""
    for row in range(len(old_of)):
        for entry in range(matrix.starts[old_of[row]], matrix.starts[old_of[row] + 1]):
            partner = new_of[matrix.partners[entry]]
            result.partners[next_place[partner]], result.values[next_place[partner]] = row, matrix.values[entry]
            next_place[partner] += 1
