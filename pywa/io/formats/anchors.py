"""Reads the user's anchors: Mercator's constraints, and exonerate's sugar, cigar and vulgar lines.

    Mercator    name start end name start end
    exonerate   kind: name start end strand name start end strand score operations...

Coordinates count from 0 and leave out the end, in both.
"""

import logging
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.errors import InputError
from pywa.io.source import PathLike, label_of, read_text
from pywa.sequences import Sequences

log = logging.getLogger(__name__)

_EXONERATE = ("sugar:", "cigar:", "vulgar:")
_MATCHES = ("M", "C")  # of residues, and of codons


class _Block(NamedTuple):
    """An ungapped match, from these places in the two sequences."""

    x: int
    y: int
    length: int


class _Step(NamedTuple):
    """One of exonerate's operations, and the residues that it takes of each sequence."""

    operation: str
    in_x: int
    in_y: int


class _Hit(NamedTuple):
    x_name: str
    y_name: str
    blocks: list[_Block]


def _steps(kind: str, words: list[str], x_length: int, y_length: int) -> list[_Step]:
    if kind == "cigar:":
        return [
            _Step(operation, in_x=0 if operation == "D" else int(size), in_y=0 if operation == "I" else int(size))
            for operation, size in zip(words[::2], words[1::2], strict=True)
        ]
    if kind == "vulgar:":
        return [
            _Step(operation, int(in_x), int(in_y))
            for operation, in_x, in_y in zip(words[::3], words[1::3], words[2::3], strict=True)
        ]
    if x_length == y_length:
        return [_Step("M", x_length, y_length)]
    # Of a hit without operations and with unequal sides, only the middle is known.
    return [_Step("skip", x_length // 2, y_length // 2), _Step("M", 1, 1)]


def _blocks(x: int, y: int, steps: list[_Step]) -> Iterator[_Block]:
    for step in steps:
        if step.operation in _MATCHES and step.in_x == step.in_y > 0:
            yield _Block(x, y, step.in_x)
        x += step.in_x
        y += step.in_y


def _hit(words: list[str]) -> _Hit | None:
    """Return a line's hit, or None for one on the reverse strand. A line that is no hit raises a ValueError."""
    kind = words[0]
    if kind in _EXONERATE:
        _, x_name, x_start, x_end, x_strand, y_name, y_start, y_end, *rest = words
        if x_strand == "-" or rest[:1] == ["-"]:
            return None
        operations = rest[2:]  # after the second strand and the score
    else:
        x_name, x_start, x_end, y_name, y_start, y_end = words
        operations = []
    steps = _steps(kind, operations, int(x_end) - int(x_start), int(y_end) - int(y_start))
    return _Hit(x_name, y_name, list(_blocks(int(x_start), int(y_start), steps)))


def _hit_lines(text: str) -> dict[int, list[str]]:
    """Return the words of each line that holds a hit, by the line's number."""
    lines = {number: words for number, line in enumerate(text.splitlines(), 1) if (words := line.split())}
    # Exonerate surrounds its hits with other text. In Mercator's format, only a title or a comment has no numbers.
    return {number: words for number, words in lines.items() if words[0] in _EXONERATE} or {
        number: words
        for number, words in lines.items()
        if not words[0].startswith("#") and any(map(str.isdecimal, words[1:3]))
    }


def read_anchors(path: PathLike, sequences: Sequences) -> dict[tuple[int, int], NDArray[np.int64]]:
    """Return for each two sequences x < y their anchors, as rows of start in x, start in y, and length."""
    label = label_of(path)
    lines = _hit_lines(read_text(path))
    if not lines:
        raise InputError(
            f"{label}: found no anchors. Give Mercator's constraints, or exonerate's cigar or vulgar lines."
        )
    row_of = {name: row for row, name in enumerate(sequences.names)}
    lengths = sequences.lengths.tolist()
    found: dict[tuple[int, int], list[_Block]] = {}
    reversed_hits = 0
    for number, words in lines.items():
        where = f"{label}, line {number}"
        try:
            hit = _hit(words)
        except ValueError:
            raise InputError(f"{where}: this is not an anchor. Write 'name start end name start end'.") from None
        if hit is None:
            reversed_hits += 1
            continue
        if unknown := [name for name in (hit.x_name, hit.y_name) if name not in row_of]:
            raise InputError(f"{where}: there is no sequence {unknown[0]!r}. Use the sequences' names.")
        x, y = row_of[hit.x_name], row_of[hit.y_name]
        for block in hit.blocks:
            if not (0 <= block.x <= lengths[x] - block.length and 0 <= block.y <= lengths[y] - block.length):
                raise InputError(f"{where}: the anchor lies outside its sequences. Check the coordinates.")
        if x < y:
            found.setdefault((x, y), []).extend(hit.blocks)
        elif y < x:
            found.setdefault((y, x), []).extend(_Block(block.y, block.x, block.length) for block in hit.blocks)
    if reversed_hits:
        log.warning("%s: left out %d hits on the reverse strand", label, reversed_hits)
    return {pair: np.unique(np.array(blocks, np.int64).reshape(-1, 3), axis=0) for pair, blocks in found.items()}
