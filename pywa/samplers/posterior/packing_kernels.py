"""Narrows a sample by letting nearly empty columns share their place."""

from pywa.jit import Ints, Longs, kernel


@kernel
def pack_columns(starts: Longs, rows: Ints, most: int, next_free: Ints, places: Ints) -> None:
    """Column c holds `rows[starts[c]:starts[c + 1]]`. One with up to `most` rows slides left, as far as a fuller one.

    `next_free` starts as a zero for each row.
    """
    floor = width = 0
    for column in range(len(places)):
        place = floor
        if starts[column + 1] - starts[column] > most:
            place, floor = width, width + 1
        for entry in range(starts[column], starts[column + 1]):
            place = max(place, next_free[rows[entry]])
        for entry in range(starts[column], starts[column + 1]):
            next_free[rows[entry]] = place + 1
        places[column] = place
        width = max(width, place + 1)
