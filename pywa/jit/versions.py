"""The installed versions of numba and llvmlite, found without importing either."""

import contextlib
import functools
import re
from importlib.util import find_spec
from pathlib import Path

_STATED = re.compile(r"""(?:"version": "|version_version = ')([\w.+]+)""")


def _version(package: str) -> str:
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        return "missing"
    # A release states its version in this file. Importing `importlib.metadata` would slow every small job.
    with contextlib.suppress(OSError):
        if stated := _STATED.search(Path(spec.origin).with_name("_version.py").read_text()):
            return stated[1]
    from importlib import metadata

    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"


@functools.cache
def toolchain() -> tuple[str, ...]:
    """Return the compilers' names and versions, such as ("numba-0.61.0", "llvmlite-0.44.0")."""
    return tuple(f"{package}-{_version(package)}" for package in ("numba", "llvmlite"))
