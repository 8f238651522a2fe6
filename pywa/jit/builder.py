"""Compiles the kernels that are neither in the package nor in the cache, and stores them."""

import contextlib
import fcntl
import functools
import logging
import os
import pickle
import subprocess
import sys
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from pywa.errors import PywaError
from pywa.jit import cache
from pywa.jit.versions import toolchain
from pywa.resources import available_cpus, available_memory

if TYPE_CHECKING:
    from pywa.jit.pool import Outcome

log = logging.getLogger(__name__)

Codes = dict[str, dict[str, bytes]]  # object code, by module and level

_BYTES_PER_WORKER = 500 * 2**20  # the largest module takes 360 MB
_MOST_WORKERS = 8  # with more, the largest module alone sets the time
_LONGEST_REASON = 1500


@functools.cache
def _say_once(level: int, message: str) -> None:
    log.log(level, message)


@contextlib.contextmanager
def _locked(folder: Path | None) -> Iterator[None]:
    """Let one of several jobs compile. Where locks do not work they all do, which is only slower."""
    with contextlib.ExitStack() as stack:
        if folder:
            with contextlib.suppress(OSError):
                fcntl.flock(stack.enter_context((folder / "compile.lock").open("ab")), fcntl.LOCK_EX)
        yield


def _compiled(modules: list[str], levels: list[str]) -> Generator[tuple[str, "Outcome"], None, None]:
    """Yield each module's outcome as it finishes. Closing the generator stops the compiler."""
    workers = max(1, min(available_cpus(), available_memory() // _BYTES_PER_WORKER, _MOST_WORKERS))
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment["PYTHONPATH"] = os.pathsep.join([*filter(None, sys.path), str(cache.PACKAGE.parent)])
    environment["OPENBLAS_NUM_THREADS"] = "1"  # the pool forks, so it must have no threads
    command = [sys.executable, "-W", "ignore", "-m", "pywa.jit.pool", str(workers), ",".join(levels), *modules]
    with subprocess.Popen(
        command, cwd=cache.PACKAGE.parent, env=environment, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE
    ) as child:
        assert child.stdout
        try:
            for _ in modules:
                yield pickle.load(child.stdout)
        except (EOFError, pickle.UnpicklingError):
            child.terminate()
            raise PywaError(f"the compiler ended early, with status {child.wait()}.") from None
        finally:
            child.terminate()


def _kept(folder: Path | None, module: str, codes: dict[str, bytes]) -> bool:
    if folder:
        with contextlib.suppress(OSError):
            for level, code in codes.items():
                cache.store(folder / cache.cached_name(module, level), code)
            return True
    _say_once(logging.WARNING, "compiled code cannot be kept. Set PYWA_CACHE_DIR to a folder that can be written.")
    return False


def _stored(modules: list[str], levels: list[str]) -> Codes:
    """Return the stored object code of those modules that have it for every level."""
    codes = {module: {level: cache.stored(module, level) for level in levels} for module in modules}
    return {module: by_level for module, by_level in codes.items() if all(by_level.values())}


def _lacking(modules: list[str], found: Codes) -> list[str]:
    """Return the modules without code, largest first, so that none is left to compile alone at the end."""
    lacking = [module for module in modules if module not in found]
    return sorted(lacking, key=lambda module: -sum(map(len, cache.sources(module))))


def _compile(needed: list[str], spare: list[str], levels: list[str], folder: Path | None) -> Codes:
    _say_once(logging.INFO, "compiling pywa's kernels; this happens once, and can take a minute or two")
    keys = {module: cache.source_key(module) for module in (*needed, *spare)}
    done: Codes = {}
    can_keep = True
    with contextlib.closing(_compiled(list(keys), levels)) as outcomes:
        for module, outcome in outcomes:
            if not isinstance(outcome, str):
                done[module] = outcome
                # If it was edited meanwhile, there is no telling which text this code is of.
                if cache.source_key(module) == keys[module]:
                    can_keep = _kept(folder, module, outcome)
            elif module in needed:
                tools = " and ".join(toolchain())
                raise PywaError(f"could not compile {module} with {tools}:\n{outcome[:_LONGEST_REASON]}")
            if not can_keep and done.keys() >= set(needed):
                break
    return done


def build(needed: list[str], levels: list[str]) -> Codes:
    """Return the object code of each needed module at each level.

    If any must be compiled, so is every other that is missing: a job cannot tell what it will need next, and only
    separate modules compile in parallel. A fault in one of those others waits until it is needed.
    """
    found = _stored(needed, levels)
    if not _lacking(needed, found):
        return found
    folder = cache.writable_folder()
    with _locked(folder):
        found = _stored(needed, levels)  # perhaps by the job that had the lock
        if lacking := _lacking(needed, found):
            # Bounds checks are for trying one part, so they compile no more than that.
            wants_all = folder and not cache.checks_bounds()
            others = [module for module in cache.kernel_modules() if wants_all and module not in needed]
            found |= _compile(lacking, _lacking(others, _stored(others, levels)), levels, folder)
    return found
