"""FASTQ, wrapped or not, which is read and not written. The qualities only show that each record is whole."""

import re
from collections.abc import Iterator

from pywa.errors import LimitError
from pywa.io.formats.blocks import Malformed, refusing_malformed, shown
from pywa.io.records import RawSample, Record
from pywa.io.source import TextStream
from pywa.sequences import MAX_SEQUENCES

OPENING = re.compile(rb"(?m)^[ \t]*@.*\n(?:[A-Za-z.*~ \t-]*\n)+[ \t]*\+")


def _read_rest(record: Record, lines: Iterator[tuple[int, bytes]]) -> None:
    """Qualities can start with '@' or '+', so only their number shows where a record ends."""
    name = shown(record.header)
    for number, text in lines:
        if text.startswith(b"+"):
            break
        record.add(text, number)
    else:
        raise Malformed(record.line, f"{name} is cut short before its '+' line")
    length = len(record.text)
    missing = length
    while missing > 0 and (line := next(lines, None)):
        _, qualities = line
        missing -= len(qualities)
    if missing:
        raise Malformed(record.line, f"{name} does not have one quality for each of its {length} letters")


def split(stream: TextStream) -> Iterator[RawSample]:
    records: list[Record] = []
    lines = ((number, text.strip()) for number, text in stream.lines() if text.strip())
    with refusing_malformed(stream, "FASTQ"):
        for number, text in lines:
            if text.startswith(b"@"):
                records.append(Record(text[1:].strip(), number))
                _read_rest(records[-1], lines)
            elif records and not text.startswith((b";", b"#", b"\x1a")):
                raise Malformed(number, "a record does not start with '@'")
            if len(records) > MAX_SEQUENCES:  # before a whole sequencing run fills the memory
                raise LimitError(
                    f"{stream.label}: its reads are past the limit of {MAX_SEQUENCES:,} sequences. Give one family."
                )
    if records:
        yield RawSample(records, is_last=True)
