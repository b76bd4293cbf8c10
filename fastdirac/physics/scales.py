"""How fast an equation turns its solution: rough sizes, for choosing a step."""

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics.equations import Dirac, Equation, is_driven


def free_frequencies(equation: Equation) -> Reals:
    """ω of every mode."""
    return np.sqrt(equation.grid.k**2 + equation.mass**2)


@np.errstate(over="ignore")
def local_frequency(equation: Equation, phi: Complexes, times: Reals) -> float:
    """The size of H. Terms that depend on time are looked at only at these times."""
    density = float((phi.real**2 + phi.imag**2).sum(axis=0).max())
    if isinstance(equation, Dirac):
        potential = max(np.abs(equation.potential_at(t)).max() for t in (times if is_driven(equation) else times[:1]))
    else:
        potential = density
    return min(abs(equation.mass) + abs(equation.coupling) * density + float(potential), 1e100)
