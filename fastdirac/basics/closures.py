"""What a Python function reads and changes outside itself, and copies of it that read something else."""

import dis
import pickle
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, lru_cache
from types import CellType, CodeType, FrameType, FunctionType, MethodType
from typing import Any, NamedTuple

from numba.core import serialize

_MUTATORS = frozenset(
    ["add", "append", "clear", "extend", "fill", "insert", "pop", "popitem", "remove", "setdefault", "sort", "update"]
)


class _Names(NamedTuple):
    read: frozenset[str]  # globals
    assigned: frozenset[str]  # globals and cells
    changed: frozenset[str]  # as in name[j] = …, name.count += 1 and name.append(…)


@lru_cache(maxsize=1024)
def _names(code: CodeType) -> _Names:
    """Those of the functions, classes and comprehensions nested in ``code`` count too."""
    read, assigned, changed = set(), set(), set()
    bases: dict[Any, str] = {}  # the variable with which an expression begins, by its place in the source
    for instruction in dis.get_instructions(code):
        place = instruction.positions and (instruction.positions.lineno, instruction.positions.col_offset)
        if instruction.opname.startswith(("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_FAST")):
            bases[place] = instruction.argval
        elif place in bases and (
            instruction.opname in ("STORE_SUBSCR", "STORE_SLICE", "STORE_ATTR")
            or (instruction.opname in ("LOAD_ATTR", "LOAD_METHOD") and instruction.argval in _MUTATORS)
        ):
            changed.add(bases[place])
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            read.add(instruction.argval)
        elif instruction.opname in ("STORE_GLOBAL", "DELETE_GLOBAL", "STORE_DEREF", "DELETE_DEREF"):
            assigned.add(instruction.argval)
    for nested in (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType)):
        read |= nested.read
        assigned |= nested.assigned
        changed |= nested.changed
    return _Names(frozenset(read), frozenset(assigned - set(code.co_cellvars)), frozenset(changed))


def outside_values(function: FunctionType) -> dict[str, Any]:
    """The globals and enclosing variables that it reads, but for those that it assigns to."""
    code, namespace = function.__code__, function.__globals__
    names = _names(code)
    values = {name: namespace[name] for name in names.read if name in namespace}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            values[name] = cell.cell_contents
    return {name: value for name, value in values.items() if name not in names.assigned}


def default_values(function: FunctionType) -> dict[str, Any]:
    code, defaults = function.__code__, function.__defaults__ or ()
    names = code.co_varnames[code.co_argcount - len(defaults) : code.co_argcount]
    return dict(zip(names, defaults, strict=True)) | (function.__kwdefaults__ or {})


def assigned_names(function: FunctionType) -> frozenset[str]:
    """The names that it declares ``global`` or ``nonlocal`` and assigns to."""
    return _names(function.__code__).assigned


def changed_objects(function: FunctionType | MethodType) -> list[Any]:
    """The outside objects that its own code visibly changes; for a method, its object may be one."""
    plain = function.__func__ if isinstance(function, MethodType) else function
    if not isinstance(plain, FunctionType):
        return []
    values, code = outside_values(plain) | default_values(plain), plain.__code__
    if isinstance(function, MethodType) and code.co_argcount:
        values[code.co_varnames[0]] = function.__self__
    return [value for name, value in values.items() if name in _names(code).changed]


def assigned_globals(function: FunctionType) -> frozenset[str]:
    """The names that it declares ``global`` and assigns to."""
    return _names(function.__code__).assigned - set(function.__code__.co_freevars)


def detached(function: FunctionType, values: Mapping[str, Any]) -> FunctionType:
    """A copy with its own values for these variables and default arguments.

    A function that assigns to a global keeps its module's namespace, or nobody would see the assignment.
    """
    code, namespace = function.__code__, function.__globals__
    defaults = {name: values.get(name, value) for name, value in default_values(function).items()}
    own = {name: value for name, value in values.items() if name not in (*code.co_freevars, *defaults)}
    if own and not assigned_globals(function):
        namespace = namespace | own
    keywords = {name: defaults.pop(name) for name in function.__kwdefaults__ or ()}
    cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
    closure = tuple(CellType(values[name]) if name in values else cell for name, cell in cells)
    copy = FunctionType(code, namespace, function.__name__, tuple(defaults.values()) or None, closure)
    copy.__kwdefaults__, copy.__qualname__ = keywords or None, function.__qualname__
    copy.__module__ = function.__module__
    vars(copy).update(vars(function))
    return copy


def shared_variables(one: FunctionType, other: FunctionType) -> set[str]:
    """The variables that two functions with the same code read from the same place."""
    cells = zip(one.__code__.co_freevars, one.__closure__ or (), other.__closure__ or (), strict=True)
    shared = {name for name, first, second in cells if first is second}
    return shared.union(_names(one.__code__).read if one.__globals__ is other.__globals__ else ())


def _ended_loops(code: CodeType, positions: Mapping[CodeType, int]) -> Iterator[list[dis.Instruction]]:
    """The bodies of the loops in ``code`` and in its comprehensions and helpers, but for those still under way."""
    instructions = list(dis.get_instructions(code))
    for head in instructions:
        if head.opname == "FOR_ITER" and not head.offset <= positions.get(code, -1) < head.argval:
            yield [instruction for instruction in instructions if head.offset < instruction.offset < head.argval]
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _ended_loops(constant, positions)


def loop_variables(code: CodeType, frame: FrameType | None) -> set[str]:
    """What is assigned by the loops that define ``code``, as far as ``frame`` and its callers show them."""
    positions = {}
    while frame is not None:
        if frame.f_code.co_filename == code.co_filename:
            positions[frame.f_code] = frame.f_lasti
        frame = frame.f_back
    loops = (body for outer in positions for body in _ended_loops(outer, positions))
    stores = ("STORE_NAME", "STORE_GLOBAL", "STORE_DEREF")
    defining = (body for body in loops if any(instruction.argval is code for instruction in body))
    return {instruction.argval for body in defining for instruction in body if instruction.opname in stores}


class FrozenFunction:
    """A function with its own values for the variables outside it. It pickles if the function does."""

    def __init__(self, function: FunctionType) -> None:
        self.__wrapped__, self.values = function, dict[str, Any]()

    @cached_property
    def copy(self) -> FunctionType:
        return detached(self.__wrapped__, self.values)

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        return self.copy(*arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self).get("__wrapped__"), name)

    def __repr__(self) -> str:
        return repr(self.__wrapped__)

    def __reduce__(self) -> tuple[Any, ...]:
        """What does not pickle, such as a lock, is left to the function's module on the other side."""
        values = {}
        for name, value in self.values.items():
            with suppress(Exception):
                values[name] = _sendable(value)
        return FrozenFunction, (self.__wrapped__,), {"values": values}


class _Pickled(NamedTuple):
    data: bytes

    def __reduce_ex__(self, _: Any) -> tuple[Any, ...]:
        return pickle.loads, (self.data,)


def _sendable(value: Any) -> Any:
    try:
        pickle.dumps(value.__wrapped__ if isinstance(value, FrozenFunction) else value)
    except (pickle.PicklingError, AttributeError):  # Numba's pickler can send a lambda
        return _Pickled(serialize.dumps(value))
    return value
