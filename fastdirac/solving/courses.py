"""Running several states through the same fields.

The first state records the samples of the fields on a tape, and the others replay it. A plain Python field can cost
more than a step, and so it is called only once for all of them.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.engine.creation import new_engine
from fastdirac.physics.model import Model
from fastdirac.runs.observing.hooks import CancellationObserver
from fastdirac.runs.rounding import Rounding

TAPE_WORDS = 2**23  # 64 MiB


class Span(NamedTuple):
    """A part of the run with equal steps."""

    start: float
    end: float
    steps: int
    saves: int | None  # the number of the saved time at its end


class Course(NamedTuple):
    """How the states are advanced."""

    scheme: str
    spans: tuple[Span, ...]

    @property
    def steps(self) -> int:
        return sum(span.steps for span in self.spans)

    @property
    def saved_times(self) -> int:
        return sum(span.saves is not None for span in self.spans)

    def back_from(self, saved: int) -> "Course":
        last = next(number for number, span in enumerate(self.spans) if span.saves == saved)
        spans = [Span(span.end, span.start, span.steps, None) for span in self.spans[last::-1]]
        return Course(self.scheme, (*spans[:-1], spans[-1]._replace(saves=0)))


def advanced(model: Model, course: Course, states: list[Complexes]) -> Iterator[Span]:
    """Advance the states in place, and stop after each span."""
    first, last = course.spans[0], course.spans[-1]
    engine = new_engine(model, first.end - first.start, course.scheme, first.start, "auto", threads=1, dealias=1.0)
    most_steps = max(1, TAPE_WORDS // max(1, engine.tape_words))
    tape = np.empty(min(most_steps, max(span.steps for span in course.spans)) * engine.tape_words)
    inset, listener = Rounding(first.start, last.end).inset, CancellationObserver()
    for span in course.spans:
        dt = (span.end - span.start) / span.steps
        for begin, end in pairwise([*range(0, span.steps, most_steps), span.steps]):
            for number, phi in enumerate(states):
                engine.set_state(phi)
                if number == 0:
                    engine.restart(span.start + begin * dt, dt, inset=math.copysign(inset, dt))
                engine.play(end - begin, tape, is_replay=number > 0, listener=listener)
                engine.get_state(phi)
        yield span
