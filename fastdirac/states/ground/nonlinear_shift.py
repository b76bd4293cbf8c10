"""The effect of the nonlinear terms on a profile: the sign of the frequency shift, the amplitude and the action."""

import math

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.physics import hamiltonian
from fastdirac.physics.algebra import ONE
from fastdirac.states.operator.dirac_operator import Operator
from fastdirac.states.operator.linear_maps import inner, scipy

_LOG_DENSITIES = np.arange(-100.0, 100.0)  # wide enough for any system of units
_VANISHING = 1e-6  # of ρ: a density below this is rounding, as the current of a standing wave on the line is


def nonlinear_terms(operator: Operator, modes: Complexes) -> list[tuple[float, float]]:
    """For each term that acts on this shape, its share of Φ*HΦ and its degree in the density."""
    densities = hamiltonian.densities(operator.grid, operator.to_space(modes))
    found = []
    for term in operator.couplings:
        density = densities[term.matrix]
        if np.abs(density).max() > _VANISHING * densities[ONE].max():
            found.append((float((density * term.coefficient(operator.grid, density)).sum()), term.degree))
    return found


def push(operator: Operator, modes: Complexes) -> int:
    """The direction in which the nonlinear terms move the frequency of a small state, or 0."""
    terms = nonlinear_terms(operator, modes)
    lowest = min((degree for _, degree in terms), default=1)
    return int(np.sign(sum(share for share, degree in terms if degree == lowest)))


def balanced(operator: Operator, modes: Complexes, omega: float) -> Complexes | None:
    """The least multiple with Φ*(T + H − ω)Φ = 0, as every state has; or None."""
    modes = modes / np.abs(operator.to_space(modes)).max()
    linear = inner(modes, operator.linear(omega)(modes))
    terms = nonlinear_terms(operator, modes)

    @np.errstate(over="ignore", invalid="ignore")
    def excess(log_density: np.ndarray | float) -> np.ndarray:
        return np.asarray(linear + sum(share * np.exp(degree * log_density) for share, degree in terms))

    (beyond,) = np.nonzero(np.atleast_1d(excess(_LOG_DENSITIES)) * linear <= 0)
    if not beyond.size or not beyond[0]:
        return None
    log_density = scipy("optimize").brentq(excess, _LOG_DENSITIES[beyond[0] - 1], _LOG_DENSITIES[beyond[0]])
    return np.asarray(modes * math.exp(log_density / 2))


def action(operator: Operator, modes: Complexes) -> float:
    """E − ωQ of a `balanced` shape. The linear terms are eliminated, so no rest energies cancel."""
    total = -sum(share * degree / (degree + 1) for share, degree in nonlinear_terms(operator, modes))
    return total * operator.charge(modes) / inner(modes, modes)


def frequency(operator: Operator, modes: Complexes) -> float:
    """The ω at which a shape is balanced as it is."""
    return inner(modes, operator.defect(modes, 0.0)) / inner(modes, modes)


def energy_per_charge(operator: Operator, modes: Complexes) -> float:
    return frequency(operator, modes) + action(operator, modes) / operator.charge(modes)
