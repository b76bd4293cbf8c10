"""Checks for a short box, a coarse grid or a jump at the boundary. Each complaint names the cause and the remedy."""

import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.warning import AccuracyWarning, users_level
from fastdirac.physics import hamiltonian
from fastdirac.physics.grid import names_of, points_of, relative_wavenumbers, spectrum_of
from fastdirac.physics.placing import jumps_at_boundary, near_boundary
from fastdirac.physics.terms.keywords import label_of
from fastdirac.states.operator.background import along
from fastdirac.states.operator.dirac_operator import Operator, density_of

# Shares of the peak. The error of a charge or a level is a modest multiple of their squares.
_TAIL = 1e-3  # of the state, at the far side of the box or in the highest modes
_FIELD_TAIL = 2e-2  # of the fields times the state, in the highest modes
_RUINED = 0.3
_MEAN_OVER_LEAST = 1.2  # of two tails of that size that meet within the stretch
_STRETCH = 0.05  # of the box, on either side of its far side
_FIELD_BAND = 0.15  # the share of the wavenumbers that count as the highest modes of a field

# Shares of the charge. A wave that fills the box has 0.06 near the boundary, which a kink hardly disturbs.
_AT_A_JUMP, _AT_A_KINK = 1e-3, 0.15
_ARTEFACT = 0.5  # then the boundary itself binds the state, and does so in a longer box too


def profile(axis: int, field: Complexes) -> Reals:
    """The largest size of a spinor field at each point of an axis, over its peak."""
    sizes = np.sqrt(along(axis, density_of(field)).max(axis=1))
    return np.asarray(sizes / (sizes.max() or 1))


class FarSide(NamedTuple):
    middle: int  # the index of that point
    mean: float


def far_side(values: Reals, reach: float = _STRETCH) -> FarSide:
    """The stretch of a periodic axis where the values are least. A single point would not do: it may be a node.

    ``reach`` is the share of the axis on either side of its middle.
    """
    half = max(1, round(reach * len(values)))
    sums = np.cumsum(np.pad(values, (half + 1, half), mode="wrap"))
    means = (sums[2 * half + 1 :] - sums[: len(values)]) / (2 * half + 1)
    middle = int(means.argmin())
    return FarSide(middle, float(values.take(range(middle - half, middle + half + 1), mode="wrap").mean()))


def _in_highest_modes(operator: Operator, axis: int, modes: Complexes, band: float) -> float:
    """The highest mode alone would not do: it vanishes for a state that is centred between two points."""
    line = operator.grid.axes[axis]
    shares = np.abs(line.k) / np.abs(line.k).max()
    return float(profile(axis, modes)[shares >= 1 - band].max())


def named(operator: Operator, what: str, axis: int) -> str:
    names = names_of(operator.grid)
    return f"the {what} along {names[axis]}" if len(names) > 1 else f"the {what}"


def _jumping_fields(operator: Operator, axis: int) -> list[str]:
    static = operator.model.static
    return [label_of(name).name for name, values in static.items() if jumps_at_boundary(values, axis)]


def away_from_jumps(operator: Operator) -> Reals:
    """A smooth window that is 1 in the middle of the box, and all but 0 at a boundary where a field jumps."""
    window = np.ones(operator.grid.shape)
    for axis, (line, x) in enumerate(zip(operator.grid.axes, points_of(operator.grid), strict=True)):
        if _jumping_fields(operator, axis):
            window = window * np.exp(-40 * ((x - line.start) / line.length - 0.5) ** 2)
    return window


def _kinked_fields(operator: Operator, axis: int) -> list[str]:
    """Those whose slope jumps, as a trap's does."""
    arrays = {name: values for name, values in operator.model.static.items() if values.ndim and values.shape[axis] > 1}
    slopes = {name: np.diff(values, axis=axis) for name, values in arrays.items()}
    return [label_of(name).name for name, slope in slopes.items() if jumps_at_boundary(slope, axis)]


def of_jumps(operator: Operator, modes: Complexes, what: str) -> str:
    density = density_of(operator.to_space(modes))
    for axis in range(density.ndim):
        share = near_boundary(operator.grid, density, axis).sum() / density.sum()
        for fault, least, fields in (
            ("jumps", _AT_A_JUMP, _jumping_fields),
            ("has a kink", _AT_A_KINK, _kinked_fields),
        ):
            if share > least and (names := fields(operator, axis)):
                cure = "it is an artefact, so discard it or use" if share > _ARTEFACT else "use a longer box, or"
                return (
                    f"the {names[0]} {fault} at the boundary of the periodic box, and {100 * share:.3g} % of the "
                    f"{what} lies there; {cure} fields that are periodic"
                )
    return ""


