"""The periodic grids: the line and the plane."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks, functions
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.machine import require_memory
from fastdirac.basics.units import without_units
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
        At least 4. From 64 up, multiples of 8 with no prime factor above 5 get the fast transform.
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

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.n,)

    @property
    def axes(self) -> tuple["Grid", ...]:
        """Every grid has one `Grid` for each of its axes. Here it is the grid itself."""
        return (self,)

    def __reduce__(self) -> tuple[object, ...]:
        return Grid, (self.n, self.start, self.stop)


@dataclass(frozen=True)
class Grid2D:
    """The periodic rectangle made of two grids. Arrays on it have shape (nx, ny): x is the first axis.

    Attributes
    ----------
    along_x, along_y : Grid
    x, kx : array, shape (nx, 1)
    y, ky : array, shape (1, ny)
        The points and the wavenumbers, read-only, and shaped so that formulas broadcast.
    shape, dx, dy

    Examples
    --------
    >>> plane = Grid2D(Grid(8), Grid(4, -1, 1))
    >>> (plane.x * plane.y).shape
    (8, 4)
    """

    along_x: Grid
    along_y: Grid

    def __post_init__(self) -> None:
        for name, line in vars(self).items():
            checks.instance(name, line, Grid, "a Grid, as in Grid2D(Grid(256, -10, 10), Grid(128, -5, 5))")
        nx, ny = self.shape
        require_memory(32 * nx * ny, f"the two components of one field on {nx} × {ny} points", "use a coarser grid")

    @property
    def shape(self) -> tuple[int, ...]:
        return self.along_x.n, self.along_y.n

    @property
    def axes(self) -> tuple[Grid, ...]:
        return self.along_x, self.along_y

    @property
    def dx(self) -> float:
        return self.along_x.dx

    @property
    def dy(self) -> float:
        return self.along_y.dx

    @property
    def x(self) -> Reals:
        return self.along_x.x[:, None]

    @property
    def y(self) -> Reals:
        return self.along_y.x[None, :]

    @property
    def kx(self) -> Reals:
        return self.along_x.k[:, None]

    @property
    def ky(self) -> Reals:
        return self.along_y.k[None, :]


AnyGrid: TypeAlias = Grid | Grid2D
Norm: TypeAlias = Literal["backward", "ortho", "forward"]


def grid_of(lines: Sequence[Grid]) -> AnyGrid:
    """The grid with these ``axes``."""
    return lines[0] if len(lines) == 1 else Grid2D(*lines)


def names_of(grid: AnyGrid) -> tuple[str, ...]:
    return ("x", "y")[: len(grid.shape)]


def points_of(grid: AnyGrid) -> tuple[Reals, ...]:
    return (grid.x,) if isinstance(grid, Grid) else (grid.x, grid.y)


def wavenumbers_of(grid: AnyGrid) -> tuple[Reals, ...]:
    return (grid.k,) if isinstance(grid, Grid) else (grid.kx, grid.ky)


def volume_of(grid: AnyGrid) -> float:
    return math.prod(line.length for line in grid.axes)


def k_squared(grid: AnyGrid) -> Reals:
    return np.asarray(sum(k * k for k in wavenumbers_of(grid)))


def relative_wavenumbers(grid: AnyGrid) -> Reals:
    """Of each mode: its wavenumber over the highest, along the axis where that is most."""
    reach = [np.abs(k) * line.dx / np.pi for k, line in zip(wavenumbers_of(grid), grid.axes, strict=True)]
    return np.asarray(np.maximum(reach[0], reach[-1]))


def spectrum_of(grid: AnyGrid, field: Reals | Complexes, norm: Norm = "backward") -> Complexes:
    """Along the last axes, which are the grid's."""
    return np.fft.fft(field, norm=norm) if isinstance(grid, Grid) else np.fft.fft2(field, norm=norm)


def field_of(grid: AnyGrid, spectrum: Complexes) -> Complexes:
    """The inverse of `spectrum_of`."""
    return np.fft.ifft(spectrum) if isinstance(grid, Grid) else np.fft.ifft2(spectrum)


def size_in_words(grid: AnyGrid) -> str:
    return " × ".join(map(str, grid.shape))


def require_states(grid: AnyGrid, count: int, what: str) -> None:
    """Room for work arrays as large as so many states."""
    size = 32 * count * math.prod(grid.shape)
    require_memory(size, f"the work arrays for {what} on {size_in_words(grid)} points", "use a coarser grid")


def checked_grid(grid: object) -> AnyGrid:
    return (
        grid
        if isinstance(grid, Grid2D)
        else checks.instance("grid", grid, Grid, "a Grid, such as Grid(256) or equation.grid")
    )


def per_axis(name: str, value: ArrayLike, grid: AnyGrid, shared: bool = False) -> tuple[float, ...]:
    """A number on the line, and a pair in the plane. There one number serves both axes if it is 0, or ``shared``."""
    if isinstance(grid, Grid):
        return (checks.real_number(name, value),)
    if not isinstance(value := without_units(name, value), tuple | list) and np.size(value) == 1:
        number = checks.real_number(name, value)
        if shared or not number:
            return number, number
    parts = functions.as_pair(name, value.ravel() if isinstance(value, np.ndarray) else value)
    return tuple(checks.real_number(name, part) for part in parts)
