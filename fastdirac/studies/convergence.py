"""`convergence`: errors, orders and times of several schemes at several step sizes."""

import math
import warnings
from collections.abc import Callable, Iterable
from itertools import cycle
from typing import Any

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes
from fastdirac.basics.units import without_units
from fastdirac.engine.cutoff import kept_fraction
from fastdirac.physics.coupled_state import HasState
from fastdirac.physics.equations import Equation, checked_equation, model_of
from fastdirac.physics.model import Model
from fastdirac.physics.observables import norm_on
from fastdirac.physics.shapes import checked_spinor, require_no_field
from fastdirac.physics.state_norms import norms_for, relative_error
from fastdirac.physics.whole_state import AnyState, checked_state, for_users, states_in
from fastdirac.runs.planning import plan_run
from fastdirac.schemes import REGISTRY, scheme_for
from fastdirac.solving.errors import BlowUpError
from fastdirac.solving.solution import Solution, result_of
from fastdirac.solving.verdict import QUIET
from fastdirac.studies.failures import SweepError
from fastdirac.studies.freezing import Run
from fastdirac.studies.pools import AnyExecutor
from fastdirac.studies.report import Convergence, caution_of
from fastdirac.studies.sweep import solve_all

_DIVERGED = 3  # a drift of the charge at which the norm has doubled


def _outcome(solution: Solution) -> tuple[Complexes | None, float]:
    """The last whole state, unless the run diverged."""
    result = result_of(solution)
    seen = result.checkpoint.diagnostics
    return None if seen and seen.drift > _DIVERGED else result.last.copy(), solution.seconds


def _draws(name: str, given: AnyState, model: Model) -> list[Complexes]:
    """Whole states."""
    given = given.state() if isinstance(given, HasState) else given
    if model.wave_field:
        draws = [checked_state(name, state, model) for state in states_in(name, given, model)]
    else:
        require_no_field(name, given)
        stack = checked_spinor(name, given, model.grid.shape, model.components, stacked=True)
        draws = list(stack.reshape(-1, *model.spinor_shape))
    if not draws or not all(draw.any() for draw in draws):
        raise ValueError(f"{name} is empty or zero everywhere, so there is no relative error to measure")
    return draws


def _outcomes(runs: list[Run], references: int, executor: AnyExecutor, progress: bool | None) -> list[Any]:
    """A run that blows up is a finding, unless it is one of the leading references."""
    try:
        return solve_all(runs, executor, _outcome, progress, quiet=True)
    except SweepError as failure:
        for index, error in failure.errors.items():
            if index < references or not isinstance(error, BlowUpError):
                raise
            failure.results[index] = None, error.solution.seconds
        return failure.results


