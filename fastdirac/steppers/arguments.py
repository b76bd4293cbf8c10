"""Users' arguments in compiled code: checked while typing, and brought into the forms that the kernels take."""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import overload

from fastdirac.lanes.kernel import OVERLOAD

_SHAPES = {1: "(n,)", 2: "(nx, ny)"}


def constant_of(argument: Any) -> Any:
    """While typing: the value of a literal or of a default. Any other argument stays a type."""
    return getattr(argument, "literal_value", getattr(argument, "value", argument))


def parts_of_field(name: str, field: Any, axes: int) -> list[Any]:
    """While typing: the checked type of each component. Only the vector potential in the plane has two."""
    is_pair = name == "vector_potential" and axes == 2
    if is_pair and not (isinstance(field, types.BaseTuple) and len(field) == 2):
        raise TypingError(f"in the plane, {name} must be a tuple (along x, along y), not {field}")
    parts = list(field) if is_pair else [field]
    for part in parts:
        is_array = isinstance(part, types.Array) and part.ndim == axes and part.dtype not in types.complex_domain
        if not (is_array or isinstance(part, types.Integer | types.Float)):
            raise TypingError(f"{name} must be a real number or a real array of shape {_SHAPES[axes]}, not {part}")
    return parts


def as_planes(phi: Any) -> Any:
    """In compiled code: a state as the kernels take it."""


@overload(as_planes, **OVERLOAD)
def _as_planes(phi: Any) -> Any:
    if phi.dtype != types.complex128:
        return lambda phi: as_planes(phi.astype(np.complex128))
    return (lambda phi: phi) if phi.ndim == 3 else lambda phi: phi[:, np.newaxis]


def as_values(field: Any) -> Any:
    """In compiled code: a number or an array as the kernels take it."""


@overload(as_values, **OVERLOAD)
def _as_values(field: Any) -> Any:
    if not isinstance(field, types.Array):
        return lambda field: np.full((1, 1), float(field))
    if field.dtype != types.float64:
        return lambda field: as_values(field.astype(np.float64))
    return (lambda field: field) if field.ndim == 2 else lambda field: field[np.newaxis, :]


def or_default(value: Any, default: Any) -> Any:
    """In compiled code: ``default if value is None else value``, settled while typing."""


@overload(or_default, **OVERLOAD)
def _or_default(value: Any, default: Any) -> Any:
    return (lambda value, default: default) if cgutils.is_nonelike(value) else lambda value, default: value
