"""GCG's MSF, which is read and not written."""

import re
from collections.abc import Iterator

from pywa.io.formats.blocks import Line, Malformed, interleaved, name_and_row, split_blocks
from pywa.io.records import RawSample
from pywa.io.source import TextStream

OPENING = re.compile(rb"(?m)^.{0,999}\bMSF: *\d+")


def _parse(lines: list[Line]) -> RawSample:
    divider = next((index for index, line in enumerate(lines) if line.text.strip() == b"//"), None)
    if divider is None:
        raise Malformed(lines[0].number, "the '//' line that ends the header is missing")
    names = {match[1] for line in lines[:divider] if (match := re.search(rb"Name:\s*(\S+)", line.text))}

    def row(line: bytes) -> tuple[bytes, bytes] | None:
        name, letters = name_and_row(line)
        return (name, letters) if name in names else None  # other lines are rulers

    return RawSample(interleaved(lines[divider + 1 :], row))


def split(stream: TextStream) -> Iterator[RawSample]:
    return split_blocks(stream, "MSF", OPENING, _parse)
