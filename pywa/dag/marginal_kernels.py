"""Marginals of columns without their gap positions (C+), and of the pairwise statements that columns make.

A residue is numbered by its place when the sequences are laid end to end.
"""

from typing import NamedTuple

import numpy as np

from pywa.dag.build_kernels import same_mask
from pywa.jit import Doubles, Ints, Ints2D, Longs, Words2D, device, kernel
from pywa.jit.simd import lowest_bit, popcount, signed
from pywa.random_kernels import mix

_HASH_BASE = np.uint64(1000003)  # any odd number would do


class DagColumns(NamedTuple):
    """A DAG's columns. Where a column has a residue in a row, it is offsets[row] + positions[source, row]."""

    positions: Ints2D
    source: Ints
    masks: Words2D
    offsets: Longs


class Members(NamedTuple):
    """Lists of numbers laid end to end."""

    starts: Longs
    items: Ints


@device
def _holds(masks: Words2D, column: int, row: int) -> bool:
    return (masks[column, row >> 6] >> np.uint64(row & 63)) & np.uint64(1) != 0


@device
def _same_residues(columns: DagColumns, left: int, right: int) -> bool:
    if not same_mask(columns.masks, left, columns.masks, right):
        return False
    before_left = columns.positions[columns.source[left]]
    before_right = columns.positions[columns.source[right]]
    for row in range(len(before_left)):
        if before_left[row] != before_right[row] and _holds(columns.masks, left, row):
            return False
    return True


@kernel
def group_columns(columns: DagColumns, table: Ints, leader: Ints) -> None:
    """Write to `leader`, for each column, the first column with the same residues (equation 19).

    `table` is an empty hash table. The hash covers only the occupied rows, so gap positions do not change it.
    """
    for column in range(len(leader)):
        before = columns.positions[columns.source[column]]
        code = np.uint64(0)
        for word in range(columns.masks.shape[1]):
            bits = columns.masks[column, word]
            code = mix(code ^ bits)
            while bits:
                code = code * _HASH_BASE + np.uint64(before[64 * word + lowest_bit(bits)])
                bits &= bits - np.uint64(1)
        slot = signed(mix(code) >> np.uint64(1)) & (len(table) - 1)
        while table[slot] >= 0 and not _same_residues(columns, table[slot], column):
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] < 0:
            table[slot] = column
        leader[column] = table[slot]


@kernel
def list_residues(columns: DagColumns, chosen: Ints, residues: Ints) -> None:
    """Write the residues of the chosen columns, one column after another, in row order."""
    count = 0
    for column in chosen:
        before = columns.positions[columns.source[column]]
        for word in range(columns.masks.shape[1]):
            bits = columns.masks[column, word]
            while bits:
                row = 64 * word + lowest_bit(bits)
                residues[count] = columns.offsets[row] + before[row]
                count += 1
                bits &= bits - np.uint64(1)


@kernel
def overlap(
    groups: Members, weights: Doubles, column_of: Ints, sizes: Longs, shared: Ints, partners: Doubles, exact: Ints
) -> None:
    """Compare the DAG's groups with one alignment, in which residue r is in `column_of[r]`.

    `partners[r]` gains the weight of each pairing of r that the alignment shares, and `exact[c]` becomes
    the group that is column c, if one is. `shared[c]` counts the current group's residues in column c, and is zero
    between groups.
    """
    for group in range(len(weights)):
        residues = groups.items[groups.starts[group] : groups.starts[group + 1]]
        for residue in residues:
            shared[column_of[residue]] += 1
        for residue in residues:
            partners[residue] += weights[group] * (shared[column_of[residue]] - 1)
        first = column_of[residues[0]]
        if shared[first] == len(residues) == sizes[first]:
            exact[first] = group
        for residue in residues:
            shared[column_of[residue]] = 0


