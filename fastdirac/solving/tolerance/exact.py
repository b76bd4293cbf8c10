"""A static linear equation needs no trials: `chebyshev` solves it to rounding, at a cost that is known in advance."""

import math
import sys
from collections.abc import Callable
from itertools import pairwise
from time import perf_counter

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.engine.creation import compile_for
from fastdirac.physics import hamiltonian
from fastdirac.physics.grid import k_squared, relative_wavenumbers
from fastdirac.physics.model import Model
from fastdirac.runs.observing.base import AtSavedTimes
from fastdirac.runs.observing.boundary import looks_needed
from fastdirac.runs.observing.hooks import StepCounter
from fastdirac.runs.observing.recorders import MemoryRecorder
from fastdirac.runs.records import Result, Setup
from fastdirac.runs.schedule import Schedule
from fastdirac.schemes.chebyshev import CHEBYSHEV
from fastdirac.schemes.series import TRUNCATION, plan_series
from fastdirac.solving.driver import Driver, begin_run
from fastdirac.solving.tolerance.scales import least_share

_TERM_COST = 5  # in transforms of a splitting: a term takes four, and moves more data
_ROUNDING = 2 * sys.float_info.epsilon  # for each term: several times the most that dense exponentials have shown


def is_static_and_linear(model: Model) -> bool:
    return not (model.driven or hamiltonian.couplings(model))


def _landing_on(schedule: Schedule, times: Reals, least_steps: int) -> Schedule:
    """With a step that ends at each of these times, since a side step would cost as much as a step."""
    sign, span = math.copysign(1, schedule.dt), abs(schedule.t_end - schedule.t_start)
    longest = min(abs(schedule.dt), span / least_steps) * (1 + 1e-9)
    ends = sign * np.unique(sign * np.concatenate([times, [piece.start for piece in schedule.row], [schedule.t_end]]))
    is_apart = sign * np.diff(ends) > 8 * schedule.rounding.once
    starts = [schedule.t_start, *ends[1:-1][is_apart[:-1] & is_apart[1:]].tolist()]

    even = np.linspace(schedule.t_start, schedule.t_end, len(starts), endpoint=False)
    if not schedule.pieces and np.allclose(starts, even, rtol=0, atol=schedule.rounding.once):
        return schedule.divided([], [len(starts) * math.ceil(span / len(starts) / longest)])
    counts = [math.ceil(abs(end - start) / longest) for start, end in pairwise([*starts, schedule.t_end])]
    return schedule.divided(starts, counts)


class _LeastNorm(AtSavedTimes):
    """Of the saved states, in L²."""

    value = math.inf

    def at_stop(self, time: float, phi: Complexes) -> bool:
        self.saved += 1
        self.value = min(self.value, _plain_norm(phi))
        return False


def _plain_norm(phi: Complexes) -> float:
    largest = float(np.abs(phi).max()) or 1.0
    values = (phi / largest).ravel().view(float)
    return largest * math.sqrt(np.einsum("i,i", values, values))


class ExactRun:
    """``cost`` is in transforms. ``bound`` is that of the relative error, unless absorption lowers the norm."""

    def __init__(self, setup: Setup, stops: Reals) -> None:
        """``stops`` are the further times at which the state is wanted."""
        assert setup.accuracy
        model, self._accuracy = setup.model, setup.accuracy
        times = np.concatenate([setup.schedule.save_times, stops])
        schedule = _landing_on(setup.schedule, times, looks_needed(model, setup.schedule))
        self._setup = setup._replace(scheme=CHEBYSHEV.name, schedule=schedule)

        # The same rectangle as the scheme finds for itself.
        upper, lower = hamiltonian.eigenvalues(hamiltonian.given_part(model, model.static.__getitem__))
        fastest = hamiltonian.free_frequencies(model)[relative_wavenumbers(model.grid) <= setup.dealias + 1e-12].max()
        half_width = float((np.max(upper) - np.min(lower)) / 2 + fastest)
        gains = -math.copysign(1, schedule.dt) * model.static["absorption"]
        terms = 0.0
        for piece in schedule.row:
            series = plan_series(piece.dt, half_width, float(np.ptp(gains)) / 2)
            steps = schedule.piece_after(piece.first)[1] - piece.first
            terms += steps * (series.parts * series.terms + 2) if math.isfinite(series.last) else math.inf
        self.cost = _TERM_COST * terms

        span = abs(schedule.t_end - schedule.t_start)
        constant_phase = span * float(np.abs(np.max(upper) + np.min(lower))) / 2
        weights = (1 + k_squared(model.grid)) ** (self._accuracy.r / 2)
        self.bound = (TRUNCATION + _ROUNDING) * (terms + constant_phase) * float(weights.max() / weights.min())
        self._growth = math.exp(min(span * max(float(gains.max()), 0), 700))
        self._has_absorption = bool(gains.any())

    def run(self, phi: Complexes, threads: int, with_snapshots: bool, count: Callable[[float], object]) -> Result:
        """With the bound as its error."""
        setup, least = self._setup, _LeastNorm(self._setup)
        compile_for(setup.model, setup.scheme, setup.fft)
        observers = [StepCounter(count), least] if self._has_absorption else [StepCounter(count)]
        started = perf_counter()
        driver = Driver(begin_run(setup, phi, threads), phi, MemoryRecorder(setup, with_snapshots), observers)
        result = driver.run(started)

        error = self.bound
        if self._has_absorption and phi.any():
            share = min(least.value, _plain_norm(result.last)) / _plain_norm(phi)
            error *= self._growth / max(share, least_share(setup.model, self._accuracy.tol), sys.float_info.min)
        return result._replace(setup=result.setup._replace(accuracy=self._accuracy._replace(error=error)))
