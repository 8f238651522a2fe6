"""PHYLIP: read strict or relaxed, sequential or interleaved, and written relaxed. It has no comments."""

import re
from collections.abc import Iterator
from itertools import product

from pywa.io.formats.blocks import Line, Malformed, labelled, name_and_row, one_word_names, split_blocks
from pywa.io.records import RawSample, Record, Rows
from pywa.io.source import TextStream

# The numbers of rows and of columns, and perhaps option letters.
OPENING = re.compile(rb"(?m)^[ \t]*(\d{1,10})[ \t]+(\d{1,10})(?:[ \t]+[A-Za-z ]*)?[ \t]*$")
_STRICT_NAME = 10


def _record(line: Line, strict: bool) -> Record:
    if strict:
        return Record(line.text[:_STRICT_NAME].strip(), line.number, [line.text[_STRICT_NAME:]])
    name, row = name_and_row(line.text)
    return Record(name, line.number, [row])


def _interleaved(lines: list[Line], count: int, strict: bool) -> list[Record]:
    """Return the rows of blocks, of which only the first has names."""
    records = [_record(line, strict) for line in lines[:count]]
    for index, line in enumerate(lines[count:]):
        records[index % count].parts.append(line.text)
    return records


def _sequential(lines: list[Line], width: int, strict: bool) -> list[Record]:
    """Return rows that follow each other. A line has a name if the row before it is full."""
    records: list[Record] = []
    filled = width
    for line in lines:
        if filled >= width:
            records.append(_record(line, strict))
            filled = len(records[-1].text)
        else:
            records[-1].parts.append(line.text)
            filled += len(b"".join(line.text.split()))
    return records


def _parse(lines: list[Line]) -> RawSample:
    """Return the rows in the layout that fits, since nothing marks strict names or interleaved rows."""
    opening, *rest = lines
    count, width = map(int, opening.text.split()[:2])
    body = [line for line in rest if line.text.strip()]
    if count and width <= sum(len(line.text) for line in body):
        whole_row = re.compile(rb"[^\d_]{%d}" % width)  # a digit or '_' shows that part of a name was taken for letters
        for strict, is_interleaved in product((False, True), (True, False)):
            records = _interleaved(body, count, strict) if is_interleaved else _sequential(body, width, strict)
            if len(records) == count and all(whole_row.fullmatch(record.text) for record in records):
                return RawSample(records)
    raise Malformed(opening.number, f"the rows are not {count} sequences of {width} columns, as this line says")


def split(stream: TextStream) -> Iterator[RawSample]:
    return split_blocks(stream, "PHYLIP", OPENING, _parse)


def format_rows(rows: Rows) -> str:
    return f"{len(rows.texts)} {rows.width}\n{labelled(one_word_names(rows), rows.texts, _STRICT_NAME)}"
