"""Kernels: numba functions that run without importing numba.

Importing numba takes longer than most jobs. So each `*kernels.py` module is compiled once into an object file,
when a wheel is built or a checkout is first used, and runs only load that file. See docs/development.md for the
rules that kernels follow.
"""

import ctypes
import functools
import math
import struct
import sys
from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast, get_args

import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

# C-contiguous array arguments: the element type and the number of dimensions.
Bytes = Annotated[NDArray[np.uint8], "uint8", 1]
Bytes2D = Annotated[NDArray[np.uint8], "uint8", 2]
Words = Annotated[NDArray[np.uint64], "uint64", 1]
Words2D = Annotated[NDArray[np.uint64], "uint64", 2]
Ints = Annotated[NDArray[np.int32], "int32", 1]
Ints2D = Annotated[NDArray[np.int32], "int32", 2]
Longs = Annotated[NDArray[np.int64], "int64", 1]
Longs2D = Annotated[NDArray[np.int64], "int64", 2]
Floats = Annotated[NDArray[np.float32], "float32", 1]
Floats2D = Annotated[NDArray[np.float32], "float32", 2]
Doubles = Annotated[NDArray[np.float64], "float64", 1]
Doubles2D = Annotated[NDArray[np.float64], "float64", 2]
Doubles3D = Annotated[NDArray[np.float64], "float64", 3]

# In numpy's binary interface, the address of an array's data comes straight after the header of a Python object.
# `array.ctypes.data` is the same, but five times as slow, and a pair of sequences needs fifty addresses.
_DATA_FIELD = object.__basicsize__

# The compiling process puts numba's decorator here before it imports a kernel module.
compile_hook: Callable[[Any], Any] | None = None


def aligned_empty(shape: int | tuple[int, ...], dtype: Any = np.float64, zeroed: bool = False) -> NDArray[Any]:
    """Scratch that starts on a cache line, since a vector that straddles two costs twice as much."""
    size = (shape if isinstance(shape, int) else math.prod(shape)) * np.dtype(dtype).itemsize
    raw = (np.zeros if zeroed else np.empty)(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def device(function: Function) -> Function:
    """Mark a function that only kernels call."""
    return cast(Function, compile_hook(function)) if compile_hook else function


def kernel(function: Function) -> Function:
    """Mark a function that Python calls. Its annotations are its one signature."""
    if compile_hook:
        compiled = compile_hook(function)
        compiled.is_kernel = True
        return cast(Function, compiled)
    return cast(Function, _Kernel(function))


def parameter_types(owner: Any) -> list[Any]:
    """The annotations of a kernel's parameters, or of a named tuple's fields."""
    return [annotation for name, annotation in owner.__annotations__.items() if name != "return"]


def is_record(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, tuple)


def _packer(annotation: Any) -> Callable[[Any], bytes]:
    """How to lay one argument out in 8-byte words, as `compiler` reads them."""
    if annotation in (int, bool):
        return lambda value: struct.pack("q", int(value))
    if annotation is float:
        return struct.Struct("d").pack
    if is_record(annotation):
        fields = [_packer(field) for field in parameter_types(annotation)]
        return lambda record: b"".join([pack(value) for pack, value in zip(fields, record, strict=True)])
    _, element, dimensions = get_args(annotation)
    dtype, pack = np.dtype(element), struct.Struct(f"Q{dimensions}q").pack

    word_at = ctypes.c_size_t.from_address

    def pack_array(array: NDArray[Any]) -> bytes:
        if not isinstance(array, np.ndarray):
            raise TypeError(f"expected an array, not {type(array).__name__}")
        if array.dtype != dtype or array.ndim != dimensions or not array.flags.c_contiguous:
            raise TypeError(f"expected a contiguous {dimensions}-D {dtype} array, not {array.ndim}-D {array.dtype}")
        return pack(word_at(id(array) + _DATA_FIELD).value, *array.shape)

    return pack_array


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        functools.update_wrapper(self, function)

    @functools.cached_property
    def _packers(self) -> list[Callable[[Any], bytes]]:
        return [_packer(annotation) for annotation in parameter_types(self.function)]

    @functools.cached_property
    def _entry(self) -> Callable[[bytes], Any]:
        from pywa.jit.loader import entry_point

        function = self.function
        return entry_point(sys.modules[function.__module__], function.__name__, function.__annotations__["return"])

    def __call__(self, *arguments: Any) -> Any:
        return self._entry(b"".join([pack(value) for pack, value in zip(self._packers, arguments, strict=True)]))
