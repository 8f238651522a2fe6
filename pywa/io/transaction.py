"""Puts several output files in place together, or none of them."""

import contextlib
import os
from collections.abc import Iterator
from contextvars import ContextVar

PARTIAL_FILES = ".pywa-*.partial"


def hidden_beside(path: str) -> str:
    """Return a new name in the same folder, so that a rename can swap the two."""
    return os.path.join(os.path.dirname(path), PARTIAL_FILES.replace("*", os.urandom(6).hex()))


class Transaction:
    """Finished files that wait under hidden names.

    The last that was written is the first to go and the last to come. So even after a kill, the files are all old or
    all new wherever that one is there.
    """

    def __init__(self) -> None:
        self._changes: list[tuple[str, str | None]] = []

    def put(self, hidden: str, path: str) -> None:
        self._changes.append((path, hidden))

    def remove(self, path: str) -> None:
        self._changes.append((path, None))

    def commit(self) -> None:
        match self._changes:
            case [(path, str(only))]:  # one rename leaves no moment without the file
                os.replace(only, path)
                return
        with contextlib.ExitStack() as undo:
            backups = []
            for path, _ in reversed(self._changes):
                if os.path.lexists(path):
                    backups.append(hidden_beside(path))
                    os.replace(path, backups[-1])
                    undo.callback(os.replace, backups[-1], path)
            for path, hidden in self._changes:
                if hidden:
                    os.replace(hidden, path)
                    undo.callback(os.unlink, path)
            undo.pop_all()
        for backup in backups:
            os.unlink(backup)

    def discard(self) -> None:
        for _, hidden in self._changes:
            if hidden:
                with contextlib.suppress(FileNotFoundError):
                    os.unlink(hidden)


current: ContextVar[Transaction | None] = ContextVar("transaction", default=None)


@contextlib.contextmanager
def all_or_none() -> Iterator[Transaction]:
    """Hold back the files that `open_output` writes in this block until it ends, and drop them if it fails.

    A block inside another stands alone. Other threads take part if they run in a copy of this context.
    """
    transaction = Transaction()
    token = current.set(transaction)
    try:
        yield transaction
        transaction.commit()
    finally:
        current.reset(token)
        transaction.discard()
