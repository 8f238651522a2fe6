"""GenBank and GenPept, which are read and not written."""

import re
from collections.abc import Iterator

from pywa.io.formats.entries import Title, field, split_entries
from pywa.io.records import RawSample
from pywa.io.source import TextStream

OPENING = re.compile(rb"(?m)^LOCUS[ \t]+\S.*\d[ \t]+(?:bp|aa)\b")
_ENTRY = re.compile(rb"LOCUS[ \t]")
_LETTERS_START = re.compile(rb"ORIGIN\b")


def _title(entry: bytes) -> Title:
    return Title(
        name=field(entry, rb"LOCUS[ \t]+(\S+)"),
        accession=field(entry, rb"VERSION[ \t]+(\S+)") or field(entry, rb"ACCESSION[ \t]+(\S+)"),
        description=field(entry, rb"DEFINITION(.*(?:\n[ \t].*)*)").removesuffix(b"."),
    )


def split(stream: TextStream) -> Iterator[RawSample]:
    return split_entries(stream, "GenBank", _ENTRY, _LETTERS_START, _title)
