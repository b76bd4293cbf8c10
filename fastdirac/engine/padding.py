"""Arrays as the kernels take them: with the three axes of `fourier.geometry`, whatever the grid has.

A 1D grid has the sides (1, 1, n), and a 2D grid (nx, 1, ny). All three functions work in compiled code too.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from fastdirac.lanes.kernel import OVERLOAD

_SIDES: dict[int, Any] = {
    1: lambda shape: (1, 1, shape[0]),
    2: lambda shape: (shape[0], 1, shape[1]),
    3: lambda shape: shape,
}
_FIELDS: dict[int, Any] = {
    1: lambda values: values[np.newaxis, np.newaxis, :],
    2: lambda values: values[:, np.newaxis, :],
    3: lambda values: values,
}
_STATES: dict[int, Any] = {
    1: lambda phi: phi[:, np.newaxis, np.newaxis, :],
    2: lambda phi: phi[:, :, np.newaxis, :],
    3: lambda phi: phi,
}


def padded_sides(shape: Any) -> Any:
    return _SIDES[len(shape)](shape)


def padded_field(values: Any) -> Any:
    """For a number too. The result is a view, unless compiled code has to convert the values to doubles."""
    return _FIELDS[values.ndim](values) if values.ndim else values.reshape(1, 1, 1)


def padded_state(phi: Any) -> Any:
    """The same for a state, whose first axis has the components."""
    return _STATES[phi.ndim - 1](phi)


@overload(padded_sides, **OVERLOAD)
def _padded_sides(shape: Any) -> Any:
    return _SIDES[len(shape)]


@overload(padded_field, **OVERLOAD)
def _padded_field(values: Any) -> Any:
    if not isinstance(values, types.Array):
        return lambda values: np.full((1, 1, 1), float(values))
    if values.dtype != types.float64:
        return lambda values: padded_field(values.astype(np.float64))
    return _FIELDS[values.ndim]


@overload(padded_state, **OVERLOAD)
def _padded_state(phi: Any) -> Any:
    if phi.dtype != types.complex128:
        return lambda phi: padded_state(phi.astype(np.complex128))
    return _STATES[phi.ndim - 1]
