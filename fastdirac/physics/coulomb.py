"""Coulomb's potential on a Fourier grid, and what to say of a field that was sampled at its singularity."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.physics.grid import (
    AnyGrid,
    checked_grid,
    field_of,
    k_squared,
    per_axis,
    require_states,
    wavenumbers_of,
)
from fastdirac.physics.placing import distances

_SMOOTHING = 2.5  # σ, in spacings: erf(r/σ)/r then has 2e-7 of its spectrum left at the highest mode
_SATURATED = 6  # from here on, erf is 1 to rounding


def _erf_over(x: Reals) -> Reals:
    """erf(x)/x, for x ≥ 0."""
    x = np.maximum(x, 1e-10)
    values, is_near = 1 / x, x < _SATURATED
    values[is_near] *= np.fromiter(map(math.erf, x[is_near]), float)
    return values


def _short_ranged_spectrum(grid: AnyGrid, sigma: float) -> Reals:
    """The Fourier transform of erfc(r/σ)/r."""
    squares = np.maximum(k_squared(grid) * sigma**2 / 4, 1e-20)
    if len(grid.axes) == 2:
        return math.pi * sigma * _erf_over(np.sqrt(squares))
    return np.asarray(math.pi * sigma**2 * -np.expm1(-squares) / squares)


def coulomb(grid: AnyGrid, strength: float, center: ArrayLike = 0) -> Reals:
    """Build the Coulomb potential ``−strength / r``, as an array to pass to `Dirac` as ``potential``.

    Values of 1/r at the grid points miss the singularity, wherever the nucleus lies. This array has instead the Fourier
    modes of 1/r that the grid can hold, so energies converge much faster. Near the nucleus it ripples around 1/r.

    Parameters
    ----------
    grid : Grid2D or Grid3D
        The grid of the equation.
    strength : float
        In atomic units, the charge Z of the nucleus. A negative strength repels.
    center : sequence of float, optional
        The position of the nucleus, which may be anywhere; on a grid point, the error is smallest. The distance r is
        measured the short way round the periodic box, and the images of the nucleus are left out.

    Returns
    -------
    ndarray
        The potential, with shape ``grid.shape``.

    Examples
    --------
    >>> from fastdirac import Grid, Grid3D
    >>> box = Grid3D(*[Grid(32, -8, 8)] * 3)
    >>> coulomb(box, 1)[16, 16, [16, 20, 24]].round(2)
    array([-4.88, -0.49, -0.25])
    """
    if len(checked_grid(grid).axes) == 1:
        raise ValueError(
            "coulomb needs a Grid2D or a Grid3D, since 1/|x| has no finite integral on a line; "
            "use a soft core there, such as -1 / np.sqrt(grid.x**2 + 2)"
        )
    strength, place = checks.real_number("strength", strength), per_axis("center", center, grid)
    require_states(grid, components=1, count=4, what="a Coulomb potential")

    # As Ewald did: the smooth part is sampled at the points, and the short-ranged rest is added mode by mode.
    sigma = _SMOOTHING * max(line.dx for line in grid.axes)
    smooth = _erf_over(np.sqrt(sum(offset**2 for offset in distances(grid, *place))) / sigma) / sigma
    spectrum = _short_ranged_spectrum(grid, sigma).astype(complex)
    for line, k, middle in zip(grid.axes, wavenumbers_of(grid), place, strict=True):
        shift = np.exp(-1j * k * (middle - line.start))
        is_nyquist = np.abs(k) * line.dx > math.pi * (1 - 0.5 / line.n)  # that mode stands for both directions
        spectrum *= np.where(is_nyquist, shift.real, shift) / line.dx
    return np.asarray(-strength * (smooth + field_of(grid, spectrum).real))


def cure_for_singularity(point: Sequence[float]) -> str:
    """For a field that is not finite at this point."""
    coordinates = ", ".join(f"{x:.6g}" for x in point)
    if len(point) == 1:
        return f"That is at x = {coordinates}; for an atom on a line, use a soft core such as -1 / sqrt(x**2 + 2)"
    return f"That is at the point ({coordinates}); for a potential 1/r, use coulomb(grid, strength, center)"
