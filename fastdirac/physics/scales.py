"""How fast an equation turns its solution: rough sizes, for choosing a step."""

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics.grid import k_squared
from fastdirac.physics.model import Model


def free_frequencies(model: Model) -> Reals:
    """ω of every mode."""
    return np.asarray(
        model.numbers.c * np.sqrt(k_squared(model.grid) + np.square(model.numbers.mass * model.numbers.c))
    )


@np.errstate(over="ignore", invalid="ignore")
def local_frequency(model: Model, phi: Complexes, times: Reals) -> float:
    """The size of H, with the mass. Terms that depend on time are looked at only at these times."""
    e, density = model.numbers, (phi.real**2 + phi.imag**2).sum(axis=0).max()
    total = abs(e.mass) * e.c**2 + abs(e.coupling) * density**e.power
    total += (abs(e.density_coupling) + abs(e.current_coupling) + model.poisson) * density
    for name in model.fields:
        total += max(np.abs(model.sample(name, t)).max() for t in (times if name in model.driven else times[:1]))
    return float(np.fmin(total, 1e100))
