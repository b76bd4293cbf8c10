"""Rough estimates of the frequencies of an equation, for choosing a time step."""

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.physics.model import Model
from fastdirac.physics.terms import NONLINEARITIES


@np.errstate(over="ignore", invalid="ignore")
def static_frequency(model: Model, phi: Complexes) -> float:
    """The size of H, without the mass and the terms that depend on time."""
    density = (phi.real**2 + phi.imag**2).sum(axis=0).max()
    total = sum(np.abs(values).max() for values in model.static.values()) + model.poisson * density
    for term in NONLINEARITIES:
        total += abs(getattr(model.numbers, term.strength)) * density ** term.power_in(model.numbers)
    return float(np.fmin(total, 1e100))
