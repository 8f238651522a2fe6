"""Narrows a sample by letting nearly empty columns share their place."""

from pywa.jit import Ints, Longs, kernel


@kernel
def pack_columns(starts: Longs, rows: Ints, most: int, next_free: Ints, places: Ints) -> None:
    """Give each column a place. Column c holds `rows[starts[c]:starts[c + 1]]`.

    A column with more than `most` rows gets a new place, which it keeps to itself. Any other slides left, to

        place = max(the place after the last such column, next_free[row] for each of its rows)

    `next_free[row]` starts as 0, and is always the place after that row's last residue, so residues keep their order.
    """
    after_full = 0
    width = 0
    for column in range(len(places)):
        members = rows[starts[column] : starts[column + 1]]
        place = after_full
        if len(members) > most:
            place = width
            after_full = width + 1
        for row in members:
            place = max(place, next_free[row])
        for row in members:
            next_free[row] = place + 1
        places[column] = place
        width = max(width, place + 1)
