"""Where a sequence's codons start: by alignment to a relative's codons, or from a gain for each place."""

from typing import NamedTuple

from pywa.jit import Bytes, Bytes2D, Doubles, Floats, Floats2D, Ints, Longs, device, kernel

NEVER = -1e30
# A row of the table depends on the three before it.
KEPT_ROWS = 4

# What `align_to_codons` writes at the start of a codon that has no partner, and what it leaves elsewhere.
INSERTED = -1
NO_CODON = -2

# The low bits of a traceback cell: the last step of the best path to it. Steps 1 to 3 match a unit of that length.
_START = 0
_CODON = 3
_EXTRA_PIECE = 3  # plus the length of a piece that stands between two of the relative's codons
_INSERTION = 6
_DELETION = 7
_STEP_BITS = 7
_INSERTION_GOES_ON = 8
_DELETION_GOES_ON = 16


class FrameScoring(NamedTuple):
    """`matched` is by unit and relative's codon, and `unmatched` by unit. Both include frameshifts' and stops' costs.

    `corner` is gained by an alignment that reaches the start of both sequences, and again for their end.
    """

    matched: Floats2D
    unmatched: Floats
    gap_open: float
    gap_extend: float
    corner: float


class Query(NamedTuple):
    """`units[k - 1, i]` is the code of the k bases from i. An alignment gains `before[i]` and `after[i]` by starting
    and ending after i bases."""

    units: Bytes2D
    before: Floats
    after: Floats


class CodonBand(NamedTuple):
    """After i bases, from `low[i]` to `high[i] - 1` codons are used. Cell (i, j) is at `offsets[i] + j - low[i]`."""

    low: Ints
    high: Ints
    offsets: Longs


class Space(NamedTuple):
    """Scratch. `best` and `inserting` have `KEPT_ROWS` rows, and start as `NEVER`."""

    best: Floats2D
    inserting: Floats2D
    trace: Bytes


@device
def _fill_row(query: Query, codons: Bytes, scoring: FrameScoring, band: CodonBand, space: Space, used: int) -> None:
    here = used % KEPT_ROWS
    if used >= KEPT_ROWS:
        for column in range(band.low[used - KEPT_ROWS], band.high[used - KEPT_ROWS]):
            space.best[here, column] = NEVER
            space.inserting[here, column] = NEVER
    deleting = NEVER
    left = NEVER
    for column in range(band.low[used], band.high[used]):
        best = query.before[used] + (scoring.corner if used == 0 and column == 0 else 0.0)
        step = _START
        flags = 0
        for length in range(min(used, _CODON), 0, -1):
            earlier = (used - length) % KEPT_ROWS
            unit = query.units[length - 1, used - length]
            if column:
                score = space.best[earlier, column - 1] + scoring.matched[unit, codons[column - 1]]
                if score > best:
                    best = score
                    step = length
            score = space.best[earlier, column] + scoring.unmatched[unit]
            kind = _EXTRA_PIECE + length
            if length == _CODON:
                longer = space.inserting[earlier, column] + scoring.unmatched[unit]
                flags = _INSERTION_GOES_ON if longer > score - scoring.gap_open else 0
                score = max(longer, score - scoring.gap_open) - scoring.gap_extend
                space.inserting[here, column] = score
                kind = _INSERTION
            if score > best:
                best = score
                step = kind
        if deleting > left - scoring.gap_open:
            flags |= _DELETION_GOES_ON
        deleting = max(deleting, left - scoring.gap_open) - scoring.gap_extend
        if deleting > best:
            best = deleting
            step = _DELETION
        left = best
        space.best[here, column] = best
        space.trace[band.offsets[used] + column - band.low[used]] = step | flags


@device
def _trace_back(band: CodonBand, space: Space, used: int, column: int, partners: Ints, span: Ints) -> None:
    span[1] = used
    open_gap = _START
    while True:
        cell = space.trace[band.offsets[used] + column - band.low[used]]
        step = open_gap if open_gap else cell & _STEP_BITS
        if step == _START:
            break
        if step == _DELETION:
            column -= 1
            open_gap = _DELETION if cell & _DELETION_GOES_ON else _START
        elif step == _INSERTION:
            used -= _CODON
            partners[used] = INSERTED
            open_gap = _INSERTION if cell & _INSERTION_GOES_ON else _START
        elif step > _CODON:
            used -= step - _EXTRA_PIECE
        else:
            used -= step
            column -= 1
            if step == _CODON:
                partners[used] = column
    span[0] = used


@kernel
def align_to_codons(
    query: Query, codons: Bytes, scoring: FrameScoring, band: CodonBand, space: Space, partners: Ints, span: Ints
) -> float:
    """The score of the best local alignment with affine gaps, in which a unit of the query has 1, 2 or 3 bases.

    `span` gets the bases before its start and its end. `partners` starts as `NO_CODON`, and gets the number of
    the relative's codon at the start of each codon that is matched.
    """
    length = len(query.before) - 1
    top = NEVER
    top_used = 0
    top_column = 0
    for used in range(length + 1):
        _fill_row(query, codons, scoring, band, space, used)
        for column in range(band.low[used], band.high[used]):
            is_corner = used == length and column == len(codons)
            score = space.best[used % KEPT_ROWS, column] + query.after[used] + (scoring.corner if is_corner else 0.0)
            if score > top:
                top = score
                top_used = used
                top_column = column
    _trace_back(band, space, top_used, top_column, partners, span)
    return top


@kernel
def best_starts(gains: Doubles, shift: float, partial: float, totals: Doubles, previous: Ints, starts: Ints) -> int:
    """The codons with the most gain, last first, and their number. There is a gain for each place where one can start.

    A piece of 1 or 2 bases costs `shift` between two codons, and `partial` at either end.
    """
    count = len(gains)
    for start in range(count):
        best = NEVER if start >= _CODON else (-partial if start else 0.0)
        previous[start] = -1
        for piece in range(min(_CODON, start - _CODON + 1)):
            score = totals[start - _CODON - piece] - (shift if piece else 0.0)
            if score > best:
                best = score
                previous[start] = start - _CODON - piece
        totals[start] = best + gains[start]
    top = NEVER
    last = -1
    for start in range(max(count - _CODON, 0), count):
        score = totals[start] - (partial if start < count - 1 else 0.0)
        # Of two frames that are as good, that of the first base wins.
        if score > top or (score == top and start % _CODON == 0):
            top = score
            last = start
    found = 0
    while last >= 0:
        starts[found] = last
        found += 1
        last = previous[last]
    return found
