"""The `AccuracyWarning` of a run, built from its diagnostics."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.warning import AccuracyWarning, users_level
from fastdirac.physics.grid import OUTER, relative_wavenumbers
from fastdirac.physics.state_norms import norms_for
from fastdirac.runs.observing.boundary import complaints_of_boundary
from fastdirac.runs.records import Result, Setup
from fastdirac.schemes import REGISTRY
from fastdirac.schemes.field_limits import complaint_of_field_steps
from fastdirac.solving.cures import complaint_of_branches, complaint_of_frames, cure_for_long_steps
from fastdirac.solving.driver import carrying
from fastdirac.solving.field_verdict import complaint_of_jump, field_edge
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


def _complaint_of_edge(setup: Setup, what: str, power: Reals, edge: float) -> str:
    """Rough data fill the spectrum too, but theirs does not rise towards its edge."""
    if power.size < _FEW_MODES:
        return ""
    bands = np.digitize(relative_wavenumbers(setup.model.grid) / setup.dealias, [0.3, 0.6, OUTER, 1 + 1e-12]).ravel()
    *inner, outer = np.bincount(bands, power.ravel(), 5)[:4] / np.maximum(np.bincount(bands, minlength=5)[:4], 1)
    if outer <= _RISE * min(inner):
        return ""
    return (
        f"{what} lie at the edge of the spectrum: the highest tenth of the modes in use holds "
        f"{100 * edge:.3g} % of their norm, and anything beyond the highest mode is aliased. Use more points"
    )


def _complaints_of_data(result: Result, state: Complexes) -> list[str]:
    seen, setup = result.checkpoint.diagnostics, result.setup
    edges = {"the data": seen.first_edge if seen else 0.0}
    if setup.model.wave_field:
        edges["the field's data"] = field_edge(setup, state, state)
    if max(edges.values()) <= EDGE:
        return []
    pairs = zip(edges.items(), norms_for(setup.model, state, r=0, span=0), strict=True)
    return [_complaint_of_edge(setup, what, norm.power(state), edge) for (what, edge), norm in pairs if edge > EDGE]


def _complaints_of_field(result: Result, first: Complexes, is_resumed: bool) -> list[str]:
    """A rough spinor makes a rough field, so its first edge counts too."""
    seen, setup, model = result.checkpoint.diagnostics, result.setup, result.setup.model
    if not (model.wave_field and seen and result.steps):
        return []
    found = [] if is_resumed else [complaint_of_jump(model, first)]
    of_steps = complaint_of_field_steps(model, REGISTRY[setup.scheme], setup.schedule.dt)
    if of_steps and seen.first_charge and not setup.accuracy:
        return [*found, of_steps]
    before, after = (field_edge(setup, first, state) for state in (first, result.last))
    if after > max(EDGE, EDGE_GROWTH * max(before, seen.first_edge)):
        found.append(
            f"the grid no longer resolves the field: the highest tenth of the modes in use reached {100 * after:.3g} % "
            f"of its norm, from {100 * before:.1f} % initially. Use more points (see resample)"
        )
    return found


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
    state, phi = phi, result.setup.model.state.spinor(phi)
    with carrying(lambda: result):
        if not is_resumed:
            complaints = [*complaints, *_complaints_of_data(result, state), _complaint_of_space_error(result.setup)]
        complaints = [*complaints, *_complaints_of_run(result, phi), *_complaints_of_field(result, state, is_resumed)]
        found = [complaint for complaint in complaints if complaint]
    if found and not QUIET.get():
        try:
            warnings.warn(". Also, ".join(found), AccuracyWarning, stacklevel=users_level())
        except AccuracyWarning as error:
            error.solution = solution  # type: ignore[attr-defined]
            raise
    return solution
