"""Kernels: numba functions that run without importing numba.

Importing numba takes longer than most jobs. So each `*kernels.py` module is compiled once into an object file,
when a wheel is built or a checkout is first used, and runs only load that file. See docs/development.md for the
rules that kernels follow.
"""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from pywa.jit.calls import Kernel
from pywa.jit.calls import aligned_empty as aligned_empty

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

# The compiling process puts numba's decorator here before it imports a kernel module.
compile_hook: Callable[[Any], Any] | None = None


def device(function: Function) -> Function:
    """Mark a function that only kernels call."""
    return cast(Function, compile_hook(function)) if compile_hook else function


def kernel(function: Function) -> Function:
    """Mark a function that Python calls. Its annotations are its one signature."""
    if compile_hook:
        compiled = compile_hook(function)
        compiled.is_kernel = True
        return cast(Function, compiled)
    return cast(Function, Kernel(function))
