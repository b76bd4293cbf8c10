"""`solve`, as the list of its stages."""

from numpy.typing import ArrayLike

from fastdirac.basics.machine import naming_the_limit
from fastdirac.basics.waiting import PROGRESS, setting
from fastdirac.physics.equations import Equation
from fastdirac.physics.whole_state import AnyState
from fastdirac.runs.observing.hooks import Callback, Observe
from fastdirac.solving.request import checked_options, checked_request, with_observing
from fastdirac.solving.solution import Solution
from fastdirac.solving.stages import choose_steps, claim_output, run_plan
from fastdirac.solving.verdict import judge
from fastdirac.storage.folder import PathLike
from fastdirac.storage.writing import CHECKPOINT_SECONDS


def solve(
    equation: Equation,
    phi0: AnyState,
    t_end: float,
    dt: float | None = None,
    scheme: str | None = None,
    *,
    tol: float | None = None,
    r: float = 0,
    dealias: bool | float = False,
    save_at: ArrayLike | None = None,
    breaks: ArrayLike | None = None,
    check_grid: bool = False,
    t_start: float = 0.0,
    fft: str = "auto",
    threads: int | None = None,
    progress: bool | None = None,
    callback: Callback | None = None,
    observe: Observe | None = None,
    observe_at: ArrayLike | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    checkpoint_every: float = CHECKPOINT_SECONDS,
) -> Solution:
    """Integrate an equation in time from ``t_start`` to ``t_end``.

    Give either a time step ``dt`` or a tolerance ``tol``. With a tolerance, the step is chosen automatically.

    Parameters
    ----------
    equation : Dirac, DiracPoisson, DiracKleinGordon or MaxwellDirac
        The equation to solve, which also defines the grid.
    phi0 : array_like, CoupledState or State
        The initial data at ``t_start``, which are not modified. A spinor has the shape ``(components, *grid.shape)``.
        If the equation has a field that evolves, a bare spinor starts without it.
    t_end : float
        The final time. If it is earlier than ``t_start``, the integration runs backwards.
    dt : float, optional
        The largest allowed time step. Without ``tol``, the run takes the fewest equal steps that end exactly at
        ``t_end``.
    scheme : str, optional
        The name of the integrator, a key of `SCHEMES`. With ``tol``, the default is to choose one automatically. With
        ``dt`` alone, the default is "uli2", or "strang" if "uli2" does not support the equation.
    tol : float, optional
        The largest allowed relative error at the saved times and at ``t_end``, measured against the exact solution of
        the equation on this grid. The step is found by trial runs, except that linear equations with static fields use
        the scheme "chebyshev" without trials where that is cheap. If neither ``dt`` nor ``tol`` is given, ``tol`` is
        1e-6.
    r : float, optional
        The index of the Sobolev norm H^r in which ``tol`` and `Solution.space_error` are measured. The default is L².
    dealias : bool or float, optional
        Keep only the Fourier modes up to this fraction of the highest wavenumber. True means 2/3.
    save_at : array_like or int, optional
        The times at which to save snapshots, or a number of equal intervals. By default, the initial and final states
        are saved. With ``tol`` the times are met exactly; without it, each is rounded to the nearest step.
    breaks : array_like, optional
        Times that no step may cross, such as those at which a field jumps. With ``tol``, jumps are detected
        automatically; with ``dt`` alone they must be listed here. Unlike for ``save_at``, a single number is a time and
        not a count. Times beyond ``t_end`` are kept for `resume`.
    check_grid : bool, optional
        If True, also solve with half as many points along each axis, and report the difference as
        `Solution.space_error`.
    t_start : float, optional
        The initial time.
    fft : {"auto", "simd", "rocket"}, optional
        The FFT implementation: the package's own SIMD FFT, or rocket-fft. "auto" uses the SIMD FFT if it supports the
        grid. In one dimension it supports multiples of 8 from 64 up that have no prime factor above 5.
    threads : int, optional
        The maximum number of threads, which are used as far as they make the run faster. By default, it is the number
        of cores that the process may use, but at most ``OMP_NUM_THREADS`` and ``NUMBA_NUM_THREADS``; in a `sweep` or on
        a Dask worker it is 1. The result is bitwise identical for any number of threads.
    progress : bool, optional
        Whether to show a progress bar. By default, one is shown for long runs in a terminal or a notebook. The same
        holds for the message that says what is being compiled.
    callback : callable, optional
        A function ``callback(t, phi)`` that is called at each saved time with a copy of the state. If it returns True,
        the run stops. If the equation has a field that evolves, it gets a `CoupledState`, and so does ``observe``.
    observe : dict of callable, optional
        Functions ``f(t, phi)`` to evaluate during the run. Each returns a number or a small array, real or complex. The
        values are collected in `Solution.observed` under the same keys.
    observe_at : array_like or int, optional
        The times at which to evaluate ``observe``, in the same form as ``save_at``, which is the default. No snapshots
        are stored for these times.
    output : str or Path, optional
        A Zarr store to which the snapshots are written during the run. `load` reads it and `resume` continues it.
    overwrite : bool, optional
        If True, ``output`` may replace an existing store.
    checkpoint_every : float, optional
        The wall-clock time between checkpoints in ``output``, in seconds.

    Returns
    -------
    Solution
        The snapshots, the final state and the diagnostics of the run.

    Raises
    ------
    BlowUpError
        If the state becomes infinite or NaN. This exception, and any other that ends a run in progress (including
        KeyboardInterrupt), holds the partial result in its attribute ``solution``.
    ToleranceError
        If ``tol`` cannot be met.
    ValueError
        If an argument is invalid, or the scheme does not support the equation.

    Warns
    -----
    AccuracyWarning
        If the charge changes by more than 1 %, the grid no longer resolves the solution, or the wave reaches a boundary
        at which a field jumps or passes through an absorbing layer.

    Examples
    --------
    >>> import fastdirac as fd
    >>> grid = fd.Grid(256)
    >>> solution = fd.solve(fd.Dirac(grid), fd.rough_data(grid, 2.2, seed=0), t_end=1, tol=1e-4, save_at=2)
    >>> solution.t, solution.phi.shape
    (array([0. , 0.5, 1. ]), (3, 2, 256))
    """
    with naming_the_limit():
        request = checked_request(
            equation=equation,
            phi0=phi0,
            t_start=t_start,
            t_end=t_end,
            dt=dt,
            scheme=scheme,
            tol=tol,
            r=r,
            dealias=dealias,
            save_at=save_at,
            breaks=breaks,
            fft=fft,
            check_grid=check_grid,
            in_memory=output is None,
        )
        options = checked_options(threads, progress, callback, observe)
        request = with_observing(request, options.observe, observe_at)
        with setting(PROGRESS, options.progress), claim_output(request, output, overwrite, checkpoint_every) as claim:
            plan = choose_steps(request, options)
            result = run_plan(plan, request, claim, options)
        return judge(result, request.complaints, request.phi)
