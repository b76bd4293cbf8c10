"""The floor of `rotating4` in a nonlinear equation: the error of the harmonics that its two frames drop.

All its trials share this error. So one more run measures the harmonics as it goes. It starts from slightly changed
data, and so also shows by how much the equation amplifies an error.
"""

import math
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.engine.core import Engine
from fastdirac.physics import hamiltonian
from fastdirac.physics.grid import spectrum_of
from fastdirac.physics.model import Model
from fastdirac.physics.state_norms import norm
from fastdirac.runs.observing.base import Observer, Stop
from fastdirac.runs.records import Setup
from fastdirac.schemes.rotating.limits import nonlinear_frequency

_LOOKS = 8
_NUDGE = 1e-6  # of the data: far above rounding, and small enough to evolve linearly
_PHASES = 6  # the powers 0 and 1 of w are the frames' own, 2 and 5 are exp(±3imc²t), and the scheme aliases 3 and 4


def nudge_of(model: Model, phi: Complexes) -> Complexes:
    """A change of the data that has the shape of a nonlinear term."""
    rho = hamiltonian.density(model.grid, phi / (np.abs(phi).max() or 1))
    return np.asarray(_NUDGE * (1 + 1j) * rho * phi)


class Dropped(NamedTuple):
    """Relative to the state."""

    ripple: float  # the part of the solution that oscillates at ±3mc²
    drift: float  # the rate at which the frames go wrong for lack of it


def _harmonics(model: Model, plus: Complexes, minus: Complexes, powers: tuple[int, ...]) -> list[Complexes]:
    """The coefficients of these powers of w in the nonlinear force of Ψ₊ + wΨ₋."""
    found = [np.zeros_like(plus) for _ in powers]
    for w in np.exp(2j * np.pi * np.arange(_PHASES) / _PHASES):
        phi = plus + w * minus
        matrix = hamiltonian.nonlinear_part(model, phi)
        force = hamiltonian.multiplier(model.grid, matrix)(phi)
        for total, power in zip(found, powers, strict=True):
            total += force * (w**-power / _PHASES)
    return found


class HarmonicsObserver(Observer):
    """``weights`` are those of the modes in the norm."""

    def __init__(self, setup: Setup, weights: Reals | float) -> None:
        self._model, self._schedule, self._weights = setup.model, setup.schedule, weights
        self._span = abs(setup.schedule.t_end - setup.schedule.t_start)
        self._steps = np.unique(np.linspace(1, setup.schedule.steps, _LOOKS).astype(int))[::-1].tolist()
        self._seen: list[Dropped] = []

    def begin(self, engine: Engine, phi: Complexes) -> None:
        self._engine = engine

    def next_stop(self) -> Stop | None:
        return Stop(self._steps[-1], self._schedule.time_of(self._steps[-1])) if self._steps else None

    def _size(self, field: Complexes, factor: Reals | float = 1.0) -> float:
        return norm((spectrum_of(self._model.grid, field) * (factor * self._weights)).ravel().view(float))

    @np.errstate(all="ignore")
    def at_stop(self, time: float, phi: Complexes) -> bool:
        model, size = self._model, self._size(phi) or math.inf
        self._steps.pop()
        *thirds, onto_plus, onto_minus = _harmonics(model, *self._engine.frames(), powers=(2, 5, 3, 4))
        detuning = np.abs(3 * model.rest_energy - hamiltonian.free_frequencies(model))
        response = 1 / np.maximum(detuning, 1 / self._span)
        ripple = sum(self._size(third, response) for third in thirds) / size
        aliased = (self._size(onto_plus) + self._size(onto_minus)) / size
        self._seen.append(Dropped(ripple, drift=nonlinear_frequency(model, phi) * ripple + aliased))
        return False

    def floor(self, amplification: float) -> float:
        """Each piece begins with the ripple in the wrong place, and each saved state lacks it."""
        ripples, drifts = np.array(self._seen).T
        made = len(self._schedule.row) * ripples.max() + self._span * drifts.mean()
        return float(np.nan_to_num(max(amplification, 1) * made + ripples.max(), nan=math.inf))
