"""Which families of an output folder are done, and from what.

A job writes into a hidden folder. Its files are moved into place once they are all there, and its record is written
last. So a kill at any moment leaves a family either done or without a record.
"""

import contextlib
import errno
import fcntl
import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pywa.errors import PywaError
from pywa.io.output import write_text

ERROR_FILE = "error.txt"
# It comes last and goes first, so a folder that has it is whole.
SUMMARY_FILE = "summary.json"
_HIDDEN = ".pywa-batch"
# A record of another version counts as none, which costs only time.
_RECORD_VERSION = 1


class Message(NamedTuple):
    level: str
    text: str


@dataclass(frozen=True)
class Ledger:
    """A family's `key` is a digest of all that decides its results."""

    folder: Path
    staging: Path

    def _record_path(self, name: str) -> Path:
        return self.folder / _HIDDEN / "done" / name

    def messages_if_done(self, name: str, key: str) -> list[Message] | None:
        """Return the family's messages if it was done under this key, and still has its files at their sizes."""
        try:
            record = json.loads(self._record_path(name).read_bytes())
            is_whole = all((self.folder / name / file).stat().st_size == size for file, size in record["sizes"].items())
            if not (is_whole and record["version"] == _RECORD_VERSION and record["key"] == key):
                return None
            (self.folder / name / ERROR_FILE).unlink(missing_ok=True)  # of a call in between, with other options
            return [Message(*message) for message in record["messages"]]
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None

    def mark_done(self, name: str, key: str, messages: list[Message]) -> None:
        """Move the staged files into place. The folder's other files stay."""
        staged = self.staging / name
        target = self.folder / name
        sizes = {file.name: file.stat().st_size for file in sorted(staged.iterdir())}
        self._record_path(name).unlink(missing_ok=True)
        if target.exists():
            for file in (SUMMARY_FILE, ERROR_FILE):
                (target / file).unlink(missing_ok=True)
            for file in sorted(sizes, key=lambda file: file == SUMMARY_FILE):
                shutil.move(staged / file, target / file)
        else:
            staged.rename(target)
        record = {"version": _RECORD_VERSION, "key": key, "sizes": sizes, "messages": messages}
        write_text(self._record_path(name), json.dumps(record))

    def discard_staged(self, name: str) -> None:
        shutil.rmtree(self.staging / name, ignore_errors=True)

    def mark_failed(self, name: str, cause: str) -> None:
        """Write the cause into the family's folder. Earlier results stay: a slip in an option must not cost them."""
        self.discard_staged(name)
        with contextlib.suppress(OSError, PywaError):  # the cause may be that this cannot be written
            (self.folder / name).mkdir(exist_ok=True)
            write_text(self.folder / name / ERROR_FILE, cause + "\n")


@contextlib.contextmanager
def open_ledger(folder: str) -> Iterator[Ledger]:
    """Lock the folder and yield its ledger. Workers do not inherit this kind of lock, so it ends with the parent."""
    hidden = Path(folder, _HIDDEN)
    try:
        (hidden / "done").mkdir(parents=True, exist_ok=True)
        lock = (hidden / "lock").open("ab")
    except OSError as error:
        raise PywaError(f"{folder}: cannot be written: {error.strerror}. Choose another place.") from None
    with lock:
        try:
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN):  # other errors mean a file system without locks
                raise PywaError(f"another 'pywa batch' is writing to {folder}. Wait, or choose another.") from None
        for abandoned in hidden.glob("partial-*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        staging = hidden / os.path.basename(tempfile.mkdtemp(prefix="partial-", dir=hidden))
        try:
            yield Ledger(Path(folder), staging)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
