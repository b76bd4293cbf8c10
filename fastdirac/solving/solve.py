"""`solve`, as the list of its stages."""

from numpy.typing import ArrayLike

from fastdirac.basics.machine import naming_the_limit
from fastdirac.physics.equations import Equation
from fastdirac.runs.observing.hooks import Callback, Observe
from fastdirac.solving.request import checked_options, checked_request, with_observing
from fastdirac.solving.solution import Solution
from fastdirac.solving.stages import choose_steps, claim_output, run_plan
from fastdirac.solving.verdict import judge
from fastdirac.storage.folder import PathLike
from fastdirac.storage.writing import CHECKPOINT_SECONDS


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
    breaks: ArrayLike | None = None,
    check_grid: bool = False,
    t_start: float = 0.0,
    fft: str = "auto",
    threads: int = 1,
    progress: bool | None = None,
    callback: Callback | None = None,
    observe: Observe | None = None,
    observe_at: ArrayLike | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    checkpoint_every: float = CHECKPOINT_SECONDS,
) -> Solution:
    """Integrate an equation from ``t_start`` to ``t_end``.

    Parameters
    ----------
    equation : Dirac or DiracPoisson
    phi0 : array, shape (components, *grid.shape)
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
        ``tol`` and ``space_error`` are measured in H^r.
    dealias : bool or float
        Keep only the modes up to this fraction of the highest wavenumber; ``True`` is ⅔.
    save_at : list of times, or a count of equal intervals, optional
        By default, the first and last state. With ``tol`` the times are met exactly; without it, a
        time between steps goes to the nearest step.
    breaks : list of times, optional
        No step crosses these. ``tol`` finds the jumps of the fields by itself; ``dt`` alone needs them here.
        A single number is one time, and not a count as for ``save_at``. Times beyond ``t_end`` are kept for `resume`.
    check_grid : bool
        Solve on half the points too, for the solution's ``space_error``.
    t_start : float
    fft : "auto", "simd" or "rocket"
        "auto" takes the SIMD transform where it serves: from 64 up, for multiples of 8 with no prime factor above 5.
    threads : int
        The most threads to use. The result has the same bits for any number.
    progress : bool, optional
        By default a bar shows on long runs in a terminal or a notebook.
    callback : function callback(t, phi), optional
        Runs at each saved time, on a copy. Returning ``True`` stops the run.
    observe : dict of functions f(t, phi), optional
        Each gives a number or a small array, real or complex. The solution has them as ``observed``, by the same keys.
    observe_at : list of times, or a count of equal intervals, optional
        Like ``save_at``, which is the default. These times cost no snapshots.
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
        If the charge changes by more than 1 %, the solution outgrows its grid, or it meets the ends of the box.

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
        with claim_output(request, output, overwrite, checkpoint_every) as claim:
            plan = choose_steps(request, options)
            result = run_plan(plan, request, claim, options)
        return judge(result, request.complaints, request.phi)
