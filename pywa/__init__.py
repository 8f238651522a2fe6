"""Multiple sequence alignment with honest uncertainty.

The public API is listed in `pywa.api` and described in docs/api.md. Other submodules are internal.
"""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if sys.platform == "win32":  # it has no fork, and none of the locks and signals that keep outputs whole
    raise ImportError(
        "pywa does not run on Windows itself. Install it inside WSL ('wsl --install'), or use its container.",
        name="pywa",
    )

if TYPE_CHECKING:
    from pywa.api import *  # noqa: F403
else:
    # Imported on first use, so that `--help` need not wait for numpy.
    def __getattr__(name: str) -> Any:
        is_submodule = find_spec(f"pywa.{name}") is not None  # `from pywa import jit` asks here first
        if not is_submodule and name in ("__all__", *import_module("pywa.api").__all__):
            return getattr(import_module("pywa.api"), name)
        raise AttributeError(f"module 'pywa' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*import_module("pywa.api").__all__, "__version__"]
