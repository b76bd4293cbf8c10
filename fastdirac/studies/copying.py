"""Copies of functions with all that they read, for this process or for another.

cloudpickle does the work. Left to itself it would only name a function that can be imported, and would give two
closures a cell each where they shared one.
"""

import importlib
import io
import pickle
import threading
import uuid
from collections.abc import Container
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any
from weakref import WeakValueDictionary

import cloudpickle
import numpy as np
from numba.core.dispatcher import Dispatcher
from numpy.typing import NDArray

from fastdirac.basics import closures
from fastdirac.basics.functions import Function, FunctionProxy
from fastdirac.basics.interrupts import suppress_unless_signal
from fastdirac.studies.inspection import is_library

Tables = dict[int, tuple[object, NDArray[np.generic]]]  # by id: an array, and a copy of it

_MEMBERS = ("__name__", "__qualname__", "__module__", "__defaults__", "__kwdefaults__")
_LOCKS = {type(make()): make for make in (threading.Lock, threading.RLock)}


def globals_of(module: str) -> dict[str, object]:
    with suppress_unless_signal(ImportError, ValueError):
        return dict(vars(importlib.import_module(module)))
    return {"__name__": module}


def new_function(
    code: CodeType,
    file: str,
    namespace: dict[str, object],
    cells: tuple[CellType, ...] | None,
    members: dict[str, object],
) -> FunctionType:
    function = FunctionType(code.replace(co_filename=file), namespace, closure=cells)  # cloudpickle drops the file
    for name, value in members.items():
        setattr(function, name, value)
    return function


def fill_function(function: FunctionType, state: tuple[dict[str, object], dict[str, object]]) -> None:
    """Afterwards, since these may lead back to the function."""
    function.__globals__.update(state[0])
    vars(function).update(state[1])


def new_cell() -> CellType:
    return CellType()


def fill_cell(cell: CellType, state: tuple[object]) -> None:
    (cell.cell_contents,) = state


class _Globals(str):
    """A module's name. The copies of its functions share one copy of its globals."""

    def __reduce__(self) -> tuple[object, ...]:
        return globals_of, (str(self),)


class Packer(cloudpickle.Pickler):
    """For another process, which has its own values for the globals in ``theirs``.

    ``uncopied`` gathers the modules, classes and wrappers that it meets, and ``names`` what the functions name.
    """

    def __init__(self, theirs: Container[str] = ()) -> None:
        self._file, self._globals = io.BytesIO(), dict[int, _Globals]()
        super().__init__(self._file)
        self.theirs, self.uncopied, self.names = theirs, list[object](), set[str]()

    def pack(self, value: object) -> bytes:
        self.dump(value)
        return self._file.getvalue()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, FunctionType) and not is_library(value.__module__):
            self.names |= closures.names_in(value.__code__)
            module = value.__globals__.get("__name__", "")
            named = {} if is_library(module) else closures.named_globals(value)
            variables = {name: each for name, each in named.items() if name not in self.theirs}
            namespace = self._globals.setdefault(id(value.__globals__), _Globals(module))
            members = {name: getattr(value, name) for name in _MEMBERS}
            parts = value.__code__, value.__code__.co_filename, namespace, value.__closure__, members
            return new_function, parts, (variables, vars(value)), None, None, fill_function
        if isinstance(value, FrozenFunction):
            return FrozenFunction, (value.__wrapped__, value.token)
        if isinstance(value, CellType):
            with suppress_unless_signal(ValueError):  # not yet assigned
                return new_cell, (), (value.cell_contents,), None, None, fill_cell
        if type(value) in _LOCKS:
            return _LOCKS[type(value)], ()
        if type(value).__module__ in ("threading", "queue"):
            raise TypeError("changes to a copy of it would be lost")
        if isinstance(value, ModuleType | type) or (callable(value) and hasattr(value, "__wrapped__")):
            self.uncopied.append(value)
        return super().reducer_override(value)


class Copier(Packer):
    """For this process. A table that is as it was in the run before shares that run's copy, since solutions keep it."""

    def __init__(self, before: Tables) -> None:
        super().__init__()
        self._before, self.tables, self._kept = before, Tables(), list[object]()

    def persistent_id(self, value: object) -> int | None:
        if type(value) is np.ndarray and not value.dtype.hasobject:
            _, last = self.tables.get(id(value)) or self._before.get(id(value), (None, value))
            is_same = last is not value and last.dtype == value.dtype and np.array_equal(last, value)
            self.tables[id(value)] = value, last if is_same else value.copy("K")
            value = self.tables[id(value)][1]
        elif isinstance(value, ModuleType | type):
            self.uncopied.append(value)
        elif not (isinstance(value, (CodeType, Dispatcher, np.memmap, *_LOCKS)) or type(value) is object):
            return None
        self._kept.append(value)
        return len(self._kept) - 1

    def unpack(self, data: bytes) -> list[Function]:
        kept = self._kept

        class Unpacker(pickle.Unpickler):
            def persistent_load(self, number: int) -> object:
                return kept[number]

        return list(Unpacker(io.BytesIO(data)).load())


class FrozenFunction(FunctionProxy):
    """A copy of a function, which pickles with its values. Back where it came from, it is the same copy."""

    def __init__(self, function: Function, token: str = "") -> None:
        super().__init__(function)
        self.token = token or uuid.uuid4().hex
        _FROZEN.setdefault(self.token, self)

    def __reduce__(self) -> tuple[object, ...]:
        return thawed, (self.token, Packer().pack(self.__wrapped__))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Release 0.2 pickled the function's name, and its values apart."""
        assert isinstance(self.__wrapped__, FunctionType)
        self.__wrapped__ = closures.with_values(self.__wrapped__, state["values"])


_FROZEN: WeakValueDictionary[str, FrozenFunction] = WeakValueDictionary()


def thawed(token: str, data: bytes) -> FrozenFunction:
    """cloudpickle would set a class that comes back to what it was when it left, so nothing is unpacked needlessly."""
    return _FROZEN.get(token) or FrozenFunction(pickle.loads(data), token)