@kernel
def invert(groups: Members, next_place: Longs, places: Longs, owners: Ints) -> None:
    """List, residue by residue, the groups that hold it; and, if `places` has room, its place in `groups.items`.

    This is a counting sort: `next_place[r]` starts where residue r's list does, and ends where the next one starts.
    """
    for group in range(len(groups.starts) - 1):
        for place in range(groups.starts[group], groups.starts[group + 1]):
            slot = next_place[groups.items[place]]
            owners[slot] = group
            if len(places):
                places[slot] = place
            next_place[groups.items[place]] += 1


@kernel
def statement_weights(
    groups: Members,
    weights: Doubles,
    holders: Members,
    places: Longs,
    row_of: Ints,
    rows: int,
    with_gaps: bool,
    first: int,
    last: int,
    with_residue: Doubles,
    with_row: Doubles,
    scores: Doubles,
) -> None:
    """Score each residue from `first` to `last` in each group by the summed weight of its statements there.

    For the current residue r, `total` is the weight of the groups that hold r, `with_residue[s]` that of those with
    residue s too, and `with_row[k]` that of those with any residue of row k. Both arrays are zero between residues.

        score(r, group) = Σ with_residue[s], over its other residues s
                        + Σ (total - with_row[k]), over the rows k where it has a gap

    Without gaps there is no second sum, and a pair is counted from its first residue alone. With gaps it is counted
    from both, as AMA does.
    """
    for residue in range(first, last):
        held = range(holders.starts[residue], holders.starts[residue + 1])
        total = 0.0
        paired = 0.0  # the sum of `with_row`
        for slot in held:
            group = holders.items[slot]
            start = groups.starts[group] if with_gaps else places[slot]
            end = groups.starts[group + 1]
            total += weights[group]
            for place in range(start, end):
                with_residue[groups.items[place]] += weights[group]
            if with_gaps:
                paired += weights[group] * (end - start)
                for place in range(start, end):
                    with_row[row_of[groups.items[place]]] += weights[group]
        for slot in held:
            group = holders.items[slot]
            start = groups.starts[group] if with_gaps else places[slot]
            end = groups.starts[group + 1]
            score = -total  # the residue with itself
            for place in range(start, end):
                score += with_residue[groups.items[place]]
            if with_gaps:
                # Against a gap in every row, less the rows that the group fills.
                score += rows * total - paired
                for place in range(start, end):
                    score -= total - with_row[row_of[groups.items[place]]]
            scores[places[slot]] = score
        for slot in held:
            group = holders.items[slot]
            start = groups.starts[group] if with_gaps else places[slot]
            for place in range(start, groups.starts[group + 1]):
                with_residue[groups.items[place]] = 0
        if with_gaps:
            for row in range(rows):
                with_row[row] = 0


@kernel
def overlap_weights(
    groups: Members,
    weights: Doubles,
    holders: Members,
    masks: Words2D,
    rows: int,
    with_gaps: bool,
    first: int,
    last: int,
    shared: Ints,
    met: Ints,
    scores: Doubles,
) -> None:
    """Compute the sums of `statement_weights` for whole groups, from the residues that each two share.

    Two groups with n residues in common, and z rows where both have a gap, agree on n(n - 1)/2 pairs; with gaps, on
    n(n - 1 + z) statements. A group's score is the sum of that over all groups, each times its weight.

    `shared[other]` counts n, and is zero between groups. `met` lists the groups where it is not.
    """
    for group in range(first, last):
        count = 0
        for residue in groups.items[groups.starts[group] : groups.starts[group + 1]]:
            for slot in range(holders.starts[residue], holders.starts[residue + 1]):
                # Unsigned indices spare numba's test for negative ones.
                other = np.uint32(holders.items[np.uint64(slot)])
                if not shared[other]:
                    met[count] = other
                    count += 1
                shared[other] += 1
        total = 0.0
        for place in range(count):
            index = met[place]
            common = signed(shared[index])
            shared[index] = 0
            gapped_in_both = rows
            for word in range(masks.shape[1] if with_gaps else 0):
                gapped_in_both -= popcount(masks[group, word] | masks[index, word])
            agreed = common * (common - 1 + gapped_in_both) if with_gaps else common * (common - 1) // 2
            total += weights[index] * agreed
        scores[group] = total
