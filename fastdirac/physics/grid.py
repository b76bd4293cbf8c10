"""The periodic grid, and moving fields between grids."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.basics.machine import require_memory
from fastdirac.physics.norms import wavenumbers


def read_only(array: Reals) -> Reals:
    array.flags.writeable = False
    return array


@dataclass(frozen=True)
class Grid:
    """``n`` equally spaced points on the periodic interval [start, stop).

    Parameters
    ----------
    n : int
        At least 4. Powers of two from 64 up get the fastest transform.
    start, stop : float
        The point ``stop`` repeats ``start`` and is left out.

    Examples
    --------
    >>> Grid(4, -1, 1).x
    array([-1. , -0.5,  0. ,  0.5])
    """

    n: int
    start: float = 0.0
    stop: float = 2 * math.pi

    def __post_init__(self) -> None:
        vars(self).update(
            n=checks.integer("n", self.n, 4),
            start=checks.real_number("start", self.start),
            stop=checks.real_number("stop", self.stop),
        )
        checks.positive_number("stop - start", self.length)
        require_memory(32 * self.n, f"the two components of one field on n = {self.n} points", "use a coarser grid")

    @property
    def length(self) -> float:
        return self.stop - self.start

    @property
    def dx(self) -> float:
        return self.length / self.n

    @cached_property
    def x(self) -> Reals:
        """The points, read-only."""
        return read_only(np.linspace(self.start, self.stop, self.n, endpoint=False))

    @cached_property
    def k(self) -> Reals:
        """The wavenumbers in the order of ``numpy.fft``, read-only. The Nyquist mode is negative."""
        return read_only(wavenumbers(self.n, self.length))

    def __reduce__(self) -> tuple[Any, ...]:
        return Grid, (self.n, self.start, self.stop)


def checked_grid(grid: Any) -> Grid:
    return checks.instance("grid", grid, Grid, "a Grid, such as Grid(256) or equation.grid")


def resample(field: ArrayLike, grid: Grid | int) -> NDArray[Any]:
    """A field on a finer or coarser grid of the same interval, by padding or cutting its spectrum.

    Parameters
    ----------
    field : array, shape (..., n)
        A spinor, a potential or a stack of them. A real field stays real.
    grid : Grid or int
        The new grid, or its number of points m.

    Returns
    -------
    array, shape (..., m)

    Examples
    --------
    >>> fine = resample(np.sin(Grid(8).x), Grid(32))
    >>> np.allclose(fine, np.sin(Grid(32).x))
    True
    """
    array = checks.numeric_array("field", field)
    if array.ndim == 0 or array.shape[-1] < 4:
        raise ValueError(f"field has shape {array.shape}; its last axis must be a grid of at least 4 points")
    n, m = array.shape[-1], grid.n if isinstance(grid, Grid) else checks.integer("grid", grid, 4)
    require_memory(32 * m * (array.size // n), f"the spectra and values on {m} points", "use a coarser grid")
    old = np.fft.fft(checks.finite_array("field", array, np.complex128), norm="forward")
    new = np.zeros((*array.shape[:-1], m), complex)
    kept = np.arange(-(min(n, m) // 2), (min(n, m) + 1) // 2)
    new[..., kept] = old[..., kept]
    if m < n and m % 2 == 0:  # the modes ±m/2 are one mode on the new grid
        new[..., m // 2] += old[..., m // 2]
    values = np.fft.ifft(new, norm="forward")
    return values if array.dtype.kind == "c" else values.real.copy()
