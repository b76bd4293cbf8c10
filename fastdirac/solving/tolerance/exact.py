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
from fastdirac.physics.grid import k_squared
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
from fastdirac.solving.tolerance.scales import least_share, stop_cost

_TERM_COST = 5  # in transforms of a splitting: a term takes four, and moves more data
_ROUNDING = 2 * sys.float_info.epsilon  # for each term: several times the most that dense exponentials have shown


def is_static_and_linear(model: Model) -> bool:
    return model.is_linear and not model.driven


def _landing_on(schedule: Schedule, times: Reals, least_steps: int) -> Schedule:
    """With a step that ends at each of these times, since a side step would cost as much as a step."""
    sign, span = math.copysign(1, schedule.dt), abs(schedule.t_end - schedule.t_start)
    longest = min(abs(schedule.dt), span / least_steps) * (1 + 1e-9)
    ends = sign * np.unique(sign * np.concatenate([times, [piece.start for piece in schedule.row], [schedule.t_end]]))
    is_apart = sign * np.diff(ends) > 8 * schedule.rounding.once
    starts = [schedule.t_start, *ends[1:-1][is_apart[:-1] & is_apart[1:]].tolist()]

    even = schedule.divided([], [len(starts) * math.ceil(span / len(starts) / longest)])
    if not schedule.pieces and even.misses(np.array(starts)).max() <= even.forgiven_miss:
        return even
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
    """``cost`` is in transforms. ``bound`` is that of the relative error, if the norm is conserved."""

    def __init__(self, setup: Setup, stops: Reals, phi: Complexes) -> None:
        """``stops`` are the further times at which the state is wanted."""
        assert setup.accuracy
        model, self._accuracy, self._phi = setup.model, setup.accuracy, phi
        times = np.concatenate([setup.schedule.save_times, stops])
        schedule = _landing_on(setup.schedule, times, looks_needed(model, setup.schedule))

        middle, half_width, _, half_height = hamiltonian.rectangle_of(model, setup.dealias)
        gains = -math.copysign(1, schedule.dt) * np.array(model.static_loss_rates)
        terms = 0.0
        for piece in schedule.row:
            series = plan_series(piece.dt, half_width, half_height)
            steps = schedule.piece_after(piece.first)[1] - piece.first
            terms += steps * (series.parts * series.terms + 2) if math.isfinite(series.last) else math.inf
        self.cost = _TERM_COST * terms + len(setup.schedule.save_times) * stop_cost(phi.size)

        span = abs(schedule.t_end - schedule.t_start)
        misses = schedule.misses(times)
        of_times = float(misses[misses <= schedule.forgiven_miss].max(initial=0)) * (abs(middle) + half_width)
        of_series = (TRUNCATION + _ROUNDING) * (terms + span * abs(middle))
        weights = (1 + k_squared(model.grid)) ** (self._accuracy.r / 2)
        self.bound = (of_series + of_times) * float(weights.max() / weights.min())
        self.growth = math.exp(min(span * max(float(gains.max()), 0), 700))

        accuracy = self._accuracy._replace(error=None if gains.any() else self.bound)
        self.setup = setup._replace(scheme=CHEBYSHEV.name, schedule=schedule, accuracy=accuracy)
        self.observers = [_LeastNorm(self.setup)] if gains.any() else []

    def with_its_error(self, result: Result) -> Result:
        """For the result of a run of ``setup`` that ``observers`` have watched."""
        error = self.bound
        if self.observers and self._phi.any():
            share = min(self.observers[0].value, _plain_norm(result.last)) / _plain_norm(self._phi)
            error *= self.growth / max(share, least_share(self.setup.model, self._accuracy.tol), sys.float_info.min)
        return result._replace(setup=result.setup._replace(accuracy=self._accuracy._replace(error=error)))

    def is_met_by(self, result: Result) -> bool:
        """Absorption may leave too little for the bound to show that the tolerance is met."""
        assert result.setup.accuracy
        return (result.setup.accuracy.error or 0) <= self._accuracy.tol

    def run(self, threads: int, with_snapshots: bool, count: Callable[[float], object]) -> Result:
        """As a trial, which the user's observers do not see."""
        setup, phi = self.setup, self._phi
        compile_for(setup.model, setup.scheme, setup.fft)
        started, recorder = perf_counter(), MemoryRecorder(setup, with_snapshots)
        driver = Driver(begin_run(setup, phi, threads), phi, recorder, [StepCounter(count), *self.observers])
        return self.with_its_error(driver.run(started))
