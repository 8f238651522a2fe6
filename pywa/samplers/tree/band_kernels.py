"""The cells of a window that a move may use: a band round the present path, in which far residues may not be joined."""

from typing import NamedTuple

from pywa.jit import Bytes, Doubles, Doubles2D, Floats, Ints, Ints2D, device
from pywa.samplers.tree.path_kernels import BOTH, C, Path, joins_c


class WindowTable(NamedTuple):
    """Row r is step `row_steps[r]`. It has the columns from `band[0, r]` to `band[1, r]`, in cells from `starts[r]`.

    A column is numbered by the residues of C that it has used. Only `open_rows` may be joined, to the residues of C
    that have 1 in `open_columns`.
    """

    row_steps: Ints
    band: Ints2D
    starts: Ints
    open_rows: Bytes
    open_columns: Floats
    cells: Doubles2D
    odds: Floats
    terms: Doubles


@device
def _open_near_joins(
    path: Path, first: int, last: int, is_last: bool, reach: int, rows: int, table: WindowTable
) -> None:
    """Open the rows and the residues of C that are within `reach` of a present join.

    So the middle of a long gap stays a gap, and the end of a sequence cannot jump across what the other has beyond it.
    """
    for direction in (1, -1):
        is_joined = first > 0 if direction > 0 else not is_last
        rows_since = residues_since = 0 if is_joined else reach
        row = 0 if direction > 0 else rows
        for taken in range(1, last - first):
            step = first + taken if direction > 0 else last - taken
            kind = path.steps[step]
            if joins_c(kind):
                rows_since = residues_since = -1
            if kind & BOTH:
                row += direction
                rows_since += 1
                table.open_rows[row] = rows_since <= reach or (direction < 0 and table.open_rows[row])
            if kind & C:
                residue = path.used_c[step] - 1
                residues_since += 1
                table.open_columns[residue] = residues_since <= reach or (
                    direction < 0 and table.open_columns[residue] > 0
                )


@device
def _outer_joins(path: Path, first: int, last: int, is_last: bool) -> tuple[int, int]:
    """Return the first and the last step that joins C, of the window and its two bounds. With none, they cross."""
    earliest = first if first else 1
    while earliest < last and not joins_c(path.steps[earliest]):
        earliest += 1
    latest = last - 1 if is_last else last
    while latest > first and not joins_c(path.steps[latest]):
        latest -= 1
    return earliest, latest


@device
def set_band(path: Path, first: int, last: int, is_last: bool, reach: int, table: WindowTable) -> int:
    """Take the cells within `reach` rows or columns of the steps from `first` to before `last`. Returns the rows."""
    rows = 0
    for step in range(first, last):
        if path.steps[step] & BOTH:
            table.row_steps[rows] = step
            rows += 1
    table.row_steps[rows] = last
    earliest, latest = _outer_joins(path, first, last, is_last)
    # Sides that share nothing yet must be free to begin.
    _open_near_joins(path, first, last, is_last, reach if earliest <= latest else 0, rows, table)
    if earliest > latest:
        for row in range(rows):
            table.open_rows[row] = 1
        for residue in range(path.used_c[last]):
            table.open_columns[residue] = 1
    table.starts[0] = 0
    for row in range(rows):
        step = table.row_steps[row]
        entry = path.used_c[step]
        earlier_entry = path.used_c[table.row_steps[max(row - reach, 0)]]
        leaving = path.used_c[table.row_steps[row + 1] - 1]
        later_leaving = path.used_c[table.row_steps[min(row + reach + 1, rows)] - 1]
        low = max(min(earlier_entry, entry - reach), path.used_c[first])
        high = min(max(later_leaving, leaving + reach), path.used_c[last - 1])
        # Along an end that C lacks, no residue of C needs to pass that is joined now.
        if (row == 0 and rows > 1 and not table.open_rows[1]) or (row and not table.open_rows[row]):
            high = min(high, path.used_c[earliest - 1]) if step < earliest else high
        if row and not table.open_rows[row] and step > latest:
            low = max(low, path.used_c[latest])
        table.band[0, row] = low
        table.band[1, row] = high
        table.starts[row + 1] = table.starts[row] + high - low + 1
    return rows
