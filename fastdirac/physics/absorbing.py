"""Absorbing boundaries for a periodic box."""

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.physics.grid import AnyGrid, checked_grid, names_of, per_axis, points_of, require_states


def absorbing_layer(grid: AnyGrid, width: ArrayLike, strength: float = 1) -> Reals:
    """Build absorbing boundaries, as an array to pass to `Dirac` as ``absorption``.

    The absorption rate is ``Γ = strength · d²``, where d rises linearly from 0 at the inner edge of the layer to 1 at
    the boundary. In two and three dimensions the layers of the axes are combined as ``d² = 1 − (1 − dx²)(1 − dy²)…``,
    which avoids a kink in the corners.

    Parameters
    ----------
    grid : Grid, Grid2D or Grid3D
        The grid of the equation.
    width : float or sequence of float
        The thickness of the layer on each side, for all axes or for each axis. It should span several wavelengths, and
        can be at most half the length of the box. A width of 0 leaves that axis periodic.
    strength : float, optional
        The maximum of Γ. A wave of speed v that crosses the layers on both sides keeps the fraction
        ``exp(−4 · strength · width / (3v))`` of its charge. A layer that is much stronger than that needs reflects the
        wave, so choose about ``10 · v / width``. The speed of light does not matter.

    Returns
    -------
    ndarray
        The absorption rate Γ, with shape ``grid.shape``.

    Examples
    --------
    >>> from fastdirac import Grid
    >>> absorbing_layer(Grid(8, -4, 4), width=2)
    array([1.  , 0.25, 0.  , 0.  , 0.  , 0.  , 0.  , 0.25])
    """
    widths = per_axis("width", width, checked_grid(grid), shared=True)
    if (strength := checks.real_number("strength", strength)) < 0:
        raise ValueError(f"strength is {strength:g}; it must be at least 0. For gain, negate the layer")
    require_states(grid, components=1, count=4, what="a layer")
    profile = np.zeros(grid.shape)
    for name, line, x, depth in zip(names_of(grid), grid.axes, points_of(grid), widths, strict=True):
        if not 0 <= depth <= line.length / 2:
            raise ValueError(
                f"width is {depth:g}; it must lie between 0 and {line.length / 2:g}, half of the box along {name}"
            )
        if depth:
            d = np.maximum(1 - np.minimum(x - line.start, line.stop - x) / depth, 0)
            profile += (1 - profile) * d**2
    return strength * profile
