"""The effect of the nonlinear terms on a profile: the sign of the frequency shift, the amplitude and the action."""

import math
from itertools import pairwise

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.basics.interrupts import suppress_unless_signal
from fastdirac.physics import hamiltonian
from fastdirac.states.operator.dirac_operator import Operator
from fastdirac.states.operator.linear_maps import inner, scipy

_LOG_DENSITIES = np.arange(-100.0, 100.0)  # wide enough for any system of units
_VANISHING = 1e-6  # of ρ: a density below this is rounding, as the current of a standing wave on the line is


def nonlinear_terms(operator: Operator, modes: Complexes) -> list[tuple[float, float]]:
    """For each homogeneous term that acts on this shape, its share of Φ*HΦ and its degree in the density."""
    phi = operator.to_space(modes)
    least = _VANISHING * hamiltonian.density(operator.grid, phi).max()
    found = []
    for term in operator.couplings:
        density = hamiltonian.own_density(operator.grid, phi, term)
        if term.degree is not None and np.abs(density).max() > least * term.matrix.norm:
            found.append((float((density * term.coefficient(operator.grid, density)).sum()), term.degree))
    return found


def push(operator: Operator, modes: Complexes) -> int:
    """The direction in which the nonlinear terms move the frequency of a small state, or 0."""
    terms = nonlinear_terms(operator, modes)
    lowest = min((degree for _, degree in terms), default=1)
    return int(np.sign(sum(share for share, degree in terms if degree == lowest)))


def _balanced_by_trial(operator: Operator, modes: Complexes, linear: float) -> Complexes | None:
    """For a user's response, which must be evaluated at each amplitude, and may not exist at large ones."""
    phi = operator.to_space(modes)
    pairs = [(term, hamiltonian.own_density(operator.grid, phi, term)) for term in operator.couplings]

    def excess(log_density: float) -> float:
        shares = (density * term.coefficient(operator.grid, math.exp(log_density) * density) for term, density in pairs)
        return linear + sum(float(share.sum()) for share in shares)

    with np.errstate(all="ignore"), suppress_unless_signal(ValueError):
        first = excess(_LOG_DENSITIES[0])
        for before, after in pairwise(_LOG_DENSITIES):
            if first * excess(after) <= 0:
                return np.asarray(modes * math.exp(scipy("optimize").brentq(excess, before, after) / 2))
    return None


def balanced(operator: Operator, modes: Complexes, omega: float) -> Complexes | None:
    """The least multiple with Φ*(T + H − ω)Φ = 0, as every state has; or None."""
    modes = modes / np.abs(operator.to_space(modes)).max()
    linear = inner(modes, operator.linear(omega)(modes))
    if any(term.degree is None for term in operator.couplings):
        return _balanced_by_trial(operator, modes, linear)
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
