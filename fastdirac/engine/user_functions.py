"""Users' functions of the time and the points, as addresses that the compiled time loop can call."""

import math
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher

from fastdirac.basics import functions
from fastdirac.basics.checks import Reals
from fastdirac.basics.interrupts import uninterrupted
from fastdirac.engine import sampling
from fastdirac.engine.errors import SampleError
from fastdirac.engine.padding import padded_field, padded_sides
from fastdirac.lanes.addresses import address_of
from fastdirac.lanes.kernel import Memory
from fastdirac.physics.grid import points_of
from fastdirac.physics.model import Model
from fastdirac.physics.terms.keywords import FIELD_NAMES, label_of

_copy = np.ndarray.copy


class _Call(NamedTuple):
    """How the time loop reaches one function."""

    caller: int
    address: int
    owner: Any  # of what stands at that address: Numba's result with its constants, or the pair for `call_python`


def _native(function: Any, axes: int) -> _Call | None:
    """For an ``@njit`` function that returns doubles."""
    if not isinstance(function, Dispatcher):
        return None
    points = [types.Array(types.float64, axes, layout) for layout in "CA"]
    with uninterrupted(), suppress(Exception):  # the first call through Python will report it
        function.get_call_template((types.float64, *[points[0]] * axes), {})
    for compiled in list(function.overloads.values()):
        (time, *others), value = compiled.signature.args, compiled.signature.return_type
        extras_omitted = all(isinstance(kind, types.Omitted) for kind in others[axes:])
        if compiled.objectmode or time != types.float64 or not (set(others[:axes]) <= set(points) and extras_omitted):
            continue
        is_field = isinstance(value, types.Array) and (value.dtype, value.ndim) == (types.float64, axes)
        if (value == types.float64 or is_field) and (address := address_of(compiled)):
            return _Call(sampling.call_compiled(f"{axes}{getattr(value, 'ndim', 0)}").compile(), address, compiled)
    return None


def _filler(model: Model, name: str, sides: Reals, out: Reals) -> Callable[[float], None]:
    """It puts the function's value at the front of ``out``, and its sides into ``sides`` unless they are the grid's."""
    function, term, shape = functions.faithful_caller(model.driven[name]), label_of(name), out.shape
    points = points_of(model.grid)

    def fill(t: float) -> None:
        try:
            value = function(t, *map(_copy, points))
        except Exception as error:
            functions.note_term_and_time(error, term, t)
            raise
        if functions.is_plain(value, shape):
            out[...] = value
        elif isinstance(value, float) and math.isfinite(value):
            sides[:], out.flat[0] = 1, value
        else:
            value = padded_field(functions.checked_value(term, value, t, shape))
            sides[:], out.reshape(-1)[: value.size] = value.shape, value.reshape(-1)

    return fill


class Sampler:
    """All that a run's driven fields need outside its memory."""

    def __init__(self, model: Model) -> None:
        self.model, self._errors = model, list[BaseException]()
        shape = model.grid.shape
        count = sum(padded_sides(shape))
        self._scratch = np.zeros(2 * count + 3 + math.prod(shape))  # as sampling.py lays it out
        points, _, self._sides, value = np.split(self._scratch, [count, 2 * count, 2 * count + 3])
        self._value = value.reshape(shape)
        of_axes = np.split(points, np.cumsum(padded_sides(shape))[:-1])
        for room, line in zip((each for each in of_axes if each.size > 1), model.grid.axes, strict=True):
            room[:] = line.x
        self.address: int = self._scratch.ctypes.data
        self._calls = {name: self._call_of(name) for name in model.driven}
        self._retired: list[_Call] = []  # a bookmark, or a compiled caller, may still hold their addresses

    def _call_of(self, name: str) -> _Call:
        if native := _native(self.model.driven[name], len(self.model.grid.shape)):
            return native
        pair = (
            _filler(self.model, name, self._sides, self._value),
            self._errors,
        )  # an exception cannot cross compiled code
        return _Call(sampling.call_python.compile(), id(pair), pair)

    def link(self, header: Any) -> None:
        """Put the addresses into a run's header. After ``recompile()`` they are those of the new code."""
        for name, call in self._calls.items():
            function: Any = self.model.driven[name]
            if type(call.owner) is not tuple and function.overloads.get(call.owner.signature.args) is not call.owner:
                self._retired.append(call)
                self._calls[name] = call = self._call_of(name)
            j = FIELD_NAMES.index(name)
            header["callers"][j], header["functions"][j] = call.caller, call.address

    def supervise(self, work: Callable[[], object], header: Any) -> None:
        """Do work that samples, and raise what failed."""
        self._errors.clear()  # a compiled caller leaves its own behind
        self.link(header)
        work()
        if header["failed"]:
            self._raise_failure(int(header["failed"]) - 1, float(header["sample_time"]))

    def _raise_failure(self, field: int, t: float) -> None:
        name = FIELD_NAMES[field]
        if self._errors:
            raise self._errors.pop()
        if type(self._calls[name].owner) is tuple:
            functions.checked_value(label_of(name), self._value, t, self._value.shape)
        else:  # compiled code knows only that it failed
            self.model.field_at(name, t)
        raise SampleError(t, field)


SAMPLERS: dict[int, Sampler] = {}  # by address


def attach_sampler(memory: Memory, header: Any, model: Model) -> None:
    """The sampler lives as long as ``memory``, which compiled code may hold alone."""
    sampler = Sampler(model)
    SAMPLERS[sampler.address] = sampler
    weakref.finalize(memory, SAMPLERS.pop, sampler.address).atexit = False
    sampler.link(header)
    header["points"], header["sampling"] = sampler.address, sampling.around_step.compile()
