"""Which steps a run takes, and at which times it saves."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastdirac.basics import checks
from fastdirac.basics.callers import users_level
from fastdirac.basics.checks import Reals
from fastdirac.basics.machine import require_memory
from fastdirac.runs.rounding import Rounding, precision

MAX_STEPS = 10**10

Steps = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Schedule:
    t_start: float
    t_end: float
    dt: float  # negative for a run backwards
    steps: int
    save_steps: Steps  # the last step at or before each saved time
    save_times: Reals
    exact: bool = False  # a time between steps is reached by a side step, and not moved to the nearest
    ends: tuple[float, ...] = ()  # where the run was to end, before it was extended

    def time_of(self, step: int) -> float:
        on_the_dot = self.t_start + step * self.dt
        if self.exact:
            return self.t_end if self.is_on(step, self.t_end) else on_the_dot
        saved = int(np.searchsorted(self.save_steps, step))
        if saved < len(self.save_steps) and self.save_steps[saved] == step:
            return float(self.save_times[saved])
        return self.t_end if step == self.steps else on_the_dot

    def is_on(self, step: int, time: float) -> bool:
        return abs(self.t_start + step * self.dt - time) <= Rounding(self.t_start, self.t_end).once

    def reached(self, step: int, saved: int) -> float:
        """The time of a run that has taken this many steps and snapshots."""
        return float(self.save_times[saved - 1]) if saved and self.save_steps[saved - 1] == step else self.time_of(step)

    def saving(self, steps: Steps, times: Reals) -> Schedule:
        """This schedule with more snapshots."""
        steps, times = np.concatenate([self.save_steps, steps]), np.concatenate([self.save_times, times])
        first = np.unique(times * math.copysign(1, self.dt) if self.exact else steps, return_index=True)[1]
        return replace(self, save_steps=steps[first], save_times=times[first])

    def step_before(self, times: Reals) -> Steps:
        """The last step at or before each time, forgiving rounding."""
        once = Rounding(self.t_start, self.t_end).once
        steps = np.floor((times - self.t_start) / self.dt + min(0.25, 2 * once / abs(self.dt))).astype(np.int64)
        return np.asarray(np.minimum(steps, self.steps))

    def unsaved(self) -> Schedule:
        return replace(self, save_steps=self.save_steps[:0], save_times=self.save_times[:0])

    def divided(self, steps: int) -> Schedule:
        """The same exact times, reached in another number of steps."""
        other = replace(self, dt=(self.t_end - self.t_start) / steps, steps=steps)
        return replace(other, save_steps=other.step_before(self.save_times))


def _step_ratio(span: float, dt: float) -> float:
    if abs(span / dt) > MAX_STEPS + 0.5:
        raise ValueError(
            f"the run needs {abs(span / dt):.3g} steps but the limit is {MAX_STEPS:.0e}; "
            "use a larger dt or an earlier t_end"
        )
    return span / dt


def plan_run(
    t_start: float, t_end: float, dt: float | None, save_at: ArrayLike | None, exact: bool = False
) -> Schedule:
    """The fewest equal steps that are no longer than ``dt``, forgiving rounding. Without ``dt``, one step."""
    given = t_start, t_end, dt
    t_start, t_end = checks.real_number("t_start", t_start), checks.real_number("t_end", t_end)
    span = checks.real_number("t_end - t_start", abs(t_end - t_start))
    cure = "; to run backwards, give a t_end before t_start"
    dt = (span or 1.0) if dt is None and exact else checks.positive_number("dt", dt, cure)
    rounding = Rounding(t_start, t_end, precision(*given))
    steps = max(1, math.ceil(_step_ratio(span, dt) - rounding.slack(dt))) if span else 0
    # A dt that fits is kept to the bit, so that a longer run begins exactly as a shorter one.
    if abs(steps * dt - span) > Rounding(t_start, t_end).once:
        dt = span / steps
    bare = Schedule(
        t_start, t_end, math.copysign(dt, t_end - t_start), steps, np.empty(0, np.int64), np.empty(0), exact
    )
    return bare.saving(*_snapshots(bare, t_start, 1 if save_at is None else save_at, rounding.precision))


def extend_run(old: Schedule, t_end: float, save_at: ArrayLike | None) -> tuple[Schedule, float]:
    """The same steps up to ``t_end``, with ``save_at`` for the new stretch; and that end, as planned.

    A requeued job repeats its extensions. Those that are already planned change nothing.
    """
    given = t_end
    t_end = checks.real_number("t_end", t_end)
    rounding = Rounding(old.t_start, t_end, precision(given))
    ratio, slack = _step_ratio(t_end - old.t_start, old.dt), rounding.slack(old.dt)
    ends = (old.t_start, *old.ends, old.t_end)
    for begin, end in zip(ends[-2::-1], ends[:0:-1], strict=True):
        if abs(t_end - end) <= (rounding.once if old.exact else slack * abs(old.dt)):
            _require_planned(old, begin, end, save_at)
            return old, end
    if (t_end - old.t_end) * old.dt < 0:
        raise ValueError(
            f"t_end is {t_end:.15g} but the run is planned up to {old.t_end:.15g}; it can only be extended"
        )
    longer = replace(old, t_end=t_end, steps=math.ceil(ratio), ends=ends[1:])
    steps = int(longer.step_before(np.array(t_end))) if old.exact else round(ratio)
    if not old.exact and abs(ratio - steps) > slack:
        before, after = (old.t_start + whole * old.dt for whole in (math.floor(ratio), math.ceil(ratio)))
        raise ValueError(
            f"t_end = {t_end:.15g} is not a whole number of the run's steps of {old.dt:.15g}; "
            f"use {before:.15g} or {after:.15g}"
        )
    longer = replace(longer, steps=steps)
    new_steps, new_times = _snapshots(longer, old.t_end, 1 if save_at is None else save_at, rounding.precision)
    new = (new_times != old.t_end) if old.exact else new_steps > old.steps
    longer = longer.saving(new_steps[new], new_times[new])
    if old.exact and not longer.is_on(steps, t_end):  # only a snapshot gets a side step
        longer = longer.saving(np.array([steps]), np.array([t_end]))
    return longer, t_end


def _require_planned(run: Schedule, begin: float, end: float, save_at: ArrayLike | None) -> None:
    if save_at is None:
        return
    begins = [begin]
    if checks.is_count(save_at) and not run.ends:  # a store of format 1 does not know its earlier ends
        begins += run.save_times[: -checks.integer("save_at", save_at, 1)][-1:].tolist()
    stretch = replace(run, t_end=end, steps=run.steps - round((run.t_end - end) / run.dt))
    for start in begins:
        steps, times = (
            values[1:] if checks.is_count(save_at) else values
            for values in _snapshots(stretch, start, save_at, 0, True)
        )
        new = times != begin if run.exact else steps != round((begin - run.t_start) / run.dt)
        if (np.isin(times, run.save_times) if run.exact else np.isin(steps, run.save_steps))[new].all():
            return
    raise ValueError(
        f"the snapshots up to t = {end:.15g} are already planned otherwise; leave save_at out, or give a later t_end"
    )


def _snapshots(
    run: Schedule, begin: float, save_at: ArrayLike, coarsest: float, quiet: bool = False
) -> tuple[Steps, Reals]:
    """The steps and times from ``begin`` on that ``save_at`` asks for."""
    if checks.is_count(save_at) or isinstance(save_at, bool):
        count = checks.integer("save_at", save_at, 1)
        times = _even_times(run, begin, count)
        crowded = len(times) <= count and begin != run.t_end
    else:
        array = checks.flattened(checks.numeric_array("save_at", save_at))
        if array.ndim != 1 or array.dtype.kind in "bc":
            raise TypeError(f"save_at must be a list of times or a whole number of intervals, not {save_at!r:.40}")
        times, crowded = checks.finite_array("save_at", array, np.float64), False
        coarsest = max(coarsest, precision(array))
    summand = (abs(run.t_end - begin) or 1) / max(1, len(times)) if run.exact else abs(run.dt)  # if they were added up
    near = Rounding(run.t_start, run.t_end, max(coarsest, precision())).slack(summand) * summand
    _require_inside(run, begin, times, near)
    if run.exact:
        times = np.where(abs(times - run.t_end) <= near, run.t_end, np.where(abs(times - begin) <= near, begin, times))
        return run.step_before(times), times
    steps, nearest, miss = _nearest_steps(run, times)
    if (crowded or miss > near) and not quiet:
        warnings.warn(
            f"some save times lie between steps of {run.dt:g} and go to the nearest step; "
            "solution.t has the times saved",
            stacklevel=users_level(),
        )
    return steps, nearest


def _even_times(run: Schedule, begin: float, count: int) -> Reals:
    """The ends of ``count`` equal intervals, or of fewer if there are not the steps for them."""
    if not run.exact or begin == run.t_end:
        count = min(count, max(1, run.steps - round((begin - run.t_start) / run.dt)))
    require_memory(64 * count, f"the times of {count} snapshots", "save fewer")
    weights = np.arange(count + 1)  # unlike linspace, this makes three tenths 0.3
    times: Reals = (begin * weights[::-1] + run.t_end * weights) / count
    times[[0, -1]] = begin, run.t_end
    return times


def _require_inside(run: Schedule, begin: float, times: Reals, near: float) -> None:
    direction = math.copysign(1, run.dt)
    outside = (direction * (times - begin) < -near) | (direction * (times - run.t_end) > near)
    if outside.any():
        raise ValueError(
            f"save_at holds {times[outside][0]:.15g}, outside the run from {begin:.15g} to {run.t_end:.15g}; "
            "remove it or change t_end"
        )


def _nearest_steps(run: Schedule, times: Reals) -> tuple[Steps, Reals, float]:
    """Their numbers and times, and the largest miss. A time that is on its step keeps its digits."""
    steps = np.clip(np.rint((times - run.t_start) / run.dt), 0, run.steps).astype(np.int64)
    on_steps = run.t_start + steps * run.dt
    miss = np.where(times == run.t_end, 0, np.abs(on_steps - times))
    times = np.where(miss > Rounding(run.t_start, run.t_end).once, on_steps, times)
    times[steps == 0], times[steps == run.steps] = run.t_start, run.t_end
    return steps, times, float(miss.max(initial=0))
