"""What one measures on a field of shape (2, n), or on a stack of shape (..., 2, n)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.physics.equations import Dirac, Equation, checked_equation, is_driven
from fastdirac.physics.grid import Grid, checked_grid
from fastdirac.physics.norms import charge_of, sobolev_norm_of


def density(phi: ArrayLike) -> Reals:
    """|Φ|², of shape (..., n).

    >>> density([[3, 0], [4j, 1]])
    array([25.,  1.])
    """
    field = checks.spinor("phi", phi, None, stacked=True)
    return np.asarray((field.real**2 + field.imag**2).sum(axis=-2))


def current(phi: ArrayLike) -> Reals:
    """Φ*αΦ = 2 Re(φ̄1 φ2), of shape (..., n).

    >>> current([[1, 1], [1, -1]])
    array([ 2., -2.])
    """
    field = checks.spinor("phi", phi, None, stacked=True)
    return np.asarray(2 * (field[..., 0, :].conj() * field[..., 1, :]).real)


def sobolev_norm(grid: Grid, phi: ArrayLike, r: float = 1) -> Any:
    """The H^r norm, √(length · Σ (1 + k²)^r |Φ̂_k|²): a float, or an array for a stack.

    >>> float(sobolev_norm(Grid(8, 0, 2), np.ones((2, 8)), r=1))
    2.0
    """
    field = checks.spinor("phi", phi, checked_grid(grid).n, stacked=True)
    return sobolev_norm_of(field, grid.length, checks.real_number("r", r))


def charge(equation: Equation, phi: ArrayLike) -> Any:
    """∫|Φ|²: a float, or an array for a stack.

    >>> float(charge(Dirac(Grid(8, 0, 2)), np.ones((2, 8))))
    4.0
    """
    grid = checked_equation(equation).grid
    return charge_of(checks.spinor("phi", phi, grid.n, stacked=True), grid.length)


def energy(equation: Equation, phi: ArrayLike, t: ArrayLike | None = None) -> Any:
    """∫ Φ*(−iα∂x + mβ)Φ + cV|Φ|² + (λ/2)g², with c = 1 for a given V and ½ for Dirac–Poisson.

    Parameters
    ----------
    equation : Dirac or DiracPoisson
    phi : array, shape (..., 2, n)
    t : float or array of shape (...), optional
        Needed if the potential depends on time.

    Returns
    -------
    float, or array of shape (...)

    Examples
    --------
    >>> float(energy(Dirac(Grid(4, 0, 2)), [np.ones(4), np.zeros(4)]))
    3.0
    """
    grid = checked_equation(equation).grid
    field = checks.spinor("phi", phi, grid.n, stacked=True)
    g = np.abs(field[..., 0, :]) ** 2 - np.abs(field[..., 1, :]) ** 2
    kinetic = grid.k * current(np.fft.fft(field, norm="ortho"))
    if isinstance(equation, Dirac):
        electric = _potentials(equation, t, field.shape[:-2]) * density(field)
    else:
        electric = np.abs(np.fft.fft(density(field), norm="ortho")) ** 2 / (2 * np.where(grid.k, grid.k**2, np.inf))
    return grid.dx * (kinetic + electric + equation.mass * g + equation.coupling / 2 * g**2).sum(axis=-1)


def _potentials(equation: Dirac, t: ArrayLike | None, stack: tuple[int, ...]) -> Reals:
    if not is_driven(equation):
        return equation.potential_at(0.0)
    if t is None:
        raise ValueError("the potential depends on time, so energy needs the time: pass t=")
    times = checks.numeric_array("t", t)
    if times.shape != stack:
        times = times.reshape(()) if times.size == 1 else checks.flattened(times)
    if times.shape not in ((), stack):
        raise ValueError(f"t has shape {times.shape}; pass one time, or one for each field: shape {stack}")
    values = [equation.potential_at(checks.real_number("t", time)) for time in times.ravel()]
    return np.reshape(values, (*times.shape, equation.grid.n))
