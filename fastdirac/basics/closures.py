"""What a Python function reads from outside itself, and copies of it that read something else."""

import dis
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from types import CellType, CodeType, FunctionType
from typing import Any, NamedTuple


class _Names(NamedTuple):
    read: frozenset[str]  # globals
    assigned: frozenset[str]  # globals and cells


@lru_cache(maxsize=1024)
def _names(code: CodeType) -> _Names:
    """Those of the functions, classes and comprehensions nested in ``code`` count too."""
    read, assigned = set(), set()
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            read.add(instruction.argval)
        elif instruction.opname in ("STORE_GLOBAL", "DELETE_GLOBAL", "STORE_DEREF", "DELETE_DEREF"):
            assigned.add(instruction.argval)
    for nested in (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType)):
        read |= nested.read
        assigned |= nested.assigned
    return _Names(frozenset(read), frozenset(assigned - set(code.co_cellvars)))


def outside_values(function: FunctionType) -> dict[str, Any]:
    """The globals and enclosing variables that it reads, but for those that it assigns to."""
    code, namespace = function.__code__, function.__globals__
    names = _names(code)
    values = {name: namespace[name] for name in names.read if name in namespace}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            values[name] = cell.cell_contents
    return {name: value for name, value in values.items() if name not in names.assigned}


def assigned_globals(function: FunctionType) -> frozenset[str]:
    """The names that it declares ``global`` and assigns to."""
    return _names(function.__code__).assigned - set(function.__code__.co_freevars)


def detached(function: FunctionType, values: Mapping[str, Any]) -> FunctionType:
    """A copy with variables of its own for these names, which `rebind` can set.

    A function that assigns to a global keeps its module's namespace, or nobody would see the assignment.
    """
    code, namespace = function.__code__, function.__globals__
    if not assigned_globals(function) and not values.keys() <= set(code.co_freevars):
        namespace = dict(namespace)
    cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
    closure = tuple(CellType() if name in values else cell for name, cell in cells)
    copy = FunctionType(code, namespace, function.__name__, function.__defaults__, closure)
    copy.__kwdefaults__, copy.__qualname__ = function.__kwdefaults__, function.__qualname__
    copy.__module__ = function.__module__
    vars(copy).update(vars(function))
    rebind(copy, values)
    return copy


def rebind(copy: FunctionType, values: Mapping[str, Any]) -> None:
    cells = dict(zip(copy.__code__.co_freevars, copy.__closure__ or (), strict=True))
    for name, value in values.items():
        if name in cells:
            cells[name].cell_contents = value
        elif not assigned_globals(copy):
            copy.__globals__[name] = value
