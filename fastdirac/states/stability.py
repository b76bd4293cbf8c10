"""`stability`: whether small changes to a state grow, and which of the spectrum's numbers to believe."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING

import numpy as np

from fastdirac import plots
from fastdirac.basics import checks
from fastdirac.basics.callers import users_level
from fastdirac.basics.checks import Complexes
from fastdirac.engine.errors import AccuracyWarning
from fastdirac.physics import observables
from fastdirac.solving.progress import checked_progress, progress_bar
from fastdirac.states.linearisation import Linearisation
from fastdirac.states.operator import norm
from fastdirac.states.results import State

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUNT = 0.03  # of the size of the nonlinear terms: many true growth rates are below this


class Spectrum:
    """The stability of ``state``.

    Attributes
    ----------
    growth_rate : float
        The largest Re λ, or 0.0 if none exceeds ``resolution``.
    stable : bool
    resolution : float
        Slower growth cannot be told from the errors of the box, the grid and the solver.
    eigenvalues : complex array
        By falling real part. Radiation has negative ones, from the layer. Large grids give only the leading few.
    mode : array shaped like the state, or None if it is stable
        Of charge 1. ``state.phi + 1e-6 * mode`` leaves the state at that rate.
    """

    def __init__(self, state: State, eigenvalues: Complexes, resolution: float, mode: Complexes | None) -> None:
        self.state, self.eigenvalues, self.resolution, self.mode = state, eigenvalues, resolution, mode
        self.stable = mode is None
        self.growth_rate = 0.0 if mode is None else float(eigenvalues[0].real)

    def __repr__(self) -> str:
        verdict = "stable" if self.stable else f"grows at {self.growth_rate:.4g}"
        return f"<Spectrum at omega = {self.state.omega:g}: {verdict}, with a resolution of {self.resolution:.0e}>"

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the eigenvalues near the origin in the complex plane, and return the axes."""
        ax, grows = plots.axes_or_new(ax), self.eigenvalues.real > self.resolution
        ax.axvspan(-self.resolution, self.resolution, color="0.85", label="resolution")
        ax.plot(self.eigenvalues[~grows].real, self.eigenvalues[~grows].imag, ".", label="neutral or absorbed")
        ax.plot(self.eigenvalues[grows].real, self.eigenvalues[grows].imag, "o", color="C3", label="growing")
        width = 1.5 * max(self.growth_rate, 10 * self.resolution)
        height = 1.2 * max([2 * abs(self.state.omega), width, *np.abs(self.eigenvalues[grows].imag)])
        ax.set(xlim=(-width, width), ylim=(-height, height), xlabel="Re λ", ylabel="Im λ")
        ax.set(title=f"ω = {self.state.omega:g}: " + ("stable" if self.stable else f"grows at {self.growth_rate:.3g}"))
        ax.legend(loc="upper right")
        return ax


def stability(state: State, *, progress: bool | None = None) -> Spectrum:
    """Whether small changes to a state grow, and how fast. It needs the extra ``states``.

    Parameters
    ----------
    state : State
        From `stationary_state`, or one of a `family`.
    progress : bool, optional
        As for `solve`.

    Warns
    -----
    AccuracyWarning
        If the state seems stable, but its box or its grid leaves a coarse resolution.

    Examples
    --------
    >>> from fastdirac import Dirac, Grid, stationary_state
    >>> state = stationary_state(Dirac(Grid(256, -30, 30), coupling=-1, power=3), omega=0.9)
    >>> round(stability(state).growth_rate, 3)
    0.114
    """
    checks.instance("state", state, State, "a result of stationary_state, or one state of a family")
    problem, values, fastest = Linearisation(state), [], None
    with progress_bar(checked_progress(progress), "stability", "flow", None) as count:
        for pair in problem.eigenpairs(count):
            values.append(pair.value)
            if pair.value.real > (problem.resolution if fastest is None else fastest.value.real):
                fastest = pair
    mode = None
    if fastest is None and max(problem.of_box, problem.of_grid) > _BLUNT * problem.size:
        cure = "a longer box" if problem.of_box > problem.of_grid else "more points"
        message = f"no growth was found, but any below {problem.resolution:.1g} would be missed; use {cure}"
        warnings.warn(message, AccuracyWarning, stacklevel=users_level())
    if fastest is not None:
        mode = problem.operator.to_space(max(fastest.vector, key=norm))
        mode /= math.sqrt(observables.charge(state.equation, mode))
    return Spectrum(state, np.sort(np.array(values, complex))[::-1], problem.resolution, mode)
