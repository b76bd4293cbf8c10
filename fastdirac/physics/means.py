"""Where a state is, how it moves, and which part of it has energy of one sign. Each takes a stack of states too."""

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import hamiltonian
from fastdirac.physics.equations import Equation, checked_equation, model_of
from fastdirac.physics.grid import AnyGrid, Grid, checked_grid, lines_of, spectrum_of
from fastdirac.physics.observables import Measure

_NEAR, _EMPTY = 1 / 32, 1e-6  # a place is empty if so small a share of the charge is within this part of the box


@np.errstate(invalid="ignore")
def _shares(grid: AnyGrid, phi: Complexes) -> list[Reals]:
    """Of the charge, along each axis."""
    axes = range(-len(grid.shape), 0)
    sizes = np.abs(phi)
    density = ((sizes / sizes.max(axis=(-1 - len(axes), *axes), keepdims=True)) ** 2).sum(axis=-1 - len(axes))
    sums = [density.sum(axis=tuple(other for other in axes if other != axis)) for axis in axes]
    return [each / each.sum(axis=-1, keepdims=True) for each in sums]


def _on_a_ring(line: Grid, shares: Reals) -> Reals:
    turns = np.arange(line.n) / line.n

    def near(place: Reals | float) -> Reals:
        return np.asarray((shares * (abs((turns - place + 0.5) % 1 - 0.5) <= _NEAR)).sum(axis=-1, keepdims=True))

    opposite = np.angle(shares @ np.exp(2j * np.pi * turns))[..., None] / (2 * np.pi) + 0.5
    cut = np.where(near(0) <= np.maximum(_EMPTY, 2 * near(opposite)), 0, opposite)
    return np.asarray(line.start + line.length * ((shares * (cut + (turns - cut) % 1)).sum(axis=-1) % 1))


def _per_axis(values: list[Reals]) -> Measure:
    return np.stack(values, axis=-1) if values[1:] else values[0][()]


def mean_position(grid: AnyGrid, phi: ArrayLike) -> Measure:
    """∫x|Φ|² / ∫|Φ|²: a float, or in the plane a pair; for a stack, an array of those. NaN where Φ = 0.

    A ring has to be cut somewhere. That is at the ends of the box, unless the wave lies across them; then it is
    opposite the wave. So a packet's mean stays at its centre as it crosses the ends, and wraps round with it.

    >>> from fastdirac import Grid
    >>> float(mean_position(Grid(8, 0, 8), [[0, 0, 1, 1, 0, 0, 0, 0]] * 2))
    2.5
    """
    field = checks.spinor("phi", phi, checked_grid(grid).shape, stacked=True)
    return _per_axis(list(map(_on_a_ring, lines_of(grid), _shares(grid, field))))


def mean_momentum(grid: AnyGrid, phi: ArrayLike) -> Measure:
    """The mean wavenumber k, shaped like `mean_position`. It is the canonical momentum: the kinetic one is k − A/c.

    >>> from fastdirac import Grid
    >>> float(mean_momentum(Grid(8), [np.exp(3j * Grid(8).x)] * 2).round(12))
    3.0
    """
    spectrum = spectrum_of(checked_grid(grid), checks.spinor("phi", phi, grid.shape, stacked=True), "forward")
    wavenumbers = [
        line.k * (2 * np.arange(line.n) != line.n) for line in lines_of(grid)
    ]  # the Nyquist mode has no sign
    return _per_axis([np.asarray(shares @ k) for shares, k in zip(_shares(grid, spectrum), wavenumbers, strict=True)])


def energy_part(equation: Equation, phi: ArrayLike, sign: int = +1) -> Complexes:
    """(1 ± T/ω)Φ/2: the part of Φ whose free energies have this sign. The fields and couplings play no part.

    The parts are orthogonal and add up to Φ. Without mass, the mode k = 0 counts as positive in φ1, negative in φ2.

    >>> from fastdirac import Dirac, Grid
    >>> energy_part(Dirac(Grid(4)), [[1] * 4, [2] * 4], sign=-1)[:, 0].real
    array([0., 2.])
    """
    model = model_of(checked_equation(equation))
    field = checks.spinor("phi", phi, model.grid.shape, stacked=True)
    if checks.real_number("sign", sign) not in (+1, -1):
        raise ValueError(f"sign is {sign!r}; pass +1 for positive energy or -1 for negative")
    return hamiltonian.in_modes(model.grid, hamiltonian.projector(hamiltonian.free_symbol(model), sign), field)
