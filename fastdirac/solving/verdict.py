"""The `AccuracyWarning` of a run, built from its diagnostics."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.basics.warning import AccuracyWarning, users_level
from fastdirac.physics.grid import OUTER, relative_wavenumbers, spectrum_of
from fastdirac.runs.observing.boundary import complaints_of_boundary
from fastdirac.runs.records import Result, Setup
from fastdirac.schemes import REGISTRY
from fastdirac.solving.cures import complaint_of_branches, complaint_of_frames, cure_for_long_steps
from fastdirac.solving.driver import carrying
from fastdirac.solving.solution import Solution

DRIFT = 0.01  # of the charge
EDGE, EDGE_GROWTH = 0.01, 3  # the outermost modes' share of the norm, and over their share at first
_RISE, _FEW_MODES = 10, 32  # the outermost modes' power over that of others; with fewer modes, chance gives as much
_BRANCH_ERROR = 0.01
_WITHOUT_TOL = 0.01  # the error that a run with dt alone is taken to allow
_SWAPPED = 10  # dt over the length of the run

QUIET: ContextVar[bool] = ContextVar("quiet", default=False)


@contextmanager
def quiet(is_quiet: bool = True) -> Iterator[None]:
    """For those who measure errors on purpose, and report them."""
    token = QUIET.set(is_quiet)
    try:
        yield
    finally:
        QUIET.reset(token)


def complaint_of_step(dt: float, span: float) -> str:
    if not span or dt < _SWAPPED * span:
        return ""
    return (
        f"dt = {dt:g} is {dt / span:.3g} times the length of the run, which took a single step; "
        "are t_end and dt swapped? They come in the order solve(equation, phi0, t_end, dt)"
    )


def complaint_of_extension(tol: float, planned: float) -> str:
    return (
        f"the step was chosen to meet tol = {tol:g} up to t = {planned:g}. The extension keeps that step, and its "
        "error is not estimated; to have it checked, solve again up to the new end"
    )


def _complaint_of_scheme(result: Result, phi: Complexes) -> str:
    """A fault of the steps that the charge need not show."""
    seen, setup = result.checkpoint.diagnostics, result.setup
    if REGISTRY[setup.scheme].has_frames and not setup.accuracy and setup.schedule.steps:
        return complaint_of_frames(setup, phi)
    return complaint_of_branches(setup, seen.branch_error) if seen and seen.branch_error > _BRANCH_ERROR else ""


def _complaints_of_run(result: Result, phi: Complexes) -> list[str]:
    """Wrong steps fill the spectrum on any grid, so then the grid gets no blame."""
    seen, setup = result.checkpoint.diagnostics, result.setup
    if seen is None:
        return []
    if complaint := _complaint_of_scheme(result, phi):
        return [complaint]
    found, outgrown = [], seen.edge > max(EDGE, EDGE_GROWTH * seen.first_edge)
    if abs(seen.drift) > max(DRIFT, 2.5 * setup.accuracy.tol if setup.accuracy else 0):
        change = f"grew {1 + seen.drift:.3g} times" if seen.drift > 1 else f"changed by {100 * seen.drift:+.3g} %"
        cause = f"the step is too long: {cure_for_long_steps(setup, phi)}"
        if setup.dealias < 1 and seen.drift < 0:
            cause = "dealias removed it, so use more points (see resample); or " + cause
        found.append(f"the charge {change}, which the equation does not allow. Most likely {cause}")
        outgrown = outgrown and seen.drift < 1
    if outgrown:
        found.append(
            "the grid no longer resolves the solution: the highest tenth of the modes in use reached "
            f"{100 * seen.edge:.3g} % of the norm, from {100 * seen.first_edge:.1f} % initially. "
            "Use more points (see resample)"
            + ("" if setup.dealias < 1 else "; if it is noise that grew in a long run, use dealias=True")
        )
    return found + complaints_of_boundary(seen)


def _complaint_of_data(result: Result, phi: Complexes) -> str:
    """Rough data fill the spectrum too, but theirs does not rise towards its edge."""
    seen, grid = result.checkpoint.diagnostics, result.setup.equation.grid
    if not seen or seen.first_edge <= EDGE or phi[0].size < _FEW_MODES:
        return ""
    power = (np.abs(spectrum_of(grid, phi / np.abs(phi).max())) ** 2).sum(axis=0)
    bands = np.digitize(relative_wavenumbers(grid) / result.setup.dealias, [0.3, 0.6, OUTER, 1 + 1e-12]).ravel()
    *inner, outer = np.bincount(bands, power.ravel(), 5)[:4] / np.maximum(np.bincount(bands, minlength=5)[:4], 1)
    if outer <= _RISE * min(inner):
        return ""
    return (
        f"the data lie at the edge of the spectrum: the highest tenth of the modes in use holds "
        f"{100 * seen.first_edge:.3g} % of their norm, and anything beyond the highest mode is aliased. Use more points"
    )


def _complaint_of_space_error(setup: Setup) -> str:
    """Twice the points square the error of a smooth solution, and do less for a rough one."""
    tol = setup.accuracy.tol if setup.accuracy else _WITHOUT_TOL
    if setup.space_error is None or setup.space_error <= math.sqrt(tol):
        return ""
    beyond = f", far more than tol = {tol:g}, which covers only the steps" if setup.accuracy else ""
    return (
        f"the run with half as many points differs from this one by {setup.space_error:.2g}{beyond}. "
        "The grid may be too coarse: use more points, or cell_average for a field with a jump"
    )


def judge(result: Result, complaints: list[str], phi: Complexes, is_resumed: bool = False) -> Solution:
    """One warning for all that was seen since the state ``phi``. If warnings are errors, it carries the solution."""
    solution = Solution(result)
    phi = result.setup.model.state.spinor(phi)
    with carrying(lambda: result):
        if not is_resumed:
            complaints = [*complaints, _complaint_of_data(result, phi), _complaint_of_space_error(result.setup)]
        found = [complaint for complaint in (*complaints, *_complaints_of_run(result, phi)) if complaint]
    if found and not QUIET.get():
        try:
            warnings.warn(". Also, ".join(found), AccuracyWarning, stacklevel=users_level())
        except AccuracyWarning as error:
            error.solution = solution  # type: ignore[attr-defined]
            raise
    return solution
