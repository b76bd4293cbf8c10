"""The stepper as Numba sees it: a type that holds its memory, with the same methods.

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
    overload,
    overload_attribute,
    overload_method,
    register_model,
    unbox,
)

from fastdirac.engine import given_fields, timeloop, transfer
from fastdirac.engine.errors import NOT_FINITE, NOT_FINITE_STATE, WRONG_SHAPE, FieldError, SampleError, ShapeError
from fastdirac.engine.header import header_of
from fastdirac.lanes.kernel import OVERLOAD, Memory, inline, intrinsic, numba_type
from fastdirac.lanes.memory import whole
from fastdirac.physics.terms import ALONG_Y, COMPONENTS, term_of
from fastdirac.steppers.arguments import as_planes, as_values, parts_of_field
from fastdirac.steppers.stepper import PlaneStepper, Stepper

_MEMORY = numba_type(Memory)
_STATES = {1: "(2, n)", 2: "(2, nx, ny)"}


class StepperType(types.Type):
    holder: type[Stepper] = Stepper
    axes = 1

    def __init__(self) -> None:
        super().__init__(self.holder.__name__)


class PlaneStepperType(StepperType):
    holder, axes = PlaneStepper, 2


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


for _kind in (StepperType, PlaneStepperType):
    _kind.holder._numba_type_ = _kind()  # type: ignore[attr-defined]
    register_model(_kind)(_StepperModel)
    unbox(_kind)(_unbox)
    box(_kind)(_box)
make_attribute_wrapper(StepperType, "memory", "_memory")


@intrinsic
def as_stepper(_: Any, memory: Any, phi: Any) -> Any:
    """The stepper for states like ``phi``."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        context.nrt.incref(builder, _MEMORY, args[0])
        return cgutils.pack_struct(builder, args[:1])

    return (PlaneStepperType() if phi.ndim == 3 else StepperType())(_MEMORY, phi), codegen


def _method(name: str) -> Any:
    return overload_method(StepperType, name, **OVERLOAD)


@overload_attribute(StepperType, "_shape", **OVERLOAD)
def _shape(self: Any) -> Any:
    if self.axes == 2:
        return lambda self: transfer.sides_in(whole(self._memory))
    return lambda self: transfer.sides_in(whole(self._memory))[1:]


@_method("_misfit")
def _misfit(self: Any, field: Any) -> Any:
    """The shape of a field that does not fit the grid, or else that of the grid."""
    if not isinstance(field, types.Array):
        return lambda self, field: self._shape
    if self.axes == 1:
        return lambda self, field: self._shape if field.size == 1 else field.shape
    return lambda self, field: self._shape if given_fields.broadcasts(whole(self._memory), field) else field.shape


@inline
def _failure(memory: Memory) -> tuple[float, int]:
    header = header_of(whole(memory))
    return header.sample_time, header.failed - 1


@_method("advance")
def _advance(self: Any, count: Any = 1) -> Any:
    def advance(self: Any, count: Any = 1) -> None:
        if count < 0:
            raise ValueError("advance needs a count of at least 0; to go backwards, make a stepper with a negative dt")
        if not timeloop.advance(self._memory, count, 0, 1):
            time, component = _failure(self._memory)
            raise SampleError(time, component)

    if not isinstance(count, types.Integer | types.Omitted | int):
        raise TypingError(f"count must be an integer, not {count}")
    return advance


@_method("get_state")
def _get_state(self: Any, out: Any = None) -> Any:
    def into_given(self: Any, out: Any = None) -> Any:
        wanted, shape = (2, *self._shape), out.shape
        if transfer.get_state(self._memory, as_planes(out)):
            raise ShapeError("out", wanted, shape)
        return out

    if cgutils.is_nonelike(out):
        return lambda self, out=None: self.get_state(np.empty((2, *self._shape), np.complex128))
    if not (
        isinstance(out, types.Array) and out.ndim == 1 + self.axes and out.dtype == types.complex128 and out.mutable
    ):
        raise TypingError(f"out must be a writable complex128 array of shape {_STATES[self.axes]}, not {out}")
    return into_given


