"""The periodic grids, in one, two and three dimensions. Other code loops over ``grid.axes``."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.machine import require_memory
from fastdirac.basics.units import without_units
from fastdirac.physics.norms import wavenumbers
from fastdirac.physics.shapes import COUNT_WORDS, default_components
from fastdirac.physics.vectors import as_vector


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


@dataclass(frozen=True)
class Grid:
    """A one-dimensional grid of ``n`` equally spaced points on the periodic interval [start, stop).

    Parameters
    ----------
    n : int
        The number of points, at least 4. The fast SIMD FFT is used for multiples of 8 from 64 up that have no prime
        factor above 5.
    start, stop : float, optional
        The limits of the interval, by default 0 and 2π. The point ``stop`` is identified with ``start`` and is not part
        of the grid.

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
        """The length of the interval, ``stop - start``."""
        return self.stop - self.start

    @property
    def dx(self) -> float:
        """The grid spacing."""
        return self.length / self.n

    @cached_property
    def x(self) -> Reals:
        """The grid points, a read-only array of shape (n,)."""
        return read_only(np.linspace(self.start, self.stop, self.n, endpoint=False))

    @cached_property
    def k(self) -> Reals:
        """The wavenumbers in the order of ``numpy.fft``, a read-only array. The Nyquist wavenumber is negative."""
        return read_only(wavenumbers(self.n, self.length))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a scalar field on the grid, (n,)."""
        return (self.n,)

    @property
    def axes(self) -> tuple["Grid", ...]:
        """A tuple with one `Grid` for each axis, which in one dimension holds only this grid."""
        return (self,)

    def __reduce__(self) -> tuple[object, ...]:
        return Grid, (self.n, self.start, self.stop)


class _ProductGrid:
    """What the grids of several axes share. Their members are one `Grid` for each axis."""

    def __post_init__(self) -> None:
        lines = ["Grid(256, -10, 10)", "Grid(128, -5, 5)", "Grid(64, -5, 5)"][: len(vars(self))]
        for name, line in vars(self).items():
            checks.instance(name, line, Grid, f"a Grid, as in {type(self).__name__}({', '.join(lines)})")
        components = default_components(len(self.shape))
        what = f"the {COUNT_WORDS[components]} components of one field on {' × '.join(map(str, self.shape))} points"
        require_memory(16 * components * math.prod(self.shape), what, "use a coarser grid")

    @property
    def axes(self) -> tuple[Grid, ...]:
        raise NotImplementedError

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a scalar field on the grid, (nx, ny) or (nx, ny, nz)."""
        return tuple(line.n for line in self.axes)

    @property
    def dx(self) -> float:
        """The grid spacing along x."""
        return self.axes[0].dx

    @property
    def dy(self) -> float:
        """The grid spacing along y."""
        return self.axes[1].dx

    @property
    def x(self) -> Reals:
        """The x coordinates, a read-only array of shape (nx, 1) or (nx, 1, 1)."""
        return _points(self.axes)[0]

    @property
    def y(self) -> Reals:
        """The y coordinates, a read-only array of shape (1, ny) or (1, ny, 1)."""
        return _points(self.axes)[1]

    @property
    def kx(self) -> Reals:
        """The wavenumbers along x in the order of ``numpy.fft``, a read-only array shaped like `x`."""
        return _wavenumbers(self.axes)[0]

    @property
    def ky(self) -> Reals:
        """The wavenumbers along y in the order of ``numpy.fft``, a read-only array shaped like `y`."""
        return _wavenumbers(self.axes)[1]


@dataclass(frozen=True)
class Grid2D(_ProductGrid):
    """A two-dimensional periodic grid, the product of two one-dimensional grids.

    A scalar field on it has shape (nx, ny), so x is the first axis. The coordinates and wavenumbers are shaped to
    broadcast against each other.

    Parameters
    ----------
    along_x, along_y : Grid
        The grids of the two axes.

    Examples
    --------
    >>> plane = Grid2D(Grid(8), Grid(4, -1, 1))
    >>> (plane.x * plane.y).shape
    (8, 4)
    """

    along_x: Grid
    along_y: Grid

    @property
    def axes(self) -> tuple[Grid, ...]:
        """The tuple ``(along_x, along_y)``."""
        return self.along_x, self.along_y


@dataclass(frozen=True)
class Grid3D(_ProductGrid):
    """A three-dimensional periodic grid, the product of three one-dimensional grids.

    A scalar field on it has shape (nx, ny, nz), and a spinor has four components. The coordinates and wavenumbers are
    shaped to broadcast against each other.

    Parameters
    ----------
    along_x, along_y, along_z : Grid
        The grids of the three axes.

    Examples
    --------
    >>> box = Grid3D(Grid(8), Grid(4, -1, 1), Grid(16))
    >>> (box.x * box.z).shape
    (8, 1, 16)
    """

    along_x: Grid
    along_y: Grid
    along_z: Grid

    @property
    def axes(self) -> tuple[Grid, ...]:
        """The tuple ``(along_x, along_y, along_z)``."""
        return self.along_x, self.along_y, self.along_z

    @property
    def dz(self) -> float:
        """The grid spacing along z."""
        return self.along_z.dx

    @property
    def z(self) -> Reals:
        """The z coordinates, a read-only array of shape (1, 1, nz)."""
        return _points(self.axes)[2]

    @property
    def kz(self) -> Reals:
        """The wavenumbers along z in the order of ``numpy.fft``, a read-only array shaped like `z`."""
        return _wavenumbers(self.axes)[2]


