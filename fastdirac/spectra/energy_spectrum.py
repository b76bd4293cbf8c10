"""`energy_spectrum`: how the charge of a state is spread over the energies."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fastdirac import plots
from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.machine import require_memory
from fastdirac.exporting import datasets
from fastdirac.physics import hamiltonian
from fastdirac.physics.coupled_state import HasState
from fastdirac.physics.equations import Equation, checked_equation, model_of
from fastdirac.physics.grid import OUTER, names_of, relative_wavenumbers
from fastdirac.physics.model import Model
from fastdirac.physics.modulated import Modulated
from fastdirac.physics.shapes import checked_spinor, spinor_of
from fastdirac.physics.terms.base import FieldValue
from fastdirac.physics.terms.keywords import label_of
from fastdirac.physics.whole_state import AnyState
from fastdirac.solving.progress import checked_progress, progress_bar
from fastdirac.spectra.resolvent import BYTES_FOR_AN_ENERGY, broadened
from fastdirac.states.levels.error_estimates import LevelErrors
from fastdirac.states.operator import finite_size
from fastdirac.states.operator.background import along
from fastdirac.states.operator.dirac_operator import Operator, density_of, operator_for
from fastdirac.states.operator.linear_maps import norm

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

_DOUBTFUL = 1e-4  # an error, over the height of a peak that holds all the charge
_VISIBLE = 1e-3  # of the highest density; and of the charge, for the places where the state is
_NOISE = 1e-7  # of the height of a peak that holds all the charge
_WINGS = 4  # of the resolution: so far from its level, a peak may be visible
_DEEP_IN_GAP = 0.05  # of mc²: such energies were probably meant to be measured from mc²
_SHIFT = 0.1  # of the resolution: the grid may move a peak by so much
_ROUND_TRIP = 3  # the resolution times the time to cross the box; below it, the levels of the box show as ripples


class EnergySpectrum:
    """The distribution of a state over the energies, as returned by `energy_spectrum`.

    Attributes
    ----------
    energies : ndarray
        The energies, as they were given.
    density : ndarray
        The charge per unit of energy at each of them.
    resolution : float
        The standard deviation of the Gaussian that each level is broadened with.
    rest_energy : float
        The equation's mc², which the energies include.
    """

    def __init__(self, energies: Reals, density: Reals, resolution: float, rest_energy: float) -> None:
        self.energies, self.density = energies, density
        self.resolution, self.rest_energy = resolution, rest_energy

    def __repr__(self) -> str:
        ends = f"from {self.energies.min():.10g} to {self.energies.max():.10g}"
        return f"<EnergySpectrum at {len(self.energies)} energies {ends}, with the resolution {self.resolution:g}>"

    def to_xarray(self) -> xarray.Dataset:
        """Return a dataset with `density` along the coordinate "energy". The two numbers are attributes."""
        variables, coordinates = {"density": (("energy",), self.density)}, {"energy": (("energy",), self.energies)}
        return datasets.dataset(None, variables, coordinates, resolution=self.resolution, rest_energy=self.rest_energy)

    def plot(self, ax: Axes | None = None, *, scale: str = "linear") -> Axes:
        """Plot the density against the energy. Energies that are close to a large mc² are measured from there.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, a new figure is created.
        scale : {"linear", "log"}, optional
            The scale of the density.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.
        """
        scale = checks.choice("scale", scale, plots.SCALES)
        ax, order = plots.axes_or_new(ax), np.argsort(self.energies)
        origin, label = plots.energy_axis(self.rest_energy, self.energies)
        ax.plot(self.energies[order] - origin, self.density[order])
        ax.set(xlabel=label, ylabel="charge per unit of energy")
        if scale == "log":
            plots.make_logarithmic(ax, float(self.density.max()))
        return ax


def _static_part(model: Model) -> Model:
    """Without the absorption, and with the static part of each `Modulated` field."""
    fields: dict[str, FieldValue] = {"absorption": 0.0}
    for name, field in model.driven.items():
        if name in fields:
            continue
        if not isinstance(field, Modulated):
            raise ValueError(
                f"energy_spectrum needs the static part of the fields, but the {label_of(name).name} is a function; "
                "pass the equation without the drive, or write that field as Modulated(profile, envelope, static)"
            )
        fields[name] = field.static if field.static.ndim else float(field.static)
    return model.with_fields(fields)


def _checked_energies(energies: ArrayLike) -> Reals:
    array = np.atleast_1d(checks.flattened(checks.numeric_array("energies", energies)))
    if array.dtype.kind == "c" or array.ndim > 1 or not array.size:
        raise ValueError(f"energies must be a list of real numbers, not {array.dtype} of shape {array.shape}")
    require_memory(BYTES_FOR_AN_ENERGY * array.size, f"the work arrays for {array.size} energies", "give fewer")
    return checks.finite_array("energies", array, np.float64).copy()


def _complaint_of_grid(operator: Operator, modes: Complexes, seen: Reals, resolution: float) -> str:
    """``seen`` are the energies at which the state has a visible density."""
    background, grid = operator.background, operator.grid
    density = density_of(operator.to_space(modes))
    is_there = density > _VISIBLE * density.max()
    lower, upper = (float(np.median(background.local_edge(side)[is_there])) for side in (-1, +1))
    kinetic = max(seen.max() - upper, lower - seen.min()) - _WINGS * resolution
    if kinetic > background.kinetic_energy(OUTER * math.pi / max(line.dx for line in grid.axes)):
        return "the grid is too coarse for these energies, whose waves reach its highest modes; use more points"
    smooth = modes * (relative_wavenumbers(grid) <= 0.5)
    if smooth.any() and (shift := LevelErrors(operator).of_sampling(smooth)) > _SHIFT * resolution:
        return (
            f"the grid is too coarse for the fields where the state is, which moves its peaks by about {shift:.1g}; "
            "use more points, or cell_average for a field with a jump"
        )
    return ""


def _complaint_of_box(operator: Operator, modes: Complexes, seen: Reals, resolution: float) -> str:
    """A state that leaves part of the box empty is meant for unbounded space, where free waves have no levels."""
    background = operator.background
    if jump := finite_size.of_jumps(operator, modes, "state"):
        return jump
    kinetic = max(seen.max() - background.gap[1], background.gap[0] - seen.min()) - _WINGS * resolution
    if kinetic <= 0:
        return ""
    speed = background.c**2 * background.wavenumber(kinetic) / (kinetic + background.mass)
    density = density_of(operator.to_space(modes))
    for axis, (line, name) in enumerate(zip(operator.grid.axes, names_of(operator.grid), strict=True)):
        profile = along(axis, density).sum(axis=1)
        is_localised = finite_size.far_side(profile).mean < _VISIBLE * profile.mean()
        if is_localised and resolution * line.length < _ROUND_TRIP * speed:
            return (
                f"the box is too short along {name} for this resolution, so the spectrum of free waves shows the "
                f"levels of the box; use a resolution of {1.05 * _ROUND_TRIP * speed / line.length:.2g} or more, "
                f"or a length of {1.05 * _ROUND_TRIP * speed / resolution:.3g}"
            )
    return ""


def energy_spectrum(
    equation: Equation, phi: AnyState, energies: ArrayLike, resolution: float, *, progress: bool | None = None
) -> EnergySpectrum:
    """Compute how the charge of a state is distributed over the energies.

    The density is ``⟨Φ| δ(E − T − H) |Φ⟩`` with a Gaussian in the place of δ, so its integral over all energies is the
    charge. After a pulse it is the photoelectron spectrum, and for a state at one point it is the local density of
    states. Its cost does not grow with the speed of light. This function requires the ``states`` extra.

    Parameters
    ----------
    equation : Dirac
        The equation. T + H is its static linear part, without the nonlinear terms and the absorption. Of a `Modulated`
        field only the static part counts, and any other function of time is refused.
    phi : array_like
        The state, with shape ``(components, *grid.shape)``.
    energies : array_like
        The energies at which to compute the density. They include the rest energy.
    resolution : float
        The standard deviation of the Gaussian. The cost is inversely proportional to it.
    progress : bool, optional
        As for `solve`.

    Returns
    -------
    EnergySpectrum
        The density at each energy. Its error is below 1e-8 of the height of a peak that holds all the charge.

    Warns
    -----
    AccuracyWarning
        If the grid is too coarse for the energies or the fields, or the box is too short for the resolution. Also if
        the energies hold no charge and seem to lack the rest energy.

    Examples
    --------
    >>> from fastdirac import Dirac, Grid
    >>> spectrum = energy_spectrum(Dirac(Grid(8, 0, 1)), np.ones((2, 8)), energies=[-1, 0, 1], resolution=0.1)
    >>> spectrum.density.round(3)
    array([3.989, 0.   , 3.989])
    """
    operator = operator_for(_static_part(model_of(checked_equation(equation))), "energy_spectrum")
    spinor = spinor_of(phi.state() if isinstance(phi, HasState) else phi)
    modes = operator.to_modes(checked_spinor("phi", spinor, operator.grid.shape, equation.components))
    wanted, resolution = _checked_energies(energies), checks.positive_number("resolution", resolution)
    rectangle, rest_energy = hamiltonian.rectangle_of(operator.model), operator.model.rest_energy
    if resolution < (least := 1000 * math.ulp(abs(rectangle.middle) + rectangle.half_width)):
        raise ValueError(f"resolution is {resolution:g}, but rounding blurs these energies; use {least:.0e} or more")
    if not modes.any():
        return EnergySpectrum(wanted, np.zeros(len(wanted)), resolution, rest_energy)

    middle = float(np.clip(np.median(wanted), *(rectangle.middle + side * rectangle.half_width for side in (-1, 1))))
    with progress_bar(checked_progress(progress), "energy spectrum", "step", None) as count:
        density, error = broadened(operator.linear(middle), modes / norm(modes), wanted - middle, resolution, count)

    complaint, seen = "", wanted[density > max(_VISIBLE * density.max(), _NOISE / resolution)]
    if error > _DOUBTFUL:
        complaint = f"the spectrum has not converged, and may be off by {error:.0e} of a full peak; raise resolution"
    elif seen.size:
        checked = operator, modes, seen, resolution
        complaint = _complaint_of_grid(*checked) or _complaint_of_box(*checked)
    elif np.abs(wanted).max() < _DEEP_IN_GAP * rest_energy:
        complaint = (
            "the state has no charge at these energies, so the density is only rounding. "
            f"They lie deep in the gap: energies include the rest energy mc² = {rest_energy:.10g}"
        )
    finite_size.warn([complaint])
    return EnergySpectrum(wanted, operator.charge(modes) * density, resolution, rest_energy)
