"""`load` and `resume`: the run in a store, as it stands, or finished and extended."""

from time import perf_counter

from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.engine.stepper import compile_scheme, restored_stepper
from fastdirac.physics.equations import PotentialFunction
from fastdirac.solving.driver import Callback, Driver, checked_callback
from fastdirac.solving.progress import checked_progress
from fastdirac.solving.schedule import Schedule, extend_run
from fastdirac.solving.solution import Setup, Solution
from fastdirac.solving.solve import CHECKPOINT_SECONDS
from fastdirac.storage.folder import PathLike, resolved
from fastdirac.storage.reading import Contents
from fastdirac.storage.writing import StoreRecorder, existing_store


def _setup(found: Contents) -> Setup:
    return Setup(equation=found.equation, schedule=Schedule(**found.schedule), **found.settings)


def load(path: PathLike, potential: PotentialFunction | None = None) -> Solution:
    """Open a store, finished or not. Snapshots are read when you index ``phi``.

    Parameters
    ----------
    path : str or Path
    potential : function V(t, x), optional
        The run's time-dependent potential. Only ``energy`` needs it.

    Raises
    ------
    StoreError
        If the store is damaged, foreign, or from a newer fastdirac.
    """
    found = Contents(resolved(path), {"potential": potential})
    setup, phi, last, steps = _setup(found), found.snapshots, found.state, found.checkpoint.steps
    if len(phi) and (latest := int(setup.schedule.save_steps[len(phi) - 1])) > steps:
        last, steps = phi[-1], latest
    return Solution(setup, phi, last, steps, found.checkpoint, found.progress["status"], 0.0)


def resume(
    path: PathLike,
    t_end: float | None = None,
    *,
    save_at: ArrayLike | None = None,
    potential: PotentialFunction | None = None,
    threads: int = 1,
    progress: bool | None = None,
    callback: Callback | None = None,
    checkpoint_every: float = CHECKPOINT_SECONDS,
) -> Solution:
    """Go on from a store's last checkpoint. On the same machine, the bits are those of an unbroken run.

    Parameters
    ----------
    path : str or Path
    t_end : float, optional
        A later end, a whole number of the run's steps away. By default, the end that was planned.
    save_at : list of times, or a count of equal intervals, optional
        Snapshots for the stretch that ``t_end`` adds. By default, its last state.
    potential : function V(t, x)
        Needed if the run had one, since a store holds no code.
    threads, progress, callback, checkpoint_every
        As for `solve`.

    Returns
    -------
    Solution
        Of the whole run, read lazily from the store.
    """
    target = resolved(path)
    threads, callback, progress = (
        checks.integer("threads", threads, 1),
        checked_callback(callback),
        checked_progress(progress),
    )
    with existing_store(target) as watch:
        found = Contents(target, {"potential": potential})
        found.require_resumable()
        setup = _setup(found)
        schedule = extend_run(setup.schedule, setup.schedule.t_end if t_end is None else t_end, save_at)
        recorder = StoreRecorder(target, setup._replace(schedule=schedule), checkpoint_every, watch)
        compile_scheme(setup.scheme)
        started = perf_counter()
        run = restored_stepper(
            found.checkpoint, setup.equation, schedule.dt, setup.scheme, schedule.t_start, setup.fft, threads
        )
        recorder.take_over(found)
        return Driver(run, found.state, recorder, callback).run(progress, started)
