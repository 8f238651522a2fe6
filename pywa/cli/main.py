"""`pywa NAME ...` runs the executable of that name; `pywa run` is the whole job, and `pywa batch` many of those."""

import atexit
import gc
import sys
from collections.abc import Sequence
from importlib import import_module

from pywa import __version__
from pywa.cli import EXECUTABLES
from pywa.cli.command import DAG_NOTE, Command

NAMES = ("run", "batch", "get-model", *EXECUTABLES)
_OBJECTS_PER_COLLECTION = 50_000
_REUSED_BYTES = 16 << 20


def command_named(name: str) -> Command:
    command: Command = import_module(f"pywa.cli.{name.replace('-', '_')}").main
    return command


def _help() -> str:
    lines = "".join(f"  {name:<19}{command_named(name).doc.splitlines()[0]}\n" for name in NAMES)
    return (
        "usage: pywa COMMAND [options]\n\nMultiple sequence alignment with honest uncertainty.\n\n"
        f"commands:\n{lines}\n{DAG_NOTE}\n"
        "All but the first three are also installed under their own names. Each has --help.\n\n"
        "example:\n    pywa run samples.efa -o out\n"
    )


def main(argv: Sequence[str] | None = None) -> int:
    name, *rest = (sys.argv[1:] if argv is None else argv) or [""]
    if argv is None:
        atexit.register(gc.freeze)  # the last collections would take a tenth of a small job
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        # Once glibc has freed so large a block, it reuses smaller arrays' memory, and does not fault it in anew.
        bytes(_REUSED_BYTES)
    if name in NAMES:
        return command_named(name)(rest)
    if name in ("-h", "--help", "help", "--version"):
        sys.stdout.write(f"pywa {__version__}\n" if name == "--version" else _help())
        return 0
    sys.stderr.write(f"pywa: error: {name!r} is not a command. See 'pywa --help'.\n" if name else _help())
    return 2
