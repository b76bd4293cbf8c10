"""How fast an equation turns its solution: rough sizes, for choosing a step."""

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics.equations import DiracPoisson, Equation
from fastdirac.physics.grid import k_squared


def free_frequencies(equation: Equation) -> Reals:
    """ω of every mode."""
    return np.asarray(equation.c * np.sqrt(k_squared(equation.grid) + np.square(equation.mass * equation.c)))


@np.errstate(over="ignore", invalid="ignore")
def local_frequency(equation: Equation, phi: Complexes, times: Reals) -> float:
    """The size of H, with the mass. Terms that depend on time are looked at only at these times."""
    e, density = equation, (phi.real**2 + phi.imag**2).sum(axis=0).max()
    total = abs(e.mass) * e.c**2 + abs(e.coupling) * density**e.power
    total += (abs(e.density_coupling) + abs(e.current_coupling) + isinstance(e, DiracPoisson)) * density
    for name, value in e._components.items():
        total += max(np.abs(e._field_at(name, t)).max() for t in times) if callable(value) else np.abs(value).max()
    return float(np.fmin(total, 1e100))
