"""What GenBank and EMBL share: an entry for each sequence, with keyed lines, then numbered letters, then '//'."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from pywa.io.formats.blocks import Line, Malformed, blocks_of, refusing_malformed, shown
from pywa.io.records import RawSample, Record
from pywa.io.source import TextStream

_STATED_LENGTH = re.compile(rb"(?i)\b(\d{1,12}) +(?:bp|aa)\b")
# Editors write such things as "." and "<unknown id>" for a sequence that has no accession.
_REAL_ACCESSION = re.compile(rb"(?!unknown)\w\S*")
_FEATURE_TABLE = re.compile(rb"(?m)^(?:FEATURES|FT)\b.*(?:\n(?:FT|[ \t]).*)*")


class Title(NamedTuple):
    """`accession` has its version, where the entry gives one."""

    name: bytes
    accession: bytes
    description: bytes


def _letters(entry: list[Line], start: re.Pattern[bytes], name: bytes) -> Record:
    """Return the entry's letters in upper case, as the databases give them in FASTA."""
    opening = entry[0]
    first = next((index + 1 for index, line in enumerate(entry) if start.match(line.text)), len(entry))
    end = next((index for index, line in enumerate(entry) if line.text.startswith(b"//")), None)
    record = Record(name, opening.number)
    for line in entry[first:end]:
        record.add(line.text.translate(None, b"0123456789").upper(), line.number)
    stated = _STATED_LENGTH.search(opening.text)
    length = int(stated[1]) if stated else 0
    if end is None and len(record.text) < length:
        raise Malformed(entry[-1].number, f"{shown(name)} is cut short, at {len(record.text)} of {length} letters")
    if length and not record.text:
        raise Malformed(opening.number, f"the entry {shown(name)} describes a sequence, but does not hold its letters")
    return record


def split_entries(
    stream: TextStream,
    format_title: str,
    opening: re.Pattern[bytes],
    letters_start: re.Pattern[bytes],
    title_of: Callable[[bytes], Title],
) -> Iterator[RawSample]:
    """Yield all entries as one set, each named by its accession, or by its name if it has none or shares it."""
    titles = []
    records = []
    with refusing_malformed(stream, format_title):
        for entry, _ in blocks_of(stream, opening):
            text = b"".join(line.text for line in entry if line.text.strip())
            title = title_of(text)
            titles.append(title)
            records.append(_letters(entry, letters_start, title.name))
            if table := _FEATURE_TABLE.search(text):
                records[-1].feature_table = table[0]
    uses = Counter(title.accession for title in titles)
    for record, title in zip(records, titles, strict=True):
        is_usable = uses[title.accession] == 1 and _REAL_ACCESSION.fullmatch(title.accession)
        name = title.accession if is_usable else title.name
        record.header = b" ".join([name, *title.description.split()])
    if records:
        yield RawSample(records, is_last=True)


def field(entry: bytes, pattern: bytes) -> bytes:
    """Return the group of the first match of `pattern` at the start of a line, or nothing."""
    found = re.search(b"(?m)^" + pattern, entry)
    return found[1].strip() if found else b""
