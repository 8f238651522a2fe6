"""What the formats share that lay rows out in named lines. A file may hold one such alignment after another."""

import logging
import re
from codecs import BOM_UTF8
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from pywa.errors import InputError
from pywa.io.records import NO_BREAK_SPACE, RawSample, Record, Rows
from pywa.io.source import TextStream
from pywa.sequences import list_names

log = logging.getLogger(__name__)

# What starts a comment, the end of a Stockholm alignment, or FASTA.
_MARKUP = re.compile(r"^(?:[#;>]|/(?=/))")


class Line(NamedTuple):
    number: int
    text: bytes


class Malformed(Exception):
    """Raised by a parser, which need not know the file's name."""

    def __init__(self, line: int, cause: str) -> None:
        self.line = line
        self.cause = cause


def shown(name: bytes) -> str:
    return repr(name.decode(errors="replace"))


def name_and_row(line: bytes) -> tuple[bytes, bytes]:
    name, *row = line.split()
    return name, b"".join(row)


def interleaved(lines: list[Line], split: Callable[[bytes], tuple[bytes, bytes] | None]) -> list[Record]:
    """Return rows that go on from block to block under one name. `split` gives None for a line that is no row."""
    records: dict[bytes, Record] = {}
    in_block: set[bytes] = set()
    for line in lines:
        if not line.text.strip():
            in_block.clear()
        elif found := split(line.text):
            name, row = found
            # Where no blank line parts the blocks, the first name starts the next once all have had their turn.
            if len(in_block) == len(records) > 1 and name == next(iter(records)):
                in_block.clear()
            if name in in_block:
                raise Malformed(line.number, f"the name {shown(name)} is repeated, perhaps since names were shortened")
            in_block.add(name)
            records.setdefault(name, Record(name, line.number)).add(row, line.number)
    return list(records.values())


@contextmanager
def refusing_malformed(stream: TextStream, title: str) -> Iterator[None]:
    """Turn `Malformed` into an error for the user. `title` names the format."""
    try:
        yield
    except Malformed as error:
        raise InputError(
            f"{stream.label}, line {error.line}: cannot be read as {title}: {error.cause}. Mend it or save it as FASTA."
        ) from None


def blocks_of(
    stream: TextStream, opening: re.Pattern[bytes], semicolon_comments: bool = True
) -> Iterator[tuple[list[Line], bool]]:
    """Yield the lines from each `opening` to the next, and whether they are the last."""
    lines: list[Line] = []
    for number, text in stream.lines():
        text = text.removeprefix(BOM_UTF8)  # of a file that was joined on
        text = text.replace(NO_BREAK_SPACE, b" ")
        if opening.match(text):
            if lines:
                yield lines, False
            lines = [Line(number, text)]
        elif lines and not (semicolon_comments and text.lstrip().startswith(b";")):
            lines.append(Line(number, text))
    if lines:
        yield lines, True


def split_blocks(
    stream: TextStream,
    title: str,
    opening: re.Pattern[bytes],
    parse: Callable[[list[Line]], RawSample],
    semicolon_comments: bool = True,
) -> Iterator[RawSample]:
    """Give `parse` the lines from each `opening` to the next. `title` names the format in errors."""
    for lines, is_last in blocks_of(stream, opening, semicolon_comments):
        with refusing_malformed(stream, title):
            sample = parse(lines)
            if not sample.records:
                raise Malformed(lines[0].number, "it has no sequences")
        sample.title = lines[0].text
        sample.is_last = is_last
        yield sample


def one_word_names(rows: Rows) -> list[str]:
    """Return the names with '_' for spaces, and for a first character that would make the line markup."""
    joined = ["_".join(name.split()) for name in rows.sequences.names]
    names = [_MARKUP.sub("_", name) for name in joined]
    if len(set(names)) < len(names):
        twice = list_names(name for name, count in Counter(names).items() if count > 1)
        raise InputError(f"two names are the same in this format: {twice}. Rename one, or write FASTA.")
    if names != joined and rows.sample in (None, 1):
        marked = list_names(filter(_MARKUP.match, joined))
        log.warning("the names %s are written with '_' first, or their rows would be lost. FASTA keeps them", marked)
    return names


def labelled(labels: Sequence[str], rows: Sequence[str], least_width: int = 0) -> str:
    """Return a line for each row, with the rows starting in one column."""
    width = max(least_width, max(map(len, labels)) + 2)
    return "".join(f"{label:<{width}}{row}\n" for label, row in zip(labels, rows, strict=True))
