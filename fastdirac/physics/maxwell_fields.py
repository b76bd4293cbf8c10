"""`electric_field` and `magnetic_field`."""

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics.checks import Reals
from fastdirac.physics import hamiltonian
from fastdirac.physics.coupled_equations import MaxwellDirac
from fastdirac.physics.coupled_state import CoupledState
from fastdirac.physics.equations import Equation, checked_equation, model_of
from fastdirac.physics.grid import AnyGrid, field_of, spectrum_of, wavenumbers_of
from fastdirac.physics.model import Model
from fastdirac.physics.terms.poisson import Poisson
from fastdirac.physics.whole_state import state_as_given


def _checked_model(function: str, equation: Equation) -> Model:
    if not isinstance(checked_equation(equation), MaxwellDirac):
        raise TypeError(f"{function} needs a MaxwellDirac equation, not {type(equation).__name__}")
    return model_of(equation)


def _derivative(grid: AnyGrid, field: Reals, axis: int) -> Reals:
    """Nothing varies along an axis that the grid lacks."""
    if axis >= len(grid.axes):
        return np.zeros(grid.shape)
    return field_of(grid, 1j * wavenumbers_of(grid)[axis] * spectrum_of(grid, field)).real


def electric_field(equation: Equation, state: CoupledState | ArrayLike) -> Reals:
    """Compute the electric field ``E = −∇U − ∂t A / c`` of a state of `MaxwellDirac`.

    The potentials are energies, so E is the force on the particle, and Gauss's law reads ∇·E = e² (ρ − mean ρ). The
    external fields of the equation are not included.

    Parameters
    ----------
    equation : MaxwellDirac
        The equation.
    state : CoupledState
        One state.

    Returns
    -------
    ndarray
        The field, with the shape that `current` has.

    Examples
    --------
    >>> from fastdirac import Grid
    >>> electric_field(MaxwellDirac(Grid(4)), CoupledState(np.zeros((2, 4)), rate=2))
    array([-2., -2., -2., -2.])
    """
    model = _checked_model("electric_field", equation)
    whole, grid = state_as_given("state", state, model), model.grid
    (poisson,) = (term for term in model.terms if isinstance(term, Poisson))
    potential = poisson.coefficient(grid, hamiltonian.density(grid, model.state.spinor(whole)))
    rates = model.state.wave(whole).imag
    parts = [-_derivative(grid, potential, axis) - rate / model.c for axis, rate in enumerate(rates)]
    return np.reshape(parts, (*model.state.further[0].shape, *grid.shape))


def magnetic_field(equation: Equation, state: CoupledState | ArrayLike) -> Reals:
    """Compute the magnetic field ``B = ∇×A`` of a state of `MaxwellDirac`.

    It has the unit of `electric_field`, so the force on the particle is E + v × B / c. The external fields of the
    equation are not included.

    Parameters
    ----------
    equation : MaxwellDirac
        The equation.
    state : CoupledState
        One state.

    Returns
    -------
    ndarray
        With four components, the field of shape ``(3, *grid.shape)``. With two, only Bz exists, and the result has the
        shape of the grid.
    """
    model = _checked_model("magnetic_field", equation)
    grid, field = model.grid, model.state.wave(state_as_given("state", state, model)).real

    def derivative(direction: int, axis: int) -> Reals:
        return _derivative(grid, field[direction], axis) if direction < len(field) else np.zeros(grid.shape)

    def curl(first: int, second: int) -> Reals:
        return derivative(second, axis=first) - derivative(first, axis=second)

    return np.array([curl(1, 2), curl(2, 0), curl(0, 1)]) if len(field) == 3 else curl(0, 1)
