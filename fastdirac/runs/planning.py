"""From the times that a user gives to a `Schedule`."""

import math
import warnings
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.basics.machine import require_memory
from fastdirac.basics.warning import users_level
from fastdirac.runs.rounding import Rounding, precision
from fastdirac.runs.schedule import Schedule, Steps

MAX_STEPS = 10**10
_SHORTEST_RUN = 1e-300  # for tol, which needs the inverses of much shorter times
_BREAK_BYTES = 1000  # for its piece, in the schedule, in the trials of tol and in a store's record
_NEAR = 8  # roundings of a time, within which two breaks are one


def _step_ratio(span: float, dt: float) -> float:
    if abs(span / dt) > MAX_STEPS + 0.5:
        raise ValueError(
            f"the run needs {abs(span / dt):.3g} steps but the limit is {MAX_STEPS:.0e}; "
            "use a larger dt or an earlier t_end"
        )
    return span / dt


def _fewest_steps(span: float, dt: float, rounding: Rounding) -> int:
    return max(1, math.ceil(_step_ratio(abs(span), dt) - rounding.slack(dt)))


def _checked_breaks(breaks: ArrayLike | None) -> Reals:
    array = checks.flattened(checks.numeric_array("breaks", [] if breaks is None else breaks))
    if array.ndim > 1 or array.dtype.kind in "bc":
        raise TypeError(f"breaks must be a list of times, not {breaks!r:.40}")
    require_memory(_BREAK_BYTES * array.size, f"the pieces between {array.size} breaks", "give fewer breaks")
    return checks.finite_array("breaks", array, np.float64).ravel()


def _between(run: Schedule, breaks: Reals, begin: float, end: float | None) -> list[float]:
    """Those from ``begin`` on and before ``end``, if there is one, in the order of the run. It forgives rounding."""
    sign, near = math.copysign(1, run.dt), _NEAR * run.rounding.once
    times = np.unique(sign * breaks)
    is_inside = (times >= sign * begin - near) & (times < (math.inf if end is None else sign * end - near))
    return list((sign * times[is_inside]).tolist())


def _cut(run: Schedule, begin: float, breaks: Reals) -> list[float]:
    """The starts of the pieces from ``begin`` on; none if no break lies there. Breaks that rounding parts are one."""
    times = np.array(_between(run, breaks, begin, run.t_end))
    apart = math.copysign(1, run.dt) * np.diff(times, prepend=begin) > _NEAR * run.rounding.once
    return [begin, *times[apart].tolist()] if times.size else []


def _keeping_later(run: Schedule, breaks: Reals) -> Schedule:
    """A run without steps has no direction yet, so it keeps them all."""
    later = _between(run, breaks, run.t_end, None) if run.steps else np.unique(breaks).tolist()
    return replace(run, later_breaks=tuple(later))


def _require_planned_breaks(run: Schedule, breaks: Reals, end: float) -> None:
    starts = np.sort([piece.start for piece in run.pieces] + [-math.inf, math.inf])
    for time in _between(run, breaks, run.t_start, end):
        after = int(starts.searchsorted(time))
        if min(starts[after] - time, time - starts[after - 1]) > _NEAR * run.rounding.once:
            raise ValueError(
                f"breaks holds {time:.15g}, but the steps up to t = {end:.15g} are already planned without that "
                "break; leave it out, or solve again with it"
            )


def plan_run(
    t_start: float,
    t_end: float,
    dt: float | None,
    save_at: ArrayLike | None,
    exact: bool = False,
    breaks: ArrayLike | None = None,
) -> Schedule:
    """In each piece, the fewest equal steps that are no longer than ``dt``, but for rounding. Without ``dt``, one."""
    given = t_start, t_end, dt
    t_start, t_end = checks.real_number("t_start", t_start), checks.real_number("t_end", t_end)
    span = checks.real_number("t_end - t_start", abs(t_end - t_start))
    if exact and 0 < span < _SHORTEST_RUN:
        raise ValueError(f"t_end - t_start is {span:g}, too short to be divided into steps; use other units of time")
    cure = "; to run backwards, give a t_end before t_start"
    longest = dt = (span or 1.0) if dt is None and exact else checks.positive_number("dt", dt, cure)
    rounding = Rounding(t_start, t_end, precision(*given))
    steps = _fewest_steps(span, dt, rounding) if span else 0
    # A dt that fits is kept to the bit, so that a longer run begins exactly as a shorter one.
    if abs(steps * dt - span) > Rounding(t_start, t_end).once:
        dt = span / steps
    bare = Schedule(
        t_start, t_end, math.copysign(dt, t_end - t_start), steps, np.empty(0, np.int64), np.empty(0), exact
    )
    bare = _keeping_later(bare, times := _checked_breaks(breaks))
    if starts := _cut(bare, t_start, times):
        bare = bare.divided(starts, [_fewest_steps(b - a, longest, rounding) for a, b in pairwise([*starts, t_end])])
    return bare.saving(*_snapshots(bare, t_start, 1 if save_at is None else save_at, rounding.precision))


