"""`load` and `resume`: the run in a store, as it stands, or finished and extended."""

from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.engine.creation import compile_for
from fastdirac.physics.equations import Function
from fastdirac.runs.schedule import Schedule, extend_run
from fastdirac.solving.driver import Callback, Driver, engine_for
from fastdirac.solving.progress import progress_bar
from fastdirac.solving.solution import Accuracy, Setup, Solution
from fastdirac.solving.solve import CHECKPOINT_SECONDS, checked_options
from fastdirac.solving.verdict import complaint_of_extension, warn_if_doubtful
from fastdirac.storage.equation_keys import given_functions
from fastdirac.storage.folder import PathLike, resolved
from fastdirac.storage.reading import Contents
from fastdirac.storage.writing import StoreRecorder, existing_store


def _setup(found: Contents) -> Setup:
    described = found.record.description
    accuracy = (
        Accuracy(described["tol"], described.get("r", 0.0), found.progress.get("error")) if "tol" in described else None
    )
    return Setup(equation=found.equation, schedule=Schedule(**found.schedule), accuracy=accuracy, **found.settings)


def _stored(found: Contents) -> Solution:
    """A killed run may have written snapshots after its last checkpoint."""
    setup, phi, last, steps = _setup(found), found.snapshots, found.state, found.checkpoint.steps
    if len(phi) > found.progress["saved"]:
        last, steps = phi[-1], int(setup.schedule.save_steps[len(phi) - 1])
    if steps < found.checkpoint.steps:
        last, steps = found.state, found.checkpoint.steps
    return Solution(setup, phi, last, steps, found.checkpoint, found.progress["status"], 0.0)


def _up_to(solution: Solution, end: float) -> Solution | None:
    """The run as it stood at an earlier end, if it saved its state there."""
    count = 1 + int(np.abs(solution.t - end).argmin()) if len(solution.t) else 0
    if not count or solution.t[count - 1] != end:
        return None
    steps, phi = int(solution._setup.schedule.save_steps[count - 1]), solution.phi.first(count)
    return replace(solution, phi=phi, _last=phi[-1], steps=steps, status="finished")


def load(path: PathLike, potential: Function | None = None, **functions: Any) -> Solution:
    """Open a store, finished or not. Snapshots are read when you index ``phi``.

    Parameters
    ----------
    path : str or Path
    potential, scalar_potential, vector_potential, absorption : optional
        The run's time-dependent terms, as its equation took them. Only ``energy`` needs any.

    Raises
    ------
    StoreError
        If the store is damaged, foreign, or from a newer fastdirac.
    """
    return _stored(Contents(resolved(path), given_functions({"potential": potential, **functions})))


def resume(
    path: PathLike,
    t_end: float | None = None,
    *,
    save_at: ArrayLike | None = None,
    threads: int = 1,
    progress: bool | None = None,
    callback: Callback | None = None,
    checkpoint_every: float = CHECKPOINT_SECONDS,
    **functions: Any,
) -> Solution:
    """Go on from a store's last checkpoint. On the same machine, the bits are those of an unbroken run.

    Parameters
    ----------
    path : str or Path
    t_end : float, optional
        A later end: a whole number of the run's steps away, unless ``tol`` chose them. By default, the end
        that was planned. An end that was planned before, as a requeued script repeats it, gives the run up to there.
    save_at : list of times, or a count of equal intervals, optional
        Snapshots for the stretch that ``t_end`` adds. By default, its last state.
    potential, scalar_potential, vector_potential, absorption
        Each term that depends on time, as the run's equation took it, since a store holds no code.
    threads, progress, callback, checkpoint_every
        As for `solve`.

    Returns
    -------
    Solution
        Of the whole run, read lazily from the store.
    """
    target, functions = resolved(path), given_functions(functions)
    threads, callback, progress = checked_options(threads, callback, progress)
    with existing_store(target) as watch:
        found = Contents(target, functions)
        found.require_resumable()
        setup, complaint = _setup(found), ""
        planned = setup.schedule.t_end
        schedule, end = extend_run(setup.schedule, planned if t_end is None else t_end, save_at)
        if end != schedule.t_end and (earlier := _up_to(_stored(found), end)):
            return earlier
        if setup.accuracy and schedule.t_end != planned:
            if not setup.schedule.steps:
                raise ValueError(
                    "this run took no step, so tol chose none to go on with; solve again up to the new end"
                )
            complaint = complaint_of_extension(setup.accuracy.tol, planned)
            setup = setup._replace(accuracy=setup.accuracy._replace(error=None))
        recorder = StoreRecorder(target, setup._replace(schedule=schedule), checkpoint_every, watch)
        compile_for(setup.equation, setup.scheme, setup.fft)
        started = perf_counter()
        run = engine_for(setup, threads)
        run.restore(found.checkpoint)
        run.watch(found.checkpoint.watch)
        recorder.take_over(found)
        driver = Driver(run, found.state, recorder, callback)
        del found  # its spectra are as large as a state or two
        with progress_bar(progress, setup.scheme, "step", schedule.steps, run.steps) as count:
            solution = driver.run(count, started)
    warn_if_doubtful(solution, complaint)
    return (end != schedule.t_end and _up_to(solution, end)) or solution
