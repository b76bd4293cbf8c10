"""`resume`: finish or extend the run in a store."""

from time import perf_counter

from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.engine.stepper import compile_scheme, restored_stepper
from fastdirac.physics.equations import PotentialFunction
from fastdirac.solving.driver import Callback, Driver, checked_callback
from fastdirac.solving.progress import checked_progress
from fastdirac.solving.schedule import extend_run
from fastdirac.solving.solution import PathLike, Solution
from fastdirac.solving.solve import CHECKPOINT_SECONDS
from fastdirac.storage.description import missing_potential
from fastdirac.storage.reading import Contents, description_of, resolved
from fastdirac.storage.writing import StoreRecorder, locked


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
    description_of(target)  # before a lock file appears beside a mistyped path
    with locked(target):
        found = Contents(target, potential)
        equation, scheme, fft, schedule = found.setup
        if found.driven and potential is None:
            missing_potential(schedule.t_start, equation.grid.x)
        schedule = extend_run(schedule, schedule.t_end if t_end is None else t_end, save_at)
        recorder = StoreRecorder(target, found.setup._replace(schedule=schedule), checkpoint_every)
        compile_scheme(scheme)
        started = perf_counter()
        run = restored_stepper(found.checkpoint, equation, schedule.dt, scheme, schedule.t_start, fft, threads)
        recorder.take_over(found)
        return Driver(run, found.state, recorder, callback).run(progress, started)
