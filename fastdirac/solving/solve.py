"""`solve`: check the arguments, choose the step if need be, run, and warn."""

import math
from contextlib import AbstractContextManager, nullcontext
from time import perf_counter

from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.machine import require_memory
from fastdirac.engine.creation import bytes_needed, compile_for, transform_for
from fastdirac.engine.cutoff import VISIBLE, complaint_of_cut, kept_fraction
from fastdirac.physics.equations import Equation, checked_equation
from fastdirac.physics.grid import size_in_words
from fastdirac.runs.schedule import plan_run
from fastdirac.schemes import able_schemes, scheme_for
from fastdirac.schemes.form import Form
from fastdirac.solving.driver import Callback, Driver, begin_run, checked_callback
from fastdirac.solving.progress import checked_progress, progress_bar
from fastdirac.solving.recorder import MemoryRecorder, Recorder
from fastdirac.solving.solution import Accuracy, Setup, Solution
from fastdirac.solving.tolerance.search import Search, candidates
from fastdirac.solving.verdict import complaint_of_step, warn_if_doubtful
from fastdirac.storage.folder import PathLike
from fastdirac.storage.writing import new_store

CHECKPOINT_SECONDS = 60.0
DEFAULT_TOL = 1e-6
_SPARE_STATES = 4  # the data, the last state, and a checkpoint with its history


def solve(
    equation: Equation,
    phi0: ArrayLike,
    t_end: float,
    dt: float | None = None,
    scheme: str | None = None,
    *,
    tol: float | None = None,
    r: float = 0,
    dealias: bool | float = False,
    save_at: ArrayLike | None = None,
    t_start: float = 0.0,
    fft: str = "auto",
    threads: int = 1,
    progress: bool | None = None,
    callback: Callback | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    checkpoint_every: float = CHECKPOINT_SECONDS,
) -> Solution:
    """Integrate an equation from ``t_start`` to ``t_end``.

    Parameters
    ----------
    equation : Dirac or DiracPoisson
    phi0 : array, shape (2, n) or (2, nx, ny)
        The data at ``t_start``. They are never changed.
    t_end : float
        One before ``t_start`` runs backwards.
    dt : float, optional
        The longest step. Without ``tol``, the run takes the fewest equal steps that land on ``t_end``.
    scheme : str, optional
        A key of `SCHEMES`. By default ``tol`` picks one, and ``dt`` alone takes "uli2" or, where that does
        not apply, "strang".
    tol : float, optional
        The largest relative error at any saved time and at the end, against the exact solution on
        this grid. Trial runs find the step. It is 1e-6 if ``dt`` is left out too.
    r : float
        ``tol`` is measured in H^r.
    dealias : bool or float
        Keep only the modes up to this fraction of the highest wavenumber; ``True`` is ⅔.
    save_at : list of times, or a count of equal intervals, optional
        By default, the first and last state. With ``tol`` the times are met exactly; without it, a
        time between steps goes to the nearest step.
    t_start : float
    fft : "auto", "simd" or "rocket"
        "auto" takes the SIMD transform for powers of two from 64 up.
    threads : int
        The most threads to use. The result has the same bits for any number.
    progress : bool, optional
        By default a bar shows on long runs in a terminal or a notebook.
    callback : function callback(t, phi), optional
        Runs at each saved time, on a copy. Returning ``True`` stops the run.
    output : path, optional
        Stream the snapshots to this Zarr store, from which `resume` can go on.
    overwrite : bool
        Allow ``output`` to replace a store.
    checkpoint_every : float
        Seconds of wall time between the checkpoints of ``output``.

    Returns
    -------
    Solution

    Raises
    ------
    BlowUpError
        If the state stops being finite. This and any other exception that ends a run under way,
        KeyboardInterrupt too, has what was computed in its attribute ``solution``.
    ToleranceError
        If ``tol`` cannot be met.

    Warns
    -----
    AccuracyWarning
        If the charge changes by more than 1 %, or the solution outgrows its grid.

    Examples
    --------
    >>> import fastdirac as fd
    >>> grid = fd.Grid(256)
    >>> solution = fd.solve(fd.Dirac(grid), fd.rough_data(grid, 2.2, seed=0), t_end=1, tol=1e-4, save_at=2)
    >>> solution.t, solution.phi.shape
    (array([0. , 0.5, 1. ]), (3, 2, 256))
    """
    grid = checked_equation(equation).grid
    phi, fraction = checks.spinor("phi0", phi0, grid.shape), kept_fraction(dealias)
    accuracy = _accuracy(equation, DEFAULT_TOL if tol is None and dt is None else tol, r)
    schedule = plan_run(t_start, t_end, dt, save_at, exact=accuracy is not None)
    schemes = (
        candidates(able_schemes(Form.of(equation))) if accuracy and scheme is None else [scheme_for(equation, scheme)]
    )
    setup = Setup(equation, schemes[0].name, transform_for(grid, fft), schedule, fraction, accuracy)
    threads, callback, progress = checked_options(threads, callback, progress)
    _require_room(setup, [each.name for each in schemes], output is None)
    if accuracy:
        complaints = [complaint_of_cut(grid, phi, fraction, accuracy.r, min(VISIBLE, accuracy.tol))]
    else:
        span = abs(schedule.t_end - schedule.t_start)
        complaints = [complaint_of_step(checks.real_number("dt", dt), span), complaint_of_cut(grid, phi, fraction)]

    destination: AbstractContextManager[Recorder | None] = nullcontext()
    if output is not None:
        for name in equation._driven if schedule.steps else ():  # a faulty function must not cost an old store
            equation._field_at(name, schedule.t_start + schemes[0].nodes[0] * schedule.dt)
        destination = new_store(output, setup, overwrite, checkpoint_every)
    with destination as store:
        if accuracy and schedule.steps:
            search = Search(setup, accuracy, phi, threads, with_snapshots=store is None)
            with progress_bar(progress, "choosing the step", "step", None) as count:
                solution = search.run(schemes, count)
            setup, started = solution._setup, search.started
        else:
            compile_for(equation, setup.scheme, setup.fft)
            setup, started = setup._replace(accuracy=accuracy and accuracy._replace(error=0.0)), perf_counter()
        if store or callback or not (accuracy and schedule.steps):  # they see one run, and no trials
            recorder = store or MemoryRecorder(setup)
            recorder.setup, run = setup, begin_run(setup, phi, threads)
            recorder.begin(run, phi)
            with progress_bar(progress, setup.scheme, "step", setup.schedule.steps) as count:
                solution = Driver(run, phi, recorder, callback).run(count, started)
    warn_if_doubtful(solution, *complaints)
    return solution


