"""What every executable does alike: common options, messages, signals and exit codes."""

import argparse
import contextlib
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

from pywa import __version__
from pywa.cli.options import InputPath, OutputPath, add_declared, positive_int
from pywa.errors import PywaError, UsageError, message_of
from pywa.io.transaction import all_or_none
from pywa.pipeline.options import COMMON
from pywa.pipeline.paths import model_files

_KILLED = 128  # the shell's exit status for a signal is this plus its number
_SECONDS_TO_STOP = 5
DAG_NOTE = "A DAG (directed acyclic graph) holds the columns of many sampled alignments."


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message.rstrip('.')}. See '{self.prog} --help'.\n")


def _without_end_mark(parser: argparse.ArgumentParser, words: Sequence[str]) -> list[str]:
    """`parse_intermixed_args` loses track of '--'. All that may follow it is paths, which './' tells from options."""
    if "--" not in words:
        return list(words)
    end = words.index("--")
    last_option = parser._option_string_actions.get(words[end - 1]) if end else None
    if last_option and last_option.nargs != 0:
        parser.error(f"argument {words[end - 1]}: expected one argument")
    return [*words[:end], *(f"./{path}" if path.startswith("-") and path != "-" else path for path in words[end + 1 :])]


def _paths(arguments: argparse.Namespace, kind: type[str]) -> list[str]:
    values = (value if isinstance(value, list) else [value] for value in vars(arguments).values())
    return [path for group in values for path in group if isinstance(path, kind)]


def guard_outputs(arguments: argparse.Namespace, outputs: Sequence[str]) -> None:
    from pywa.io.output import check_outputs
    from pywa.io.reading import expand

    inputs = _paths(arguments, InputPath) + model_files(getattr(arguments, "model", None))
    check_outputs(outputs, expand(inputs) if inputs else [])


def _stop(*_: Any) -> NoReturn:
    """Unwinds, so that partial outputs are removed. Python ignores an exception in a finaliser, so it is repeated."""
    signal.signal(signal.SIGALRM, _stop)
    signal.alarm(_SECONDS_TO_STOP)
    raise SystemExit(_KILLED + signal.SIGTERM)


@contextlib.contextmanager
def _session(name: str, quiet: bool) -> Iterator[None]:
    import logging

    from pywa import progress

    class Formatter(logging.Formatter):
        def format(self, record: logging.LogRecord) -> str:
            return f"{name}: {'warning: ' if record.levelno >= logging.WARNING else ''}{record.getMessage()}"

    log = logging.getLogger("pywa")
    handler = logging.StreamHandler()
    handler.setFormatter(Formatter())
    log.addHandler(handler)
    log.setLevel(logging.ERROR if quiet else logging.INFO)
    progress.enabled = not quiet and sys.stderr.isatty()
    previous = signal.signal(signal.SIGTERM, _stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
        if signal.getsignal(signal.SIGALRM) is _stop:
            signal.alarm(0)
        log.removeHandler(handler)
        log.setLevel(logging.NOTSET)


@dataclass(frozen=True)
class Command:
    """`doc` is the module's docstring: a summary line, a description, and an "Example:" paragraph.

    Its files appear together, once it has succeeded, unless it `keeps_finished_parts`.
    """

    name: str
    doc: str
    add_arguments: Callable[[argparse.ArgumentParser], None]
    run: Callable[[argparse.Namespace], None]
    keeps_finished_parts: bool = False

    def parser(self) -> argparse.ArgumentParser:
        description, _, example = self.doc.partition("Example:")
        parser = _Parser(
            self.name,
            description=description,
            epilog=f"example:{example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # an abbreviation would break when a later release adds an option
        )
        self.add_arguments(parser)
        texts = [description, *(action.help or "" for action in parser._actions)]
        if any("dag" in text.lower() for text in texts):
            parser.description = f"{description}{DAG_NOTE}"
        parser.set_defaults(parser=parser)  # for `options.warn_unused`
        common = parser.add_argument_group(COMMON)
        add = common.add_argument
        add("--threads", type=positive_int, metavar="N", help="threads to use (default: the job's CPUs)")
        add_declared(common, "seed")
        add("--quiet", action="store_true", help="print nothing but errors")
        add("--version", action="version", version=f"{self.name} {__version__}", help="print the version")
        return parser

    def recorded(self, arguments: argparse.Namespace) -> str:
        """The command line, without what cannot change the results, so that equal runs write equal bytes."""
        import shlex

        words = [self.name]
        done = {"output", "threads", "quiet"}
        for action in self.parser()._actions:
            value = getattr(arguments, action.dest, action.default)
            flag = action.option_strings[-1:]  # none for a positional argument
            is_switch = action.nargs == 0
            # Of several switches for one value, take the one that gives it.
            if action.dest in done or value == action.default or (is_switch and value != action.const):
                continue
            done.add(action.dest)
            for one in value if isinstance(value, list) else [value]:
                words += flag if is_switch else [*flag, shlex.quote(str(one))]
        return " ".join(words)

    def __call__(self, argv: Sequence[str] | None = None) -> int:
        parser = self.parser()
        words = _without_end_mark(parser, sys.argv[1:] if argv is None else argv)
        arguments = parser.parse_intermixed_args(words)
        arguments.argv = words
        # pywa runs its own threads, and starting OpenBLAS's takes longer than a small job.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        try:
            writing = contextlib.nullcontext() if self.keeps_finished_parts else all_or_none()
            with _session(self.name, arguments.quiet), writing:
                guard_outputs(arguments, _paths(arguments, OutputPath))
                self.run(arguments)
        except UsageError as error:
            parser.error(str(error))
        except KeyboardInterrupt:
            return _KILLED + signal.SIGINT
        except (PywaError, MemoryError, OSError) as error:
            return self._failed(message_of(error))
        return 0

    def _failed(self, message: str) -> int:
        print(f"{self.name}: error: {message}", file=sys.stderr)
        return 1
