"""Rough estimates of the frequencies of an equation, for choosing a time step."""

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.physics.model import Model


@np.errstate(over="ignore", invalid="ignore")
def static_frequency(model: Model, phi: Complexes) -> float:
    """The size of H, without the mass and the terms that depend on time."""
    density = (phi.real**2 + phi.imag**2).sum(axis=0).max()
    return float(np.fmin(sum(term.bound(density) for term in model.terms), 1e100))