def convergence(
    equation: Equation,
    phi0: AnyState,
    t_end: float,
    dts: Iterable[float],
    schemes: str | Iterable[str] | None = None,
    *,
    r: float = 1,
    reference: AnyState | Callable[[float], AnyState] | None = None,
    reference_scheme: str = "split4",
    reference_dt: float | None = None,
    t_start: float = 0.0,
    fft: str = "auto",
    dealias: bool | float = False,
    executor: AnyExecutor = None,
    progress: bool | None = None,
) -> Convergence:
    """Measure the error, the observed order and the run time of schemes over a range of time steps.

    The error is the relative error at ``t_end`` in the Sobolev norm H^r. With a field that evolves, it is the larger of
    the errors of the spinor and of the field, which is measured as for ``tol``.

    Parameters
    ----------
    equation : Dirac, DiracPoisson, DiracKleinGordon or MaxwellDirac
        The equation to solve.
    phi0 : array_like or CoupledState
        The initial data, with shape ``(components, *grid.shape)``, or a stack of several random draws of that shape.
        The errors are averaged over the draws, and their spread is reported.
    t_end : float
        The final time.
    dts : iterable of float
        The time steps to compare.
    schemes : str or iterable of str, optional
        The names of the schemes to compare. The default is the scheme that `solve` uses for a given ``dt``.
    r : float, optional
        The Sobolev index of the norm.
    reference : array_like, CoupledState or callable, optional
        The exact solution at ``t_end``, shaped like ``phi0``, or a function of t that returns it. By default a
        reference solution is computed, and its error is estimated by comparison with a run at twice its step. A warning
        is issued if that error is too close to the errors being measured.
    reference_scheme : str, optional
        The scheme of the computed reference.
    reference_dt : float, optional
        The time step of the computed reference. The default is an eighth of the smallest step, but at most 1/(ck),
        where k is the highest wavenumber of the grid.
    t_start, fft, dealias : optional
        As for `solve`. A computed reference is dealiased in the same way as the other runs.
    executor, progress : optional
        As for `sweep`. Concurrent runs slow each other down, so pass a pool with one thread for reliable timings.

    Returns
    -------
    Convergence
        The errors, orders and timings.

    Examples
    --------
    >>> import fastdirac as fd
    >>> grid = fd.Grid(64)
    >>> phi0 = [np.cos(grid.x), np.sin(grid.x)]
    >>> study = fd.convergence(fd.Dirac(grid), phi0, 1, [0.02, 0.01], ["lie", "strang"])
    >>> round(study.orders["strang"], 1)
    2.0
    """
    grid, r = checked_equation(equation).grid, checks.real_number("r", r)
    model = model_of(equation)
    draws = _draws("phi0", phi0, model)
    kept_fraction(dealias)
    with np.errstate(over="ignore", invalid="ignore"):
        if not all(np.isfinite(norm_on(grid, model.state.spinor(draw), r)) for draw in draws):
            raise ValueError(f"the H^{r:g} norm of phi0 overflows; use a smaller r")
    names = [schemes] if schemes is None or isinstance(schemes, str) else list(dict.fromkeys(schemes))
    names = [scheme_for(equation, name).name for name in names]
    if not isinstance(dts := without_units("dts", dts), Iterable):
        raise TypeError(f"dts must be a list of step sizes, not {type(dts).__name__}")
    dts = checks.flattened(checks.numeric_array("dts", dts)) if isinstance(dts, np.ndarray | range) else dts
    steps = sorted({abs(plan_run(t_start, t_end, dt, None).dt) for dt in dts}, reverse=True)
    t_start, t_end = checks.real_number("t_start", t_start), checks.real_number("t_end", t_end)
    if not steps or not names or t_end == t_start:
        raise ValueError("a study needs a step size, a scheme, and a t_end that differs from t_start")

    starts = [for_users(model.state, draw) for draw in draws]

    def runs(scheme: str, dt: float) -> list[Run]:
        shared = {
            "equation": equation,
            "t_start": t_start,
            "t_end": t_end,
            "fft": fft,
            "dealias": dealias,
            "save_at": [],
        }
        return [{**shared, "phi0": start, "scheme": scheme, "dt": dt} for start in starts]

    references, reference_error = [], None
    if reference is None:
        fine = (
            min(steps[-1] / 8, min(line.dx for line in grid.axes) / (math.pi * equation.c))
            if reference_dt is None
            else reference_dt
        )
        coarse = plan_run(t_start, t_end, 2 * checks.positive_number("reference_dt", fine), None)
        reference_scheme = scheme_for(equation, checks.choice("reference_scheme", reference_scheme, REGISTRY)).name
        references = runs(reference_scheme, abs(coarse.dt) / 2) + runs(reference_scheme, abs(coarse.dt))
    else:
        exact = _draws("reference", reference(t_end) if callable(reference) else reference, model)
        if len(exact) != len(draws):
            raise ValueError(f"phi0 holds {len(draws)} draws but reference holds {len(exact)}; give one for each")
    measured = [run for name in names for dt in steps for run in runs(name, dt)]
    finals, seconds = zip(*_outcomes(references + measured, len(references), executor, progress), strict=True)
    if reference is None:
        if any(final is None for final in finals[: len(references)]):
            raise ValueError(f"the reference, by {reference_scheme}, diverged; use a smaller reference_dt")
        exact = list(finals[: len(draws)])
    norms = [norms_for(model, draw, r, abs(t_end - t_start)) for draw in draws]
    distances = [
        math.inf if final is None else relative_error(own_norms, final, own_exact)
        for final, own_norms, own_exact in zip(finals, cycle(norms), cycle(exact), strict=False)
    ]
    if reference is None:
        reference_error = max(distances[: len(references)])

    errors, times = (
        np.reshape(values[len(references) :], (len(names), len(steps), -1)) for values in (distances, seconds)
    )
    samples, mean_times = (
        dict(zip(names, errors.swapaxes(1, 2), strict=True)),
        dict(zip(names, times.mean(2), strict=True)),
    )
    study = Convergence(np.array(steps), samples, mean_times, r, reference_error)
    if (caution := caution_of(study)) and not QUIET.get():
        warnings.warn(caution, stacklevel=2)
    return study
