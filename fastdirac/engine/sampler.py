"""A time-dependent potential as a C function that the compiled time loop can call."""

import ctypes
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from fastdirac.lanes.kernel import Memory
from fastdirac.physics.equations import Dirac

_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_double, ctypes.c_void_p)


class Sampler:
    """An exception cannot cross compiled code: it waits in ``errors``, and the buffer stays as it was."""

    def __init__(self, equation: Dirac) -> None:
        self.equation = equation
        self.errors: list[BaseException] = []
        self._callback = _CALLBACK(_filler(equation, self.errors))
        self.address: int = ctypes.cast(self._callback, ctypes.c_void_p).value or 0


def _filler(equation: Dirac, errors: list[BaseException]) -> Callable[[float, int], None]:
    buffer: Any = ctypes.c_double * equation.grid.n

    def fill(t: float, address: int) -> None:
        try:
            np.frombuffer(buffer.from_address(address))[:] = equation.potential_at(t)
        except BaseException as error:
            errors[:] = [error]

    return fill


SAMPLERS: dict[int, Sampler] = {}  # by address


def attach_sampler(memory: Memory, equation: Dirac) -> int:
    """The address of a sampler that lives as long as ``memory``, which compiled code may hold alone."""
    sampler = Sampler(equation)
    SAMPLERS[sampler.address] = sampler
    weakref.finalize(memory, SAMPLERS.pop, sampler.address).atexit = False
    return sampler.address
