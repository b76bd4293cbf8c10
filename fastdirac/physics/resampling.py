"""Moving a field to a finer or coarser grid."""

import math
import warnings
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastdirac.basics import checks
from fastdirac.basics.machine import require_memory
from fastdirac.physics.coupled_state import CoupledState
from fastdirac.physics.grid import AnyGrid, Grid, names_of


@overload
def resample(field: CoupledState, grid: AnyGrid | int) -> CoupledState: ...


@overload
def resample(field: ArrayLike, grid: AnyGrid | int) -> NDArray[Any]: ...


def resample(field: ArrayLike | CoupledState, grid: AnyGrid | int) -> Any:
    """Transfer a field to a finer or coarser grid on the same box, by zero-padding or truncating its spectrum.

    Parameters
    ----------
    field : array_like or CoupledState
        A spinor, a potential, or a stack of either, with shape ``(..., n)``, ``(..., nx, ny)`` or
        ``(..., nx, ny, nz)``.
    grid : Grid, Grid2D, Grid3D or int
        The new grid or, in one dimension, the new number of points.

    Returns
    -------
    ndarray or CoupledState
        The field on the new grid, with shape ``(..., *grid.shape)``. It is real if ``field`` is real.

    Examples
    --------
    >>> fine = resample(np.sin(Grid(8).x), Grid(32))
    >>> np.allclose(fine, np.sin(Grid(32).x))
    True
    """
    if isinstance(field, CoupledState):
        return CoupledState._make(_of_member(member, grid) for member in field)
    array = checks.numeric_array("field", field)
    if not isinstance(grid, AnyGrid):
        grid = Grid(checks.integer("grid", grid, 4))
    _check_axes(array.shape, grid)
    shape = grid.shape
    count = math.prod(array.shape[: -len(shape)]) * math.prod(shape)
    require_memory(32 * count, f"the spectra and values on {math.prod(shape)} points", "use a coarser grid")
    values = checks.finite_array("field", array, np.complex128)
    for axis, m in enumerate(shape, -len(shape)):
        values = _along_last_axis(values.swapaxes(axis, -1), m).swapaxes(axis, -1)
        values = values if array.dtype.kind == "c" else values.real
    return np.ascontiguousarray(values)


def _of_member(member: Any, grid: AnyGrid | int) -> Any:
    """A field may be a number, or a tuple of directions."""
    if isinstance(member, tuple):
        return tuple(_of_member(part, grid) for part in member)
    return resample(member, grid) if np.ndim(member) else member


def _check_axes(shape: tuple[int, ...], grid: AnyGrid) -> None:
    axes = len(grid.axes)
    if axes == 1 and (not shape or shape[-1] < 4):
        raise ValueError(f"field has shape {shape}; its last axis must be a grid of at least 4 points")
    if len(shape) < axes or any(n < 4 and n != 1 for n in shape[-axes:]):
        *others, last = names_of(grid)
        raise ValueError(
            f"field has shape {shape}; for a {type(grid).__name__} its last {('two', 'three')[axes - 2]} axes must be "
            f"{', '.join(others)} and {last}, each of at least 4 points, or of 1 if it is constant along that axis"
        )
    if axes == 1 and shape[-3:-2] == (2,) and shape[-2] > 4:  # it may be a stack on the line too
        warnings.warn(
            f"field has shape {shape}, like a spinor in two dimensions, but grid is one-dimensional, so "
            "only the last axis is resampled; pass a Grid2D to resample both",
            stacklevel=3,
        )
    if axes < 3 and len(shape) == 4 and shape[0] == 4 and min(shape[1:]) > 4:
        warnings.warn(
            f"field has shape {shape}, like a spinor in three dimensions, but only its last axes are resampled; "
            "pass a Grid3D to resample all three",
            stacklevel=3,
        )


def _along_last_axis(values: NDArray[Any], m: int) -> NDArray[Any]:
    n, old = values.shape[-1], np.fft.fft(values, norm="forward")
    new = np.zeros((*values.shape[:-1], m), complex)
    kept = np.arange(-(min(n, m) // 2), (min(n, m) + 1) // 2)
    new[..., kept] = old[..., kept]
    if m < n and m % 2 == 0:  # the modes ±m/2 are one mode on the new grid
        new[..., m // 2] += old[..., m // 2]
    return np.fft.ifft(new, norm="forward")
