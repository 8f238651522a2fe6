"""GCG's MSF, which is read and not written."""

import logging
import re
from collections.abc import Iterator

from pywa.io.formats.blocks import Line, Malformed, interleaved, name_and_row, shown, split_blocks
from pywa.io.records import RawSample, Record
from pywa.io.source import TextStream

log = logging.getLogger(__name__)

OPENING = re.compile(rb"(?m)^.{0,999}\bMSF: *\d+")


def _ends_early(record: Record, longest: Record) -> bool:
    """Return whether a short row keeps step with the longest, from the first block until it ends."""
    *whole_blocks, _ = record.parts
    starts_late = len(longest.parts) > 1 and record.line > longest.part_lines[1]
    keeps_step = all(len(ours) == len(theirs) for ours, theirs in zip(whole_blocks, longest.parts, strict=False))
    return keeps_step and not starts_late


def _pad(records: list[Record], stated_lengths: dict[bytes, int]) -> None:
    """Add the gaps at the end of a row, which GCG leaves out."""
    longest = max(records, key=lambda record: len(record.text))
    width = len(longest.text)
    for record in records:
        length = len(record.text)
        if length < width and _ends_early(record, longest):
            if length < stated_lengths.get(record.header, 0):
                name = shown(record.header)
                log.warning("MSF row %s is shorter than its 'Len:', and was padded. Is the file cut short?", name)
            record.parts[-1] += b"-" * (width - length)


def _parse(lines: list[Line]) -> RawSample:
    divider = next((index for index, line in enumerate(lines) if line.text.strip() == b"//"), None)
    if divider is None:
        raise Malformed(lines[0].number, "the '//' line that ends the header is missing")
    names = {match[1] for line in lines[:divider] if (match := re.search(rb"Name:\s*(\S+)", line.text))}

    def row(line: bytes) -> tuple[bytes, bytes] | None:
        name, letters = name_and_row(line)
        return (name, letters) if name in names else None  # other lines are rulers

    records = interleaved(lines[divider + 1 :], row)
    if records:
        header = b"".join(line.text for line in lines[:divider])
        stated = re.findall(rb"Name:\s*(\S+).*?Len:\s*(\d{1,10})", header)
        _pad(records, {name: int(length) for name, length in stated})
    return RawSample(records)


def split(stream: TextStream) -> Iterator[RawSample]:
    return split_blocks(stream, "MSF", OPENING, _parse)
