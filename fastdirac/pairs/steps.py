"""The time steps for pair creation. The number of pairs may be tiny, so they are judged by that number itself."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from fastdirac.basics.checks import Reals
from fastdirac.pairs.batch import Course, Measured, Span
from fastdirac.physics.model import Model
from fastdirac.physics.scales import static_frequency
from fastdirac.runs.schedule import Schedule
from fastdirac.solving.tolerance.estimate import RATIO
from fastdirac.solving.tolerance.pieces import pieces_of
from fastdirac.solving.tolerance.refusal import Obstacle
from fastdirac.solving.tolerance.survey import Survey, needs_a_survey, plain_stretches

_SCHEME = "echo4"  # the states have all modes, and it needs no step that resolves the fastest
_SURVEY_SHARE = 1e-3  # of the tolerance: the survey knows only how a field changes the states, and not the pairs
_FIRST_TURN = 2  # radians by which the fields and the mass turn a state in a step of the first trial
_SAFETY = 1.5  # a trial's error over its distance from the next, which has a tenth of that error or less
_LEAST_FALL = 3  # of the distance from one trial to the next, as evidence that they converge
_MOST_STEPS = 10**7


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


def _courses(model: Model, schedule: Schedule, tol: float) -> Iterator[Course]:
    """With ever more steps in every span."""
    has_survey = needs_a_survey(model, schedule)
    stretches = Survey(model, schedule, _SURVEY_SHARE * tol).stretches() if has_survey else plain_stretches(schedule)
    background = static_frequency(model, np.zeros((1, 1), complex)) + abs(model.numbers.mass) * model.numbers.c**2
    pieces = pieces_of(stretches, schedule, background)
    starts = pieces.breaks or [schedule.t_start]
    turns = sum(abs(each.end - each.start) * (each.frequency + background) for each in stretches)
    rates = np.maximum(pieces.least, pieces.shares * turns / _FIRST_TURN) / np.abs(np.diff([*starts, schedule.t_end]))

    numbers, spans = zip(*_spans(starts, schedule), strict=True)
    counts = np.ceil(rates[list(numbers)] * [abs(span.end - span.start) for span in spans])
    while counts.sum() <= _MOST_STEPS:
        yield Course(_SCHEME, tuple(span._replace(steps=int(n)) for span, n in zip(spans, counts, strict=True)))
        counts = np.ceil(RATIO * counts)
    raise Obstacle(f"it would take more than {_MOST_STEPS:.0e} steps", "ask for a larger tol")


def exact_course(schedule: Schedule) -> Course:
    """For static fields."""
    return Course("chebyshev", tuple(span for _, span in _spans([schedule.t_start], schedule)))


def converged_course(
    model: Model,
    schedule: Schedule,
    tol: float,
    probe: Callable[[Course], Measured],
    allowed: Callable[[Reals], float],
) -> tuple[Course, Measured, Reals]:
    """The first course whose error is ``allowed`` for the numbers; what the probes gave on it; and its errors.

    The probes are random, and the mean of their numbers estimates that of the pairs. Their errors could cancel in the
    mean by chance, so the root mean square stands for it.
    """
    trials: list[tuple[Course, Measured]] = []
    distances: list[Reals] = []
    for course in _courses(model, schedule, tol):
        trials = [*trials[-1:], (course, probe(course))]
        if len(trials) < 2:
            continue
        (coarse_course, coarse), (_, fine) = trials
        distances.append(_SAFETY * np.sqrt(((coarse.numbers - fine.numbers) ** 2).mean(axis=1)))
        limit = allowed(fine.numbers.mean(axis=1))
        if len(distances) > 1 and distances[-1].max() <= limit:
            before = distances[-2].max()
            if before <= limit or before >= _LEAST_FALL * distances[-1].max():
                return coarse_course, coarse, distances[-1]
    raise AssertionError("the courses end with an obstacle")
