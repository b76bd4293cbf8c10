"""The stepper as Numba sees it: a type that holds its memory, with the same methods."""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import (
    NativeValue,
    box,
    make_attribute_wrapper,
    models,
    overload,
    overload_attribute,
    overload_method,
    register_model,
    unbox,
)

from fastdirac.basics import checks
from fastdirac.engine import state, stepping
from fastdirac.engine.errors import SampleError
from fastdirac.engine.layout import header_of
from fastdirac.engine.stepper import Stepper
from fastdirac.lanes.kernel import OVERLOAD, Memory, intrinsic, kernel, numba_type

_MEMORY = numba_type(Memory)


class StepperType(types.Type):
    """Users' cache indexes name this class: keep it here."""

    def __init__(self) -> None:
        super().__init__("Stepper")


STEPPER = Stepper._numba_type_ = StepperType()  # type: ignore[attr-defined]


@register_model(StepperType)
class _StepperModel(models.StructModel):
    def __init__(self, manager: Any, kind: StepperType) -> None:
        super().__init__(manager, kind, [("memory", _MEMORY)])


make_attribute_wrapper(StepperType, "memory", "_memory")


@unbox(StepperType)
def _unbox(kind: StepperType, stepper: Any, c: Any) -> Any:
    array = c.pyapi.object_getattr_string(stepper, "_memory")
    memory = c.unbox(_MEMORY, array)
    c.pyapi.decref(array)
    return NativeValue(cgutils.pack_struct(c.builder, [memory.value]), is_error=memory.is_error)


@box(StepperType)
def _box(kind: StepperType, value: Any, c: Any) -> Any:
    array = c.box(_MEMORY, c.builder.extract_value(value, 0))
    constructor = c.pyapi.unserialize(c.pyapi.serialize_object(Stepper))
    stepper = c.pyapi.call_function_objargs(constructor, [array])
    c.pyapi.decref(constructor)
    c.pyapi.decref(array)
    return stepper


@intrinsic
def as_stepper(_: Any, memory: Any) -> Any:
    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        context.nrt.incref(builder, _MEMORY, args[0])
        return cgutils.pack_struct(builder, args)

    return STEPPER(_MEMORY), codegen


def as_spinor(phi: Any) -> Any:
    """A complex128 matrix. In compiled code its shape and values are left to the kernel to check."""
    return checks.spinor("phi", phi, None)


@overload(as_spinor, **OVERLOAD)
def _as_spinor(phi: Any) -> Any:
    if not (isinstance(phi, types.Array) and phi.ndim == 2):
        raise TypingError(f"phi must be an array of shape (2, n), not {phi}")
    return (lambda phi: phi) if phi.dtype == types.complex128 else lambda phi: phi.astype(np.complex128)


@kernel
def _advance_or_raise(memory: Memory, count: int) -> None:
    if not stepping.advance(memory, count, 0, 1):
        raise SampleError(header_of(memory).sample_time)


def _method(name: str) -> Any:
    return overload_method(StepperType, name, **OVERLOAD)


@_method("advance")
def _advance(self: Any, count: Any = 1) -> Any:
    if not isinstance(count, types.Integer | types.Omitted | int):
        raise TypingError(f"count must be an integer, not {count}")
    return lambda self, count=1: _advance_or_raise(self._memory, count)


@_method("get_state")
def _get_state(self: Any, out: Any = None) -> Any:
    def into_given(self: Any, out: Any = None) -> Any:
        state.get_state(self._memory, out)
        return out

    if cgutils.is_nonelike(out):
        return lambda self, out=None: self.get_state(np.empty((2, header_of(self._memory).n), np.complex128))
    if not (isinstance(out, types.Array) and out.ndim == 2 and out.dtype == types.complex128 and out.mutable):
        raise TypingError(f"out must be a writable complex128 array of shape (2, n), not {out}")
    return into_given


@_method("set_state")
def _set_state(self: Any, phi: Any) -> Any:
    return lambda self, phi: state.set_state(self._memory, as_spinor(phi))


@_method("set_potential")
def _set_potential(self: Any, potential: Any) -> Any:
    if isinstance(potential, types.Integer | types.Float):
        return lambda self, potential: stepping.set_potential(self._memory, np.full(1, float(potential)), True)
    if not (isinstance(potential, types.Array) and potential.ndim == 1) or potential.dtype in types.complex_domain:
        raise TypingError(f"potential must be a real number or a real array of shape (n,), not {potential}")
    if potential.dtype == types.float64:
        return lambda self, potential: stepping.set_potential(self._memory, potential, False)
    return lambda self, potential: self.set_potential(potential.astype(np.float64))


@_method("time")
def _time(self: Any) -> Any:
    return lambda self: stepping.clock(self._memory)[0]


@_method("is_finite")
def _is_finite(self: Any) -> Any:
    return lambda self: state.is_finite(self._memory)


@overload_attribute(StepperType, "dt", **OVERLOAD)
def _dt(self: Any) -> Any:
    return lambda self: stepping.clock(self._memory)[1]


@overload_attribute(StepperType, "steps", **OVERLOAD)
def _steps(self: Any) -> Any:
    return lambda self: stepping.clock(self._memory)[2]
