"""How fast an equation turns its solution: rough sizes, for choosing a step."""

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.physics.model import Model


@np.errstate(over="ignore", invalid="ignore")
def static_frequency(model: Model, phi: Complexes) -> float:
    """The size of H, without the mass and the terms that depend on time."""
    e, density = model.numbers, (phi.real**2 + phi.imag**2).sum(axis=0).max()
    total = abs(e.coupling) * density**e.power + sum(np.abs(values).max() for values in model.static.values())
    total += (abs(e.density_coupling) + abs(e.current_coupling) + model.poisson) * density
    return float(np.fmin(total, 1e100))
