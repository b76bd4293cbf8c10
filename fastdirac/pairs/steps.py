"""The time steps for pair creation. The number of pairs may be tiny, so they are judged by that number itself."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Reals
from fastdirac.pairs.batch import Measured
from fastdirac.pairs.estimate import LEAST_FALL, Allowed, Estimator
from fastdirac.physics.algebra import ONE
from fastdirac.physics.model import Model
from fastdirac.runs.schedule import Schedule
from fastdirac.schemes.series import require_feasible_series
from fastdirac.solving.courses import Course, Span
from fastdirac.solving.tolerance.forecast import RATIO
from fastdirac.solving.tolerance.panels import Panel
from fastdirac.solving.tolerance.pieces import pieces_of
from fastdirac.solving.tolerance.refusal import Obstacle
from fastdirac.solving.tolerance.survey import Stretch, Survey, needs_a_survey, plain_stretches

SCHEME = "echo4"  # the states have all modes, and it needs no step that resolves the fastest
_SURVEY_SHARE = 1e-3  # of the tolerance: the survey knows only how a field changes the states, and not the pairs
_FIRST_TURN = 2  # radians by which the fields and the mass turn a state in a step of the first trial
_MOST_STEPS = 10**7


class Settled(NamedTuple):
    """The outcome of the search for the steps."""

    course: Course
    probed: Measured  # on that course
    errors: Reals  # of the numbers, from the steps
    resolving_steps: int  # the fewest that follow every change of the fields


def _spans(starts: list[float], schedule: Schedule) -> Iterator[tuple[int, Span]]:
    """The pieces, cut at the saved times. Each comes with the number of its piece."""
    sign, near = math.copysign(1, schedule.dt), 8 * schedule.rounding.once
    saved = [time for time in schedule.save_times.tolist() if time != schedule.t_start]
    cuts = [start for start in starts[1:] if np.abs(np.subtract(saved, start)).min() > near]
    ends = sorted([*saved, *(cut for cut in cuts if sign * (saved[-1] - cut) > 0)], key=lambda time: sign * time)
    numbers = {time: number for number, time in enumerate(saved)}
    for start, end in pairwise([schedule.t_start, *ends]):
        piece = int(np.searchsorted(sign * np.array(starts), sign * (start + end) / 2)) - 1
        yield piece, Span(start, end, steps=1, saves=numbers.get(end))


def _size_of_fields(model: Model, t: float) -> float:
    """A uniform V turns all states alike, so it does not count."""
    total = 0.0
    for name, term in model.given_terms.items():
        values = model.sample(name, t)
        total += term.matrix.norm * float(np.ptp(values) if term.matrix.support == {ONE} else np.abs(values).max())
    return total


def _stretches(model: Model, schedule: Schedule, tol: float) -> list[Stretch]:
    if not needs_a_survey(model, schedule):
        return plain_stretches(schedule)

    def turning(panel: Panel) -> float:
        return max(_size_of_fields(model, t) for t in (panel.peak_time, panel.first_time, panel.last_time))

    return Survey(model, schedule, _SURVEY_SHARE * tol).stretches(turning)


def _courses(model: Model, schedule: Schedule, tol: float) -> Iterator[Course]:
    """With ever more steps in every span."""
    background = model.rest_energy
    if abs(schedule.t_end - schedule.t_start) * background > _FIRST_TURN * _MOST_STEPS:
        raise Obstacle(f"the rest energy alone would take more than {_MOST_STEPS:.0e} steps", "end the run earlier")
    stretches = _stretches(model, schedule, tol)
    pieces = pieces_of(stretches, schedule, background)
    starts = pieces.breaks or [schedule.t_start]
    turns = sum(abs(each.end - each.start) * (each.frequency + background) for each in stretches)
    rates = np.maximum(pieces.least, pieces.shares * turns / _FIRST_TURN) / np.abs(np.diff([*starts, schedule.t_end]))

    numbers, spans = zip(*_spans(starts, schedule), strict=True)
    counts = np.ceil(rates[list(numbers)] * [abs(span.end - span.start) for span in spans])
    while counts.sum() <= _MOST_STEPS:
        yield Course(SCHEME, tuple(span._replace(steps=int(n)) for span, n in zip(spans, counts, strict=True)))
        counts = np.ceil(RATIO * counts)
    raise Obstacle(f"it would take more than {_MOST_STEPS:.0e} steps", "ask for a larger tol, or end the run earlier")


def exact_steps(model: Model, schedule: Schedule, estimator: Estimator) -> Settled:
    """For static fields."""
    require_feasible_series(model, abs(schedule.t_end - schedule.t_start))
    course = Course("chebyshev", tuple(span for _, span in _spans([schedule.t_start], schedule)))
    return Settled(course, estimator.probe(course), np.zeros(course.saved_times), course.steps)


def converged_steps(model: Model, schedule: Schedule, tol: float, estimator: Estimator, allowed: Allowed) -> Settled:
    """The first course whose error is ``allowed`` for the numbers."""
    courses, errors = _courses(model, schedule, tol), list[Reals]()
    first_course = coarse_course = next(courses)
    coarse = estimator.probe(coarse_course)
    for course in courses:
        fine = estimator.probe(course)
        assert estimator.so_far
        errors.append(estimator.step_errors(coarse, fine))
        limit = allowed(estimator.so_far.totals.number)
        if len(errors) > 1 and errors[-1].max() <= limit:
            before = errors[-2].max()
            if before <= limit or before >= LEAST_FALL * errors[-1].max():
                return Settled(coarse_course, coarse, errors[-1], first_course.steps)
        coarse_course, coarse = course, fine
    raise AssertionError("the courses end with an obstacle")
