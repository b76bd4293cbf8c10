"""Observables of a state or a stack of states."""

import math
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import hamiltonian, norms, waves
from fastdirac.physics.algebra import ALGEBRAS, ONE, Dimensions
from fastdirac.physics.equations import Equation, checked_equation, model_of
from fastdirac.physics.grid import AnyGrid, checked_grid, k_squared, spectrum_of, volume_of
from fastdirac.physics.model import Model
from fastdirac.physics.shapes import checked_spinor, dimensions_from_shape, require_no_field, spinor_of
from fastdirac.physics.terms.keywords import label_of
from fastdirac.physics.whole_state import state_as_given, states_in

Number = TypeVar("Number", np.float64, np.complex128)
Measure = Any  # a float for one field, and an array for a stack


def _components(phi: ArrayLike, grid: AnyGrid | None) -> tuple[list[Complexes], Dimensions]:
    array = checks.numeric_array("phi", spinor_of(phi))
    if grid is None:
        axes, count = dimensions_from_shape("phi", array.shape)
        field = checked_spinor("phi", array, array.shape[-axes:] if axes > 1 else None, count, stacked=True)
    else:
        axes = len(checked_grid(grid).axes)
        field = checked_spinor("phi", array, grid.shape, None, stacked=True)
    components = list(np.moveaxis(field, -1 - axes, 0))
    return components, Dimensions(axes, len(components))


def density(phi: ArrayLike, grid: AnyGrid | None = None) -> Reals:
    """Compute the density ``ρ = |Φ|²`` at each grid point.

    Parameters
    ----------
    phi : array_like
        A state, or a stack of states, with shape ``(..., components, *grid.shape)``.
    grid : Grid, Grid2D or Grid3D, optional
        The grid of the state. Without it, the axis of the components is inferred from the shape of ``phi``, and a shape
        that ends in (2, n) or (2, nx, ny) is always read as two components. Pass it for a stack of four-component
        states.

    Returns
    -------
    ndarray
        The density, with shape ``(..., *grid.shape)``.

    Examples
    --------
    >>> density([[3, 0], [4j, 1]])
    array([25.,  1.])
    """
    components, dimensions = _components(phi, grid)
    return np.asarray(ALGEBRAS[dimensions.components].density(ONE, components))


def current(phi: ArrayLike, grid: AnyGrid | None = None) -> Reals:
    """Compute the current ``j = Φ†αΦ`` at each grid point.

    The flux of charge is c times this current.

    Parameters
    ----------
    phi : array_like
        A state, or a stack of states, with shape ``(..., components, *grid.shape)``.
    grid : Grid, Grid2D or Grid3D, optional
        As for `density`.

    Returns
    -------
    ndarray
        The current. For two components in one dimension it has the shape of the density. Otherwise the axis of the
        components is replaced by one for the directions, of length 2 for two components and 3 for four components.

    Examples
    --------
    >>> current([[1, 1], [1, -1]])
    array([ 2., -2.])
    """
    components, dimensions = _components(phi, grid)
    parts = [ALGEBRAS[dimensions.components].density(which, components) for which in dimensions.alphas]
    return np.stack(parts, axis=-1 - dimensions.axes) if len(parts) > 1 else np.asarray(parts[0])


def _in_a_row(grid: AnyGrid, field: NDArray[Number]) -> NDArray[Number]:
    """The grid's axes as one."""
    return field.reshape(*field.shape[: field.ndim - len(grid.shape)], math.prod(grid.shape))


def norm_on(grid: AnyGrid, field: Complexes, r: float) -> Measure:
    """`sobolev_norm`, unchecked."""
    return norms.sobolev_norm_of(_in_a_row(grid, spectrum_of(grid, field)), k_squared(grid).ravel(), volume_of(grid), r)


def sobolev_norm(grid: AnyGrid, phi: ArrayLike, r: float = 1) -> Measure:
    """Compute the Sobolev H^r norm of a state.

    With the Fourier coefficients Φ̂(k) of the state, the norm is::

        √(volume · Σ (1 + |k|²)^r |Φ̂(k)|²)

    Parameters
    ----------
    grid : Grid, Grid2D or Grid3D
        The grid of the state.
    phi : array_like
        A state, or a stack of states, with shape ``(..., components, *grid.shape)``.
    r : float, optional
        The Sobolev index. ``r=0`` gives the L² norm.

    Returns
    -------
    float or ndarray
        The norm of each state.

    Examples
    --------
    >>> from fastdirac import Grid
    >>> float(sobolev_norm(Grid(8, 0, 2), np.ones((2, 8)), r=1))
    2.0
    """
    field = checked_spinor("phi", phi, checked_grid(grid).shape, None, stacked=True)
    return norm_on(grid, field, checks.real_number("r", r))


