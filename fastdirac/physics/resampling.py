"""Moving a field to a finer or coarser grid."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastdirac.basics import checks
from fastdirac.basics.machine import require_memory
from fastdirac.physics.grid import AnyGrid, Grid, Grid2D


def resample(field: ArrayLike, grid: AnyGrid | int) -> NDArray[Any]:
    """A field on a finer or coarser grid of the same interval or rectangle, by padding or cutting its spectrum.

    Parameters
    ----------
    field : array, shape (..., n), or (..., nx, ny) for a Grid2D
        A spinor, a potential or a stack of them. A real field stays real.
    grid : Grid, Grid2D or int
        The new grid, or the number of points m of a new line.

    Returns
    -------
    array, shape (..., m) or (..., mx, my)

    Examples
    --------
    >>> fine = resample(np.sin(Grid(8).x), Grid(32))
    >>> np.allclose(fine, np.sin(Grid(32).x))
    True
    """
    array = checks.numeric_array("field", field)
    shape = grid.shape if isinstance(grid, Grid | Grid2D) else (checks.integer("grid", grid, 4),)
    if isinstance(grid, Grid2D):
        if array.ndim < 2 or any(n < 4 and n != 1 for n in array.shape[-2:]):
            raise ValueError(
                f"field has shape {array.shape}; for a Grid2D its last two axes must be x and y, "
                "each of at least 4 points, or of 1 if it is constant along that axis"
            )
    elif array.ndim == 0 or array.shape[-1] < 4:
        raise ValueError(f"field has shape {array.shape}; its last axis must be a grid of at least 4 points")
    elif array.ndim > 2 and array.shape[-3] == 2 and array.shape[-2] >= 4:  # it may be a stack on the line too
        warnings.warn(
            f"field has shape {array.shape}, like a spinor in the plane, but grid is a line, so only the last axis "
            "is resampled; pass a Grid2D to resample both",
            stacklevel=2,
        )
    count = math.prod(array.shape[: -len(shape)]) * math.prod(shape)
    require_memory(32 * count, f"the spectra and values on {math.prod(shape)} points", "use a coarser grid")
    values = checks.finite_array("field", array, np.complex128)
    for axis, m in enumerate(shape, -len(shape)):
        values = _along_last_axis(values.swapaxes(axis, -1), m).swapaxes(axis, -1)
        values = values if array.dtype.kind == "c" else values.real
    return np.ascontiguousarray(values)


def _along_last_axis(values: NDArray[Any], m: int) -> NDArray[Any]:
    n, old = values.shape[-1], np.fft.fft(values, norm="forward")
    new = np.zeros((*values.shape[:-1], m), complex)
    kept = np.arange(-(min(n, m) // 2), (min(n, m) + 1) // 2)
    new[..., kept] = old[..., kept]
    if m < n and m % 2 == 0:  # the modes ±m/2 are one mode on the new grid
        new[..., m // 2] += old[..., m // 2]
    return np.fft.ifft(new, norm="forward")
