"""A user's function of one number, compiled as a loop that the kernels call by its address.

The kernels do not contain it, so a new function compiles none of them again. The loop is never cached on disk.
"""

from __future__ import annotations

import inspect
import math
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache
from numbers import Number
from types import FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, serialize
from numba.core.dispatcher import Dispatcher
from numba.np.unsafe.ndarray import to_fixed_tuple

from fastdirac.basics import closures
from fastdirac.basics.checks import Reals
from fastdirac.basics.functions import AbsentFunction
from fastdirac.basics.interrupts import is_from_handler, uninterrupted
from fastdirac.lanes.kernel import OPTIONS
from fastdirac.lanes.memory import array_at
from fastdirac.lanes.processor import WIDTH
from fastdirac.lanes.values import INT64, TARGET, VECTOR, Index, Lanes, vector

_OF_A_BLOCK = types.none(types.int64, types.int64)  # the addresses of the arguments and of the values
_OF_AN_ARRAY = types.none(types.Array(types.float64, 1, "C", readonly=True), types.float64[::1])
_PROBES = np.outer([-1, 1], np.geomspace(1e-12, 1e12, 50)).ravel()
_LIBRARIES = ("math", "cmath", "numpy", "numba")  # modules whose contents do not change


class UncompilableError(Exception):
    """Its argument says why."""


def _as_python(function: Any) -> Any:
    return function.py_func if isinstance(function, Dispatcher) else function


def _frozen(function: Any) -> Any:
    """A copy that keeps the present values of the variables that it reads, as compiled code does."""
    if not isinstance(function, FunctionType):
        return function
    values = closures.outside_values(function)
    copies = {name: value.copy() if isinstance(value, np.ndarray) else value for name, value in values.items()}
    return closures.with_values(function, copies)


def _is_library(value: object) -> bool:
    return inspect.ismodule(value) and value.__name__ in _LIBRARIES


def _variables(function: Any) -> list[object]:
    values = closures.outside_values(function).values() if isinstance(function, FunctionType) else ()
    return [value for value in values if not (_is_library(value) or isinstance(value, np.ufunc))]


class _Loops:
    def __init__(self, function: Any) -> None:
        if isinstance(function, FunctionType):
            function = numba.njit(forceinline=True, **OPTIONS)(function)

        def of_a_block(source: int, target: int) -> None:
            arguments, values = array_at(source, (WIDTH,)), array_at(target, (WIDTH,))
            copies = to_fixed_tuple(arguments, WIDTH)  # then the loop can be vectorised
            for lane in range(WIDTH):
                values[lane] = function(copies[lane])

        def of_an_array(arguments: Reals, values: Reals) -> None:
            for place in range(len(arguments)):
                try:
                    values[place] = function(arguments[place])
                except Exception:
                    values[place] = math.nan

        self._of_an_array = of_an_array
        try:
            with uninterrupted():
                if isinstance(function, Dispatcher):
                    function = _with_a_real_value(function)
                self._of_a_block = numba.njit(_OF_A_BLOCK, nogil=True, no_cpython_wrapper=True, **OPTIONS)(of_a_block)
        except Exception as error:
            if is_from_handler(error) or isinstance(error, UncompilableError):
                raise
            raise UncompilableError(f"Numba cannot compile it: {error}") from None
        compiled = self._of_a_block.overloads[_OF_A_BLOCK.args]
        self.address: int = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)

    @cached_property
    def of_an_array(self) -> Callable[[Reals, Reals], None]:
        with uninterrupted():
            return numba.njit(_OF_AN_ARRAY, nogil=True, **OPTIONS)(self._of_an_array)  # type: ignore[no-any-return]


def _with_a_real_value(function: Dispatcher) -> Any:
    """In Numba, np.where gives an array without axes for numbers."""
    omitted = [types.Omitted(value) for value in function.py_func.__defaults__ or ()]
    function.compile((types.float64, *omitted[len(omitted) + 1 - function.py_func.__code__.co_argcount :]))
    kind = function.nopython_signatures[0].return_type
    if isinstance(kind, types.Array) and not kind.ndim:
        return _with_a_real_value(numba.njit(**OPTIONS)(lambda argument: function(argument).item()))
    if not isinstance(kind, types.Float | types.Integer | types.Boolean):
        raise UncompilableError(f"it must return one real number, but returns {kind}")
    return function


class _Source:
    """Two are equal if they compile to the same code. That is certain only if they read nothing but numbers."""

    def __init__(self, function: Any) -> None:
        self.function = self._key = function
        if isinstance(function, FunctionType):
            defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
            if all(isinstance(value, Number) for value in _variables(function) + defaults):
                self._key = function.__code__, repr((closures.outside_values(function), defaults))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Source) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)


@lru_cache(256)
def _loops_for(source: _Source) -> _Loops:
    return _Loops(source.function)


class LinkedFunction:
    """``given`` is the function as the user wrote it. Its variables are read now, and never again."""

    def __init__(self, given: Any) -> None:
        self.given, self._frozen = given, _frozen(_as_python(given))

    @cached_property
    def _loops(self) -> _Loops:
        if isinstance(self.given, AbsentFunction):
            raise self.given.error()
        return _loops_for(_Source(self._frozen))

    @property
    def address(self) -> int:
        """For `call_linked`. It is valid as long as this object lives."""
        return self._loops.address

    def __call__(self, arguments: Reals) -> Reals:
        """NaN where it raises an exception."""
        flat = np.ascontiguousarray(arguments, float).ravel()
        values = np.empty_like(flat)
        self._loops.of_an_array(flat, values)
        return values.reshape(np.shape(arguments))

    def __reduce__(self) -> tuple[Any, ...]:
        """By its name, unless it has none or reads variables, which may differ when the pickle is opened."""
        if not _variables(self._frozen):
            with suppress(pickle.PicklingError, AttributeError):
                if getattr(self.given, "__module__", None) != "__main__":
                    return restored_function, (pickle.dumps(self.given),)
        is_certain = all(isinstance(value, Number | np.ndarray) for value in _variables(self._frozen))
        return restored_function, (serialize.dumps(self._frozen), None if is_certain else self(_PROBES))


def restored_function(data: bytes, values: Reals | None = None) -> LinkedFunction:
    """``values`` are those at the probes, for a function that reads what a pickle does not copy."""
    function = LinkedFunction(pickle.loads(data))
    if values is not None and not np.allclose(function(_PROBES), values, rtol=1e-10, atol=0, equal_nan=True):
        raise ValueError(
            "a response reads a module, whose values differ from those with which it was pickled; "
            "pass them as default arguments, as in lambda d, s=module.s: …"
        )
    return function


def call_linked(address: Index, arguments: Lanes) -> Lanes:
    """In traced code. If the function raises an exception, that lane and the later ones are NaN."""
    context, builder, _ = TARGET.get()
    source, target = (cgutils.alloca_once(builder, VECTOR) for _ in range(2))
    builder.store(arguments.real_vector(), source)
    builder.store(vector(math.nan), target)
    kind: ir.FunctionType = context.call_conv.get_function_type(_OF_A_BLOCK.return_type, _OF_A_BLOCK.args)
    addresses = [builder.ptrtoint(each, INT64) for each in (source, target)]
    callee = builder.inttoptr(address.value, kind.as_pointer())
    context.call_conv.call_function(builder, callee, _OF_A_BLOCK.return_type, _OF_A_BLOCK.args, addresses)
    return Lanes(builder.load(target))
