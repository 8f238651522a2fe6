"""EMBL, and UniProt's text, which has the same layout. They are read and not written."""

import re
from collections.abc import Iterator

from pywa.io.formats.entries import Title, field, split_entries
from pywa.io.records import RawSample
from pywa.io.source import TextStream

OPENING = re.compile(rb"(?m)^ID[ \t]+\S.*\d[ \t]+(?:BP|AA)\b")
_ENTRY = re.compile(rb"ID[ \t]")
_LETTERS_START = re.compile(rb"SQ\b")


def _title(entry: bytes) -> Title:
    accession = field(entry, rb"AC[ \t]+([^\s;]+)")
    if version := field(entry, rb"ID[ \t].*; SV (\d+);"):
        accession = field(entry, rb"ID[ \t]+([^\s;]+)") + b"." + version
    description = b" ".join(re.findall(rb"(?m)^DE[ \t]+(.*\S)", entry))
    return Title(
        name=field(entry, rb"ID[ \t]+([^\s;]+)"),
        accession=accession,
        description=b"" if description == b"." else description,
    )


def split(stream: TextStream) -> Iterator[RawSample]:
    return split_entries(stream, "EMBL", _ENTRY, _LETTERS_START, _title)
