"""The paper's rough random data."""

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes
from fastdirac.basics.units import without_units
from fastdirac.physics.grid import AnyGrid, checked_grid, field_of, require_states, spectrum_of
from fastdirac.physics.shapes import checked_components


def rough_data(
    grid: AnyGrid,
    theta: float,
    seed: int | np.random.Generator | None = None,
    max_mode: int | None = None,
    components: int | None = None,
) -> Complexes:
    """The paper's random data: uniform noise with its coefficients damped by |k|^−θ.

    Each component has mean 0 and largest modulus 1. As n grows, the data stay bounded in H^s only
    for s < θ − d/2 in d dimensions. Here |k| is the length of the vector of mode numbers.

    Parameters
    ----------
    grid : Grid, Grid2D or Grid3D
    theta : float
        θ ≥ 0; larger is smoother.
    seed : int or numpy.random.Generator, optional
        Without it, every call draws anew.
    max_mode : int, optional
        Keep only the mode numbers −max_mode … max_mode, along each axis. A quarter of n, or less, curbs aliasing.
    components : 2 or 4, optional
        As for `Dirac`.

    Returns
    -------
    array, shape (components, *grid.shape)

    Examples
    --------
    >>> from fastdirac import Grid
    >>> abs(rough_data(Grid(64), theta=2.2, seed=0)).max(axis=1).round(12)
    array([1., 1.])
    """
    shape = checked_grid(grid).shape
    theta = checks.real_number("theta", theta)
    if theta < 0:
        raise ValueError(f"theta is {theta:g}; it must be at least 0")
    components = checked_components(components, len(shape))
    require_states(grid, components, 6, "rough data")
    highest = max(shape) if max_mode is None else checks.integer("max_mode", max_mode, 1)
    numbers = np.array(np.meshgrid(*(np.minimum(np.arange(n), n - np.arange(n)) for n in shape), indexing="ij"))
    modes = np.sqrt((numbers**2).sum(axis=0))
    damping = np.where((modes > 0) & (numbers.max(axis=0) <= highest), np.maximum(modes, 1) ** -theta, 0)
    given = np.asarray(seed := without_units("seed", seed))
    if given.size == 1 and given.dtype.kind in "iuf" and not isinstance(seed, list | tuple):
        seed = checks.integer("seed", seed, 0)
    noise = np.random.default_rng(seed).random((components, 2, *shape))
    field = field_of(grid, damping * spectrum_of(grid, noise[:, 0] + 1j * noise[:, 1]))
    return np.asarray(field / np.abs(field).max(axis=tuple(range(1, field.ndim)), keepdims=True))
