"""Compiles every kernel ahead of time. Building a wheel runs this.

python -m pywa.jit.precompile          for every CPU of this architecture, into the package
python -m pywa.jit.precompile --host   for this CPU, into the usual cache
"""

import sys

from pywa.errors import PywaError
from pywa.jit import cache, targets
from pywa.jit.builder import build


def _into_package() -> None:
    for module, codes in build(cache.kernel_modules(), targets.all_levels()).items():
        for level, code in codes.items():
            path = cache.PRECOMPILED / cache.packaged_name(module, level)
            if cache.read(path) != code:  # an install that is complete may well be read-only
                cache.PRECOMPILED.mkdir(exist_ok=True)
                cache.store(path, code)


if __name__ == "__main__":
    try:
        if sys.argv[1:] == ["--host"]:
            build(cache.kernel_modules(), [targets.chosen_level()])
        elif sys.argv[1:]:
            sys.exit(__doc__)
        else:
            _into_package()
    except (PywaError, OSError) as error:
        sys.exit(f"precompile: error: {error}")
