"""T and H in plain NumPy, from which the energy, the stationary states and their spectra all come.

    i ∂t Φ = (T + H(Φ) − iΓ) Φ,        T = c k·α + mc² β

A Hermitian matrix is held as the list of its real coefficients in the table of `algebra`, and a state meets it through
its densities Φ*ΓΦ in the same order: ρ, g, and the components of j. All of it supports stacks of states.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics.algebra import ALGEBRAS, ALPHAS, BETA, ONE
from fastdirac.physics.grid import (
    AnyGrid,
    field_of,
    k_squared,
    relative_wavenumbers,
    spectrum_of,
    volume_of,
    wavenumbers_of,
)
from fastdirac.physics.model import Model
from fastdirac.physics.terms import FIELDS, NONLINEARITIES

Coefficients: TypeAlias = Sequence[Reals | float]

IN_THE_FREE_ENERGY = [name for name, field in FIELDS.items() if field.matrix != ONE]  # if they are uniform: S and A

_BY_SIZE = {algebra.size: algebra for algebra in ALGEBRAS.values()}


def components_of(grid: AnyGrid, phi: Complexes) -> list[Complexes]:
    """Views of a state's components, or of those of a stack."""
    axis = phi.ndim - 1 - len(grid.axes)
    return [phi[(slice(None),) * axis + (number,)] for number in range(phi.shape[axis])]


def density(grid: AnyGrid, phi: Complexes, which: int = ONE) -> Reals:
    """Φ*ΓΦ for one of the matrices."""
    components = components_of(grid, phi)
    return np.asarray(ALGEBRAS[len(components)].density(which, components))


def densities(grid: AnyGrid, phi: Complexes) -> list[Reals]:
    """For all of them."""
    algebra = ALGEBRAS[phi.shape[-1 - len(grid.shape)]]
    return [density(grid, phi, which) for which in range(algebra.size)]


def multiplier(grid: AnyGrid, matrix: Coefficients) -> Callable[[Complexes], Complexes]:
    """Φ → matrix · Φ."""
    algebra = _BY_SIZE[len(matrix)]
    entries = algebra.entries((which, np.asarray(part, complex)) for which, part in enumerate(matrix))
    diagonal = [entries.pop((row, row)) for row in range(algebra.components)]
    others = {place: entry for place, entry in entries.items() if entry.any()}

    def apply(phi: Complexes) -> Complexes:
        product = np.empty(phi.shape, complex)
        sources, targets = components_of(grid, phi), components_of(grid, product)
        for entry, source, target in zip(diagonal, sources, targets, strict=True):
            np.multiply(entry, source, out=target)
        for (row, column), entry in others.items():
            targets[row] += entry * sources[column]
        return product

    return apply


def integral(grid: AnyGrid, values: Reals) -> Reals:
    return np.asarray(volume_of(grid) * values.mean(axis=tuple(range(-len(grid.shape), 0))))[()]


def zero_matrix(model: Model) -> list[Reals | float]:
    return [0.0] * ALGEBRAS[model.components].size


def free_symbol(model: Model, wavenumbers: Sequence[Reals | float] | None = None) -> Coefficients:
    """T, by default for every mode of the grid."""
    c, symbol = model.numbers.c, zero_matrix(model)
    symbol[BETA] = model.numbers.mass * c * c
    for which, k in zip(ALPHAS, wavenumbers or wavenumbers_of(model.grid), strict=False):
        symbol[which] = c * k
    return symbol


def free_frequencies(model: Model) -> Reals:
    """ω of every mode: T² = ω²."""
    c = model.numbers.c
    return np.asarray(c * np.sqrt(k_squared(model.grid) + np.square(model.numbers.mass * c)))


def kinetic_frequencies(model: Model) -> Reals:
    """ω − |m|c², with all its digits."""
    total = free_frequencies(model) + model.rest_energy
    return np.asarray(model.numbers.c**2 * k_squared(model.grid) / np.where(total, total, 1))


def top_speed(model: Model) -> float:
    """That of the grid's fastest free wave."""
    c, k = model.numbers.c, math.hypot(*(math.pi / line.dx for line in model.grid.axes))
    return c * k / math.hypot(k, model.numbers.mass * c)


def in_modes(grid: AnyGrid, symbol: Coefficients, phi: Complexes) -> Complexes:
    return field_of(grid, multiplier(grid, symbol)(spectrum_of(grid, phi)))


def given_part(model: Model, values_of: Callable[[str], Reals]) -> list[Reals | float]:
    """The Hermitian part of the given fields: V + Sβ − A·α."""
    matrix = zero_matrix(model)
    for name in model.fields:
        field = FIELDS[name]
        if field.factor.real:
            matrix[field.matrix] = matrix[field.matrix] + field.factor.real * values_of(name)
    return matrix


