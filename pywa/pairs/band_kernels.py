"""Finds the band that holds some cells of a table, and every way between them."""

from pywa.jit import Ints, Longs, kernel


@kernel
def enclose_cells(rows: Ints, columns: Ints, width: int, slack: int, first: Longs, last: Longs) -> None:
    """Fill in each row's first and last column, for cells sorted by row and the two corners of the table.

    With before(i) the greatest column of a cell above row i, and after(i) the least of one in it or below it:

        first[i] = min(before(i - slack), after(i - slack)) - slack
        last[i] = max(before(i + slack + 1), after(i + slack + 1)) + slack
    """
    height = len(first)
    cell = len(rows)
    after = width
    for row in range(height + slack, -slack - 1, -1):
        while cell and rows[cell - 1] >= row:
            cell -= 1
            after = min(after, columns[cell])
        if row + slack < height:
            first[row + slack] = after
        if row > slack:
            last[row - slack - 1] = after
    before = 0
    for row in range(-slack, height + slack + 1):
        while cell < len(rows) and rows[cell] < row:
            before = max(before, columns[cell])
            cell += 1
        if row + slack < height:
            first[row + slack] = max(min(first[row + slack], before) - slack, 0)
        if row > slack:
            last[row - slack - 1] = min(max(last[row - slack - 1], before) + slack, width)
