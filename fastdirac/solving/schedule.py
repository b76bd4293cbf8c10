"""Which steps a run takes, and which of them it saves."""

from __future__ import annotations

import math
import numbers
import sys
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.basics.machine import require_memory

MAX_STEPS = 10**10

Steps = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Schedule:
    t_start: float
    t_end: float
    dt: float  # negative for a run backwards
    steps: int
    save_steps: Steps  # increasing
    save_times: Reals

    def time_of(self, step: int) -> float:
        saved = int(np.searchsorted(self.save_steps, step))
        if saved < len(self.save_steps) and self.save_steps[saved] == step:
            return float(self.save_times[saved])
        return self.t_end if step == self.steps else self.t_start + step * self.dt

    def saving(self, steps: Steps, times: Reals) -> Schedule:
        """This schedule with more snapshots."""
        merged, first = np.unique(np.concatenate([self.save_steps, steps]), return_index=True)
        return replace(self, save_steps=merged, save_times=np.concatenate([self.save_times, times])[first])


def _rounding(t_start: float, t_end: float) -> float:
    """How far rounding may have moved a time of this run."""
    return 4 * sys.float_info.epsilon * max(abs(t_start), abs(t_end))


def _slack(t_start: float, t_end: float, dt: float) -> float:
    """In steps: how far a time may miss a step and still count as on it."""
    return min(0.25, (_rounding(t_start, t_end) + 1e-13 * abs(t_end - t_start)) / abs(dt))


def _step_ratio(span: float, dt: float) -> float:
    if abs(span / dt) > MAX_STEPS + 0.5:
        raise ValueError(
            f"the run needs {abs(span / dt):.3g} steps but the limit is {MAX_STEPS:.0e}; "
            "use a larger dt or an earlier t_end"
        )
    return span / dt


def plan_run(t_start: Any, t_end: Any, dt: Any, save_at: Any) -> Schedule:
    """The fewest equal steps that are no longer than ``dt``, forgiving rounding."""
    t_start, t_end = checks.real_number("t_start", t_start), checks.real_number("t_end", t_end)
    dt = checks.positive_number("dt", dt, "; to run backwards, give a t_end before t_start")
    span = abs(t_end - t_start)
    steps = max(1, math.ceil(_step_ratio(span, dt) - _slack(t_start, t_end, dt))) if span else 0
    # A dt that fits is kept to the bit, so that a longer run begins exactly as a shorter one.
    if abs(steps * dt - span) > _rounding(t_start, t_end):
        dt = span / steps
    bare = Schedule(t_start, t_end, math.copysign(dt, t_end - t_start), steps, np.empty(0, np.int64), np.empty(0))
    return bare.saving(*_snapshots(bare, 0, 1 if save_at is None else save_at))


def extend_run(old: Schedule, t_end: Any, save_at: Any) -> Schedule:
    """The same steps up to a later ``t_end``; ``save_at`` concerns the new stretch."""
    t_end = checks.real_number("t_end", t_end)
    ratio = _step_ratio(t_end - old.t_start, old.dt)
    steps, slack = round(ratio), _slack(old.t_start, t_end, old.dt)
    if ratio < old.steps - slack:
        raise ValueError(f"t_end is {t_end:g} but the run is planned up to {old.t_end:g}; it can only be extended")
    if abs(ratio - steps) > slack:
        before, after = (old.t_start + whole * old.dt for whole in (math.floor(ratio), math.ceil(ratio)))
        raise ValueError(
            f"t_end = {t_end:g} is not a whole number of the run's steps of {old.dt:g}; "
            f"use {before:.15g} or {after:.15g}"
        )
    if steps == old.steps:
        if save_at is not None and not _ends_with(old, save_at):
            raise ValueError(
                f"the snapshots up to t = {old.t_end:g} are already planned otherwise; "
                "leave save_at out, or give a later t_end"
            )
        return old
    longer = replace(old, t_end=t_end, steps=steps)
    new_steps, new_times = _snapshots(longer, old.steps, 1 if save_at is None else save_at)
    return longer.saving(new_steps[new_steps > old.steps], new_times[new_steps > old.steps])


def _ends_with(run: Schedule, save_at: Any) -> bool:
    """Whether ``save_at`` repeats the extension that is already planned, as a requeued job's would."""
    if isinstance(save_at, numbers.Integral):
        last = run.save_steps[-checks.integer("save_at", save_at, 1) :]
        return bool(len(last) == save_at and last[-1] == run.steps and (len(last) < 3 or np.ptp(np.diff(last)) <= 1))
    return bool(np.isin(_snapshots(run, 0, save_at)[0], run.save_steps).all())


def _snapshots(run: Schedule, first: int, save_at: Any) -> tuple[Steps, Reals]:
    """The steps from ``first`` on that ``save_at`` asks for, and their times."""
    begin, crowded = run.time_of(first), False
    if isinstance(save_at, numbers.Integral):
        count, available = checks.integer("save_at", save_at, 1), max(1, run.steps - first)
        count, crowded = min(count, available), count > available and run.steps > first
        require_memory(64 * count, f"the times of {count} snapshots", "save fewer")
        weights = np.arange(count + 1)  # unlike linspace, this makes three tenths 0.3
        times = (begin * weights[::-1] + run.t_end * weights) / count
        times[[0, -1]] = begin, run.t_end
    else:
        array = checks.numeric_array("save_at", save_at)
        if array.ndim != 1 or array.dtype.kind in "bc":
            raise TypeError(f"save_at must be a list of times or a whole number of intervals, not {save_at!r:.40}")
        times = checks.finite_array("save_at", array, np.float64)
    exact, slack = (times - run.t_start) / run.dt, _slack(run.t_start, run.t_end, run.dt)
    exact[times == run.t_end] = run.steps
    outside = (exact < first - slack) | (exact > run.steps + slack)
    if outside.any():
        raise ValueError(
            f"save_at holds {times[outside][0]:g}, outside the run from {begin:g} to {run.t_end:g}; "
            "remove it or change t_end"
        )
    steps = np.rint(exact).astype(np.int64)
    between = np.abs(exact - steps) > slack
    if crowded or between.any():
        warnings.warn(
            f"some save times lie between steps of {run.dt:g} and go to the nearest step; "
            "solution.t has the times saved",
            stacklevel=4,
        )
    times = np.where(between, run.t_start + steps * run.dt, times)
    return steps, np.where(steps == run.steps, run.t_end, np.where(steps == 0, run.t_start, times))
