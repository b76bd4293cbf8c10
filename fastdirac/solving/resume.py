"""`resume`: finishing or extending the run in a store."""

from collections.abc import Sequence
from time import perf_counter
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics.machine import naming_the_limit
from fastdirac.basics.waiting import PROGRESS, setting
from fastdirac.engine.creation import compile_for
from fastdirac.physics.equations import Given
from fastdirac.physics.state import SPINOR
from fastdirac.physics.terms.further import Argument
from fastdirac.runs.observing.hooks import Callback, Observe
from fastdirac.runs.planning import extend_run, times_to_observe
from fastdirac.runs.records import Observing, Result, Setup
from fastdirac.runs.schedule import Schedule
from fastdirac.schemes.chebyshev import CHEBYSHEV
from fastdirac.schemes.series import require_feasible_series
from fastdirac.solving.driver import restored_run
from fastdirac.solving.request import checked_options
from fastdirac.solving.solution import Solution
from fastdirac.solving.stages import run
from fastdirac.solving.tolerance.exact import is_static_and_linear
from fastdirac.solving.verdict import complaint_of_extension, judge
from fastdirac.storage.folder import PathLike, resolved
from fastdirac.storage.functions_again import given_functions
from fastdirac.storage.reading import Contents
from fastdirac.storage.snapshots import Snapshots
from fastdirac.storage.writing import CHECKPOINT_SECONDS, ResumingRecorder, existing_store


def _up_to(result: Result, end: float) -> Result | None:
    """The run as it stood at an earlier end, if it saved its state there."""
    schedule = result.setup.schedule
    (found,) = np.nonzero(schedule.save_times[: len(result.snapshots)] == end)
    if not found.size:
        return None
    row = int(found[0])
    members = {name: cast(Snapshots, stack).first(row + 1) for name, stack in result.members.items()}
    observing = result.setup.observing
    count = (
        np.count_nonzero((observing.times - end) * np.sign(schedule.dt) <= schedule.rounding.once) if observing else 0
    )
    observed = {name: values[:count] for name, values in (result.observed or {}).items()}
    steps = int(schedule.save_steps[row])
    return result._replace(
        snapshots=members.pop(SPINOR),
        further=members,
        last=result.state_at(row),
        steps=steps,
        status="finished",
        observed=observed,
    )


def _extended(setup: Setup, schedule: Schedule) -> tuple[Setup, list[str]]:
    """The setup with this schedule, and what the verdict should say of that."""
    planned, accuracy = setup.schedule, setup.accuracy
    if schedule.t_end == planned.t_end:
        return setup._replace(schedule=schedule), []
    setup = setup._replace(schedule=schedule, space_error=None)
    if not accuracy:
        return setup, []
    if not planned.steps:
        raise ValueError(
            "this run took no step, so tol chose no step size to continue with; solve again up to the new end"
        )
    longer = setup._replace(accuracy=accuracy._replace(error=None))
    if setup.scheme == CHEBYSHEV.name and is_static_and_linear(setup.model):  # then any step is exact
        return longer, []
    return longer, [complaint_of_extension(accuracy.tol, planned.t_end)]


def _observing(found: Contents, schedule: Schedule, observe: Observe, observe_at: ArrayLike | None) -> Observing | None:
    """The stored times, and those of an extension. Its functions are needed only if any of them are still to come."""
    old, planned = found.setup.observing, found.setup.schedule.t_end
    if not (old or observe):
        if observe_at is not None:
            raise ValueError("observe_at is given, but there is nothing to observe; pass observe={name: function} too")
        return None
    if not old and schedule.t_end == planned:
        raise ValueError("this run was planned without observe, which only an extension can add; give a later t_end")
    names, times = old or (tuple(observe), np.empty(0))
    if schedule.t_end != planned:
        times = np.concatenate([times, times_to_observe(schedule, observe_at, planned)])
    if observe.keys() != set(names) and (observe or len(times) > found.progress.get("observed", 0)):
        raise ValueError(
            f"this run observes {', '.join(map(repr, names))}, whose functions a store cannot hold; "
            "pass observe= again, with just these keys"
        )
    return Observing(names, times)


def resume(
    path: PathLike,
    t_end: float | None = None,
    *,
    save_at: ArrayLike | None = None,
    breaks: ArrayLike | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    callback: Callback | None = None,
    observe: Observe | None = None,
    observe_at: ArrayLike | None = None,
    checkpoint_every: float = CHECKPOINT_SECONDS,
    **functions: Given | tuple[Given, ...] | Sequence[Argument] | None,
) -> Solution:
    """Continue the run in a store from its last checkpoint, and optionally extend it.

    On the same machine, the result is bitwise identical to that of an uninterrupted run.

    Parameters
    ----------
    path : str or Path
        The directory of the store.
    t_end : float, optional
        The final time. The default is the one already planned. A later time extends the run, and must be a whole number
        of steps away unless the run has ``tol`` or ``breaks``. A final time that was planned earlier, as when a
        requeued job repeats its calls, returns the run up to that time.
    save_at : array_like or int, optional
        The times at which to save snapshots in the extension, or a number of equal intervals. By default, only its
        final state is saved.
    breaks : array_like, optional
        Times that no step may cross, in addition to those that the run was given beyond its end. A time within the part
        that is already planned must be one of the existing breaks.
    threads, progress, callback : optional
        As for `solve`.
    observe : dict of callable, optional
        The same functions as in the original run. They may be omitted if nothing remains to be observed.
    observe_at : array_like or int, optional
        The times at which to evaluate ``observe`` in the extension. The default is its saved times.
    checkpoint_every : float, optional
        As for `solve`.
    **functions
        Those of ``potential``, ``scalar_potential``, ``vector_potential`` and ``absorption`` that depend on time, in
        the form in which they were passed to the equation. They are required because a store cannot hold functions.
        Likewise the whole list ``terms``, if any of them has a function.

    Returns
    -------
    Solution
        The whole run. Snapshots are read from the store on demand.

    Raises
    ------
    StoreError
        If the store cannot be read, or another run is writing to it.
    """
    target, terms = resolved(path), given_functions(functions)
    options = checked_options(threads, progress, callback, observe)
    with naming_the_limit(), setting(PROGRESS, options.progress), existing_store(target, checkpoint_every) as claim:
        found = Contents(target, terms)
        found.require_resumable()
        schedule, end = extend_run(
            found.setup.schedule, found.setup.schedule.t_end if t_end is None else t_end, save_at, breaks
        )
        has_news = schedule.later_breaks != found.setup.schedule.later_breaks
        if end != schedule.t_end and not has_news and (earlier := _up_to(found.result(), end)):
            return Solution(earlier)
        setup, complaints = _extended(found.setup, schedule)
        setup = setup._replace(observing=_observing(found, schedule, options.observe, observe_at))
        if setup.scheme == CHEBYSHEV.name:
            require_feasible_series(setup.model, abs(schedule.t_end - schedule.t_start))
        compile_for(setup.model, setup.scheme, setup.fft)
        started, engine, phi = perf_counter(), restored_run(setup, found.checkpoint, options.threads), found.state
        recorder = ResumingRecorder(claim, setup, found)
        del found  # its spectra are as large as a state or two
        result = run(engine, phi, recorder, options, started)
    solution = judge(result, complaints, phi, is_resumed=True)
    return Solution(earlier) if end != schedule.t_end and (earlier := _up_to(result, end)) else solution