class Coupling(NamedTuple):
    """A term that one of the state's densities adds to its own coefficient of H."""

    density: int
    field: Callable[[Reals], Reals]
    degree: float = 1  # of the field in the density; so its energy is density · field / (degree + 1)

    def change(self, density: Reals) -> Callable[[Reals], Reals]:
        """That of the field, to first order in a change of this density. A field of another degree than 1 is local."""
        if self.degree == 1:
            return self.field
        size = np.maximum(np.abs(density), 1e-30 * np.abs(density).max() + 1e-300)
        slope = self.degree * self.field(size) / size
        return lambda change: slope * change


def _power_law(strength: float, power: float, density: Reals) -> Reals:
    return strength * (density if power == 1 else np.sign(density) * np.abs(density) ** power)


def _poisson_potential(grid: AnyGrid, rho: Reals) -> Reals:
    squares = k_squared(grid)
    return field_of(grid, spectrum_of(grid, rho) / np.where(squares, squares, np.inf)).real


def couplings(model: Model) -> list[Coupling]:
    found = []
    for term in NONLINEARITIES:
        strength, power = getattr(model.numbers, term.strength), term.power_in(model.numbers)
        matrices = [which for which in term.matrices if strength and which in model.dimensions.matrices]
        found += [Coupling(which, partial(_power_law, strength, power), power) for which in matrices]
    if model.poisson:
        found.append(Coupling(ONE, partial(_poisson_potential, model.grid)))
    return found


def nonlinear_part(grid: AnyGrid, terms: Sequence[Coupling], phi: Complexes) -> list[Reals | float]:
    """The part of H that a state in space makes through these terms."""
    matrix: list[Reals | float] = [0.0] * ALGEBRAS[len(components_of(grid, phi))].size
    for which, field, _ in terms:
        matrix[which] = matrix[which] + field(density(grid, phi, which))
    return matrix


def energy_of(model: Model, phi: Complexes, values_of: Callable[[str], Reals]) -> Reals:
    grid = model.grid
    in_space, of_modes = densities(grid, phi), densities(grid, spectrum_of(grid, phi, "ortho"))
    pairs = zip([*free_symbol(model), *given_part(model, values_of)], of_modes + in_space, strict=True)
    total = sum(coefficient * density for coefficient, density in pairs)
    for which, field, degree in couplings(model):
        total = total + in_space[which] * field(in_space[which]) / (degree + 1)
    return integral(grid, np.asarray(total))


def _half_gap(matrix: Coefficients) -> Reals:
    return np.asarray(np.sqrt(sum(np.square(part) for part in matrix[1:])))


def eigenvalues(matrix: Coefficients) -> tuple[Reals, Reals]:
    """The upper and the lower ones."""
    return matrix[ONE] + _half_gap(matrix), matrix[ONE] - _half_gap(matrix)


def function_of(matrix: Coefficients, function: Callable[[Reals, int], Reals | float]) -> Coefficients:
    """``function`` gets the upper eigenvalues and +1, then the lower ones and −1.

    Where the two are equal, β tells them apart.
    """
    half_gap = _half_gap(matrix)
    upper, lower = map(function, eigenvalues(matrix), (+1, -1))
    slope = (upper - lower) / (2 * np.where(half_gap, half_gap, 1))
    result = [slope * part for part in matrix]
    result[ONE] = (upper + lower) / 2
    result[BETA] = slope * np.where(half_gap, matrix[BETA], 1)
    return result


def projector(matrix: Coefficients, sign: int) -> Coefficients:
    """On the upper or the lower eigenvalue; for T it is (1 ± T/ω)/2."""
    return function_of(matrix, lambda _, side: float(side == sign))


def energy_range(model: Model, dealias: float = 1.0) -> tuple[float, float]:
    """The middle and the half-width of an interval that holds the spectrum of T plus the static Hermitian fields."""
    upper, lower = eigenvalues(given_part(model, lambda name: model.static.get(name, np.zeros(()))))
    fastest = free_frequencies(model)[relative_wavenumbers(model.grid) <= dealias + 1e-12].max()
    return float(np.max(upper) + np.min(lower)) / 2, float((np.max(upper) - np.min(lower)) / 2 + fastest)


def free_energies(model: Model, phi: Complexes) -> tuple[float, float]:
    """Those of the state's positive and negative parts."""
    of_modes = densities(model.grid, spectrum_of(model.grid, phi, "ortho"))
    size = float(integral(model.grid, free_frequencies(model) * of_modes[ONE]))
    total = float(integral(model.grid, np.asarray(sum(map(np.multiply, free_symbol(model), of_modes)))))
    return (total + size) / 2, (total - size) / 2
