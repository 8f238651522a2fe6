"""The layout that pywa's binary files share. docs/formats.md is the specification."""

import json
import struct
import zlib
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from pywa.errors import InputError, PywaError
from pywa.io.source import ByteReader
from pywa.resources import require_memory
from pywa.sequences import Sequences

_MAGIC_START = b"\x89PYWA"
_SIZES = struct.Struct("<QQ")  # of a block, stored and plain
_FRAME = struct.Struct("<QQI")  # those, and their CRC-32
_VERSION = struct.Struct("<I")
_LARGE_BLOCK = 1 << 26  # bytes, past which the memory is checked


@dataclass(frozen=True)
class FileKind:
    suffix: str
    version: int

    @property
    def magic(self) -> bytes:
        return _MAGIC_START + self.suffix.upper().encode().ljust(5) + b"\r\n"

    def matches(self, source: ByteReader) -> bool:
        return source.peek(len(self.magic)) == self.magic


def is_container(source: ByteReader) -> bool:
    return source.peek(len(_MAGIC_START)) == _MAGIC_START


class ContainerWriter:
    def __init__(self, stream: IO[bytes], kind: FileKind, sequences: Sequences, **fields: object) -> None:
        self._stream = stream
        stream.write(kind.magic + _VERSION.pack(kind.version))
        self.write(json.dumps({"headers": sequences.headers, "residues": sequences.residues, **fields}).encode())

    def write(self, content: bytes | NDArray[Any]) -> None:
        plain = content if isinstance(content, bytes) else content.astype(content.dtype.newbyteorder("<")).tobytes()
        stored = zlib.compress(plain, 1)
        sizes = _SIZES.pack(len(stored), len(plain))
        self._stream.write(_FRAME.pack(len(stored), len(plain), zlib.crc32(sizes)) + stored)


class ContainerReader:
    def __init__(self, source: ByteReader, kind: FileKind, label: str) -> None:
        self.label = label
        self._source = source
        self._kind = kind
        if self._exactly(len(kind.magic)) != kind.magic:
            raise InputError(f"{label}: this is not a {kind.suffix} file, or it is damaged. Check the path.")
        (self.version,) = _VERSION.unpack(self._exactly(_VERSION.size))
        if self.version > kind.version:
            raise InputError(
                f"{label}: it has {kind.suffix} format version {self.version}, from a newer pywa; this one reads up "
                f"to version {kind.version}. Upgrade pywa."
            )
        self.check(self.version > 0, "its version is 0")
        frame = self.read()
        try:
            self.fields: dict[str, Any] = json.loads(frame)
            self.sequences = Sequences(tuple(self.fields["headers"]), tuple(self.fields["residues"]))
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError, PywaError):
            raise self.damaged("its header is not valid") from None

    def damaged(self, cause: str) -> InputError:
        return InputError(f"{self.label}: the {self._kind.suffix} file is damaged: {cause}. Copy or make it again.")

    def check(self, condition: object, cause: str) -> None:
        if not condition:
            raise self.damaged(cause)

    def field(self, name: str, *kinds: type) -> Any:
        self.check(type(self.fields.get(name)) in kinds, f"its header has no valid {name!r}")
        return self.fields.get(name)

    def _exactly(self, size: int) -> bytes:
        content = self._source.read(size)
        self.check(len(content) == size, "it is cut short")
        return content

    def read(self) -> bytes:
        frame = self._exactly(_FRAME.size)
        stored_size, plain_size, checksum = _FRAME.unpack(frame)
        self.check(zlib.crc32(frame[: _SIZES.size]) == checksum, "a checksum is wrong")
        if plain_size > _LARGE_BLOCK:
            require_memory(2 * plain_size, f"reading {self.label}", "Run it with more memory.")
        inflater = zlib.decompressobj()
        try:
            plain = inflater.decompress(self._exactly(stored_size), plain_size + 1)
        except zlib.error:
            raise self.damaged("a checksum is wrong") from None
        self.check(inflater.eof and len(plain) == plain_size, "a block has the wrong size")
        return plain

    def read_array(self, dtype: str, width: int = 1) -> NDArray[Any]:
        """Return a flat array whose length is a multiple of `width`."""
        plain = self.read()
        self.check(len(plain) % (np.dtype(dtype).itemsize * width) == 0, "a block has the wrong size")
        return np.frombuffer(plain, dtype)

    def finish(self) -> None:
        self.check(not self._source.peek(1), "something follows its end")
