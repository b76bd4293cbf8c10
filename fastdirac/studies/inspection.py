"""A checksum of all that a run's functions can access, which is the same for a copy and in another process."""

import re
import sys
import sysconfig
import zlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from fastdirac.basics.closures import names_in, outside_values
from fastdirac.basics.functions import FunctionProxy
from fastdirac.basics.interrupts import suppress_unless_signal

_LIBRARIES = (*map(sysconfig.get_path, ("stdlib", "purelib", "platlib")), str(Path(__file__).parents[1] / "_")[:-1])
_CALLED = ("__call__", "__init__", "__getattr__", "__getitem__")  # without being named
_PLAIN = (type(None), bool, int, float, complex, str, bytes)


@cache
def _is_installed(file: str, package: str) -> bool:
    """In any prefix: a site-packages folder, or one where an installer has recorded it."""
    folders = [each.parent for each in (Path(file), *Path(file).parents) if each.name.partition(".")[0] == package]
    records = (record.read_bytes() for folder in folders for record in folder.glob("*.dist-info/RECORD"))
    is_in_site = any(folder.name.endswith("-packages") for folder in folders)
    return is_in_site or any(re.search(f"(?m)^{re.escape(package)}[/.]".encode(), record) for record in records)


def is_library(module: object) -> bool:
    """For a module or its name. What a library keeps to itself is not looked at."""
    found = sys.modules.get(module) if isinstance(module, str) else module
    name, file = str(getattr(found, "__name__", "")), str(getattr(found, "__file__", ""))
    return (
        name in sys.builtin_module_names or file.startswith(_LIBRARIES) or _is_installed(file, name.partition(".")[0])
    )


def _parts(value: Any, names: set[str]) -> Iterable[object]:
    """Of a module or a class, only the members that some function names: the others may change as they like."""
    if isinstance(value, FunctionType):
        if is_library(value.__module__):
            return outside_values(value).values() if "<locals>" in value.__qualname__ else ()
        names |= names_in(value.__code__)
        return [*outside_values(value).values(), value.__defaults__, value.__kwdefaults__, vars(value)]
    if isinstance(value, ModuleType | type):
        if is_library(value.__module__ if isinstance(value, type) else value):
            return ()
        members = sorted(name for name in vars(value) if name in _CALLED or (name in names and name[:2] != "__"))
        return [*(vars(value)[name] for name in members), *getattr(value, "__bases__", ())]
    if type(value) in (list, tuple) or isinstance(value, np.ndarray):
        return list(value.flat if isinstance(value, np.ndarray) else value)
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if type(value) is dict:
        return [part for item in value.copy().items() for part in item]
    if isinstance(value, MethodType | property):
        return (value.fget,) if isinstance(value, property) else (value.__func__, value.__self__)
    if isinstance(value, FunctionProxy):
        return (value.__wrapped__,)
    parts: list[object] = [type(value)]
    with suppress_unless_signal(Exception):
        parts.append(value.__wrapped__)
    with suppress_unless_signal(Exception):  # its state is what a pickle would hold
        parts += [list(part) if isinstance(part, Iterator) else part for part in value.__reduce_ex__(4)[1:]]
    return parts


def reachable(root: object, names: set[str]) -> Iterator[object]:
    """It adds to ``names`` those of the functions that it meets. Compiled functions have their values built in."""
    seen: dict[int, object] = {}
    waiting = [root]
    while waiting:
        if isinstance(value := waiting.pop(), _PLAIN) or (isinstance(value, np.ndarray) and not value.dtype.hasobject):
            yield value
        elif id(value) not in seen and not isinstance(value, Dispatcher):
            seen[id(value)] = value
            waiting.extend(_parts(value, names))
            yield value


def checksum(root: object, names: Iterable[str] = ()) -> int:
    """Of the numbers, strings and arrays in reach, and the code of the functions."""
    known = set(names)
    while True:  # until a walk meets no new names
        total, count = 0, len(known)
        for value in reachable(root, known):
            if isinstance(value, np.ndarray) and not value.dtype.hasobject:
                total = zlib.crc32(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data, total)
            elif isinstance(value, (*_PLAIN, FunctionType)):
                plain = value.__code__.co_firstlineno if isinstance(value, FunctionType) else value
                total = zlib.crc32(repr(plain).encode(), total)
        if len(known) == count:
            return total