def of_box(operator: Operator, modes: Complexes, what: str, axes: Iterable[int]) -> str:
    phi = operator.to_space(modes)
    for axis in axes:
        if (share := far_side(profile(axis, phi)).mean) > _MEAN_OVER_LEAST * _TAIL:
            wave = named(operator, what, axis)
            return f"the box is too short for {wave}: its tail only decays to {share:.0e} of the peak; lengthen the box"
    return ""


def of_grid(operator: Operator, modes: Complexes, what: str) -> str:
    for axis in range(len(operator.grid.shape)):
        if _in_highest_modes(operator, axis, modes, band=0.05) > _TAIL:
            wave = named(operator, what, axis)
            return f"the grid is too coarse for {wave}: its spectrum reaches the highest mode; use more points"
    return of_fields(operator, modes, what)


def of_fields(operator: Operator, modes: Complexes, what: str) -> str:
    """A shallow well that few points sample has the wrong depth, although its state is wide and smooth."""
    phi = operator.to_space(modes) * away_from_jumps(operator)
    of_fields = operator.to_modes(operator.times(operator.wells)(phi))
    of_couplings = operator.to_modes(operator.nonlinear_size(phi) * phi) if operator.couplings else 0 * modes
    peak = np.sqrt(density_of(of_fields).max())
    if not peak:
        return ""
    share_of_fields = peak / max(peak, np.sqrt(density_of(of_couplings).max()))
    for axis in range(len(operator.grid.shape)):
        if share_of_fields * _in_highest_modes(operator, axis, of_fields, band=_FIELD_BAND) > _FIELD_TAIL:
            wave = named(operator, what, axis)
            return f"the grid is too coarse for the fields at {wave}: they vary from point to point; use more points"
    return ""


def _shift_by_highest_modes(operator: Operator, phi: Complexes) -> float:
    """A bound on the energy that the highest modes of the fields give to a wave, in first-order perturbation theory."""
    grid = operator.grid
    is_high = relative_wavenumbers(grid) >= 1 - _FIELD_BAND
    shift = 0.0
    for well, density in zip(operator.wells, hamiltonian.densities(grid, phi, len(operator.wells)), strict=True):
        overlaps = spectrum_of(grid, well, "ortho") * spectrum_of(grid, density, "ortho")
        shift += np.abs(overlaps[is_high]).sum()
    return float(shift / density_of(phi).sum())


def of_growth(operator: Operator, perturbation: Complexes, rate: float, what: str) -> str:
    """All discretisations share the user's samples of the fields, so their agreement does not test those.

    Two waves grow together only while their frequencies differ by less than about the growth rate. So a shift of that
    size can make an instability, or remove it.
    """
    shift = _shift_by_highest_modes(operator, perturbation)
    if shift <= rate:
        return ""
    return (
        f"the growth of the {what} may be an artefact: its rate is {rate:.1g}, and the grid leaves the fields "
        f"uncertain by {shift:.1g} where the perturbation lies; use more points"
    )


def of_state(operator: Operator, modes: Complexes, omega: float) -> str:
    """The first complaint about a state that should be localised, or an empty string.

    The grid comes before the box, since a state that is not resolved has false tails.
    """
    what = f"state at omega = {omega:.10g}"
    axes = range(len(operator.grid.shape))
    return of_jumps(operator, modes, what) or of_grid(operator, modes, what) or of_box(operator, modes, what, axes)


def is_ruined(operator: Operator, modes: Complexes) -> bool:
    """Whether a state all but fills the box or the spectrum."""
    phi = operator.to_space(modes)
    return any(profile(axis, field).min() > _RUINED for axis in range(phi.ndim - 1) for field in (phi, modes))


def is_artefact(operator: Operator, modes: Complexes) -> bool:
    """Whether a state owes its width to the grid, so that the equation has no state like it."""
    return any(_in_highest_modes(operator, axis, modes, band=0.05) > _RUINED for axis in range(modes.ndim - 1))


def warn(complaints: Iterable[str], whole: str = "") -> None:
    """One warning, for the first complaint about the members of a ``whole``."""
    if found := [complaint for complaint in complaints if complaint]:
        others = f" (and so for {len(found) - 1} more of the {whole})" if len(found) > 1 else ""
        warnings.warn(found[0] + others, AccuracyWarning, stacklevel=users_level())
