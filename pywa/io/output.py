"""Writes files whole or not at all."""

import contextlib
import os
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import filterfalse
from typing import IO

from pywa.arguments import path_text
from pywa.errors import PywaError, UsageError
from pywa.io import transaction
from pywa.io.source import PathLike

_SPOOL_MEMORY = 1 << 25
# Up to gzip's level 2, xopen uses ISA-L, which is three times as fast as level 3 for a tenth more bytes.
_COMPRESSION_LEVELS = {"gz": 2, "bz2": 9, "xz": 6, "zst": 3}


def is_stream(path: str) -> bool:
    """Return whether the path must be written through, because a rename would replace the wrong thing."""
    if path == "-" or os.path.abspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path)


def _identity(path: str) -> tuple[int, int] | str:
    """Return what is equal for all the names of one file."""
    try:
        status = os.fstat(0) if path == "-" else os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def refuse_to_replace(outputs: Iterable[str], inputs: Iterable[str]) -> None:
    """Refuse outputs that would destroy an input."""
    read = set(map(_identity, inputs))
    for output in filterfalse(is_stream, outputs):
        if _identity(output) in read:
            raise UsageError(f"the output {output} is also an input, and would replace it. Choose another name.")


def check_outputs(outputs: Sequence[str], inputs: Iterable[str]) -> None:
    """Refuse, before any work, outputs that cannot be written or that would destroy something."""
    refuse_to_replace(outputs, inputs)
    earlier = set()
    for output in outputs:
        if os.path.isdir(output):
            raise UsageError(f"the output {output} is a folder. Name a file.")
        if is_stream(output):
            continue
        if (identity := _identity(output)) in earlier:
            raise UsageError(f"two outputs are both {output}. Give each its own name.")
        earlier.add(identity)
        folder = os.path.dirname(os.path.realpath(output))
        if not os.path.isdir(folder):
            raise PywaError(f"{output}: cannot be written, since its folder does not exist. Make the folder first.")
        if not os.access(output if os.path.exists(output) else folder, os.W_OK):
            raise PywaError(f"{output}: cannot be written: permission denied. Choose another place.")


@contextlib.contextmanager
def _spooled(path: str) -> Iterator[IO[bytes]]:
    """Hold the output back until it is complete, so that a failed job writes nothing."""
    import shutil
    import tempfile

    with tempfile.SpooledTemporaryFile(_SPOOL_MEMORY) as spool:
        yield spool
        spool.seek(0)
        if path in ("-", "/dev/stdout"):
            sys.stdout.flush()
            shutil.copyfileobj(spool, sys.stdout.buffer)
            sys.stdout.buffer.flush()
        else:
            with open(path, "ab" if is_stream(path) else "wb") as stream:
                shutil.copyfileobj(spool, stream)


@contextlib.contextmanager
def _renamed_into_place(path: str) -> Iterator[IO[bytes]]:
    hidden = transaction.hidden_beside(path)
    try:
        with open(hidden, "xb") as stream:
            with contextlib.suppress(OSError):
                os.chmod(hidden, stat.S_IMODE(os.stat(path).st_mode))
            yield stream
        waiting = transaction.current.get()
        (waiting.put if waiting else os.replace)(hidden, path)
    except BaseException:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(hidden)
        raise


def _compressor(path: str, stream: IO[bytes]) -> contextlib.AbstractContextManager[IO[bytes]]:
    suffix = os.path.splitext(path)[1][1:]
    if suffix not in _COMPRESSION_LEVELS:
        return contextlib.nullcontext(stream)
    from xopen import xopen

    # Without threads, the bytes do not depend on the CPUs, or on which programs are installed.
    return xopen(stream, "wb", _COMPRESSION_LEVELS[suffix], threads=0, format=suffix)


@contextlib.contextmanager
def open_output(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a file to be written whole. `-` is standard output, and .gz, .bz2, .xz and .zst are compressed."""
    name = path_text(path)
    target = os.path.realpath(name)
    # Galaxy and container mounts make files in advance, in folders where nothing else may be made.
    is_fixed = os.path.exists(target) and (not os.access(os.path.dirname(target), os.W_OK) or os.path.ismount(target))
    destination = _spooled(name) if is_stream(name) or is_fixed else _renamed_into_place(target)
    try:
        with destination as stream, _compressor(name, stream) as compressed:
            yield compressed
    except BrokenPipeError:
        if name in ("-", "/dev/stdout"):  # the reader has what it wanted; keep the flush at exit quiet too
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        label = "standard output" if name == "-" else name
        raise PywaError(f"{label}: cannot be written: {error.strerror}. Free space or choose another place.") from None


def write_text(path: PathLike, text: str | Iterable[str]) -> None:
    with open_output(path) as stream:
        for part in [text] if isinstance(text, str) else text:
            stream.write(part.encode(errors="surrogateescape"))
