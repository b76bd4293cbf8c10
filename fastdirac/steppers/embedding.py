"""The stepper as Numba sees it: a type that holds its memory, with the same methods. setters.py has the rest.

Numba does not release what a function holds when it raises. So each method raises only after its last
use of the stepper and the arrays.
"""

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
    overload_attribute,
    overload_method,
    register_model,
    unbox,
)

from fastdirac.engine import timeloop, transfer
from fastdirac.engine.errors import NOT_FINITE_STATE, WRONG_SHAPE, SampleError, ShapeError
from fastdirac.engine.header import header_of, sides_in
from fastdirac.engine.padding import padded_state
from fastdirac.lanes.kernel import OVERLOAD, Memory, inline, intrinsic, numba_type
from fastdirac.lanes.memory import whole
from fastdirac.physics.algebra import Dimensions
from fastdirac.physics.shapes import default_components, shape_in_words
from fastdirac.steppers import coupled_states
from fastdirac.steppers.stepper import BoxStepper, CoupledStepper, PlaneStepper, Stepper

_MEMORY = numba_type(Memory)


class StepperType(types.Type):
    holder: type[Stepper] = Stepper
    axes = 1

    def __init__(self) -> None:
        super().__init__(self.holder.__name__)

    @property
    def usual_state(self) -> str:
        return shape_in_words(Dimensions(self.axes, default_components(self.axes)))


class PlaneStepperType(StepperType):
    holder, axes = PlaneStepper, 2


class BoxStepperType(StepperType):
    holder, axes = BoxStepper, 3


class CoupledStepperType(StepperType):
    holder = CoupledStepper

    def __init__(self, axes: int, has_directions: bool) -> None:
        self.axes, self.has_directions = axes, has_directions
        types.Type.__init__(self, f"CoupledStepper({axes}, {has_directions})")


_TYPES = StepperType, PlaneStepperType, BoxStepperType  # by the number of axes; that of components is data


class _StepperModel(models.StructModel):
    def __init__(self, manager: Any, kind: StepperType) -> None:
        super().__init__(manager, kind, [("memory", _MEMORY)])


def _unbox(kind: StepperType, stepper: Any, c: Any) -> Any:
    array = c.pyapi.object_getattr_string(stepper, "_memory")
    value = cgutils.alloca_once_value(c.builder, cgutils.get_null_value(c.context.get_value_type(_MEMORY)))
    failed = cgutils.alloca_once_value(c.builder, cgutils.true_bit)
    with c.builder.if_then(cgutils.is_not_null(c.builder, array)):  # it is a property, in which a handler may raise
        memory = c.unbox(_MEMORY, array)
        c.builder.store(memory.value, value)
        c.builder.store(memory.is_error, failed)
        c.pyapi.decref(array)
    return NativeValue(cgutils.pack_struct(c.builder, [c.builder.load(value)]), is_error=c.builder.load(failed))


def _box(kind: StepperType, value: Any, c: Any) -> Any:
    array = c.box(_MEMORY, c.builder.extract_value(value, 0))
    constructor = c.pyapi.unserialize(c.pyapi.serialize_object(kind.holder))
    stepper = c.pyapi.call_function_objargs(constructor, [array])
    c.pyapi.decref(constructor)
    c.pyapi.decref(array)
    return stepper


for _kind in _TYPES:
    _kind.holder._numba_type_ = _kind()  # type: ignore[attr-defined]
CoupledStepper._numba_type_ = property(lambda self: CoupledStepperType(*self.signature))  # type: ignore[attr-defined]
for _class in (*_TYPES, CoupledStepperType):
    register_model(_class)(_StepperModel)
    unbox(_class)(_unbox)
    box(_class)(_box)
make_attribute_wrapper(StepperType, "memory", "_memory")


@intrinsic
def as_stepper(_: Any, memory: Any, phi: Any) -> Any:
    """The stepper for states like ``phi``."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        context.nrt.incref(builder, _MEMORY, args[0])
        return cgutils.pack_struct(builder, args[:1])

    return _TYPES[phi.ndim - 2]()(_MEMORY, phi), codegen


def method(name: str) -> Any:
    return overload_method(StepperType, name, **OVERLOAD)


@overload_attribute(StepperType, "_shape", **OVERLOAD)
def _shape(self: Any) -> Any:
    """That of the grid."""
    of_sides: Any = inline((lambda sides: sides[2:], lambda sides: sides[::2], lambda sides: sides)[self.axes - 1])
    return lambda self: of_sides(sides_in(whole(self._memory)))


@overload_attribute(StepperType, "_spinor_shape", **OVERLOAD)
def _spinor_shape(self: Any) -> Any:
    return lambda self: (header_of(whole(self._memory)).components, *self._shape)


@inline
def _failure(memory: Memory) -> tuple[float, int]:
    header = header_of(whole(memory))
    return header.sample_time, header.failed - 1


@method("advance")
def _advance(self: Any, count: Any = 1) -> Any:
    def advance(self: Any, count: Any = 1) -> None:
        if count < 0:
            raise ValueError("advance needs a count of at least 0; to go backwards, make a stepper with a negative dt")
        if not timeloop.advance(self._memory, count, 0, 1):
            time, field = _failure(self._memory)
            raise SampleError(time, field)

    if not isinstance(count, types.Integer | types.Omitted | int):
        raise TypingError(f"count must be an integer, not {count}")
    return advance


@method("get_state")
def _get_state(self: Any, out: Any = None) -> Any:
    def into_given(self: Any, out: Any = None) -> Any:
        wanted, shape = self._spinor_shape, out.shape
        if transfer.get_state(self._memory, padded_state(out)):
            raise ShapeError("out", wanted, shape)
        return out

    if isinstance(self, CoupledStepperType):
        return coupled_states.getter(self.axes, self.has_directions, out)
    if cgutils.is_nonelike(out):
        return lambda self, out=None: self.get_state(np.empty(self._spinor_shape, np.complex128))
    if not (
        isinstance(out, types.Array) and out.ndim == 1 + self.axes and out.dtype == types.complex128 and out.mutable
    ):
        raise TypingError(f"out must be a writable complex128 array of shape {self.usual_state}, not {out}")
    return into_given


@method("set_state")
def _set_state(self: Any, phi: Any) -> Any:
    def set_state(self: Any, phi: Any) -> None:
        wanted, shape = self._spinor_shape, phi.shape
        code = transfer.set_state(self._memory, padded_state(phi))
        if code == WRONG_SHAPE:
            raise ShapeError("phi", wanted, shape)
        if code:
            raise ValueError(NOT_FINITE_STATE)

    if isinstance(self, CoupledStepperType):
        return coupled_states.setter(self.axes, self.has_directions, phi)
    if not (isinstance(phi, types.Array) and phi.ndim == 1 + self.axes):
        raise TypingError(f"phi must be an array of shape {self.usual_state}, not {phi}")
    return set_state


@method("time")
def _time(self: Any) -> Any:
    return lambda self: timeloop.clock(self._memory)[0]


@method("is_finite")
def _is_finite(self: Any) -> Any:
    return lambda self: transfer.is_finite(self._memory)


@overload_attribute(StepperType, "dt", **OVERLOAD)
def _dt(self: Any) -> Any:
    return lambda self: timeloop.clock(self._memory)[1]


@overload_attribute(StepperType, "steps", **OVERLOAD)
def _steps(self: Any) -> Any:
    return lambda self: timeloop.clock(self._memory)[2]
