"""Cell averages of discontinuous fields."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks, functions
from fastdirac.basics.checks import Reals
from fastdirac.basics.machine import require_memory
from fastdirac.physics.coulomb import cure_for_singularity
from fastdirac.physics.grid import AnyGrid, checked_grid, names_of

_FIRST_PARTS = 2**16  # the cells are halved until there are so many parts, before any is judged smooth
_MOST_PARTS = 2**20  # in one round, beyond the cells themselves: along a curve they double each time
_ROUNDS = 40
_SMOOTH = 1e-4  # of the field's range: the gap between the rules of Simpson and of the trapezoid


def cell_average(grid: AnyGrid, function: Callable[..., ArrayLike]) -> Reals:
    """Average a function over the cell around each grid point.

    Use this for discontinuous fields. Sampling a barrier at the grid points rounds its width to a whole number of
    cells, whereas cell averages preserve its area, so the error decreases much faster as the grid is refined. The
    averages are accurate to about 1e-9 of the jump in one dimension, and to about 1e-3 along a curved edge in two
    dimensions.

    Parameters
    ----------
    grid : Grid, Grid2D or Grid3D
        The grid that defines the cells.
    function : callable
        A real function ``f(x)``, ``f(x, y)`` or ``f(x, y, z)`` of arrays of coordinates. It is evaluated only inside
        the box; the first cell wraps around the periodic boundary. On grids of more than 2¹⁵ points, features thinner
        than a quarter of a cell may be missed.

    Returns
    -------
    ndarray
        The cell averages, with shape ``grid.shape``.

    Examples
    --------
    >>> from fastdirac import Grid
    >>> cell_average(Grid(4, -2, 2), lambda x: 5.0 * (abs(x) < 0.7)).round(9)
    array([0., 1., 5., 1.])
    """
    lines, names = checked_grid(grid).axes, ", ".join(names_of(grid))
    if not (callable(function) and checks.takes(function, len(lines))):
        raise TypeError(f"function must be a function of the points, f({names}), not {function!r:.40}")
    require_memory(512 * math.prod(grid.shape), "the subdivisions of the cells", "use a coarser grid")
    caller, corners = functions.faithful_caller(function), np.array(list(itertools.product((-1, 1), repeat=len(lines))))

    def values(points: Reals) -> Reals:
        inside = [line.start + (x - line.start) % line.length for line, x in zip(lines, points.T, strict=True)]
        value = functions.unboxed(caller(*inside))

        def singularity(index: tuple[int, ...]) -> str:
            return cure_for_singularity([x[index] for x in inside]) if index else ""

        return checks.real_field("the function's value", value, len(points), if_infinite=singularity)

    centers = np.stack(np.meshgrid(*(line.x for line in lines), indexing="ij"), axis=-1).reshape(-1, len(lines))
    cells, half, weight = np.arange(len(centers)), np.array([line.dx / 2 for line in lines]), 1.0
    means, spread = np.zeros(len(centers)), None
    for round_ in range(_ROUNDS):
        is_rough = np.ones(len(cells), bool)
        if spread is not None or (round_ and len(cells) >= _FIRST_PARTS):
            simpson, trapezoid = np.zeros((2, len(cells)))
            for node in np.array(list(itertools.product((-1, 0, 1), repeat=len(lines)))):
                value = values(centers + node * half)
                simpson += np.where(node, 1 / 6, 2 / 3).prod() * value
                trapezoid += np.where(node, 1 / 2, 0).prod() * value
            spread = float(np.ptp(simpson)) if spread is None else spread
            is_rough = np.abs(simpson - trapezoid) > _SMOOTH * spread + 1e-14 * np.abs(simpson)
            is_rough &= round_ < _ROUNDS - 1 and np.count_nonzero(is_rough) * len(corners) <= _MOST_PARTS
            means += weight * np.bincount(cells[~is_rough], simpson[~is_rough], len(means))
        if not is_rough.any():
            break
        half, weight = half / 2, weight / len(corners)
        centers = (centers[is_rough, None] + corners * half).reshape(-1, len(lines))
        cells = cells[is_rough].repeat(len(corners))
    return means.reshape(grid.shape)
