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
    """Generate random initial data of limited regularity, as in the paper of Schratz, Wang and Zhao.

    The data are uniform noise whose Fourier coefficients are multiplied by ``|k|^(−θ)``, where k is the vector of
    integer mode numbers. Each component has mean 0 and maximum modulus 1. As the grid is refined in d dimensions, the
    data remain bounded in the Sobolev space H^s only for s < θ − d/2.

    Parameters
    ----------
    grid : Grid, Grid2D or Grid3D
        The grid of the data.
    theta : float
        The decay exponent θ ≥ 0. Larger values give smoother data.
    seed : int or numpy.random.Generator, optional
        The seed or generator of the random numbers. Without it, every call gives different data.
    max_mode : int, optional
        Keep only the mode numbers from ``-max_mode`` to ``max_mode`` along each axis. A quarter of the number of
        points, or less, reduces aliasing.
    components : {2, 4}, optional
        The number of spinor components. The default is 2 in one and two dimensions. Three dimensions require 4.

    Returns
    -------
    ndarray
        The random spinor, with shape ``(components, *grid.shape)``.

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
