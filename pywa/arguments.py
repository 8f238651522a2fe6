"""Checks of the public functions' arguments, so that a wrong type gets a `UsageError` that names the parameter."""

import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from pywa.errors import UsageError

Kind = TypeVar("Kind")


def wrong_type(name: str, value: object, wanted: str, reader: str | None = None) -> UsageError:
    """`reader` is the function that gives what is wanted from a file, since a path is the usual mistake."""
    is_path = isinstance(value, str | os.PathLike)
    remedy = f" To use a file, open it with pywa.{reader}." if reader and is_path else ""
    return UsageError(f"{name} must be {wanted}, not {type(value).__name__}.{remedy}")


def instance(value: object, kind: type[Kind], name: str, reader: str | None = None) -> Kind:
    if not isinstance(value, kind):
        raise wrong_type(name, value, f"a {kind.__name__}", reader)
    return value


def is_series(value: object) -> bool:
    """Whether it holds several things. Text and dictionaries can be iterated too, but are one thing."""
    if isinstance(value, str | bytes | Mapping):
        return False
    return isinstance(value, Iterable) or hasattr(value, "__getitem__")


def number(value: Any, name: str) -> float:
    if not isinstance(value, Real):
        raise wrong_type(name, value, "a number")
    return float(value)


def whole_number(value: Any, name: str, least: int) -> int:
    """A float such as 1e4 counts too."""
    if not isinstance(value, Integral) and not number(value, name).is_integer():
        raise UsageError(f"{name} must be a whole number, not {value}.")
    if value < least:
        raise UsageError(f"{name} must be {least} or more, not {value}.")
    return int(value)


def thread_count(threads: object) -> int | None:
    """None and 0 stand for the CPUs that the job may use."""
    return None if threads is None else whole_number(threads, "threads", least=0) or None


def flag(value: object, name: str) -> bool:
    """Text is refused, since "no" would be true."""
    if value is not None and not isinstance(value, Integral | np.bool_):
        raise wrong_type(name, value, "True or False")
    return bool(value)


def choice(value: object, choices: Sequence[str], what: str) -> str:
    """`what` is a noun with its article, such as "a loss"."""
    if not isinstance(value, str) or value not in choices:
        raise UsageError(f"{value!r} is not {what}. Use {', '.join(choices[:-1])} or {choices[-1]}.")
    return value


def path_text(path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise wrong_type("a path", path, "text or a pathlib.Path")
    return os.fsdecode(path)