def checked_options(
    threads: int, callback: Callback | None, progress: bool | None
) -> tuple[int, Callback | None, bool | None]:
    return checks.integer("threads", threads, 1), checked_callback(callback), checked_progress(progress)


def _accuracy(equation: Equation, tol: float | None, r: float) -> Accuracy | None:
    r = checks.real_number("r", r)
    if tol is None:
        return None
    if (tol := checks.positive_number("tol", tol)) >= 1:
        raise ValueError(f"tol is {tol:g}; it is a relative error, and must be below 1")
    if abs(r) * math.log1p(sum((math.pi / line.dx) ** 2 for line in equation.grid._lines)) > 500:
        raise ValueError(f"r is {r:g}, and the H^r norm overflows on this grid; use a smaller r")
    return Accuracy(tol, r)


def _require_room(setup: Setup, schemes: list[str], in_memory: bool) -> None:
    grid, held = setup.equation.grid, len(setup.schedule.save_steps) if in_memory else 0
    runs = 2 if setup.accuracy else 1  # a side engine, and the best trial so far
    require_memory(
        runs
        * (
            max(bytes_needed(setup.equation, name, setup.fft) for name in schemes)
            + (held + _SPARE_STATES) * 32 * math.prod(grid.shape)
        ),
        f"the work arrays and {held} snapshots of {size_in_words(grid)} points",
        "save fewer times, stream them to disk with output=, or use a coarser grid",
    )
