"""Giving a stepper its fields in compiled code.

Numba does not release what a function holds when it raises. So a setter first does all its work, which ends with a
record of plain numbers, and only then raises.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types
from numba.core import cgutils
from numba.extending import overload

from fastdirac.engine import given_fields
from fastdirac.engine.errors import NOT_FINITE, WRONG_PARTS, WRONG_SHAPE, FieldError, ShapeError
from fastdirac.engine.header import header_of
from fastdirac.engine.padding import padded_field
from fastdirac.lanes.kernel import OVERLOAD, inline
from fastdirac.lanes.memory import whole
from fastdirac.physics.algebra import Dimensions
from fastdirac.physics.shapes import possible_components
from fastdirac.physics.terms.keywords import FIELD_NAMES, fields_of
from fastdirac.steppers.arguments import parts_of_term
from fastdirac.steppers.embedding import method

_CHECK, _REPLACE, _INSTALL = range(3)  # what to do with a field; the last is for a new stepper


class _Attempted(NamedTuple):
    code: int  # 0 if all is well
    field: int
    wanted: Any  # the shape of the grid
    given: Any  # and that of the values, if they do not fit it


def _misfit(shape: Any, values: Any) -> Any:
    """In compiled code: the shape of values that do not fit a grid of this shape, or else that of the grid."""


@overload(_misfit, **OVERLOAD)
def _compiled_misfit(shape: Any, values: Any) -> Any:
    def of_array(shape: Any, values: Any) -> Any:
        fits = True
        for axis in range(len(shape)):
            fits &= values.shape[axis] in (1, shape[axis])
        return shape if fits else values.shape

    return of_array if isinstance(values, types.Array) else lambda shape, values: shape


@inline
def _with_field(stepper: Any, field: int, values: Any, action: int) -> _Attempted:
    wanted = stepper._shape
    given = _misfit(wanted, values)
    if given != wanted:
        code = WRONG_SHAPE
    elif action == _INSTALL:
        code = 0 if given_fields.put_field(stepper._memory, field, padded_field(values), False) else NOT_FINITE
    else:
        code = given_fields.set_field(stepper._memory, field, padded_field(values), action == _REPLACE)
    return _Attempted(code=code, field=field, wanted=wanted, given=given)


def _with_fields(stepper: Any, fields: Any, parts: Any, action: int) -> Any:
    """In compiled code: each of a tuple of parts in turn, up to the first that fails."""


@overload(_with_fields, **OVERLOAD)
def _compiled_with_fields(stepper: Any, fields: Any, parts: Any, action: Any) -> Any:
    def of_several(stepper: Any, fields: Any, parts: Any, action: Any) -> Any:
        first = _with_field(stepper, fields[0], parts[0], action)
        return first if first.code else _with_fields(stepper, fields[1:], parts[1:], action)

    if len(parts) > 1:
        return of_several
    return lambda stepper, fields, parts, action: _with_field(stepper, fields[0], parts[0], action)


def _attempt_for(term: str, value: Any, axes: int, action: int) -> Callable[..., Any]:
    """While typing: the compiled ``attempt(stepper, value)`` for this type of value. It sets all fields or none."""
    counts = {each: len(fields_of(term, Dimensions(axes, each))) for each in possible_components(axes)}
    count = len(parts_of_term(term, value, counts.values(), axes))
    suitable = tuple(components for components in counts if counts[components] == count)
    fields = tuple(map(FIELD_NAMES.index, fields_of(term, Dimensions(axes, suitable[0]))))
    as_parts: Any = inline((lambda value: value) if count > 1 else lambda value: (value,))
    first_action = _CHECK if count > 1 and action == _REPLACE else action

    def attempt(stepper: Any, value: Any) -> Any:
        if header_of(whole(stepper._memory)).components not in suitable:
            return _Attempted(code=WRONG_PARTS, field=fields[0], wanted=stepper._shape, given=stepper._shape)
        attempted = _with_fields(stepper, fields, as_parts(value), first_action)
        if attempted.code or first_action == action:
            return attempted
        return _with_fields(stepper, fields, as_parts(value), action)

    return inline(attempt)


def _complainer(term: str) -> Callable[[_Attempted], None]:
    def complain(attempted: _Attempted) -> None:
        if attempted.code == WRONG_SHAPE:
            raise ShapeError(term, attempted.wanted, attempted.given)
        if attempted.code:
            raise FieldError(attempted.field, attempted.code)

    return inline(complain)


def _replacing(term: str, stepper: Any, value: Any) -> tuple[Callable[..., Any], Callable[..., Any]]:
    return _attempt_for(term, value, stepper.axes, _REPLACE), _complainer(term)


# Each argument has its term's name, as in Python, so that it can be given by keyword.


@method("set_potential")
def _set_potential(self: Any, potential: Any) -> Any:
    attempt, complain = _replacing("potential", self, potential)
    return lambda self, potential: complain(attempt(self, potential))


@method("set_scalar_potential")
def _set_scalar_potential(self: Any, scalar_potential: Any) -> Any:
    attempt, complain = _replacing("scalar_potential", self, scalar_potential)
    return lambda self, scalar_potential: complain(attempt(self, scalar_potential))


@method("set_vector_potential")
def _set_vector_potential(self: Any, vector_potential: Any) -> Any:
    attempt, complain = _replacing("vector_potential", self, vector_potential)
    return lambda self, vector_potential: complain(attempt(self, vector_potential))


def installer(term: str, value: Any, axes: int) -> Callable[..., None]:
    """While typing: the compiled ``install(stepper, value)`` for a new stepper. It does nothing with None."""
    if cgutils.is_nonelike(value):
        return inline(lambda stepper, value: None)
    attempt, complain = _attempt_for(term, value, axes, _INSTALL), _complainer(term)
    return inline(lambda stepper, value: complain(attempt(stepper, value)))
