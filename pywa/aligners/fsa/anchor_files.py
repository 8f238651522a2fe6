"""Reads the user's anchors: Mercator's constraints, and exonerate's sugar, cigar and vulgar lines."""

import logging
from collections.abc import Iterator

import numpy as np

from pywa.errors import InputError
from pywa.io.source import PathLike, label_of, read_text
from pywa.pairs.anchors import Anchors
from pywa.pairs.library import Pair
from pywa.sequences import Sequences

log = logging.getLogger(__name__)

_EXONERATE = ("sugar:", "cigar:", "vulgar:")


def _blocks(kind: str, x: int, x_end: int, y: int, y_end: int, operations: list[str]) -> Iterator[tuple[int, int, int]]:
    """The ungapped blocks of one hit. Of a hit without operations and with unequal sides, only the middle is known."""
    if kind == "cigar:":
        steps = [
            (op, int(n) * (op != "D"), int(n) * (op != "I"))
            for op, n in zip(operations[::2], operations[1::2], strict=True)
        ]
    elif kind == "vulgar:":
        steps = [
            (op, int(m), int(n)) for op, m, n in zip(operations[::3], operations[1::3], operations[2::3], strict=True)
        ]
    elif x_end - x == y_end - y:
        steps = [("M", x_end - x, y_end - y)]
    else:
        steps, x, y = [("M", 1, 1)], (x + x_end) // 2, (y + y_end) // 2
    for operation, in_x, in_y in steps:
        if operation in ("M", "C") and in_x == in_y > 0:
            yield x, y, in_x
        x, y = x + in_x, y + in_y


def read_anchors(path: PathLike, sequences: Sequences) -> dict[Pair, Anchors]:
    """Coordinates count from 0 and leave out the end, in both programs."""
    label, row_of = label_of(path), {name: row for row, name in enumerate(sequences.names)}
    lines = [(number, line.split()) for number, line in enumerate(read_text(path).splitlines(), 1)]
    hits = [(number, words) for number, words in lines if words[:1] and words[0] in _EXONERATE]
    # Exonerate surrounds its hits with other text. In Mercator's format, only a title or a comment has no numbers.
    hits = hits or [
        (n, words) for n, words in lines if words and words[0][0] != "#" and any(map(str.isdecimal, words[1:3]))
    ]
    found: dict[Pair, list[tuple[int, int, int]]] = {}
    reversed_hits = 0
    for number, words in hits:
        kind, fields = (words[0], words[1:4] + words[5:8]) if words[0] in _EXONERATE else ("", words)
        if kind and "-" in (*words[4:5], *words[8:9]):
            reversed_hits += 1
            continue
        try:
            x_name, x_start, x_end, y_name, y_start, y_end = fields
            blocks = list(_blocks(kind, int(x_start), int(x_end), int(y_start), int(y_end), words[10:]))
        except ValueError:
            raise InputError(
                f"{label}, line {number}: this is not an anchor. Write 'name start end name start end'."
            ) from None
        if unknown := [name for name in (x_name, y_name) if name not in row_of]:
            raise InputError(f"{label}, line {number}: there is no sequence {unknown[0]!r}. Use the sequences' names.")
        x, y = row_of[x_name], row_of[y_name]
        if any(min(i, j) < 0 or i + n > sequences.lengths[x] or j + n > sequences.lengths[y] for i, j, n in blocks):
            raise InputError(f"{label}, line {number}: the anchor lies outside its sequences. Check the coordinates.")
        if x != y:
            found.setdefault((min(x, y), max(x, y)), []).extend(blocks if x < y else [(j, i, n) for i, j, n in blocks])
    if not hits:
        raise InputError(
            f"{label}: found no anchors. Give Mercator's constraints, or exonerate's cigar or vulgar lines."
        )
    if reversed_hits:
        log.warning("%s: left out %d hits on the reverse strand", label, reversed_hits)
    return {pair: np.unique(np.array(blocks, np.int64).reshape(-1, 3), axis=0) for pair, blocks in found.items()}