@_method("set_state")
def _set_state(self: Any, phi: Any) -> Any:
    def set_state(self: Any, phi: Any) -> None:
        wanted, shape = (2, *self._shape), phi.shape
        code = transfer.set_state(self._memory, as_planes(phi))
        if code == WRONG_SHAPE:
            raise ShapeError("phi", wanted, shape)
        if code:
            raise ValueError(NOT_FINITE_STATE)

    if not (isinstance(phi, types.Array) and phi.ndim == 1 + self.axes):
        raise TypingError(f"phi must be an array of shape {_STATES[self.axes]}, not {phi}")
    return set_state


def _setter(name: str, self: Any, field: Any) -> Any:
    """The method that sets a term. Its argument has the term's name, as in Python, so that it can be a keyword."""
    first, second = COMPONENTS.index(name), COMPONENTS.index(ALONG_Y)
    is_pair = len(parts_of_field(name, field, self.axes)) == 2

    def set_one(self: Any, field: Any) -> None:
        wanted, shape = self._shape, self._misfit(field)
        if shape != wanted:
            raise ShapeError(name, wanted, shape)
        code = given_fields.set_field(self._memory, first, as_values(field), True)
        if code:
            raise FieldError(first, code)

    def set_both(self: Any, field: Any) -> None:
        wanted, of_x, of_y = self._shape, self._misfit(field[0]), self._misfit(field[1])
        if of_x != wanted:  # Numba 0.61 would raise with the first value of a variable that is assigned twice
            raise ShapeError(name, wanted, of_x)
        if of_y != wanted:
            raise ShapeError(name, wanted, of_y)
        memory, x, y = self._memory, as_values(field[0]), as_values(field[1])
        code = given_fields.set_field(memory, second, y, False) or given_fields.set_field(memory, first, x, True)
        code = code or given_fields.set_field(memory, second, y, True)
        if code:
            raise FieldError(first, code)

    method = set_both if is_pair else set_one
    method.__code__ = method.__code__.replace(co_varnames=("self", name, *method.__code__.co_varnames[2:]))
    return method


@_method("set_potential")
def _set_potential(self: Any, potential: Any) -> Any:
    return _setter("potential", self, potential)


@_method("set_scalar_potential")
def _set_scalar_potential(self: Any, scalar_potential: Any) -> Any:
    return _setter("scalar_potential", self, scalar_potential)


@_method("set_vector_potential")
def _set_vector_potential(self: Any, vector_potential: Any) -> Any:
    return _setter("vector_potential", self, vector_potential)


def put_field(self: Any, component: int, field: Any) -> None:
    """In compiled code: give a new stepper one of its fields, unless that is None."""


@overload(put_field, prefer_literal=True, **OVERLOAD)
def _put_field(self: Any, component: Any, field: Any) -> Any:
    if cgutils.is_nonelike(field):
        return lambda self, component, field: None
    name, second = term_of(COMPONENTS[component.literal_value]).name, COMPONENTS.index(ALONG_Y)

    def put_both(self: Any, component: Any, field: Any) -> None:
        put_field(self, component, field[0])
        put_field(self, second, field[1])

    def put(self: Any, component: Any, field: Any) -> None:
        if self._misfit(field) != self._shape:
            raise ShapeError(name, self._shape, self._misfit(field))
        if not given_fields.put_field(self._memory, component, as_values(field), False):
            raise FieldError(component, NOT_FINITE)

    return put_both if isinstance(field, types.BaseTuple) else put


@_method("time")
def _time(self: Any) -> Any:
    return lambda self: timeloop.clock(self._memory)[0]


@_method("is_finite")
def _is_finite(self: Any) -> Any:
    return lambda self: transfer.is_finite(self._memory)


@overload_attribute(StepperType, "dt", **OVERLOAD)
def _dt(self: Any) -> Any:
    return lambda self: timeloop.clock(self._memory)[1]


@overload_attribute(StepperType, "steps", **OVERLOAD)
def _steps(self: Any) -> Any:
    return lambda self: timeloop.clock(self._memory)[2]
