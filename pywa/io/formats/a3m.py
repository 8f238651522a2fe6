"""A3M, and A2M without its dots: FASTA in which lower case marks insertions, and the other rows have no gap for them.

Nothing but its rows tells it from FASTA, so it has no row in the table of formats.
"""

import re
from string import ascii_lowercase

_INSERTED = ascii_lowercase.encode() + b"."
_MATCH_COLUMN = re.compile(rb"([^a-z])")


def is_a3m(rows: list[bytes]) -> bool:
    """Return whether rows of unequal lengths become equally long without their insertions."""
    if len({len(row) for row in rows if row}) < 2:
        return False
    widths = {len(row.translate(None, _INSERTED)) for row in rows if row}
    has_lower_case = any(row != row.upper() for row in rows)
    return has_lower_case and len(widths) == 1 and widths != {0}


def expanded(rows: list[bytes]) -> list[bytes]:
    """Return the rows with gaps opposite the insertions, which are set to the left. Empty rows stay empty."""
    # Each row in pieces: an insertion, which may be empty, then a match column, and so on.
    pieces = {row: _MATCH_COLUMN.split(row.replace(b".", b"")) for row in rows if row}
    widths = [max(map(len, place)) for place in zip(*pieces.values(), strict=True)]
    padded = {
        row: b"".join(piece.ljust(width, b"-") for piece, width in zip(parts, widths, strict=True))
        for row, parts in pieces.items()
    }
    return [padded.get(row, b"") for row in rows]
