"""Rough estimates of the frequencies of an equation, for choosing a time step."""

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.physics.model import Model


@np.errstate(over="ignore", invalid="ignore")
def static_frequency(model: Model, state: Complexes) -> float:
    """The size of H, without the mass and the terms that depend on time; and the rest frequency of a wave field."""
    phi = model.state.spinor(state)
    density = (phi.real**2 + phi.imag**2).sum(axis=0).max()
    total = sum(term.bound(density) for term in model.terms)
    if wave := model.wave_field:
        total += abs(wave.coupling) * np.abs(model.state.wave(state).real).max() + wave.rest_frequency(model.c)
    return float(np.fmin(total, 1e100))
