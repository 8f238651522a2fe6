"""Links object code into this process and hands out its functions."""

import ctypes
import functools
import threading
from collections.abc import Callable
from types import ModuleType
from typing import Any

import llvmlite.binding as llvm

from pywa.jit.cache import stored
from pywa.jit.targets import chosen_level

_linking = threading.Lock()
# numba's calling convention: status = function(&result, &exception, arguments...)
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_char_p)


def _object_code(module: str) -> bytes:
    level = chosen_level()
    if code := stored(module, level):
        return code
    from pywa.jit.builder import build

    return build([module], [level])[module][level]


@functools.cache
def _engine(module: str) -> Any:
    code = _object_code(module)
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def entry_point(module: ModuleType, name: str, returns: type | None) -> Callable[[bytes], Any]:
    with _linking:
        function = _PROTOTYPE(_engine(module.__name__).get_function_address(f"pywa_{name}"))
    result_type: Any = ctypes.c_double if returns is float else ctypes.c_int64

    def call(words: bytes) -> Any:
        result, exception = result_type(), ctypes.c_void_p()
        if function(ctypes.byref(result), ctypes.byref(exception), words, words):
            raise IndexError(f"kernel {module.__name__}.{name} went out of bounds")
        return None if returns is None else returns(result.value)

    return call