def extend_run(
    old: Schedule, t_end: float, save_at: ArrayLike | None, breaks: ArrayLike | None
) -> tuple[Schedule, float]:
    """The same steps up to ``t_end``, with ``save_at`` and ``breaks`` for the new stretch; and that end, as planned.

    A requeued job repeats its extensions. Those that are already planned change nothing. No break is dropped: one
    beyond the end waits for a later extension, and one that comes too late is refused.
    """
    given = t_end
    t_end = checks.real_number("t_end", t_end)
    rounding = Rounding(old.t_start, t_end, precision(given))
    ratio, slack = _step_ratio(t_end - old.t_start, old.dt), rounding.slack(old.dt)
    ends = (old.t_start, *old.ends, old.t_end)
    all_breaks = np.append(old.later_breaks, new_breaks := _checked_breaks(breaks))
    for begin, end in zip(ends[-2::-1], ends[:0:-1], strict=True):
        if abs(t_end - end) <= (rounding.once if old.exact else slack * abs(old.dt)):
            _require_planned(old, begin, end, save_at)
            _require_planned_breaks(old, new_breaks, old.t_end)
            return _keeping_later(old, all_breaks), end
    if (t_end - old.t_end) * old.dt < 0:
        raise ValueError(
            f"t_end is {t_end:.15g} but the run is planned up to {old.t_end:.15g}; it can only be extended"
        )
    longer = replace(old, t_end=t_end, ends=ends[1:])
    begin = old.time_of(old.steps)
    _require_planned_breaks(old, new_breaks, begin)
    if starts := _cut(longer, begin, all_breaks) or [begin] * bool(old.pieces):
        counts = [_fewest_steps(b - a, abs(old.dt), rounding) for a, b in pairwise([*starts, t_end])]
        longer = longer.divided(starts, counts, old.row if old.steps else ())
    elif old.exact:
        longer = replace(longer, steps=int(replace(longer, steps=math.ceil(ratio)).step_before(np.array(t_end))))
    elif abs(ratio - round(ratio)) <= slack:
        longer = replace(longer, steps=round(ratio))
    else:
        before, after = (old.t_start + whole * old.dt for whole in (math.floor(ratio), math.ceil(ratio)))
        raise ValueError(
            f"t_end = {t_end:.15g} is not a whole number of the run's steps of {old.dt:.15g}; "
            f"use {before:.15g} or {after:.15g}"
        )
    new_steps, new_times = _snapshots(longer, old.t_end, 1 if save_at is None else save_at, rounding.precision)
    new = (new_times != old.t_end) if old.exact else new_steps > old.steps
    longer = longer.saving(new_steps[new], new_times[new])
    if old.exact and not longer.is_on(longer.steps, t_end):  # only a snapshot gets a side step
        longer = longer.saving(np.array([longer.steps]), np.array([t_end]))
    return _keeping_later(longer, all_breaks), t_end


def times_to_observe(run: Schedule, observe_at: ArrayLike | None, after: float | None = None) -> Reals:
    """By default, the saved times. For an extension, only those ``after`` the old end."""
    times = run.save_times
    if observe_at is not None:
        begin = run.t_start if after is None else after
        times = run.unsaved().saving(*_snapshots(run, begin, observe_at, 0, name="observe_at")).save_times
    if after is None:
        return times
    return times[
        (times - after) * run.dt > 0 if run.exact else run.step_nearest(times) > run.steps_for(np.array(after))
    ]


