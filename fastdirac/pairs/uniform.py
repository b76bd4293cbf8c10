"""Uniform fields couple no modes. So one state with all modes in it gives the whole spectrum, for each spin."""

import math

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.pairs.batch import Measured, Transition
from fastdirac.pairs.estimate import LEAST_FALL, Allowed, Estimate, Estimator, Totals
from fastdirac.pairs.rounds import Rounds
from fastdirac.pairs.sea import SIGN_ERROR, Side
from fastdirac.physics.model import Model
from fastdirac.solving.courses import Course

_ALIKE = 1e-9  # of the number of pairs: occupations that differ by more do so beyond rounding


class ModesAreCoupled(Exception):
    """The fields were uniform when they were looked at, but not at all times."""


def is_uniform_at(model: Model, times: Reals) -> bool:
    return not any(np.ptp(model.sample(name, t)) for t in times.tolist() for name in model.present)


def _distance(one: Measured, other: Measured) -> Reals:
    return np.asarray(np.abs(one.occupation - other.occupation).reshape(len(one.numbers), -1).sum(axis=1))


class ModeSum(Estimator):
    """``size`` is the number of amplitudes of a state on this side."""

    step_share = 1.0

    def __init__(self, rounds: Rounds, side: Side, size: int, shape: tuple[int, ...]) -> None:
        self._rounds, self._side, self._points = rounds, side, math.prod(shape)
        self._states: Complexes = np.repeat(np.eye(size // self._points, dtype=complex), self._points, axis=1)

    def _run(self, course: Course, states: Complexes) -> Measured:
        return self._rounds.run(Transition(course, self._side, self._side.other), states)

    def _require_no_coupling(self, course: Course, measured: Measured) -> None:
        """Without it, the occupations do not depend on the phases of the modes."""
        phases = np.exp(2j * np.pi * np.random.default_rng(0).random(self._states.shape))
        number, rounding = measured.numbers.sum(axis=1).max(), SIGN_ERROR**2 * self._states.shape[1]
        allowed = _ALIKE * number + math.sqrt(number * rounding) + rounding
        if _distance(measured, self._run(course, self._states * phases)).max() > allowed:
            raise ModesAreCoupled

    def probe(self, course: Course) -> Measured:
        """The first course already resolves every change of the fields."""
        measured = self._run(course, self._states)
        if self.so_far is None:
            self._require_no_coupling(course, measured)
        totals = Totals.of(measured)
        totals.density.T[:] = totals.number / self._points  # the modes of a mixture do not interfere
        self.so_far = Estimate(totals, errors=np.zeros_like(totals.number))
        return measured

    def step_errors(self, coarse: Measured, fine: Measured) -> Reals:
        """Of the fine course, which is the sum of all later distances."""
        return _distance(coarse, fine) / (LEAST_FALL - 1)

    def estimate(self, course: Course, probed: Measured, allowed: Allowed) -> Estimate:
        """The last course that was probed is better still."""
        assert self.so_far
        return self.so_far
