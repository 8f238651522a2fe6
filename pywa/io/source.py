"""Opens any input as plain bytes, or as text with Unix line ends, whatever it was saved as."""

import codecs
import os
import sys
import zlib
from collections.abc import Iterator
from itertools import chain
from typing import Any

from pywa.arguments import path_text
from pywa.errors import InputError
from pywa.resources import require_memory

PathLike = str | os.PathLike[str]

CHUNK_SIZE = 1 << 19
_HEAD_SIZE = 1 << 16
_LARGE_SAMPLE = 1 << 26  # bytes of text, past which the memory is checked
_WIDE_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def label_of(path: PathLike) -> str:
    name = path_text(path)
    return "standard input" if name == "-" else name


def decode(text: bytes) -> str:
    """UTF-8 where it is valid, and otherwise Latin-1 as Windows extends it."""
    for encoding in ("utf-8", "cp1252"):
        try:
            return text.decode(encoding)
        except UnicodeDecodeError:
            continue
    return text.decode("latin-1")


class ByteReader:
    """`read` over a stream of chunks, with a look ahead."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._held = b""

    def peek(self, size: int) -> bytes:
        parts = [self._held]
        held = len(self._held)
        while held < size and (chunk := next(self._chunks, b"")):
            parts.append(chunk)
            held += len(chunk)
        self._held = b"".join(parts)
        return self._held[:size]

    def read(self, size: int) -> bytes:
        wanted = self.peek(size)
        self._held = self._held[size:]
        return wanted

    def __iter__(self) -> Iterator[bytes]:
        held = self._held
        self._held = b""
        return chain([held] if held else [], self._chunks)


def _file_chunks(path: str) -> Iterator[bytes]:
    try:
        with open(sys.stdin.fileno(), "rb", closefd=False) if path == "-" else open(path, "rb") as stream:
            while chunk := stream.read(CHUNK_SIZE):
                yield chunk
    except OSError as error:
        raise InputError(f"{label_of(path)}: cannot be read: {error.strerror}. Check the path.") from None


def _zstd_chunks(raw: ByteReader) -> Iterator[bytes]:
    """Frame by frame, because the library's stream reader takes a cut frame for the end of the file."""
    import zstandard

    frame = None
    while data := raw.read(_HEAD_SIZE // 16):
        while data:
            frame = frame or zstandard.ZstdDecompressor().decompressobj()
            try:
                yield frame.decompress(data)
            except zstandard.ZstdError as error:
                raise OSError(error) from None
            if not frame.eof:
                break
            data = frame.unused_data
            frame = None
    if frame:
        raise EOFError("it ends inside a frame")


def _decompressed(raw: ByteReader, method: str, label: str) -> Iterator[bytes]:
    import bz2
    import gzip
    import lzma

    try:
        if method == "zstd":
            yield from filter(None, _zstd_chunks(raw))
            return
        opener: Any = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}[method]
        with opener(raw) as stream:
            while chunk := stream.read(CHUNK_SIZE):
                yield chunk
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(
            f"{label}: the {method} data are damaged or cut short ({error}). Copy the file again."
        ) from None


def open_bytes(path: PathLike) -> ByteReader:
    """The content of a file, or of standard input for `-`, decompressed."""
    raw = ByteReader(_file_chunks(path_text(path)))
    head = raw.peek(10)
    methods = {
        "gzip": head.startswith(b"\x1f\x8b"),
        "bzip2": head.startswith(b"BZh") and head[4:6] in (b"1A", b"\x17r"),
        "xz": head.startswith(b"\xfd7zXZ\0"),
        "zstd": head.startswith((b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18")),
    }
    method = next((name for name, matches in methods.items() if matches), None)
    return ByteReader(_decompressed(raw, method, label_of(path))) if method else raw


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _WIDE_ENCODINGS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII letter.
    even = head[0::2]
    odd = head[1::2]
    if odd.count(0) > 0.8 * len(odd) and even.count(0) < 0.1 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.8 * len(even) and odd.count(0) < 0.1 * len(odd):
        return "utf-16-be"
    return None


def _text_chunks(source: ByteReader, label: str) -> Iterator[bytes]:
    encoding = _wide_encoding(source.peek(256))
    if source.peek(3) == codecs.BOM_UTF8:
        source.read(3)
    chunks = iter(source)
    if encoding:
        chunks = (text.encode() for text in codecs.iterdecode(chunks, encoding, errors="replace"))
    after_return = False
    for number, chunk in enumerate(chunks):
        if b"\0" in chunk:
            chunk = chunk.replace(b"\n\0", b"\n")  # MMseqs2 and HH-suite end an A3M file so
            if number == 0 and b"\0" in chunk[:_HEAD_SIZE]:
                raise InputError(f"{label}: this is a binary file, not text. Export it as plain text, such as FASTA.")
        if after_return:  # a CRLF that two chunks share
            chunk = chunk.removeprefix(b"\n")
        after_return = chunk.endswith(b"\r")
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if chunk:
            yield chunk


def read_text(path: PathLike) -> str:
    """A whole small file."""
    return decode(b"".join(_text_chunks(open_bytes(path), label_of(path))))


class TextStream:
    """A window on a text file, which Python reads by line and kernels read in place."""

    def __init__(self, source: ByteReader, label: str) -> None:
        self.label = label
        self.buffer = b""
        self.position = 0
        self.line_number = 1  # of the line at `position`
        self._chunks = _text_chunks(source, label)
        self._line_end = 0

    def fill(self) -> bool:
        """Drop what was read and at least double what is left; false at the end of the file."""
        parts = [memoryview(self.buffer)[self.position :]]
        left = missing = len(parts[0])
        if left > _LARGE_SAMPLE:
            require_memory(8 * left, f"one sample or line of {self.label}", "Check that the file holds alignments.")
        while missing >= 0 and (chunk := next(self._chunks, b"")):
            parts.append(memoryview(chunk))
            missing -= len(chunk)
        if len(parts) > 1:
            self.buffer = b"".join(parts)
            self.position = 0
        return len(parts) > 1

    def head(self) -> bytes:
        while len(self.buffer) < _HEAD_SIZE and self.fill():
            pass
        return self.buffer

    def peek_line(self) -> bytes | None:
        """The next line, with its line feed if it has one."""
        while (end := self.buffer.find(b"\n", self.position)) < 0 and self.fill():
            pass
        self._line_end = end + 1 if end >= 0 else len(self.buffer)
        return self.buffer[self.position : self._line_end] or None

    def advance(self) -> None:
        """Pass the line that `peek_line` gave."""
        self.position = self._line_end
        self.line_number += 1

    def lines(self) -> Iterator[tuple[int, bytes]]:
        while (line := self.peek_line()) is not None:
            self.advance()
            yield self.line_number - 1, line
