"""The observers of a trial run."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.engine.core import Checkpoint, Engine
from fastdirac.physics.state_norms import MemberNorm, norm
from fastdirac.runs.observing.base import Observer
from fastdirac.runs.observing.recorders import MemoryRecorder
from fastdirac.runs.records import Setup
from fastdirac.solving.tolerance.difference import Mark
from fastdirac.solving.tolerance.survey import Survey

_SKETCH = 2048  # numbers: distances between sketches are right to about 2 %
_MOST_MARKS = 512  # beyond so many saved times, neighbours share a mark
_WHOLE_BYTES = 2**22  # states that take no more than this together are compared whole


@lru_cache(2)
def _shuffle(size: int) -> tuple[NDArray[np.int32], NDArray[np.int8]]:
    random = np.random.default_rng(0)
    return random.integers(0, _SKETCH, size, np.int32), 2 * random.integers(0, 2, size, np.int8) - 1


def sketch(values: Reals) -> Reals:
    """Add the values up in random groups, with random signs. That keeps distances (a count sketch)."""
    groups, signs = _shuffle(values.size)
    return np.asarray(np.bincount(groups, values * signs, _SKETCH), float)


class TrialRecorder(MemoryRecorder):
    """Keeps ``marks`` of the saved states and the last one, in a few megabytes however many and large they are.

    Each of the ``norms`` has its own. The distance between two sketches of several states is the root sum of squares of
    their distances. An error persists from one saved time to the next, so twice the root mean square stands for the
    largest.
    """

    def __init__(self, setup: Setup, norms: Sequence[MemberNorm], with_snapshots: bool) -> None:
        super().__init__(setup, with_snapshots)
        self._marks: dict[MemberNorm, list[Mark]] = {each: [] for each in norms}
        count = len(setup.schedule.save_steps)
        self._together = max(1, math.ceil(count / _MOST_MARKS))  # states in a mark
        is_large = count > 2 and self.slot().nbytes > max(_WHOLE_BYTES / count, 8 * _SKETCH)
        self._is_sketched = is_large or self._together > 1
        self._marked = 0

    @property
    def marks(self) -> list[Mark]:
        return [mark for marks in self._marks.values() for mark in marks]

    def at_stop(self, time: float, phi: Complexes) -> bool:
        if time != self.setup.schedule.t_start:
            self._mark(phi, together=1 if time == self.setup.schedule.t_end else self._together)
        return super().at_stop(time, phi)

    def finish(self, checkpoint: Checkpoint, status: str) -> None:
        schedule = self.setup.schedule
        if status == "finished" and schedule.t_end not in schedule.save_times[-1:]:
            self._mark(self.slot(), together=1)
        super().finish(checkpoint, status)

    def _mark(self, state: Complexes, together: int) -> None:
        for measure in self._marks:
            self._add_mark(measure, state, together)
        self._marked += together > 1

    @np.errstate(over="ignore", invalid="ignore")
    def _add_mark(self, measure: MemberNorm, state: Complexes, together: int) -> None:
        marks, values = self._marks[measure], measure.values(state).ravel().view(float)
        mark = Mark(sketch(values) if self._is_sketched else values, max(norm(values), measure.least))
        if together > 1:
            place = self._marked % together
            # Each state has its own shift and sign, so that errors that are alike neither cancel nor pile up.
            shifts, signs = _shuffle(together)
            share = np.roll(mark.values, shifts[place]) * (signs[place] * min(1, 2 / math.sqrt(together)))
            earlier = marks.pop() if place else Mark(0 * share, math.inf)
            mark = Mark(earlier.values + share, min(earlier.size, mark.size))
        marks.append(mark)


class Witness(Observer):
    """Shows the survey every sample that a trial takes of the fields."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey

    def begin(self, engine: Engine, phi: Complexes) -> None:
        self._log = engine.log_samples(self._survey.probe.weights)

    def after_steps(self, engine: Engine, count: int) -> None:
        if self._log.is_filling():
            self.end(engine)

    def end(self, engine: Engine) -> None:
        times, numbers, fingerprints = self._log.take()
        for term, (number, channel) in enumerate(self._survey.probe.by_number.items()):
            chosen = numbers == number
            self._survey.check(term, times[chosen], channel.size * fingerprints[chosen])
