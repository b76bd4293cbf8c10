"""The given fields as a state sees them: their values far from any well, the gap that they leave, and their size.

No energy scale here is the rest energy mc², since in atomic units all the physics lies within 1e-5 of that.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fastdirac.basics.checks import Reals
from fastdirac.physics import hamiltonian
from fastdirac.physics.algebra import ALGEBRAS, ALPHA_X, BETA, ONE
from fastdirac.physics.grid import spectrum_of
from fastdirac.physics.model import Model
from fastdirac.physics.placing import nearest_point

_BARRIER = 0.25  # the least part of an axis that a barrier must fill to count as the outside of a well
_TRAPS_PAIRS = 3  # in least masses m: a perturbation couples a wave below −m to one above 2ω + m, and ω is about m
_FEW_HARMONICS = 12  # a well that has died away within the box needs more than these


def along(axis: int, values: Reals) -> Reals:
    """One row for each point of an axis."""
    return np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1)


class Background:
    """The matrix mc²β + V + Sβ − A·α of a static equation, with the users' matrix potentials.

    Attributes
    ----------
    local : list of arrays of the grid's shape
        Its coefficients, in the order of `hamiltonian`.
    far : list of floats
        Their values on most of the box. The mass has the sign that it has on most of the box.
    gap : pair of floats
        The energies between which a wave decays outside the wells.
    spread : float
        The `variation` over the whole box, which is 0 for uniform fields.
    """

    def __init__(self, model: Model) -> None:
        self.grid, self.c, self._is_local = model.grid, model.c, model.is_local
        given = hamiltonian.given_part(model, model.static.__getitem__)
        given[BETA] = given[BETA] + hamiltonian.free_symbol(model)[BETA]
        self.local = [np.broadcast_to(part, self.grid.shape) for part in given]
        self.far = [float(np.median(part)) for part in self.local]
        self.far[BETA] = math.copysign(np.median(np.abs(self.local[BETA])), self.far[BETA])
        self.currents = list(model.dimensions.alphas)
        # A component of A across the grid cannot be gauged away, and widens the gap as the mass does.
        masses = [BETA, *range(ALPHA_X + len(self.grid.axes), ALGEBRAS[model.components].size)]
        self.local_mass = np.sqrt(sum(self.local[which] ** 2 for which in masses))
        self.mass = math.hypot(*(self.far[which] for which in masses))
        self.further = [
            which for which, part in enumerate(given) if which not in model.dimensions.matrices and np.any(part)
        ]
        self.strengths = [model.field_at(term.name, 0.0) for term in model.nonlinear_terms if term.field is not None]
        self._local_middle, narrowing = self.local[ONE], (0.0, 0.0)
        if any(which >= ALGEBRAS[model.components].size for which in self.further):
            narrowing = self._take_in_further_matrices(model, given)
        self.gap = self._outer_edge(-1) + narrowing[0], self._outer_edge(+1) - narrowing[1]
        self.spread = self.variation(np.ones(self.grid.shape))

    def _take_in_further_matrices(self, model: Model, given: list[Reals | float]) -> tuple[float, float]:
        """With four different eigenvalues, the gap lies between the middle two.

        Return how far the lower and the upper band of the far fields reach into it, as they do with Rashba's term.
        """
        along_axes = self.currents[: len(self.grid.axes)]

        def edges(matrix: Sequence[Reals | float]) -> tuple[Reals, Reals]:
            values = hamiltonian.all_eigenvalues(matrix)
            return values[..., 1], values[..., 2]

        def at_rest(matrix: Sequence[Reals | float]) -> list[Reals | float]:
            return [0.0 if which in along_axes else part for which, part in enumerate(matrix)]

        lower, upper = (np.broadcast_to(edge, self.grid.shape) for edge in edges(at_rest(given)))
        self._local_middle, self.local_mass = (upper + lower) / 2, (upper - lower) / 2
        self.mass = float(np.median(self.local_mass))
        bands = at_rest(self.far)
        far_lower, far_upper = edges(bands)
        for which in along_axes:
            bands[which] = hamiltonian.free_symbol(model)[which]
        lower, upper = edges(bands)
        return float(lower.max() - far_lower), float(far_upper - upper.min())

    def local_edge(self, side: int) -> Reals:
        """The upper (+1) or the lower (−1) edge of the gap that the fields at each point would have if uniform."""
        return np.asarray(self._local_middle + side * self.local_mass)

    def _outer_edge(self, side: int) -> float:
        """A state is confined if each axis has a barrier across the box: at its boundary, or a wide one anywhere."""
        barriers = []
        for axis in range(len(self.grid.shape)):
            heights = along(axis, side * self.local_edge(side)).min(axis=1)
            barriers.append(max(min(heights[0], heights[-1]), np.quantile(heights, 1 - _BARRIER)))
        return side * float(min(barriers))

    def edge(self, side: int) -> float:
        return self.gap[side > 0]

    def confines(self, energy: float) -> bool:
        return self.gap[0] < energy < self.gap[1]

    def decay_at(self, energy: float) -> tuple[float, float]:
        """The rate κ at which a tail of this energy in the gap decays with the distance, and its speed c²κ/mc²."""
        lower, upper = self.gap
        rate = math.sqrt((upper - energy) * (energy - lower)) / self.c
        return rate, self.c**2 * rate / ((upper - lower) / 2)

    def _masses_along(self, axis: int) -> Reals:
        """The least mass that a wave must pass at each point of an axis."""
        return np.asarray(along(axis, self.local_mass).min(axis=1))

    @cached_property
    def trapped_wavenumber(self) -> float:
        """The largest that a wide barrier of mass confines, if it confines waves on both sides of the gap; or 0.

        Two such waves cannot leave, and grow together where their frequencies meet.
        """
        profiles = [self._masses_along(axis) for axis in range(len(self.grid.shape))]
        least, rim = float(self.local_mass.min()), float(min(masses.max() for masses in profiles))
        is_wide = all(np.quantile(masses, 1 - _BARRIER) > _TRAPS_PAIRS / 2 * least for masses in profiles)
        return math.sqrt(rim**2 - least**2) / self.c if is_wide and rim > _TRAPS_PAIRS * least else 0.0

    def is_trap_along(self, axis: int) -> bool:
        """Whether those trapped waves fill most of the axis."""
        masses = self._masses_along(axis)
        is_filled = np.median(masses) < masses.max() / 2
        return bool(self.trapped_wavenumber and is_filled and not self.is_lattice_along(axis))

    def kinetic_energy(self, wavenumber: float) -> float:
        """√(c²k² + m²c⁴) − mc², without cancellation."""
        momentum = self.c * wavenumber
        return momentum**2 / (math.hypot(momentum, self.mass) + self.mass) if momentum else 0.0

    def wavenumber(self, kinetic_energy: float) -> float:
        """The inverse of `kinetic_energy`."""
        return math.sqrt(kinetic_energy * (kinetic_energy + 2 * self.mass)) / self.c

    @property
    def box_quantum(self) -> float:
        """The distance between the two lowest levels of the empty box."""
        return self.kinetic_energy(2 * math.pi / max(line.length for line in self.grid.axes))

    @property
    def highest_kinetic_energy(self) -> float:
        """The highest kinetic energy that the grid holds in every direction."""
        return self.kinetic_energy(math.pi / max(line.dx for line in self.grid.axes))

    def variation(self, density: Reals) -> float:
        """The standard deviation of the fields over a density, as an energy. A counts as the momentum A/c."""

        def deviation(which: int) -> float:
            values = self.local[which] - self.local[which].flat[0]  # so that a uniform field gives exactly 0
            mean = np.average(values, weights=density)
            return math.sqrt(np.average((values - mean) ** 2, weights=density))

        momentum = math.hypot(*map(deviation, self.currents)) / self.c
        return math.hypot(deviation(ONE), deviation(BETA), *map(deviation, self.further), self.kinetic_energy(momentum))

    def at(self, point: Sequence[float]) -> list[float]:
        """The coefficients at the nearest grid point."""
        return [float(part[nearest_point(self.grid, point)]) for part in self.local]

    def is_uniform_along(self, axis: int) -> bool:
        return not any(np.ptp(part, axis=axis).any() for part in self.local + self.strengths)

    def is_lattice_along(self, axis: int) -> bool:
        """Whether the fields are periodic by design: they repeat within the box, or are a sum of a few harmonics."""
        harmonics = set[int]()
        for part in self.local + self.strengths:
            sizes = along(axis, np.abs(spectrum_of(self.grid, part - part.flat[0]))).max(axis=1)
            sizes = sizes[1 : len(sizes) // 2 + 1]
            harmonics.update(1 + np.flatnonzero(sizes > 1e-9 * sizes.max()))
        periods = math.gcd(*harmonics)  # two may be a double well, or the two walls that a periodic box must have
        return len(harmonics) <= min(_FEW_HARMONICS, self.grid.shape[axis] // 4) or periods > 2

    def is_periodic_along(self, axis: int) -> bool:
        """Whether the box is meant as a cell: of a lattice, or with a uniform A as its Bloch vector."""
        along_axis, zone = self.local[self.currents[axis]], 2 * math.pi / self.grid.axes[axis].length
        is_bloch_vector = not np.ptp(along_axis) and 0 < abs(along_axis.flat[0]) / self.c <= zone * (1 + 1e-9)
        return is_bloch_vector or self.is_lattice_along(axis)

    def is_open(self) -> bool:
        """Whether the fields are uniform on most of the box, so that they open no gap but that of the mass."""
        change = np.abs(self.local[ONE] - self.far[ONE]) + np.abs(self.local_mass - self.mass)
        return bool(np.median(change) <= 0.1 * self.spread and not self.is_magnetic())

    def has_other_gaps(self) -> bool:
        """Whether a localised state may lie outside `gap`. Poisson's potential shifts the gap by an unknown amount."""
        return bool(self.further) or not (self._is_local and self.is_open())

    def is_magnetic(self) -> bool:
        return any(np.ptp(self.local[which]) for which in self.currents)
