"""How far a level on this grid and in this box may be from the level in unbounded space.

Only the samples of the fields are known, so both errors of the grid are extrapolated from its highest modes.
"""

import math
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import hamiltonian
from fastdirac.physics.algebra import ONE
from fastdirac.physics.grid import AnyGrid, field_of, k_squared, relative_wavenumbers, spectrum_of, wavenumbers_of
from fastdirac.states.operator import finite_size
from fastdirac.states.operator.background import along
from fastdirac.states.operator.dirac_operator import Operator, density_of

# The fall from one band of modes to the next is no faster than this for a singularity, wherever it lies in its cell:
_CUSP_FALL = 0.2  # of the energy of a state
_SINGULAR_FALL = 0.3  # of the spectrum of a field
_OF_A_POLE, _OF_A_KINK = 3.5, 0.5  # the alias over the highest modes, as measured; a line has no poles
_TOO_LARGE = 0.005  # of the binding energy
_AT_THE_EDGE = 1e-3  # of the spacing of the levels in the empty box: no level counts as less bound
_BLUR = 0.1  # of the highest wavenumber
_COULOMB_BANDS = np.array([0.3, 0.5, 0.7, 0.9])


class LevelError(NamedTuple):
    solver: float
    cut_off: float  # the state has modes beyond the grid's
    sampling: float  # so have the fields, and their samples alias them
    box: tuple[float, ...]  # the state meets its periodic images along each axis

    @property
    def of_grid(self) -> float:
        return self.cut_off + self.sampling

    @property
    def total(self) -> float:
        return self.solver + self.of_grid + sum(self.box)


def _filtered(grid: AnyGrid, values: Reals, symbol: Reals | float) -> Reals:
    return field_of(grid, symbol * spectrum_of(grid, values)).real


def _roughness(lower: float, upper: float, singular_fall: float) -> float:
    """The fall from a band to the next, over that of a singularity: 1 for such a one, and near 0 if it is resolved."""
    return min(upper / lower / singular_fall, 1.0) if lower else 1.0


def _departure_from_coulomb(operator: Operator) -> float:
    """Between 0 and 1. Aliasing bends the spectrum of V, so one that falls exactly as that of 1/r has none."""
    grid, axes = operator.grid, len(operator.grid.axes)
    if axes == 1 or not operator.wells[ONE].any():
        return 1.0
    power = np.abs(spectrum_of(grid, operator.wells[ONE])) ** 2 * k_squared(grid) ** (axes - 1)
    bands, count = np.digitize(relative_wavenumbers(grid), _COULOMB_BANDS).ravel(), len(_COULOMB_BANDS)
    means = (np.bincount(bands, power.ravel(), count) / np.maximum(np.bincount(bands, minlength=count), 1))[1:count]
    return float(1 - means.min() / means.max()) if means.all() else 1.0