def charge(equation: Equation, phi: ArrayLike) -> Measure:
    """Compute the charge ``∫|Φ|²`` of a state.

    Parameters
    ----------
    equation : Dirac or DiracPoisson
        The equation, which defines the grid.
    phi : array_like
        A state, or a stack of states, with shape ``(..., components, *grid.shape)``.

    Returns
    -------
    float or ndarray
        The charge of each state.

    Examples
    --------
    >>> from fastdirac import Dirac, Grid
    >>> float(charge(Dirac(Grid(8, 0, 2)), np.ones((2, 8))))
    4.0
    """
    grid = checked_equation(equation).grid
    field = checked_spinor("phi", phi, grid.shape, equation.components, stacked=True)
    return norms.charge_of(_in_a_row(grid, field), volume_of(grid))


def energy(equation: Equation, phi: ArrayLike, t: ArrayLike | None = None) -> Measure:
    """Compute the energy of a state.

    In the notation of `Dirac`, the energy is::

        ∫ Φ†(−ic α·∇ + (mc² + S) β + V − A·α)Φ + λ |g|^(κ+1)/(κ+1) + λρ ρ²/2 + λj |j|²/2

    A self-consistent potential enters with a factor 1/2. Absorption does not contribute. `DiracKleinGordon` and
    `MaxwellDirac` add, in turn::

        ∫ (c⁻² (∂t χ)² + |∇χ|² + M²c²χ²)/2 + g₂χ³/3 + g₃χ⁴/4 + y χ g
        ∫ (c⁻² |∂t A|² + |∇A|²) / (2e²) − A·j

    Parameters
    ----------
    equation : Dirac or DiracPoisson
        The equation that defines the energy.
    phi : array_like or CoupledState
        A state, or a stack of states, with shape ``(..., components, *grid.shape)``. If the equation has a field that
        evolves, a bare spinor stands for a state without that field.
    t : float or array_like, optional
        The time, or one time for each state. It is required if V, S or A depends on time.

    Returns
    -------
    float or ndarray
        The energy of each state.

    Examples
    --------
    >>> from fastdirac import Dirac, Grid
    >>> float(energy(Dirac(Grid(4, 0, 2)), [np.ones(4), np.zeros(4)]))
    3.0
    """
    model = model_of(checked_equation(equation))
    if not model.wave_field:
        require_no_field("phi", phi)
    field = checked_spinor("phi", phi, model.grid.shape, model.components, stacked=True)
    stack = field.shape[: -1 - len(model.grid.shape)]
    total = hamiltonian.energy_of(model, field, lambda name: _sampled(model, name, t, stack))
    if not model.wave_field:
        return total
    states = (state_as_given("phi", state, model) for state in states_in("phi", phi, model))
    return total + np.reshape([waves.field_energy(model, state) for state in states], stack)


def checked_times(t: ArrayLike, stack: tuple[int, ...]) -> Reals:
    """One time, or one for each field of a stack."""
    times = checks.numeric_array("t", t)
    times = times if times.shape == stack else checks.flattened(times)
    if times.size != 1 and times.shape != stack:
        raise ValueError(f"t has shape {times.shape}; pass one time, or one for each field: shape {stack}")
    return np.reshape([checks.real_number("t", time) for time in times.ravel()], times.shape)


def _sampled(model: Model, name: str, t: ArrayLike | None, stack: tuple[int, ...]) -> Reals:
    if name not in model.driven:
        return model.field_at(name, 0.0)
    if t is None:
        raise ValueError(f"the {label_of(name).name} depends on time, so energy needs the time: pass t=")
    times = checked_times(t, stack)
    values = [model.field_at(name, time) for time in times.ravel().tolist()]
    return values[0] if times.size == 1 else np.reshape(values, (*stack, *model.grid.shape))
