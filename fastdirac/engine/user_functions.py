"""Users' functions of the time and the points, as addresses that the compiled time loop can call."""

import ctypes
import weakref
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import Any

import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher

from fastdirac.basics import functions
from fastdirac.basics.checks import Reals
from fastdirac.basics.interrupts import uninterrupted
from fastdirac.engine import sampling
from fastdirac.engine.errors import SampleError
from fastdirac.lanes.kernel import Memory
from fastdirac.physics.grid import lines_of, points_of
from fastdirac.physics.model import Model
from fastdirac.physics.terms import COMPONENTS, term_of

_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_double)


def _native(function: Any, axes: int) -> tuple[int, int] | None:
    """The addresses of a caller and of an ``@njit`` function's own code, if it returns doubles."""
    if not isinstance(function, Dispatcher):
        return None
    points = [types.Array(types.float64, axes, layout) for layout in "CA"]
    with suppress(Exception):  # the first call through Python will report it
        function.get_call_template((types.float64, *[points[0]] * axes), {})
    for compiled in list(function.overloads.values()):
        (time, *others), value = compiled.signature.args, compiled.signature.return_type
        extras_omitted = all(isinstance(kind, types.Omitted) for kind in others[axes:])
        if compiled.objectmode or time != types.float64 or not (set(others[:axes]) <= set(points) and extras_omitted):
            continue
        if value == types.float64 or (
            isinstance(value, types.Array) and (value.dtype, value.ndim) == (types.float64, axes)
        ):
            caller = sampling.call_compiled(f"{axes}{getattr(value, 'ndim', 0)}")
            return caller.compile(), compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    return None


def _filler(model: Model, name: str, out: Reals, errors: list[BaseException]) -> Callable[[float], None]:
    """An exception cannot cross compiled code: it waits in ``errors``, and ``out`` stays as it was."""
    function, term, shape = functions.faithful_caller(model.driven[name]), term_of(name), out.shape
    x, *others = points_of(model.grid)

    def fill(t: float) -> None:
        try:
            try:
                value = function(t, x.copy(), others[0].copy()) if others else function(t, x.copy())
            except Exception as error:
                functions.blame(error, term, t)
                raise
            if not functions.is_plain(value, shape):
                value = functions.checked_value(term, value, t, shape)
            out[...] = value
        except BaseException as error:
            errors[:] = [error]

    return fill


class Sampler:
    """All that a run's driven fields need outside its memory."""

    def __init__(self, model: Model) -> None:
        grid = model.grid
        points = np.concatenate([[0.0]] * (2 - len(grid.shape)) + [line.x for line in lines_of(grid)])
        self.model, self._errors = model, list[BaseException]()
        self._scratch = np.empty(2 * points.size + int(np.prod(grid.shape)))  # as sampling.py lays it out
        self._scratch[: points.size], self._value = points, self._scratch[2 * points.size :].reshape(grid.shape)
        self.address: int = self._scratch.ctypes.data
        self.callbacks: dict[str, Any] = {}  # for the functions that run in Python
        self.addresses = [self._addresses(name) if name in model.driven else (0, 0) for name in COMPONENTS]

    def _addresses(self, name: str) -> tuple[int, int]:
        if native := _native(self.model.driven[name], len(self.model.grid.shape)):
            return native
        self.callbacks[name] = _CALLBACK(_filler(self.model, name, self._value, self._errors))
        return sampling.call_python.compile(), ctypes.cast(self.callbacks[name], ctypes.c_void_p).value or 0

    def supervise(self, work: Callable[[], object], header: Any) -> None:
        """Do work that samples, and raise what failed. Ctrl-C waits, or it would be lost in a C callback."""
        self._errors.clear()  # a compiled caller leaves its own behind
        with uninterrupted() if self.callbacks else nullcontext():
            work()
        if header["failed"]:
            self._raise_failure(int(header["failed"]) - 1, float(header["sample_time"]))

    def _raise_failure(self, component: int, t: float) -> None:
        name = COMPONENTS[component]
        if self._errors:
            raise self._errors.pop()
        if name in self.callbacks:
            functions.checked_value(term_of(name), self._value, t, self._value.shape)
        else:  # compiled code knows only that it failed
            self.model.field_at(name, t)
        raise SampleError(t, component)


SAMPLERS: dict[int, Sampler] = {}  # by address


def attach_sampler(memory: Memory, header: Any, model: Model) -> None:
    """The sampler lives as long as ``memory``, which compiled code may hold alone."""
    sampler = Sampler(model)
    SAMPLERS[sampler.address] = sampler
    weakref.finalize(memory, SAMPLERS.pop, sampler.address).atexit = False
    header["callers"], header["functions"] = zip(*sampler.addresses, strict=True)
    header["points"], header["sampling"] = sampler.address, sampling.around_step.compile()
