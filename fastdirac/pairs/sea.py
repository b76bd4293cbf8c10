"""The plane waves of one sign of the energy, as a basis. A state in their span is a flat vector of amplitudes."""

import math

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import hamiltonian
from fastdirac.physics.grid import field_of, spectrum_of, wavenumbers_of
from fastdirac.physics.model import Model
from fastdirac.physics.plane_waves import plane_wave

_UNIFORM = 0.01  # a field that varies by less than this share of its mean counts as uniform


def state_count(model: Model) -> int:
    """Of either sign."""
    return math.prod(model.spinor_shape) // 2


def _uniform_part(model: Model, name: str, t: float) -> Reals:
    if name not in hamiltonian.IN_THE_FREE_ENERGY or name not in model.present:
        return np.zeros(())
    values = model.sample(name, t)
    return np.asarray(values.mean() if np.ptp(values) <= _UNIFORM * abs(values.mean()) else 0.0)


class Sea:
    """The eigenvectors of T, with any S and A that are uniform at the time ``t``. Each has the plain norm 1."""

    def __init__(self, model: Model, sign: int, t: float) -> None:
        self._grid, self._root = model.grid, math.sqrt(math.prod(model.grid.shape))
        fields = hamiltonian.given_part(model, lambda name: _uniform_part(model, name, t))
        spins, k = np.eye(model.components // 2, dtype=complex), wavenumbers_of(model.grid)
        self._spinors = np.array([plane_wave(model, k, fields, sign, spin) for spin in spins])

    def by_mode(self, amplitudes: Complexes) -> Complexes:
        """With an axis for the spin, and then those of the grid."""
        return amplitudes.reshape(-1, *self._grid.shape)

    def state_of(self, amplitudes: Complexes) -> Complexes:
        modes = np.einsum("sc...,s...->c...", self._spinors, self.by_mode(amplitudes))
        return field_of(self._grid, modes) * self._root

    def amplitudes_of(self, phi: Complexes) -> Complexes:
        """Of the state's projection on the sea."""
        modes = spectrum_of(self._grid, phi, "ortho")
        return np.asarray(np.einsum("sc...,c...->s...", self._spinors, modes.conj()).conj().ravel())
