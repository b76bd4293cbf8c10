"""Which steps a run takes, and at which times it saves. A run is a row of pieces, each with equal steps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdirac.basics.checks import Reals
from fastdirac.runs.rounding import Rounding

Steps = NDArray[np.int64]

_FAR = 16  # lengths of the run
_GOLDEN = (math.sqrt(5) - 1) / 2


def scattered_times(start: float, end: float, count: int) -> Reals:
    """In order. They cover the interval evenly, but never fall in step with a field that oscillates.

    None is a round time, at which a formula such as sin(t)/t may fail although no run asks for it.
    """
    return start + (end - start) * np.sort(np.arange(1, count + 1) * _GOLDEN % 1)


class Piece(NamedTuple):
    start: float
    dt: float
    first: int  # the steps taken before it


@dataclass(frozen=True, eq=False)
class Schedule:
    t_start: float
    t_end: float
    dt: float  # the longest step; negative for a run backwards
    steps: int
    save_steps: Steps  # the last step at or before each saved time
    save_times: Reals
    exact: bool = False  # a time between steps is reached by a side step, and not moved to the nearest
    ends: tuple[float, ...] = ()  # where the run was to end, before it was extended
    pieces: tuple[Piece, ...] = ()  # each begins at a break; a run without breaks lists none
    later_breaks: tuple[float, ...] = ()  # the user's, from the end on, for an extension

    def __getstate__(self) -> dict[str, object]:
        """Without what is cached, whose form a pickle would fix for good."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def row(self) -> tuple[Piece, ...]:
        return self.pieces or (Piece(self.t_start, self.dt, 0),)

    @cached_property
    def _columns(self) -> tuple[Reals, Reals, Steps, Steps]:
        """The pieces' starts, steps, and first and last step numbers."""
        starts, dts, firsts = map(np.array, zip(*self.row, strict=True))
        return starts, dts, firsts, np.append(firsts[1:], self.steps)

    @cached_property
    def rounding(self) -> Rounding:
        return Rounding(self.t_start, self.t_end)

    def piece_after(self, step: int) -> tuple[Piece, int]:
        """The piece that the next step belongs to, and the step at which it ends."""
        if not self.pieces:
            return self.row[0], self.steps
        index = int(self._columns[2].searchsorted(step, "right")) - 1
        return self.row[index], self.row[index + 1].first if index + 1 < len(self.row) else self.steps

    def times_of(self, steps: Steps) -> Reals:
        starts, dts, firsts, _ = self._columns
        index = firsts.searchsorted(steps, "right") - 1
        return np.asarray(starts[index] + (steps - firsts[index]) * dts[index])

    def _on_the_dot(self, step: int) -> float:
        piece, _ = self.piece_after(step)
        return piece.start + (step - piece.first) * piece.dt

    def time_of(self, step: int) -> float:
        """With the digits of a saved time, or of the end, that lies on this step."""
        if self.exact:
            return self.t_end if self.is_on(step, self.t_end) else self._on_the_dot(step)
        saved = int(np.searchsorted(self.save_steps, step))
        if saved < len(self.save_steps) and self.save_steps[saved] == step:
            return float(self.save_times[saved])
        return self.t_end if step == self.steps else self._on_the_dot(step)

    @cached_property
    def forgiven_miss(self) -> float:
        """By which a time may miss its step. Far from t = 0, the rounding of a time is large enough to show."""
        return min(self.rounding.once, Rounding(0, _FAR * (self.t_end - self.t_start)).once)

    def is_on(self, step: int, time: float) -> bool:
        piece, _ = self.piece_after(step)
        return abs((time - piece.start) - (step - piece.first) * piece.dt) <= self.forgiven_miss

    def misses(self, times: Reals) -> Reals:
        """Their distances from the steps that their states are taken from."""
        starts, dts, firsts, _ = self._columns
        steps = self.steps_for(times)
        index = firsts.searchsorted(steps, "right") - 1
        return np.asarray(np.abs((times - starts[index]) - (steps - firsts[index]) * dts[index]))

    def reached(self, step: int, saved: int) -> float:
        """The time of a run that has taken this many steps and snapshots."""
        return float(self.save_times[saved - 1]) if saved and self.save_steps[saved - 1] == step else self.time_of(step)

    def _steps_at(self, times: Reals, nearest: bool) -> Steps:
        starts, dts, firsts, lasts = self._columns
        sign = math.copysign(1, self.dt)
        index = np.maximum((sign * starts).searchsorted(sign * times, "right") - 1, 0)
        within, forgiven = (
            (times - starts[index]) / dts[index],
            np.minimum(0.25, 2 * self.rounding.once / abs(dts[index])),
        )
        steps = firsts[index] + (np.rint(within) if nearest else np.floor(within + forgiven)).astype(np.int64)
        return np.asarray(np.clip(steps, 0, lasts[index]))

    def step_before(self, times: Reals) -> Steps:
        """The last step at or before each time, allowing for rounding."""
        return self._steps_at(times, nearest=False)

    def step_nearest(self, times: Reals) -> Steps:
        return self._steps_at(times, nearest=True)

    def steps_for(self, times: Reals) -> Steps:
        """Those from which the states at planned times are taken."""
        return self._steps_at(times, nearest=not self.exact)

    def saving(self, steps: Steps, times: Reals) -> Schedule:
        """This schedule with more snapshots."""
        steps, times = np.concatenate([self.save_steps, steps]), np.concatenate([self.save_times, times])
        first = np.unique(times * math.copysign(1, self.dt) if self.exact else steps, return_index=True)[1]
        return replace(self, save_steps=steps[first], save_times=times[first])

    def unsaved(self) -> Schedule:
        return replace(self, save_steps=self.save_steps[:0], save_times=self.save_times[:0])

    def divided(self, breaks: Sequence[float], counts: Sequence[int], before: Sequence[Piece] = ()) -> Schedule:
        """The same exact times, with so many steps from each break to the next, or to the end.

        Without breaks it is one count from the start. The pieces ``before`` come first, with all of this run's steps.
        """
        spans, firsts = (
            pairwise([*(breaks or [self.t_start]), self.t_end]),
            accumulate(counts, initial=self.steps if before else 0),
        )
        new = [
            Piece(start, (end - start) / count, next(firsts)) for (start, end), count in zip(spans, counts, strict=True)
        ]
        dt = max((piece.dt for piece in (*before, *new)), key=abs)
        other = replace(self, dt=dt, steps=next(firsts), pieces=(*before, *new) if breaks else ())
        return other if before else replace(other, save_steps=other.step_before(self.save_times))
