"""Steps that miss the rest energy while a vector potential couples the two branches of the energy.

Then the true solution has the energy A²/2mc², and a scheme without frames gives it about τA²/2 instead. Shorter steps
do not bring that nearer until they resolve mc², so such runs can agree with each other and still be wrong.
"""

import math

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.engine.core import Engine
from fastdirac.physics import hamiltonian
from fastdirac.physics.algebra import couples_the_branches
from fastdirac.runs.observing.base import Observer, Stop
from fastdirac.runs.records import Setup
from fastdirac.runs.schedule import scattered_times
from fastdirac.schemes import REGISTRY
from fastdirac.schemes.chebyshev import CHEBYSHEV
from fastdirac.schemes.rotating.frames import RESOLVED

_LOOKS = 128


def misses_rest_energy(setup: Setup) -> bool:
    return abs(setup.schedule.dt) * setup.model.rest_energy > RESOLVED


def _fields_at_risk(setup: Setup) -> dict[str, float]:
    """Each with the square of its coupling of the branches. With ``tol``, the trials show this error themselves."""
    model, scheme = setup.model, REGISTRY[setup.scheme]
    if setup.accuracy or scheme.has_frames or not misses_rest_energy(setup):
        return {}
    inexact = model.driven if scheme is CHEBYSHEV else model.present
    squares = {
        name: sum(abs(weight) ** 2 for which, weight in term.matrix.weights if couples_the_branches(which))
        for name, term in model.given_terms.items()
    }
    return {name: square for name, square in squares.items() if square and name in inexact}


class BranchObserver(Observer):
    """It adds up that error where the wave is, in the run's `Diagnostics`."""

    def __init__(self, setup: Setup) -> None:
        self._model, self._schedule = setup.model, setup.schedule
        self._squares = _fields_at_risk(setup)
        self._steps: list[int] = []  # of the looks to come, last first

    def begin(self, engine: Engine, phi: Complexes) -> None:
        if self._squares:
            schedule = self._schedule
            steps = np.unique(
                [*schedule.step_before(scattered_times(schedule.t_start, schedule.t_end, _LOOKS)), schedule.steps]
            )
            self._steps = steps[steps > engine.steps][::-1].tolist()
            self._engine, self._last_step = engine, engine.steps

    def next_stop(self) -> Stop | None:
        return Stop(self._steps[-1], self._schedule.time_of(self._steps[-1])) if self._steps else None

    @np.errstate(all="ignore")
    def at_stop(self, time: float, phi: Complexes) -> bool:
        engine, step = self._engine, self._steps.pop()
        steps, self._last_step = step - self._last_step, step
        tau, rho = abs(engine.setting("dt")), hamiltonian.density(self._model.grid, phi)
        coupling = sum(square * engine.field(name) ** 2 for name, square in self._squares.items())
        kick = tau * np.sqrt((rho * coupling).sum() / rho.sum())
        if tau * self._model.rest_energy > RESOLVED and kick < math.inf:
            # The kicks add up in the other branch for as long as they stay in phase with it.
            in_phase = 1 / max(abs(math.sin(tau * self._model.rest_energy)), 1 / self._schedule.steps)
            so_far = engine.setting("branch_error") + steps * kick**2 * in_phase / 2
            engine.note(branch_error=min(max(so_far, kick * in_phase), 1))
        return False
