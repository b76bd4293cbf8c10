"""Reading the variables that a Python function captures, and copying it with other values for them."""

from collections.abc import Mapping
from functools import lru_cache
from inspect import ismodule
from numbers import Number
from types import CellType, CodeType, FunctionType

from fastdirac.basics.interrupts import suppress_unless_signal


@lru_cache(maxsize=1024)
def names_in(code: CodeType) -> frozenset[str]:
    """Every global and attribute that it, or a function within it, may use. A string may be meant for getattr."""
    nested = (names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return frozenset(code.co_names).union(filter(lambda constant: type(constant) is str, code.co_consts), *nested)


def named_globals(function: FunctionType) -> dict[str, object]:
    namespace = function.__globals__
    return {name: namespace[name] for name in sorted(names_in(function.__code__)) if name in namespace}


def outside_values(function: FunctionType) -> dict[str, object]:
    """The globals that it names, and its enclosing variables."""
    values = named_globals(function)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress_unless_signal(ValueError):  # not yet assigned
            values[name] = cell.cell_contents
    return values


def with_values(function: FunctionType, values: Mapping[str, object]) -> FunctionType:
    """A copy with its own values for these variables and default arguments, and its own globals if any is one."""
    code, given = function.__code__, function.__defaults__ or ()
    defaults = dict(zip(code.co_varnames[code.co_argcount - len(given) : code.co_argcount], given, strict=True))
    keywords = function.__kwdefaults__ or {}
    own = {name: value for name, value in values.items() if name not in (*code.co_freevars, *defaults, *keywords)}
    cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
    copy = FunctionType(
        code,
        function.__globals__ | own if own else function.__globals__,
        function.__name__,
        tuple(values.get(name, value) for name, value in defaults.items()),
        tuple(CellType(values[name]) if name in values else cell for name, cell in cells),
    )
    copy.__kwdefaults__ = {name: values.get(name, value) for name, value in keywords.items()}
    vars(copy).update(vars(function))
    return copy


def shared_variables(one: FunctionType, other: FunctionType) -> list[str]:
    """The data that two functions with the same code read from the same place: numbers first."""
    cells = zip(one.__code__.co_freevars, one.__closure__ or (), other.__closure__ or (), strict=True)
    own, values = {name for name, first, second in cells if first is not second}, outside_values(one)
    names = [name for name, value in values.items() if name not in own and not (callable(value) or ismodule(value))]
    return sorted(names, key=lambda name: not isinstance(values[name], Number))
