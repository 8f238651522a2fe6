"""FASTA and its ensembles: concatenated, MUSCLE's with `<title` lines, and BAli-Phy's. Titles hold the calibration."""

import codecs
import re
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pywa.errors import InputError
from pywa.io.records import NO_BREAK_SPACE, RawSample, Record, Rows, calibration_in
from pywa.io.source import TextStream
from pywa.sequences import fold

OPENING = re.compile(rb"(?m)^[ \t]*>")
BALIPHY_TITLE = re.compile(rb"iterations? *=")
_DIGIT = re.compile(rb"[0-9]")
_BIOMART_STAMP = b"[success]"  # the last line of a whole download


class _Line(NamedTuple):
    title: bytes | None  # where the line starts a new sample
    text: bytes

    @property
    def is_header(self) -> bool:
        return self.text.startswith(b">")


def _first_word(record: Record) -> bytes:
    return b"".join(record.header.split()[:1])


def _drop_numbering(record: Record) -> None:
    """Leave out position numbers, and the two lines that frame numbered letters when copied from GenBank."""
    lines = [part.replace(NO_BREAK_SPACE, b" ").split() for part in record.parts]
    if any(word.isdigit() for words in lines for word in words):
        kept = ([] if words in ([b"ORIGIN"], [b"//"]) else words for words in lines)
        record.parts = [b"".join(word for word in words if not word.isdigit()) for words in kept]


class FastaSplitter:
    """The careful reader, which yields `RawSample`s. `scanner` reads the ordinary ones between the second and the last.

    In a log, only the lines that start with `log_prefix` count, and a change of prefix starts a new sample.
    """

    def __init__(self, stream: TextStream, log_prefix: re.Pattern[bytes] | None = None) -> None:
        self.stream = stream
        self.is_log = log_prefix is not None
        self.has_titles = self.is_log
        self._log_prefix = log_prefix
        self._sample_size: int | None = None  # in a file without titles
        self._ahead: deque[Record] = deque()  # read, and not yet part of a sample
        self._titles: dict[int, bytes] = {}  # by the line of the record that follows
        self._prefix: bytes | None = None  # of the last line of the log
        self._started = False
        self._is_baliphy = False

    @property
    def is_between_samples(self) -> bool:
        """Return whether the stream stands at the start of the next sample."""
        return not self._ahead and not self._titles

    def _peek(self) -> _Line | None:
        """Return the next line that matters."""
        while (line := self.stream.peek_line()) is not None:
            if not self.is_log and line.startswith(b">"):
                return _Line(None, line.rstrip())
            text = line.removeprefix(codecs.BOM_UTF8).strip()
            if self._log_prefix and text and not text.startswith(b";"):
                if prefix := self._log_prefix.match(text):
                    title = prefix[0].rstrip()
                    if content := text[prefix.end() :]:
                        return _Line(title if title != self._prefix else None, content)
                else:
                    self._prefix = None
            elif text.startswith(b"<") or BALIPHY_TITLE.match(text):
                self._is_baliphy = not text.startswith(b"<")
                return _Line(text, b"")
            elif self._is_baliphy and text and b"iterations ".startswith(line):
                return _Line(line, b"")  # a title that is still being written
            elif text and not text.startswith((b";", b"#")) and text != _BIOMART_STAMP:
                return _Line(None, text)
            self.stream.advance()
        return None

    def _read_letters(self, record: Record) -> None:
        stream = self.stream
        while not (self.is_log or self._is_baliphy) and (letters := (stream.peek_line() or b"").rstrip()).isalpha():
            record.add(letters, stream.line_number)
            stream.advance()
        while (line := self._peek()) and not line.title and not line.is_header:
            record.add(line.text, self.stream.line_number)
            self.stream.advance()
        if _DIGIT.search(b"".join(record.parts)):
            _drop_numbering(record)

    def _read_record(self) -> Record | None:
        title = None
        while line := self._peek():
            number = self.stream.line_number
            title = line.title or title
            self.stream.advance()
            if self.is_log:
                self._prefix = line.title or self._prefix
            if line.is_header:
                record = Record(line.text[1:].strip(), number)
                self._read_letters(record)
            elif self.is_log and b"\t" in line.text:  # StatAlign's own layout
                name, row = line.text.rsplit(b"\t", 1)
                record = Record(name.strip(), number, [row])
            elif line.text and self._started and not title:
                raise InputError(f"{self.stream.label}, line {number}: letters without a '>name' line. Add the name.")
            else:
                continue
            self._started = True
            if title:
                self._titles[number] = title
                self.has_titles = True
            return record
        return None

    def _record_at(self, index: int) -> Record | None:
        while len(self._ahead) <= index and (record := self._read_record()):
            self._ahead.append(record)
        return self._ahead[index] if index < len(self._ahead) else None

    def _repeats_after(self, size: int) -> bool:
        """Return whether the first `size` sequences come again, twice where the file is that long."""
        self._record_at(3 * size - 1)
        records = list(self._ahead)[: 3 * size]
        identities = [(_first_word(record), fold(record.residues)) for record in records]
        first, *later = (set(identities[start : start + size]) for start in range(0, len(records) - size + 1, size))
        return len({word for word, _ in first}) == size and bool(later) and all(group == first for group in later)

    def _first_untitled_size(self) -> int:
        """Return the rows in an untitled sample, which ends where a header, or all names and residues, come again."""
        headers: set[bytes] = set()
        words: set[bytes] = set()
        size = 0
        while (record := self._record_at(size)) and record.header not in headers and record.line not in self._titles:
            word = _first_word(record)
            if word in words and len(words) == size > 1 and self._repeats_after(size):
                break
            headers.add(record.header)
            words.add(word)
            size += 1
        if size == 1 and (third := self._record_at(2)) and third.header not in headers:
            return 2  # not samples of one sequence after all, but a repeated name
        return size

    def _ends_before(self, index: int) -> bool:
        if index < len(self._ahead):
            return self._ahead[index].line in self._titles
        line = self._peek()
        return line is None or line.title is not None

    def __iter__(self) -> "FastaSplitter":
        return self

    def __next__(self) -> RawSample:
        first = self._record_at(0)
        if first is None:
            raise StopIteration
        title = self._titles.pop(first.line, None)
        if title is None and self._sample_size is None:
            self._sample_size = self._first_untitled_size()
        size = 1
        while (title or size != self._sample_size) and not self._ends_before(size) and self._record_at(size):
            size += 1
        records = [self._ahead.popleft() for _ in range(size)]
        is_last = not self._ahead and self._peek() is None
        calibration = calibration_in(title) if title and title.startswith(b"<") else None
        return RawSample(records, title, is_last, calibration)

    def resume(self) -> None:
        """Call when something else has moved the stream to the start of a sample."""
        self._prefix = None


def split(stream: TextStream) -> FastaSplitter:
    return FastaSplitter(stream)


def entries(headers: Iterable[str], texts: Iterable[str]) -> Iterator[str]:
    """Yield each row's lines, so that a large alignment's text need never be whole in memory."""
    return (f">{header}\n{text}\n" for header, text in zip(headers, texts, strict=True))


def format_rows(rows: Rows) -> str:
    title = f"<sample.{rows.sample}{rows.note(' {}')}\n" if rows.sample else ""
    return title + "".join(entries(rows.sequences.headers, rows.texts))