class LevelErrors:
    def __init__(self, operator: Operator) -> None:
        grid = operator.grid
        self._operator, self._shares = operator, relative_wavenumbers(grid)
        phases = [k * line.dx for k, line in zip(wavenumbers_of(grid), grid.axes, strict=True)]
        self._blur = np.exp(-sum((phase / (_BLUR * math.pi)) ** 2 for phase in phases) / 2)
        fourth_difference = (1 - math.prod(np.cos(phase / 2) ** 2 for phase in phases)) ** 2
        self._rough_parts = [_filtered(grid, well, fourth_difference) for well in operator.wells]
        self._aliased = [1.0] * len(operator.wells)  # the share of each field's high modes that may be aliases
        self._aliased[ONE] = _departure_from_coulomb(operator)

    def _band(self, values: Reals, low: float, high: float) -> Reals:
        return np.asarray(values[(self._shares > low) & (self._shares <= high + 1e-9)])

    def _cut_off(self, modes: Complexes, energy: float) -> float:
        """In second-order perturbation theory, a mode of energy ε shifts the level by |amplitude|² (ε − E).

        For a state with a cusp, the modes beyond the grid shift it about as much as each of the last two bands does.
        """
        operator = self._operator
        distance = hamiltonian.function_of(operator.far_symbol, lambda energies, _: np.abs(energies - energy))
        shifts = np.abs((modes.conj() * operator.times(distance)(modes)).real.sum(axis=0)) / density_of(modes).sum()
        lower, upper = self._band(shifts, 0.5, math.sqrt(0.5)).sum(), self._band(shifts, math.sqrt(0.5), 1).sum()
        return float(math.sqrt(lower * upper) * _roughness(lower, upper, _CUSP_FALL) ** 2.5)

    def _peaks(self, fields: list[Reals], densities: list[Reals]) -> tuple[float, float]:
        """Of the spectrum of their energy density, in the last two quarters of the modes."""
        terms = zip(self._aliased, fields, densities, strict=True)
        energy_density = sum(share * field * density for share, field, density in terms)
        sizes = np.abs(spectrum_of(self._operator.grid, np.asarray(energy_density)))
        return self._band(sizes, 0.5, 0.75).max(initial=0), self._band(sizes, 0.75, 1).max(initial=0)

    def _sampling(self, phi: Complexes) -> float:
        """The sum of the potential energy over the points is wrong by its spectrum at twice the highest wavenumber.

        That is five quarters further on. Its size is that of the fields' rough parts where the state is. Its fall is
        seen with blurred densities, which leave only the fields' own modes.
        """
        grid = self._operator.grid
        densities = hamiltonian.densities(grid, phi / math.sqrt(density_of(phi).sum()), len(self._operator.wells))
        size = self._peaks(self._rough_parts, densities)[1]
        blurred = [_filtered(grid, density, self._blur) for density in densities]
        roughness = _roughness(*self._peaks(self._operator.wells, blurred), _SINGULAR_FALL)
        return (_OF_A_POLE if len(grid.axes) > 1 else _OF_A_KINK) * float(size) * roughness**5

    def _box(self, phi: Complexes, energy: float, axis: int) -> float:
        """Tunnelling to the images shifts a level by 2vρ, where ρ and v are the density and speed of a lone tail.

        Two tails add or cancel where they meet. Within a decay length of there, they have about 3ρ on average.
        """
        background, line = self._operator.background, self._operator.grid.axes[axis]
        if not background.confines(energy) or background.is_periodic_along(axis):
            return 0.0
        decay, speed = background.decay_at(energy)
        for _ in range(2):  # the ripple of a state that is not resolved is no tail
            phi = phi + (np.roll(phi, 1, axis + 1) + np.roll(phi, -1, axis + 1)) / 2
        densities = along(axis, density_of(phi)).sum(axis=1)
        tail = finite_size.far_side(
            densities / (densities.sum() * line.dx), reach=min(1 / (decay * line.length), 1 / 4)
        )
        return 2 * speed * tail.mean / 3

    def of(self, phi: Complexes, energy: float, of_solver: float) -> LevelError:
        return LevelError(
            solver=of_solver + math.ulp(energy),
            cut_off=self._cut_off(self._operator.to_modes(phi), energy),
            sampling=self._sampling(phi),
            box=tuple(self._box(phi, energy, axis) for axis in range(phi.ndim - 1)),
        )

    def of_sampling(self, modes: Complexes) -> float:
        return self._sampling(self._operator.to_space(modes))

    def of_grid(self, modes: Complexes, energy: float) -> float:
        return self._cut_off(modes, energy) + self.of_sampling(modes)

    def _binding_energy(self, phi: Complexes, energy: float) -> float:
        """In a trap the edge of the gap is far away, and the state's own energy scale counts instead."""
        background = self._operator.background
        to_edge = max(min(abs(energy - edge) for edge in background.gap), _AT_THE_EDGE * background.box_quantum)
        own_scale = 2 * background.variation(density_of(phi)) + background.box_quantum
        return min(to_edge, own_scale) if background.confines(energy) else max(to_edge, own_scale)

    def _cause(self, error: LevelError, what: str) -> tuple[str, str]:
        """The one that dominates, and its cure."""
        if error.solver > max(error.of_grid, sum(error.box)):
            return f"rounding or the eigensolver limits the {what}", "use a smaller c, or ask for more levels"
        if sum(error.box) > error.of_grid:
            wave = finite_size.named(self._operator, what, int(np.argmax(error.box)))
            return f"the box is too short for {wave}", "lengthen the box"
        if error.cut_off > error.sampling:
            return f"the grid is too coarse for the {what}", "use more points"
        has_poles = len(self._operator.grid.axes) > 1
        cure = "use more points" + (", and coulomb for a potential 1/r" if has_poles else "")
        return f"the grid is too coarse for the fields at the {what}", cure

    def complaint_of_box(self, phi: Complexes, energy: float, what: str) -> str:
        """For a state that need not be stationary: whether it meets a jump, or its images if it is bound."""
        operator, modes = self._operator, self._operator.to_modes(phi)
        axes = [axis for axis in range(phi.ndim - 1) if self._box(phi, energy, axis)]
        return finite_size.of_jumps(operator, modes, what) or finite_size.of_box(operator, modes, what, axes)

    def complaint(self, index: int, phi: Complexes, energy: float, error: LevelError) -> str:
        """Or an empty string. A wave outside the gap is a mode of the box, and is meant to reach its boundary."""
        operator, what = self._operator, f"level at {energy:.10g} (index {index})"
        modes, is_scattering = operator.to_modes(phi), not operator.background.confines(energy)
        if not (is_scattering and operator.background.is_open()) and (
            jump := finite_size.of_jumps(operator, modes, what)
        ):
            return jump
        if (share := error.total / self._binding_energy(phi, energy)) > _TOO_LARGE:
            cause, cure = self._cause(error, what)
            return (
                f"{cause}: its error is about {error.total:.1g}, or {100 * share:.2g} % of its binding energy; {cure}"
            )
        return finite_size.of_box(
            operator, modes, what, [axis for axis, part in enumerate(error.box) if part > error.of_grid]
        )
