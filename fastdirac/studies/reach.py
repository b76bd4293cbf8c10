"""What a run's functions can get at: their variables, and what those hold."""

import os
import sys
import sysconfig
import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from types import CodeType, FrameType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from fastdirac.basics import closures
from fastdirac.physics.equations import Equation

_LIBRARIES = (
    *(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")),
    str(Path(np.__file__).parent.parent),
    f"{Path(__file__).parent.parent}{os.sep}",
    "<frozen ",
)


def variables_of(function: FunctionType) -> dict[str, Any]:
    """A library's globals are its own affair, but its decorators enclose users' functions."""
    values, code = closures.outside_values(function), function.__code__
    if code.co_filename.startswith(_LIBRARIES):
        values = {name: value for name, value in values.items() if name in code.co_freevars}
    return {name: value for name, value in values.items() if not isinstance(value, ModuleType)}


def methods_of(value: Any) -> list[FunctionType]:
    members = (member for kind in type(value).__mro__ for member in vars(kind).values())
    methods = (member for member in members if isinstance(member, FunctionType))
    return [method for method in methods if not method.__code__.co_filename.startswith((*_LIBRARIES, "<string>"))]


def is_record(value: Any) -> bool:
    """Whether it is a user's object whose whole state is its attributes."""
    kind: Any = type(value)
    if kind is SimpleNamespace:
        return True
    origin = str(getattr(sys.modules.get(kind.__module__), "__file__", ""))
    own = kind.__module__ != "builtins" and not origin.startswith(_LIBRARIES)
    return own and kind.__new__ is object.__new__ and hasattr(value, "__dict__") and not hasattr(value, "__del__")


def parts_of(value: Any) -> Iterable[Any]:
    if isinstance(value, FunctionType):
        return [*variables_of(value).values(), *closures.default_values(value).values()]
    if isinstance(value, closures.FrozenFunction):
        return value.values.values()
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if type(value) is partial:
        return value.func, value.args, value.keywords
    if isinstance(value, np.vectorize):
        return (value.pyfunc,)
    if type(value) in (list, tuple):
        return list(value)
    if type(value) is dict:
        return list(value.values())
    if isinstance(value, Equation) or is_record(value):
        return [*vars(value).values(), *methods_of(value)]
    return (value.__wrapped__,) if callable(value) and hasattr(value, "__wrapped__") else ()


def reachable(*roots: Any) -> Iterator[Any]:
    seen: dict[int, Any] = {}
    waiting = list(roots)
    while waiting:
        if not isinstance(value := waiting.pop(), int | float | str) and id(value) not in seen:
            seen[id(value)] = value
            waiting.extend(parts_of(value))
            yield value


def warn_of_late_binding(runs: Iterable[Any], caller: FrameType | None) -> None:
    """Functions made in a loop that has ended all see its last values. In a list it is too late to mend that."""
    roots = (value for run in runs if isinstance(run, Mapping) for value in run.values())
    made: dict[CodeType, list[FunctionType]] = {}
    for value in reachable(*(root for root in roots if isinstance(root, Equation) or callable(root))):
        if isinstance(value, FunctionType):
            made.setdefault(value.__code__, []).append(value)
    for first, second, *_ in (functions for functions in made.values() if len(functions) > 1):
        for name in sorted(closures.shared_variables(first, second) & closures.loop_variables(first.__code__, caller)):
            warnings.warn(
                f"in every run, {first.__name__} of line {first.__code__.co_firstlineno} sees the last value that its "
                f"loop gave to {name!r}; bind it with a default argument, {name}={name}, or pass a generator",
                stacklevel=3,
            )
            return
