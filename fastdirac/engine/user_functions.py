"""Users' functions, as addresses that the compiled time loop can call."""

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
from fastdirac.engine import envelopes, sampling
from fastdirac.engine.channels import Channel, driven_channels
from fastdirac.engine.errors import SampleError
from fastdirac.engine.padding import padded_field, padded_sides
from fastdirac.lanes.addresses import address_of
from fastdirac.lanes.kernel import Memory
from fastdirac.physics.model import Model
from fastdirac.physics.terms.keywords import TERM_NAMES
from fastdirac.physics.terms.nonlinearity import Response

_copy = np.ndarray.copy


class _Call(NamedTuple):
    """How the time loop reaches one function."""

    caller: int
    address: int
    owner: Any  # of what stands at that address: Numba's result with its constants, or the pair for `call_python`


def _native(function: Any, axes: int) -> _Call | None:
    """For an ``@njit`` function that returns doubles. An envelope has no ``axes``."""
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
        is_field = axes and isinstance(value, types.Array) and (value.dtype, value.ndim) == (types.float64, axes)
        if (value == types.float64 or is_field) and (address := address_of(compiled)):
            caller = (
                sampling.call_compiled(f"{axes}{getattr(value, 'ndim', 0)}") if axes else envelopes.compiled_envelope
            )
            return _Call(caller.compile(), address, compiled)
    return None


def _filler(channel: Channel, sides: Reals, out: Reals) -> Callable[[float], None]:
    """It puts the function's value at the front of ``out``, and its sides into ``sides`` unless they are the grid's."""
    assert channel.function
    function, term, shape, points = (
        functions.faithful_caller(channel.function),
        channel.label,
        out.shape,
        channel.points,
    )

    def fill(t: float) -> None:
        try:
            value = function(t, *map(_copy, points))
        except Exception as error:
            functions.note_term_and_time(error, term, t)
            raise
        if shape and functions.is_plain(value, shape):
            out[...] = value
        elif isinstance(value, float) and math.isfinite(value):
            sides[:], out.flat[0] = 1, value
        else:
            value = padded_field(functions.checked_value(term, value, t, shape))
            sides[:], out.reshape(-1)[: value.size] = value.shape, value.reshape(-1)

    return fill


class Sampler:
    """All that a run's driven fields and responses need outside its memory."""

    def __init__(self, model: Model, header: Any) -> None:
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
        self._envelope_value = np.zeros(())
        header["envelope_at"] = self._envelope_value.ctypes.data
        self._channels = driven_channels(model)
        self._calls = {number: self._call_of(channel) for number, channel in self._channels.items()}
        self._retired: list[_Call] = []  # a bookmark, or a compiled caller, may still hold their addresses

    def _call_of(self, channel: Channel) -> _Call:
        """In a pair, the list takes any exception, which cannot cross compiled code."""
        if native := _native(channel.function, len(channel.points)):
            return native
        if channel.points:
            caller, pair = sampling.call_python, (_filler(channel, self._sides, self._value), self._errors)
        else:
            caller, pair = (
                envelopes.envelope_in_python,
                (_filler(channel, np.ones(3), self._envelope_value), self._errors),
            )
        return _Call(caller.compile(), id(pair), pair)

    def link(self, header: Any) -> None:
        """Put the addresses into a run's header. After ``recompile()`` they are those of the new code."""
        for number, call in self._calls.items():
            function: Any = self._channels[number].function
            if type(call.owner) is not tuple and function.overloads.get(call.owner.signature.args) is not call.owner:
                self._retired.append(call)
                self._calls[number] = call = self._call_of(self._channels[number])
            header["callers"][number], header["functions"][number] = call.caller, call.address

    def supervise(self, work: Callable[[], object], header: Any) -> None:
        """Do work that samples, and raise what failed."""
        self._errors.clear()  # a compiled caller leaves its own behind
        self.link(header)
        work()
        if header["failed"]:
            self._raise_failure(int(header["failed"]) - 1, float(header["sample_time"]))

    def _raise_failure(self, number: int, t: float) -> None:
        channel = self._channels[number]
        if self._errors:
            raise self._errors.pop()
        if type(self._calls[number].owner) is tuple:
            functions.checked_value(channel.label, self._value, t, self._value.shape)
        else:  # compiled code knows only that it failed
            channel.values_at(t)
        raise SampleError(t, number)


SAMPLERS: dict[int, Sampler] = {}  # by address


def attach_sampler(memory: Memory, header: Any, model: Model) -> None:
    """The sampler lives as long as ``memory``, which compiled code may hold alone."""
    sampler = Sampler(model, header)
    SAMPLERS[sampler.address] = sampler
    weakref.finalize(memory, SAMPLERS.pop, sampler.address).atexit = False
    sampler.link(header)
    header["points"] = sampler.address
    if model.driven:
        header["sampling"] = sampling.around_step.compile()
    for term in model.terms:
        if isinstance(term, Response) and term.function:
            header["responses"][TERM_NAMES.index(term.name)] = term.function.address
