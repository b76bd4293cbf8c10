"""A run as it was when a generator gave it.

A sweep reads ahead, and meanwhile the generator rebinds the variables that the run's functions read, and refills its
arrays. In a plain loop each run would be over before that.
"""

import copy
import dataclasses
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from types import FunctionType, MethodType
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numba
import numpy as np
from numba.core.registry import CPUDispatcher

from fastdirac.basics import closures
from fastdirac.physics.equations import Equation
from fastdirac.studies.reach import is_record, methods_of, parts_of, reachable, variables_of


class Watch(NamedTuple):
    """A variable that a function reads in a way that cannot be frozen."""

    function: Any
    name: str
    value: Any

    def check(self) -> None:
        if closures.outside_values(self.function).get(self.name, self.value) is not self.value:
            raise RuntimeError(
                f"the generator changed {self.name!r} while this run's {self.function.__qualname__} could still read "
                f"it; bind it with a default argument, {self.name}={self.name}, or pass max_pending=1"
            )


def shallow_copy(run: Any) -> dict[str, Any]:
    if not isinstance(run, Mapping):
        raise TypeError(f"each run must be a mapping of solve's arguments, not {type(run).__name__}")
    return {
        key: copy.deepcopy(value) if isinstance(value, list | tuple) or _is_array(value) else value
        for key, value in run.items()
    }


def _is_array(value: Any) -> bool:
    return hasattr(type(value), "__array__") and hasattr(type(value), "__setitem__")


class Freezer:
    """Freezes the runs of one sweep in turn.

    What a run writes to stays shared, since somebody is to see it: any variable that one of its functions assigns
    to, any object that they visibly change, and every object that the callback can get at.
    """

    def __init__(self, own_globals: frozenset[str]) -> None:
        self._own_globals = own_globals
        self._compiled: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()
        self._made: dict[int, tuple[Any, Any]] = {}  # by id: an object, and its frozen form

    def freeze(self, run: dict[str, Any]) -> tuple[dict[str, Any], list[Watch]]:
        self._made, self._before = {}, self._made
        self._watches: list[Watch] = []
        self._live, written = set(self._own_globals), [run.get("callback")]
        functions = {key: value for key, value in run.items() if isinstance(value, Equation) or callable(value)}
        for value in reachable(*functions.values()):
            if isinstance(value, FunctionType):
                self._live |= closures.assigned_names(value)
                written += closures.changed_objects(value)
            elif isinstance(value, MethodType) or (callable(value) and is_record(value)):
                method = value if isinstance(value, MethodType) else value.__call__
                written += closures.changed_objects(method)
        self._shared = {id(value): value for value in reachable(*written)}
        return run | {key: self._frozen(value) for key, value in functions.items()}, self._watches

    def _frozen(self, value: Any) -> Any:
        if isinstance(value, int | float | str):
            return value
        if id(value) not in self._made:
            self._made[id(value)] = value, value  # for a cycle that leads back here
            self._made[id(value)] = value, self._copy(value)
        return self._made[id(value)][1]

    def _copy(self, value: Any) -> Any:
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, CPUDispatcher):
            return self._dispatcher(value)
        if isinstance(value, MethodType):
            owner = self._frozen(value.__self__)
            return value if owner is value.__self__ else MethodType(value.__func__, owner)
        if type(value) is partial:
            return partial(self._frozen(value.func), *self._frozen(value.args), **self._each(value.keywords))
        if isinstance(value, np.vectorize):
            inner = self._frozen(value.pyfunc)
            return np.vectorize(inner, value.otypes, excluded=value.excluded, signature=value.signature)
        if isinstance(value, Equation):
            fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
            changed = {name: new for name, new in self._each(fields).items() if new is not fields[name]}
            return dataclasses.replace(value, **changed) if changed else value
        if type(value) is tuple:
            return tuple(map(self._frozen, value))
        if is_record(value):
            self._watch(*methods_of(value))
        elif callable(value):  # such as jax.jit's, which reads its variables at the first call
            self._watch(*parts_of(value))
        return value if id(value) in self._shared else self._data(value)

    def _each(self, values: Mapping[Any, Any]) -> dict[Any, Any]:
        return {name: self._frozen(value) for name, value in values.items()}

    def _data(self, value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.flags.writeable and not isinstance(value, np.memmap):
            _, last = self._before.get(id(value), (None, value))  # solutions keep it: a table is copied only once
            same = last is not value and last.dtype == value.dtype and np.array_equal(last, value)
            return last if same else value.copy()
        if type(value) is list:
            return list(map(self._frozen, value))
        if type(value) is dict:
            return self._each(value)
        if is_record(value):
            twin = copy.copy(value)
            vars(twin).update(self._each(vars(value)))
            return twin
        return value

    def _function(self, function: FunctionType) -> Callable[..., Any]:
        variables, cells = variables_of(function), function.__code__.co_freevars
        if closures.assigned_globals(function) or (self._live & variables.keys()) - set(cells):
            self._watch(function, but=cells)  # it needs its module's namespace as it is
            variables = {name: value for name, value in variables.items() if name in cells}
        variables = {name: value for name, value in variables.items() if name not in self._live}
        defaults = closures.default_values(function)
        variables |= {name: value for name, value in defaults.items() if self._frozen(value) is not value}
        if not variables:
            return function
        frozen = closures.FrozenFunction(function)
        self._made[id(function)] = function, frozen
        frozen.values = self._each(variables)
        return frozen

    def _dispatcher(self, dispatcher: Any) -> Any:
        """Numba reads a function's variables when it compiles, which is at the first call."""
        if dispatcher.signatures or not (variables := variables_of(dispatcher.py_func)):
            return dispatcher
        if dispatcher not in self._compiled:
            self._compiled[dispatcher] = dispatcher  # for one that calls itself
            data = {name: value for name, value in variables.items() if isinstance(value, np.ndarray | CPUDispatcher)}
            function = closures.detached(dispatcher.py_func, variables | self._each(data))
            self._compiled[dispatcher] = numba.jit(locals=dispatcher.locals, **dispatcher.targetoptions)(function)
        return self._compiled[dispatcher]

    def _watch(self, *roots: Any, but: Iterable[str] = ()) -> None:
        for function in (value for value in reachable(*roots) if isinstance(value, FunctionType)):
            variables = variables_of(function)
            self._watches += [Watch(function, name, variables[name]) for name in variables.keys() - self._live - {*but}]
