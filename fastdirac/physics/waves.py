"""A model's wave field in NumPy: its frequencies and its energy."""

import math

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import hamiltonian
from fastdirac.physics.grid import spectrum_of, wavenumbers_of
from fastdirac.physics.model import Model
from fastdirac.physics.terms.wave_field import WaveField


def term_of(model: Model) -> WaveField:
    assert model.wave_field
    return model.wave_field


def frequencies(model: Model, at_least: float = 0.0) -> Reals:
    """Ω of every mode."""
    squares = term_of(model).frequency_squared([model.c * k for k in wavenumbers_of(model.grid)], model.c)
    return np.asarray(np.maximum(np.sqrt(squares), at_least))


def box_frequency(model: Model) -> float:
    """That of light whose wavelength is the longest side. It stands in for Ω = 0 where a field needs a unit of time."""
    return 2 * math.pi * model.c / max(line.length for line in model.grid.axes)


def field_energy(model: Model, state: Complexes) -> float:
    """That of the field itself, and of its coupling to the spinor."""
    term, grid, squares = term_of(model), model.grid, frequencies(model) ** 2
    total = np.zeros(grid.shape)
    for which, wave in zip(term.matrices, model.state.wave(state), strict=True):
        field, rate = wave.real, wave.imag
        stiffness = squares * np.abs(spectrum_of(grid, field, "ortho")) ** 2  # its sum over the modes is what counts
        total += (rate**2 + stiffness) / (2 * model.c**2 * term.susceptibility) + term.self_energy(field)
        total += term.coupling * field * hamiltonian.density(grid, model.state.spinor(state), which)
    return float(hamiltonian.integral(grid, total))
