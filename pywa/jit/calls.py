"""Calls compiled kernels. No object code depends on this file, so it is no part of the cache key."""

import ctypes
import functools
import math
import struct
import sys
from collections.abc import Callable
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

# In numpy's binary interface, the address of an array's data comes straight after the header of a Python object.
# `array.ctypes.data` is the same, but five times as slow, and a pair of sequences needs fifty addresses.
_DATA_FIELD = object.__basicsize__
_word_at = ctypes.c_size_t.from_address


def aligned_empty(shape: int | tuple[int, ...], dtype: Any = np.float64, zeroed: bool = False) -> NDArray[Any]:
    """Return scratch that starts on a cache line, since a vector that straddles two costs twice as much."""
    size = (shape if isinstance(shape, int) else math.prod(shape)) * np.dtype(dtype).itemsize
    raw = (np.zeros if zeroed else np.empty)(size + 64, np.uint8)
    return np.ndarray(shape, dtype, raw, -_word_at(id(raw) + _DATA_FIELD).value % 64)


def parameter_types(owner: Any) -> list[Any]:
    """Return the annotations of a kernel's parameters, or of a named tuple's fields."""
    return [annotation for name, annotation in owner.__annotations__.items() if name != "return"]


def is_record(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, tuple)


def _refuse(array: Any, element: str, dimensions: int) -> None:
    if not isinstance(array, np.ndarray):
        raise TypeError(f"expected an array, not {type(array).__name__}")
    raise TypeError(f"expected a contiguous {dimensions}-D {element} array, not {array.ndim}-D {array.dtype}")


@functools.cache
def _packer(owner: Any) -> Callable[..., bytes]:
    """Return a function that lays out a kernel's arguments, or a record's fields, in the words that `compiler` reads.

    It is written as source, as a dataclass's methods are: a function call for each array would take twice as long.
    """
    scope: dict[str, Any] = {"ndarray": np.ndarray, "refuse": _refuse, "word_at": _word_at}
    kinds = parameter_types(owner)
    names = [f"value{number}" for number in range(len(kinds))]
    checks, words, layout = [], [], ""
    for name, kind in zip(names, kinds, strict=True):
        if kind in (int, bool, float):
            words.append(name if kind is float else f"int({name})")
            layout += "d" if kind is float else "q"
        elif is_record(kind):
            scope[f"pack_{name}"] = packer = _packer(kind)
            words.append(f"pack_{name}(*{name})")
            layout += f"{packer.__dict__['size']}s"
        else:
            _, element, dimensions = get_args(kind)
            scope[element] = np.dtype(element)
            fits = f"{name}.dtype == {element} and {name}.ndim == {dimensions} and {name}.flags.c_contiguous"
            checks.append(f"if not (isinstance({name}, ndarray) and {fits}): refuse({name}, {element!r}, {dimensions})")
            words.append(f"word_at(id({name}) + {_DATA_FIELD}).value, *{name}.shape")
            layout += f"Q{dimensions}q"
    scope["pack"] = struct.Struct(layout).pack
    exec("\n    ".join([f"def packed({', '.join(names)}):", *checks, f"return pack({', '.join(words)})"]), scope)
    packed: Callable[..., bytes] = scope["packed"]
    packed.__dict__["size"] = struct.calcsize(layout)
    return packed


class Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        functools.update_wrapper(self, function)

    @functools.cached_property
    def _entry(self) -> Callable[[bytes], Any]:
        from pywa.jit.loader import entry_point

        function = self.function
        return entry_point(sys.modules[function.__module__], function.__name__, function.__annotations__["return"])

    def __call__(self, *arguments: Any) -> Any:
        return self._entry(_packer(self.function)(*arguments))
