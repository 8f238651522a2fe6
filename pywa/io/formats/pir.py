"""PIR (NBRF), as the database, MODELLER and ClustalW write it. It is read and not written.

An entry is `>P1;name`, a line of description, which may be blank, and letters up to a '*'.
"""

import re
from collections.abc import Iterator

from pywa.io.formats.blocks import Line, Malformed, blocks_of, refusing_malformed, shown
from pywa.io.records import RawSample, Record
from pywa.io.source import TextStream

_TAG = rb"[ \t]*>(?:P1|F1|D[LC13]|R[LC]|N[13]|XX);"
# FASTA that was made from PIR can keep the tag. There the next line has letters alone, and is long or the last.
_FASTA_LINE = rb"[A-Z*.~-]{20,}[ \t]*\n|[A-Za-z*.~-]+\s*(?:>|\Z)|(?:[A-Za-z.~-]+\s*\n)+(?:>|\Z)"
OPENING = re.compile(_TAG + rb".*\n(?!" + _FASTA_LINE + rb")")
_HEADER = re.compile(rb"[ \t]*>")
_COMMENT = re.compile(rb"[A-Z];|#")


def _record(entry: list[Line]) -> Record:
    header, *rest = (Line(line.number, line.text.strip()) for line in entry)
    tag = re.match(_TAG, header.text)
    if not tag:
        raise Malformed(header.number, f"{shown(header.text)} lacks a tag such as '>P1;'")
    is_double_spaced = len(rest) > 3 and not any(line.text for line in rest[::2]) and not rest[1].text.endswith(b"*")
    if is_double_spaced:
        rest = rest[1::2]
    has_description = bool(rest) and not rest[0].text.endswith(b"*")
    description = rest.pop(0).text if has_description else b""
    record = Record(b" ".join([header.text[tag.end() :].strip(), description]).strip(), header.number)
    for line in rest:
        if not _COMMENT.match(line.text):
            # MODELLER's chain break takes up a column.
            record.add(line.text.removesuffix(b"*").replace(b"/", b"-"), line.number)
            if line.text.endswith(b"*"):
                return record
    raise Malformed(header.number, f"the letters of {shown(header.text)} do not end with '*'")


def split(stream: TextStream) -> Iterator[RawSample]:
    with refusing_malformed(stream, "PIR"):
        records = [_record(entry) for entry, _ in blocks_of(stream, _HEADER)]
    yield RawSample(records, is_last=True)
