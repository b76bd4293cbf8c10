"""T and H in plain NumPy, from which the energy, the stationary states and their spectra all come.

    i ∂t Φ = (T + H(Φ) − iΓ) Φ,        T = c k·α + mc² β

A Hermitian matrix is held as the list of its real coefficients in the table of `algebra`, and a state meets it through
its densities Φ*ΓΦ in the same order: ρ, g, and the components of j. All of it supports stacks of states.
"""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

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
from fastdirac.physics.rectangle import Reach, Rectangle
from fastdirac.physics.terms.base import DensityTerm
from fastdirac.physics.terms.keywords import FIELDS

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
    c, symbol = model.c, zero_matrix(model)
    symbol[BETA] = model.mass * c * c
    for which, k in zip(ALPHAS, wavenumbers or wavenumbers_of(model.grid), strict=False):
        symbol[which] = c * k
    return symbol


def free_frequencies(model: Model) -> Reals:
    """ω of every mode: T² = ω²."""
    c = model.c
    return np.asarray(c * np.sqrt(k_squared(model.grid) + np.square(model.mass * c)))


def kinetic_frequencies(model: Model) -> Reals:
    """ω − |m|c², with all its digits."""
    total = free_frequencies(model) + model.rest_energy
    return np.asarray(model.c**2 * k_squared(model.grid) / np.where(total, total, 1))


def top_speed(model: Model) -> float:
    """That of the grid's fastest free wave."""
    c, k = model.c, math.hypot(*(math.pi / line.dx for line in model.grid.axes))
    return c * k / math.hypot(k, model.mass * c)


def in_modes(grid: AnyGrid, symbol: Coefficients, phi: Complexes) -> Complexes:
    return field_of(grid, multiplier(grid, symbol)(spectrum_of(grid, phi)))


def given_part(model: Model, values_of: Callable[[str], Reals]) -> list[Reals | float]:
    """The Hermitian part of the given fields: V + Sβ − A·α."""
    matrix = zero_matrix(model)
    for name, term in model.given_terms.items():
        if term.factor.real:
            matrix[term.matrix] = matrix[term.matrix] + term.factor.real * values_of(name)
    return matrix


def nonlinear_part(model: Model, phi: Complexes) -> list[Reals | float]:
    """The part of H that a state in space makes."""
    grid, matrix = model.grid, zero_matrix(model)
    for term in model.nonlinear_terms:
        matrix[term.matrix] = matrix[term.matrix] + term.coefficient(grid, density(grid, phi, term.matrix))
    return matrix


def nonlinear_change(model: Model, term: DensityTerm, phi: Complexes) -> Callable[[Complexes], Complexes]:
    """η → H′[η] Φ in space, for one term. Its density Φ*ΓΦ changes by 2 Re (ΓΦ)*η."""
    grid, component_axis = model.grid, -len(model.spinor_shape)
    gamma = zero_matrix(model)
    gamma[term.matrix] = 1.0
    gamma_phi = multiplier(grid, gamma)(phi)
    row = 2 * gamma_phi.conj()
    derivative = term.derivative(grid, density(grid, phi, term.matrix))

    def apply(eta: Complexes) -> Complexes:
        change = derivative((row * eta).real.sum(axis=component_axis))
        return np.expand_dims(change, component_axis) * gamma_phi

    return apply


def energy_of(model: Model, phi: Complexes, values_of: Callable[[str], Reals]) -> Reals:
    grid = model.grid
    in_space = densities(grid, phi)
    of_modes = densities(grid, spectrum_of(grid, phi, "ortho"))
    pairs = zip([*free_symbol(model), *given_part(model, values_of)], of_modes + in_space, strict=True)
    total = sum(coefficient * density for coefficient, density in pairs)
    for term in model.nonlinear_terms:
        total = total + term.energy(grid, in_space[term.matrix])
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


def rectangle_of(model: Model, dealias: float = 1.0) -> Rectangle:
    """It holds the spectrum of T plus the static fields."""
    matrix = given_part(model, lambda name: model.static.get(name, np.zeros(())))
    reach = Reach.of(energy=matrix[ONE], size=_half_gap(matrix), gain=-model.static_loss_rate)
    fastest = free_frequencies(model)[relative_wavenumbers(model.grid) <= dealias + 1e-12].max()
    return Rectangle.around(Reach._make(float(np.max(each)) for each in reach), float(fastest))


def free_energies(model: Model, phi: Complexes) -> tuple[float, float]:
    """Those of the state's positive and negative parts."""
    of_modes = densities(model.grid, spectrum_of(model.grid, phi, "ortho"))
    size = float(integral(model.grid, free_frequencies(model) * of_modes[ONE]))
    total = float(integral(model.grid, np.asarray(sum(map(np.multiply, free_symbol(model), of_modes)))))
    return (total + size) / 2, (total - size) / 2
