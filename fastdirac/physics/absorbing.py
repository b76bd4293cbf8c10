"""Absorbing boundaries for a periodic box."""

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.physics.grid import AnyGrid, checked_grid, names_of, per_axis, points_of, require_states


def absorbing_layer(grid: AnyGrid, width: ArrayLike, strength: float = 1) -> Reals:
    """An array for ``absorption``: Γ = strength · d², with d rising from 0 to 1 over ``width`` at each end.

    On several axes it is a frame, with d² = 1 − (1 − dx²)(1 − dy²)…, so that the corners have no crease.

    Parameters
    ----------
    grid : Grid, Grid2D or Grid3D
    width : float, or one for each axis
        Several wavelengths, and at most half of the box. 0 leaves an axis periodic.
    strength : float
        The largest Γ. A wave of speed v that crosses both layers keeps exp(−4 · strength · width / 3v) of its charge.

    Returns
    -------
    array of the grid's shape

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