AnyGrid: TypeAlias = Grid | Grid2D | Grid3D
Norm: TypeAlias = Literal["backward", "ortho", "forward"]

GRID_NAMES = "Grid", "Grid2D", "Grid3D"
AXIS_NAMES = "x", "y", "z"


def _each_on_its_axis(vectors: Sequence[Reals]) -> tuple[Reals, ...]:
    """Views that broadcast against each other."""
    return tuple(vector.reshape(-1, *[1] * (len(vectors) - 1)).swapaxes(0, axis) for axis, vector in enumerate(vectors))


def _points(axes: Sequence[Grid]) -> tuple[Reals, ...]:
    return _each_on_its_axis([line.x for line in axes])


def _wavenumbers(axes: Sequence[Grid]) -> tuple[Reals, ...]:
    return _each_on_its_axis([line.k for line in axes])


def grid_of(axes: Sequence[Grid]) -> AnyGrid:
    """The grid with these ``axes``."""
    kinds: tuple[Callable[..., AnyGrid], ...] = (lambda line: line), Grid2D, Grid3D
    return kinds[len(axes) - 1](*axes)


def names_of(grid: AnyGrid) -> tuple[str, ...]:
    """This, `points_of` and `wavenumbers_of` have one entry for each axis."""
    return AXIS_NAMES[: len(grid.axes)]


def points_of(grid: AnyGrid) -> tuple[Reals, ...]:
    return _points(grid.axes)


def wavenumbers_of(grid: AnyGrid) -> tuple[Reals, ...]:
    return _wavenumbers(grid.axes)


def volume_of(grid: AnyGrid) -> float:
    return math.prod(line.length for line in grid.axes)


def k_squared(grid: AnyGrid) -> Reals:
    return np.asarray(sum(k * k for k in wavenumbers_of(grid)))


def relative_wavenumbers(grid: AnyGrid) -> Reals:
    """Of each mode: its wavenumber over the highest, along the axis where that is most."""
    shares = (np.abs(k) * line.dx / np.pi for k, line in zip(wavenumbers_of(grid), grid.axes, strict=True))
    return np.asarray(reduce(np.maximum, shares))


OUTER = (
    0.9  # of the highest wavenumber in use: the share of a state beyond it tells whether the grid resolves that state
)


def outer_modes(grid: AnyGrid, dealias: float = 1.0, on_both_sides: bool = False) -> NDArray[np.bool_]:
    """The highest tenth of the modes in use, along any axis.

    On a short axis that is the Nyquist mode alone, which is negative. ``on_both_sides`` adds the highest positive one.
    """
    is_outer = relative_wavenumbers(grid) > OUTER * dealias + 1e-12
    for k in wavenumbers_of(grid) if on_both_sides else ():
        is_outer = is_outer | (k == k.max())
    return is_outer


def spectrum_of(grid: AnyGrid, field: Reals | Complexes, norm: Norm = "backward") -> Complexes:
    """Along the last axes, which are the grid's."""
    spectrum = np.fft.fft(field, norm=norm)
    for axis in range(-len(grid.axes), -1):
        np.fft.fft(spectrum, axis=axis, norm=norm, out=spectrum)
    return spectrum


def field_of(grid: AnyGrid, spectrum: Complexes) -> Complexes:
    """The inverse of `spectrum_of`."""
    field = np.fft.ifft(spectrum)
    for axis in range(-len(grid.axes), -1):
        np.fft.ifft(field, axis=axis, out=field)
    return field


def size_in_words(grid: AnyGrid) -> str:
    return " × ".join(map(str, grid.shape))


def require_states(grid: AnyGrid, components: int, count: float, what: str) -> None:
    """Room for work arrays as large as so many states."""
    size = int(16 * components * count * math.prod(grid.shape))
    require_memory(size, f"the work arrays for {what} on {size_in_words(grid)} points", "use a coarser grid")


def checked_grid(grid: object) -> AnyGrid:
    if isinstance(grid, AnyGrid):
        return grid
    return checks.instance("grid", grid, Grid, "a Grid, such as Grid(256) or equation.grid")


def per_axis(name: str, value: ArrayLike, grid: AnyGrid, shared: bool = False) -> tuple[float, ...]:
    """One number for each axis. A single number stands for all of them if it is 0, or ``shared``."""
    count = len(grid.axes)
    if count == 1:
        return (checks.real_number(name, value),)
    if not isinstance(value := without_units(name, value), tuple | list) and np.size(value) == 1:
        number = checks.real_number(name, value)
        if shared or not number:
            return (number,) * count
    parts = as_vector(name, value.ravel() if isinstance(value, np.ndarray) else value, count, count)
    return tuple(checks.real_number(name, part) for part in parts)
