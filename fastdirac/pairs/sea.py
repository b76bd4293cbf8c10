"""A *sea* is the space of the filled states, or of the empty ones. A state in it is a flat vector of amplitudes."""

import math
from abc import ABC, abstractmethod
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.engine.creation import new_engine
from fastdirac.physics import hamiltonian
from fastdirac.physics.grid import field_of, spectrum_of, wavenumbers_of
from fastdirac.physics.hamiltonian import Coefficients
from fastdirac.physics.model import Model
from fastdirac.physics.plane_waves import plane_wave, symbol_in_fields
from fastdirac.runs.observing.hooks import CancellationObserver
from fastdirac.schemes.sign import SIGN, sign_table

SIGN_ERROR = 1e-11  # its square is below the fewest pairs that count, for each state
_UNIFORM = 0.01  # a field that varies by less than this share of its mean counts as uniform
_AT_THE_TIP = 0.01  # of the distance between two modes: a massless mode so near the tip of the cone has no sign


class Side(IntEnum):
    FILLED = -1
    NEITHER = 0  # the modes of zero energy
    EMPTY = +1

    @property
    def other(self) -> "Side":
        return Side(-self)


class Gap(NamedTuple):
    """No level lies within ``half_width`` of ``middle``."""

    middle: float
    half_width: float


def state_count(model: Model) -> int:
    """Of either sign."""
    return math.prod(model.spinor_shape) // 2


def uniform_fields(model: Model, t: float) -> Coefficients:
    """Any S and A that are uniform at that time."""
    samples = {name: model.sample(name, t) for name in model.in_the_free_energy}
    means = {name: values.mean() for name, values in samples.items() if np.ptp(values) <= _UNIFORM * abs(values.mean())}
    return hamiltonian.free_fields(model, means)


def free_energies(model: Model, fields: Coefficients) -> Reals:
    """The positive one of each mode, in uniform fields. It is 0 at the tip of a massless cone."""
    symbol = symbol_in_fields(model, wavenumbers_of(model.grid), fields)
    energies = np.broadcast_to(hamiltonian.eigenvalues(symbol)[0], model.grid.shape)
    spacing = 0.0 if model.mass else model.c * 2 * math.pi / max(line.length for line in model.grid.axes)
    return np.where(energies > _AT_THE_TIP * spacing, energies, 0.0)


def zero_modes(model: Model, t: float) -> Complexes:
    """As amplitudes on the side `NEITHER`."""
    is_zero = np.broadcast_to(free_energies(model, uniform_fields(model, t)) == 0, model.spinor_shape)
    places = np.flatnonzero(is_zero)
    amplitudes = np.zeros((len(places), is_zero.size), complex)
    amplitudes[range(len(places)), places] = 1
    return amplitudes


class Sea(ABC):
    """The amplitudes belong to Fourier modes, and have the plain norm of their state."""

    def __init__(self, model: Model) -> None:
        self._grid, self._root = model.grid, math.sqrt(math.prod(model.grid.shape))

    def by_mode(self, amplitudes: Complexes) -> Complexes:
        """With an axis for the spin or the component, and then those of the grid."""
        return amplitudes.reshape(-1, *self._grid.shape)

    def state_of(self, amplitudes: Complexes) -> Complexes:
        return field_of(self._grid, self.by_mode(amplitudes)) * self._root

    def projected_state_of(self, amplitudes: Complexes) -> Complexes:
        """For any amplitudes, also those that `amplitudes_of` has not made."""
        return self.state_of(amplitudes)

    @abstractmethod
    def amplitudes_of(self, phi: Complexes) -> Complexes:
        """Of the state's projection on the sea."""


class FreeSea(Sea):
    """The eigenvectors of T, with any S and A that are uniform at the time ``t``. It has an amplitude for each."""

    def __init__(self, model: Model, side: Side, t: float) -> None:
        super().__init__(model)
        fields, k = uniform_fields(model, t), wavenumbers_of(model.grid)
        is_zero = free_energies(model, fields) == 0
        if side is Side.NEITHER:
            self._spinors = np.multiply.outer(np.eye(model.components), is_zero)
        else:
            spins = np.eye(model.components // 2, dtype=complex)
            self._spinors = np.array([plane_wave(model, k, fields, side, spin) * ~is_zero for spin in spins])

    def state_of(self, amplitudes: Complexes) -> Complexes:
        return super().state_of(np.einsum("sc...,s...->c...", self._spinors, self.by_mode(amplitudes)))

    def amplitudes_of(self, phi: Complexes) -> Complexes:
        modes = spectrum_of(self._grid, phi, "ortho")
        return np.asarray(np.einsum("sc...,c...->s...", self._spinors, modes.conj()).conj().ravel())


def spectral_radius(frozen: Model, energy: float) -> float:
    """No level is farther from this energy."""
    rectangle = hamiltonian.rectangle_of(frozen)
    return float(rectangle.half_width + abs(rectangle.middle - energy))


class SignOfEnergy:
    """Φ → sign(L − E) Φ, for static fields. It is right to ``error`` if no level lies in the gap."""

    def __init__(self, frozen: Model, gap: Gap, error: float = SIGN_ERROR) -> None:
        self._engine = new_engine(frozen, 1.0, SIGN.name, 0.0, "auto", threads=1, dealias=1.0)
        self._engine.set_table(sign_table(*gap, radius=spectral_radius(frozen, gap.middle), error=error))

    def __call__(self, phi: Complexes) -> Complexes:
        self._engine.set_state(phi)
        self._engine.advance_briefly(1, CancellationObserver())
        return 1j * self._engine.get_state()


class FieldSea(Sea):
    """The eigenstates of the whole operator at the time ``t``, on one side of a gap. Its amplitudes are spectra."""

    def __init__(self, model: Model, side: Side, t: float, gap: Gap) -> None:
        super().__init__(model)
        self._side, self._sign = side, SignOfEnergy(model.frozen_at(t), gap)

    def _projected(self, phi: Complexes) -> Complexes:
        return (phi + int(self._side) * self._sign(phi)) / 2

    def projected_state_of(self, amplitudes: Complexes) -> Complexes:
        return self._projected(self.state_of(amplitudes))

    def amplitudes_of(self, phi: Complexes) -> Complexes:
        return spectrum_of(self._grid, self._projected(phi), "ortho").ravel()


def sea_at(model: Model, side: Side, t: float, gap: Gap | None) -> Sea:
    """Without a gap, the states are the free ones."""
    return FreeSea(model, side, t) if gap is None else FieldSea(model, side, t, gap)


def amplitude_count(model: Model, gap: Gap | None) -> int:
    return state_count(model) * (1 if gap is None else 2)