def _require_planned(run: Schedule, begin: float, end: float, save_at: ArrayLike | None) -> None:
    if save_at is None:
        return
    begins = [begin]
    if checks.is_count(save_at) and not run.ends:  # a store of format 1 does not know its earlier ends
        begins += run.save_times[: -checks.integer("save_at", save_at, 1)][-1:].tolist()
    stretch = replace(run, t_end=end, steps=int(run.step_nearest(np.array(end))))
    for start in begins:
        steps, times = (
            values[1:] if checks.is_count(save_at) else values
            for values in _snapshots(stretch, start, save_at, 0, True)
        )
        new = times != begin if run.exact else steps != run.step_nearest(np.array(begin))
        if (np.isin(times, run.save_times) if run.exact else np.isin(steps, run.save_steps))[new].all():
            return
    raise ValueError(
        f"the snapshots up to t = {end:.15g} are already planned at other times; leave save_at out, or "
        "give a later t_end"
    )


def _snapshots(
    run: Schedule, begin: float, save_at: ArrayLike, coarsest: float, quiet: bool = False, name: str = "save_at"
) -> tuple[Steps, Reals]:
    """The steps and times from ``begin`` on that ``save_at`` asks for."""
    if checks.is_count(save_at) or isinstance(save_at, bool):
        count = checks.integer(name, save_at, 1)
        times = _even_times(run, begin, count)
        crowded = len(times) <= count and begin != run.t_end
    else:
        array = checks.flattened(checks.numeric_array(name, save_at))
        if array.ndim != 1 or array.dtype.kind in "bc":
            raise TypeError(_neither_times_nor_count(name, save_at, array))
        times, crowded = checks.finite_array(name, array, np.float64), False
        coarsest = max(coarsest, precision(array))
    summand = (abs(run.t_end - begin) or 1) / max(1, len(times)) if run.exact else abs(run.dt)  # if they were added up
    near = Rounding(run.t_start, run.t_end, max(coarsest, precision())).slack(summand) * summand
    _require_inside(name, run, begin, times, near)
    if run.exact:
        times = np.where(abs(times - run.t_end) <= near, run.t_end, np.where(abs(times - begin) <= near, begin, times))
        return run.step_before(times), times
    steps, nearest, miss = _nearest_steps(run, times)
    if (crowded or miss > near) and not quiet:
        which, where = ("save", "t has the times saved") if name == "save_at" else (name, "observed_t has those used")
        warnings.warn(
            f"some {which} times lie between steps of {run.dt:g} and go to the nearest step; solution.{where}",
            stacklevel=users_level(),
        )
    return steps, nearest


def _neither_times_nor_count(name: str, given: object, array: NDArray[Any]) -> str:
    words = f"{name} must be a list of times or a whole number of intervals, not {given!r:.40}"
    if array.ndim or array.dtype.kind != "f":
        return words
    as_count = f", or {array:.0f} for that many intervals" if array >= 1 and float(array).is_integer() else ""
    return f"{words}. Here a float is ambiguous: write [{array}] for that time{as_count}"


def _even_times(run: Schedule, begin: float, count: int) -> Reals:
    """The ends of ``count`` equal intervals, or of fewer if there are not the steps for them."""
    if not run.exact or begin == run.t_end:
        count = min(count, max(1, run.steps - int(run.step_nearest(np.array(begin)))))
    require_memory(64 * count, f"the times of {count} snapshots", "save fewer")
    weights = np.arange(count + 1)  # unlike linspace, this makes three tenths 0.3
    times: Reals = (begin * weights[::-1] + run.t_end * weights) / count
    times[[0, -1]] = begin, run.t_end
    return times


def _require_inside(name: str, run: Schedule, begin: float, times: Reals, near: float) -> None:
    direction = math.copysign(1, run.dt)
    outside = (direction * (times - begin) < -near) | (direction * (times - run.t_end) > near)
    if outside.any():
        raise ValueError(
            f"{name} holds {times[outside][0]:.15g}, outside the run from {begin:.15g} to {run.t_end:.15g}; "
            "remove it or change t_end"
        )


def _nearest_steps(run: Schedule, times: Reals) -> tuple[Steps, Reals, float]:
    """Their numbers and times, and the largest miss. A time that is on its step keeps its digits."""
    steps = run.step_nearest(times)
    on_steps = run.times_of(steps)
    miss = np.where(times == run.t_end, 0, np.abs(on_steps - times))
    times = np.where(miss > Rounding(run.t_start, run.t_end).once, on_steps, times)
    times[steps == 0], times[steps == run.steps] = run.t_start, run.t_end
    return steps, times, float(miss.max(initial=0))
