"""`stability`: the linear stability of a stationary state, and the reliability of its eigenvalues."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from fastdirac import plots
from fastdirac.basics import checks
from fastdirac.basics.warning import AccuracyWarning, users_level
from fastdirac.exporting import datasets
from fastdirac.physics import observables
from fastdirac.physics.equations import model_of
from fastdirac.solving.progress import checked_progress, progress_bar
from fastdirac.states.operator import finite_size
from fastdirac.states.operator.dirac_operator import Operator, operator_of
from fastdirac.states.results import State
from fastdirac.states.stability.verdict import Judgement, judged

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes


class Spectrum:
    """The linear stability of a stationary state, as returned by `stability`.

    A perturbation with eigenvalue μ evolves as exp(μt).

    Attributes
    ----------
    state : State
        The state that was analysed.
    verdict : str
        "stable", "unstable" or "undecided".
    stable : bool
        True only if the verdict is "stable".
    growth_rate : float
        The largest Re μ on which two discretisations agree. It is 0.0 unless the verdict is "unstable".
    resolution : float
        The detection limit. Growth at a lower rate may have been missed.
    eigenvalues : ndarray of complex
        The eigenvalues in order of decreasing real part. Radiation modes have negative real parts, because the analysis
        uses an absorbing layer. For large problems only the leading few are computed, and for a stable state there may
        be none.
    errors : ndarray
        The distance of each eigenvalue from the nearest one on the other grids, or infinity if there is none.
    mode : ndarray or None
        The fastest-growing perturbation, with charge 1 and the shape of the state, or None unless the verdict is
        "unstable". A run from ``state.phi + 1e-6 * mode`` departs from the state at the growth rate.
    """

    def __init__(self, state: State, judgement: Judgement) -> None:
        self.state = state
        self.verdict = judgement.verdict
        self.stable = judgement.verdict == "stable"
        self.growth_rate = judgement.growth_rate
        self.resolution = judgement.resolution
        self.eigenvalues, self.errors = judgement.eigenvalues, judgement.errors
        self.mode = judgement.mode
        if self.mode is not None:
            self.mode = self.mode / math.sqrt(observables.charge(state.equation, self.mode))

    def __setstate__(self, members: dict[str, Any]) -> None:
        """A spectrum of version 0.3 has no verdict, and no estimates of its errors."""
        self.verdict = "stable" if members["stable"] else "unstable"
        self.errors = np.full(len(members["eigenvalues"]), math.inf)
        vars(self).update(members)

    def _in_words(self) -> str:
        return f"grows at {self.growth_rate:.4g}" if self.verdict == "unstable" else self.verdict

    def __repr__(self) -> str:
        omega, resolution = self.state.omega, self.resolution
        return f"<Spectrum at omega = {omega:.10g}: {self._in_words()}, with a resolution of {resolution:.0e}>"

    def to_xarray(self) -> xarray.Dataset:
        """Return a dataset with `eigenvalues`, `errors`, `growth_rate`, `resolution` and any `mode`.

        The `verdict` and the frequency ``omega`` of the state are attributes.
        """
        equation = self.state.equation
        variables: dict[str, datasets.Variable] = {
            "eigenvalues": (("eigenvalue",), self.eigenvalues),
            "errors": (("eigenvalue",), self.errors),
            "growth_rate": ((), self.growth_rate),
            "resolution": ((), self.resolution),
        }
        if self.mode is not None:
            variables["mode"] = datasets.spinor_of(equation), self.mode
        return datasets.dataset(equation, variables, verdict=self.verdict, omega=float(self.state.omega))

    def _height(self, width: float) -> float:
        """Of the picture: it shows what grows, and the isolated eigenvalues up to a few times the state's scale."""
        operator = Operator(model_of(self.state.equation))
        scale = operator.energy_scale(operator.to_modes(self.state.phi))
        frequencies = np.abs(self.eigenvalues.imag)
        is_isolated = (self.errors < self.resolution) & (np.abs(self.eigenvalues.real) < width)
        matters = (self.eigenvalues.real > self.resolution) | (is_isolated & (frequencies < 8 * scale))
        return 1.2 * max(2 * scale, width, frequencies[matters].max(initial=0))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot the eigenvalues near the imaginary axis in the complex plane.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, a new figure is created.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.
        """
        ax, grows = plots.axes_or_new(ax), self.eigenvalues.real > self.resolution
        if math.isfinite(self.resolution):
            ax.axvspan(-self.resolution, self.resolution, color="0.85", label="resolution")
            width = 1.5 * max(self.eigenvalues.real.max(initial=0), 10 * self.resolution)
            ax.set(xlim=(-width, width), ylim=(-self._height(width), self._height(width)))
        ax.plot(self.eigenvalues[~grows].real, self.eigenvalues[~grows].imag, ".", label="neutral or absorbed")
        label = "unconfirmed" if self.verdict == "undecided" else "growing"
        if grows.any():
            ax.plot(self.eigenvalues[grows].real, self.eigenvalues[grows].imag, "o", color="C3", label=label)
        ax.set(xlabel="Re μ", ylabel="Im μ", title=f"ω = {self.state.omega:.10g}: {self._in_words()}")
        ax.legend(loc="center left")
        return ax


def stability(state: State, *, progress: bool | None = None) -> Spectrum:
    """Determine whether small perturbations of a stationary state grow, and at what rate.

    The state is recomputed on at least two other grids, whose size and resolution are increased until the spectra of
    the linearised equation agree. The verdict therefore applies to the state in unbounded space, unless the state fills
    the periodic box. This function requires the ``states`` extra.

    Parameters
    ----------
    state : State
        A state from `stationary_state` or from a `family`.
    progress : bool, optional
        As for `solve`.

    Returns
    -------
    Spectrum
        The verdict, the growth rate and the eigenvalues.

    Warns
    -----
    AccuracyWarning
        If the verdict is "undecided", or the grid of the equation does not resolve the fields in the region of the
        state or of the growing perturbation.

    Examples
    --------
    >>> from fastdirac import Dirac, Grid, stationary_state
    >>> state = stationary_state(Dirac(Grid(256, -30, 30), coupling=-1, power=3), omega=0.9)
    >>> spectrum = stability(state)
    >>> spectrum.verdict, round(spectrum.growth_rate, 3)
    ('unstable', 0.114)
    """
    checks.instance("state", state, State, "a result of stationary_state, or one state of a family")
    if model_of(state.equation).wave_field:
        raise ValueError(
            "stability does not support a field that evolves, whose own perturbations it would miss; "
            "perturb the state, and follow it with solve"
        )
    operator = operator_of(state.equation, "stability")
    with progress_bar(checked_progress(progress), "stability", "leg", None) as count:
        judgement = judged(operator, state.phi, state.omega, count)
    what = f"state at omega = {state.omega:.10g}"
    if judgement.verdict == "undecided":
        message = f"the stability of the {what} is undecided: {judgement.doubt}"
        warnings.warn(message, AccuracyWarning, stacklevel=users_level())
    modes = operator.to_modes(state.phi)
    complaint = finite_size.of_jumps(operator, modes, what) or finite_size.of_fields(operator, modes, what)
    if not complaint and judgement.mode is not None:
        complaint = finite_size.of_growth(operator, judgement.mode, judgement.growth_rate, what)
    finite_size.warn([complaint])
    return Spectrum(state, judgement)
