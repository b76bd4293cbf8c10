"""The grids on which the stability of a state is computed, and moving fields between them and the user's grid.

They are chosen for the state: the user's grid may be far finer than it needs, and the user's box too short for the
radiation of a perturbation. Beyond the user's box the fields repeat, and the state is zero.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics.absorbing import absorbing_layer
from fastdirac.physics.grid import AnyGrid, Grid, grid_of
from fastdirac.physics.model import Model
from fastdirac.physics.resampling import resample
from fastdirac.states.operator.dirac_operator import Operator
from fastdirac.states.operator.finite_size import profile
from fastdirac.states.operator.linear_maps import scipy

KEPT = 0.9  # the share of the wavenumbers that a perturbation has; beyond it, aliasing would make it grow
UNDAMPED = 0.55  # the share that is not damped; the state's spectrum lies within it
_FILLS = 0.1  # a state fills an axis if it falls nowhere below this share of its peak
_LAYER = 0.4  # the share of the box that absorbs
_HIDDEN = 0.15  # of the lowest kinetic energy of a box: the error of the gap soliton's growth near its onset


class Standard(NamedTuple):
    """How much is asked of the grids. A large problem can afford less."""

    rate: float  # the growth that the least box must not hide
    negligible: float  # the share of the state's peak that may lie in the layer, or in the damped modes
    fewest_points: int  # along an axis
    pace: float  # the power to which the factors of each `Refinement` are raised


class Refinement(NamedTuple):
    """Every source of error changes from one discretisation to the next, so that no artefact stays where it is."""

    longer: float  # than the least box that the state needs
    finer: float  # than the least resolution; the errors of the grid fall exponentially, so it soon has enough
    damping: float  # at the cut-off, over the size of the nonlinear terms; too much makes a stiff state grow
    step: float  # the longest time step of a flow, over the state's energy scale


REFINEMENTS = (
    Refinement(longer=1.0, finer=1.0, damping=0.4, step=0.30),
    Refinement(longer=1.4, finer=1.2, damping=0.2, step=0.25),
    Refinement(longer=2.1, finer=1.3, damping=0.3, step=0.21),
    Refinement(longer=3.2, finer=1.4, damping=0.5, step=0.18),
    Refinement(longer=4.8, finer=1.5, damping=0.4, step=0.15),
    Refinement(longer=7.2, finer=1.6, damping=0.3, step=0.13),
)


class Extent(NamedTuple):
    """Of a state along one axis."""

    middle: float
    radius: float  # beyond which it is negligible; infinite if it fills the axis
    wavenumber: float  # the same in its spectrum


def _extent(operator: Operator, axis: int, modes: Complexes, negligible: float) -> Extent:
    line = operator.grid.axes[axis]
    sizes = profile(axis, operator.to_space(modes))
    wavenumber = float(np.abs(line.k)[profile(axis, modes) > negligible].max())
    if sizes.min() > _FILLS:
        return Extent(line.start + line.length / 2, math.inf, wavenumber)
    cut = int(sizes.argmin())
    inside = cut + np.flatnonzero(np.roll(sizes, -cut) > negligible)
    middle = line.start + line.dx * (inside[0] + inside[-1]) / 2
    radius = line.dx * (inside[-1] + 1 - inside[0]) / 2
    if sizes.min() > negligible:  # the tail goes on beyond the box
        radius *= math.log(negligible) / math.log(sizes.min() / 2)
    return Extent(float(middle), float(radius), wavenumber)


class AxisPatch(NamedTuple):
    """Along one axis: ``points`` consecutive points of the user's interval, divided anew and repeated without end."""

    divided: Grid  # the user's interval, with the new spacing
    first: int  # the index of the first point, which may be negative
    points: int
    layer: float  # the width of the absorbing layer at each end
    is_open: bool  # whether it stands for an infinite axis

    @property
    def line(self) -> Grid:
        start = self.divided.start + self.first * self.divided.dx
        return Grid(self.points, start, start + self.points * self.divided.dx)

    @property
    def indices(self) -> np.ndarray:
        return (self.first + np.arange(self.points)) % self.divided.n

    @property
    def is_central(self) -> np.ndarray:
        """Which points belong to the one period of the user's box that is centred in the patch."""
        begin = max(0, (self.points - self.divided.n) // 2)
        return (np.arange(self.points) >= begin) & (np.arange(self.points) < begin + self.divided.n)


def _fast_size(least: float) -> int:
    """One that the SIMD transform supports."""
    return 8 * int(scipy("fft").next_fast_len(math.ceil(least / 8), real=True))


def hidden_growth(operator: Operator, length: float) -> float:
    """A rate that a box of this length can hide. Slow radiation is too long for the layer, which reflects it."""
    return _HIDDEN * operator.background.kinetic_energy(2 * math.pi / length)


class Discretisation:
    """The least box holds the state and the layer, and hides no growth faster than the standard's rate."""

    def __init__(self, operator: Operator, modes: Complexes, standard: Standard, refinement: Refinement) -> None:
        self._operator, self._standard, self.refinement = operator, standard, refinement
        self._least_length = 2 * math.pi / operator.background.wavenumber(standard.rate / _HIDDEN)
        extents = [_extent(operator, axis, modes, standard.negligible) for axis in range(len(operator.grid.shape))]
        # A stripe is smooth along itself, but it breaks up on the scale of its width.
        wavenumber = max(extent.wavenumber for extent in extents) / UNDAMPED
        self.patches = [self._patch(axis, extent, wavenumber) for axis, extent in enumerate(extents)]
        self.hidden_growth = max(hidden_growth(operator, w.line.length) if w.is_open else 0.0 for w in self.patches)

    @cached_property
    def grid(self) -> AnyGrid:
        return grid_of([patch.line for patch in self.patches])

    @cached_property
    def _divided(self) -> AnyGrid:
        return grid_of([patch.divided for patch in self.patches])

    def _patch(self, axis: int, extent: Extent, wavenumber: float) -> AxisPatch:
        longer, finer = (factor**self._standard.pace for factor in (self.refinement.longer, self.refinement.finer))
        operator, line = self._operator, self._operator.grid.axes[axis]
        is_trap = operator.background.is_trap_along(axis)
        is_open = extent.radius < math.inf and operator.model.is_local and not is_trap
        trapped = min(operator.background.trapped_wavenumber, math.pi / line.dx)
        wavenumber = max(wavenumber, trapped / UNDAMPED)
        if is_trap:  # no radiation leaves, and a layer would absorb the trapped waves
            length, layer = line.length, 0.0
        elif is_open:
            length = max(2 * extent.radius / (1 - _LAYER), self._least_length)
            length = longer * max(length, 0 if operator.background.is_uniform_along(axis) else line.length)
            layer = _LAYER / 2
        elif extent.radius < math.inf:  # the box is part of Poisson's equation, since it sets the background charge
            length = line.length
            layer = np.clip(0.5 - extent.radius / length, _LAYER / 4, _LAYER / 2) / finer
        else:  # radiation comes back to a state that fills the axis, so every mode of the user's grid matters
            length, layer = line.length, 0.0
            wavenumber = max(wavenumber, math.pi / line.dx / UNDAMPED)
        count = _fast_size(finer * max(length * wavenumber / math.pi, self._standard.fewest_points))
        divided = Grid(max(4, round(count * line.length / length)), line.start, line.stop)
        first = round((extent.middle - line.start) / divided.dx - count / 2)
        return AxisPatch(divided=divided, first=first, points=count, layer=layer * count * divided.dx, is_open=is_open)

    def _repeated(self, values: np.ndarray) -> np.ndarray:
        values = resample(values, self._divided)
        for axis, patch in enumerate(self.patches, -len(self.patches)):
            values = values.take(patch.indices, axis)
        return values

    def model(self) -> Model:
        model = self._operator.model
        fields = {
            name: self._repeated(model.field_at(name, 0.0)) if np.ptp(values) else float(values.flat[0])
            for name, values in model.static.items()
        }
        return replace(model, grid=self.grid).with_fields(fields)

    def from_user(self, phi: Complexes) -> Complexes:
        central = math.prod(np.ix_(*(patch.is_central.astype(float) for patch in self.patches)))
        return np.asarray(self._repeated(phi) * central)

    def to_user(self, phi: Complexes) -> Complexes:
        """What lies beyond the user's box is dropped."""
        divided = np.zeros((len(phi), *self._divided.shape), complex)
        sources = np.ix_(*(np.flatnonzero(patch.is_central) for patch in self.patches))
        targets = np.ix_(*(patch.indices[patch.is_central] for patch in self.patches))
        for target, source in zip(divided, phi, strict=True):
            target[targets] = source[sources]
        return resample(divided, self._operator.grid)

    def layer(self, speed: float) -> Reals:
        """Γ for radiation of up to this speed. It sets in gently, since the slowest waves are the longest."""
        widths = [patch.layer for patch in self.patches]
        strength = 8 * speed / min(filter(None, widths), default=math.inf)
        return np.asarray(strength * absorbing_layer(self.grid, np.array(widths)) ** 1.5)
