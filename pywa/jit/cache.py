"""Names and finds the object code of a kernel module: in the package, or else in a cache."""

import contextlib
import hashlib
import os
import platform
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from pywa.jit.versions import toolchain

PACKAGE = Path(__file__).resolve().parent.parent
PRECOMPILED = PACKAGE / "jit" / "precompiled"
IN_PACKAGE = PACKAGE / "jit" / "__pycache__"
_IMPORT = re.compile(rb"^from (pywa[\w.]*kernels) import", re.MULTILINE)
_DIGEST_SIZE = 32


def checks_bounds() -> bool:
    return os.environ.get("PYWA_BOUNDSCHECK", "") not in ("", "0")


def kernel_modules() -> list[str]:
    paths = sorted(PACKAGE.rglob("*kernels.py"))
    with_entries = [path for path in paths if b"\n@kernel\n" in path.read_bytes()]
    return [".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts) for path in with_entries]


def sources(module: str) -> Iterator[bytes]:
    """Yield the module's source and that of the kernel modules it imports, since their code is inlined."""
    source = PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py").read_bytes()
    yield source
    for imported in _IMPORT.findall(source):
        yield from sources(imported.decode())


def source_key(module: str) -> str:
    digest = hashlib.sha256(f"{sys.platform} {platform.machine()} {checks_bounds()}".encode())
    for name in ("__init__.py", "compiler.py", "intrinsics.py", "simd.py"):
        digest.update((PACKAGE / "jit" / name).read_bytes())
    for source in sources(module):
        digest.update(source)
    return digest.hexdigest()[:16]


def packaged_name(module: str, level: str) -> str:
    """Return the file name inside the package. It has no versions, since pip builds under a numba of its choice.

    Finished code calls only the C library, so any supported llvmlite links it. tests/platforms/versions.sh checks that.
    """
    return f"{module}.{level}.{source_key(module)}.o"


def cached_name(module: str, level: str) -> str:
    """Return the file name in a cache. It has the versions, so that one faulty compiler reaches no other."""
    return ".".join([module, level, source_key(module), *toolchain(), "o"])


def _folders() -> Iterator[Path]:
    """Yield the folders where object code may be kept, in order of preference."""
    if chosen := os.environ.get("PYWA_CACHE_DIR"):
        yield Path(chosen)
        return
    yield IN_PACKAGE
    home_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(home_cache):
        yield Path(home_cache, "pywa")
    shared = Path(os.environ.get("TMPDIR") or "/tmp", f"pywa-{os.getuid()}")
    with contextlib.suppress(OSError):
        shared.mkdir(mode=0o700, exist_ok=True)
        status = shared.lstat()
        # Anyone could have made this folder first, and its files are run as code.
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            yield shared


def store(path: Path, code: bytes) -> None:
    """Write object code and its digest, so that a torn write is caught and compiled again.

    The digest comes last, so that the file is still an object file to auditwheel.
    """
    path.write_bytes(code + hashlib.sha256(code).digest())


def read(path: Path) -> bytes:
    """Return a file's object code, or nothing if the file is missing or damaged."""
    try:
        content = path.read_bytes()
    except OSError:
        return b""
    code = content[:-_DIGEST_SIZE]
    return code if hashlib.sha256(code).digest() == content[-_DIGEST_SIZE:] else b""


def stored(module: str, level: str) -> bytes:
    """Return the module's object code, or nothing if it has yet to be compiled."""
    if code := read(PRECOMPILED / packaged_name(module, level)):
        return code
    name = cached_name(module, level)
    for folder in _folders():
        if code := read(folder / name):
            return code
    return b""


def writable_folder() -> Path | None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None
