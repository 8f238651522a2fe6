"""The child process that compiles kernel modules, several at a time.

    python -m pywa.jit.pool WORKERS LEVEL,LEVEL... MODULE...

It pickles a `(module, outcome)` to standard output as each one ends. numba starts once, and each module is compiled
in a fork, so that its code does not depend on what was compiled before it.
"""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
from collections import deque
from collections.abc import Iterator
from multiprocessing.connection import Connection, wait
from typing import Any, NoReturn

from pywa.jit import compiler

# The object code for each level, or why there is none.
Outcome = dict[str, bytes] | str


def _reason(error: Exception) -> str:
    """Return the part of an error that points at the kernel, without numba's own stack."""
    return f"{type(error).__name__}: {error}"


def _crash(status: int | None) -> str:
    cause = ", perhaps for lack of memory" if status == -signal.SIGKILL else ""
    return f"the compiler ended with status {status}{cause}"


def _work(module: str, levels: list[str], receiver: Connection, sender: Connection) -> None:
    receiver.close()  # or sending would block for ever once the pool is gone
    outcome: Outcome
    try:
        outcome = compiler.compile_module(module, levels)
    except Exception as error:
        outcome = _reason(error)
    sender.send(outcome)


def _outcomes(modules: list[str], levels: list[str], workers: int) -> Iterator[tuple[str, Outcome]]:
    try:
        compiler.start_numba()
    except Exception as error:
        yield from ((module, _reason(error)) for module in modules)
        return
    context = multiprocessing.get_context("fork")
    waiting = deque(modules)
    running: dict[Any, multiprocessing.process.BaseProcess] = {}
    while waiting or running:
        while waiting and len(running) < workers:
            module = waiting.popleft()
            receiver, sender = context.Pipe(duplex=False)
            running[receiver] = context.Process(name=module, target=_work, args=(module, levels, receiver, sender))
            running[receiver].start()
            sender.close()
        ready: Any = wait(running)[0]
        process = running.pop(ready)
        try:
            outcome = ready.recv()
        except (EOFError, OSError):
            outcome = None
        process.join()
        yield process.name, outcome or _crash(process.exitcode)


def _stop(*_: object) -> NoReturn:
    """Exit without an exception, which numba or a finaliser could swallow."""
    for process in multiprocessing.active_children():
        process.kill()
    os._exit(1)


def main(workers: str, levels: str, *modules: str) -> None:
    gc.disable()  # a tenth of the time, in processes that are about to end
    signal.signal(signal.SIGINT, _stop)
    signal.signal(signal.SIGTERM, _stop)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # the job was killed, and nobody is left to tell
    for result in _outcomes(list(modules), levels.split(","), int(workers)):
        pickle.dump(result, sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main(*sys.argv[1:])
