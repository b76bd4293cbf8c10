"""T and H in plain NumPy, from which the energy, the stationary states and their spectra all come.

    i ∂t Φ = (T + H(Φ) − iΓ) Φ,        T = c k·α + mc² β

A Hermitian matrix is held as the list of its real coefficients in the table of `algebra`, and a state meets it through
its densities Φ*ΓΦ in the same order: ρ, g, and the components of j. The list ends there, unless the equation has
a further matrix (`Model.matrix_count`). All of it supports stacks of states.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics.algebra import ALGEBRAS, ALPHAS, BETA, ONE, square_of
from fastdirac.physics.constant_matrix import ConstantMatrix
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

Coefficients: TypeAlias = Sequence[Reals | float]

_BY_SIZE = {size: algebra for algebra in ALGEBRAS.values() for size in (algebra.size, len(algebra.basis))}


def components_of(grid: AnyGrid, phi: Complexes) -> list[Complexes]:
    """Views of a state's components, or of those of a stack."""
    axis = phi.ndim - 1 - len(grid.axes)
    return [phi[(slice(None),) * axis + (number,)] for number in range(phi.shape[axis])]


def density(grid: AnyGrid, phi: Complexes, which: int = ONE) -> Reals:
    """Φ*ΓΦ for one of the matrices."""
    components = components_of(grid, phi)
    return np.asarray(ALGEBRAS[len(components)].density(which, components))


def densities(grid: AnyGrid, phi: Complexes, count: int | None = None) -> list[Reals]:
    """For so many of them; by default for 1, β and the α."""
    algebra = ALGEBRAS[phi.shape[-1 - len(grid.shape)]]
    return [density(grid, phi, which) for which in range(count or algebra.size)]


def own_density(grid: AnyGrid, phi: Complexes, term: DensityTerm) -> Reals:
    """Φ*MΦ for the matrix of a term."""
    return np.asarray(sum(weight.real * density(grid, phi, which) for which, weight in term.matrix.weights))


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
    """With room for 1, β and the α."""
    return [0.0] * ALGEBRAS[model.components].size


def _sum_of(count: int, terms: Iterable[tuple[ConstantMatrix, Reals | float]]) -> list[Reals | float]:
    """The Hermitian part of Σ coefficient · matrix."""
    total: list[Reals | float] = [0.0] * count
    for matrix, coefficient in terms:
        for which, weight in matrix.weights:
            if weight.real:
                total[which] = total[which] + weight.real * coefficient
    return total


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
    """The Hermitian part of the given fields: V + Sβ − A·α, and the users' terms."""
    terms = (term for term in model.given_terms.values() if any(weight.real for _, weight in term.matrix.weights))
    return _sum_of(model.matrix_count, ((term.matrix, values_of(term.name)) for term in terms))


def free_fields(model: Model, values: Mapping[str, Reals | float]) -> list[Reals | float]:
    """Sβ − A·α, as long a list as T, from values for some of the model's `in_the_free_energy`."""
    return _sum_of(len(zero_matrix(model)), ((model.given_terms[name].matrix, each) for name, each in values.items()))


def nonlinear_part(model: Model, phi: Complexes) -> list[Reals | float]:
    """The part of H that a state in space makes."""
    grid, terms = model.grid, model.nonlinear_terms
    return _sum_of(
        model.matrix_count, ((term.matrix, term.coefficient(grid, own_density(grid, phi, term))) for term in terms)
    )


def nonlinear_change(model: Model, term: DensityTerm, phi: Complexes) -> Callable[[Complexes], Complexes]:
    """η → H′[η] Φ in space, for one term. Its density Φ*MΦ changes by 2 Re (MΦ)*η."""
    grid, component_axis = model.grid, -len(model.spinor_shape)
    image = multiplier(grid, _sum_of(model.matrix_count, [(term.matrix, 1.0)]))(phi)
    row = 2 * image.conj()
    derivative = term.derivative(grid, own_density(grid, phi, term))

    def apply(eta: Complexes) -> Complexes:
        change = derivative((row * eta).real.sum(axis=component_axis))
        return np.expand_dims(change, component_axis) * image

    return apply


def energy_of(model: Model, phi: Complexes, values_of: Callable[[str], Reals]) -> Reals:
    grid = model.grid
    in_space = densities(grid, phi, model.matrix_count)
    of_modes = densities(grid, spectrum_of(grid, phi, "ortho"))
    pairs = zip([*free_symbol(model), *given_part(model, values_of)], of_modes + in_space, strict=True)
    total = sum(coefficient * density for coefficient, density in pairs)
    for term in model.nonlinear_terms:
        total = total + term.energy(grid, own_density(grid, phi, term))
    return integral(grid, np.asarray(total))


def norm_bound(traceless: Mapping[int, Reals | float]) -> Reals:
    """For a Hermitian K, from ‖K‖² = ‖K²‖. It is exact if the matrices of K anticommute."""
    scalar, rest = square_of({which: part for which, part in traceless.items() if np.any(part)})
    return np.asarray(np.sqrt(scalar + sum(map(np.abs, rest.values()))))


def traceless(matrix: Coefficients) -> dict[int, Reals | float]:
    return dict(enumerate(matrix[1:], start=1))


def all_eigenvalues(matrix: Coefficients) -> Reals:
    """Of any Hermitian matrix, ascending along the last axis."""
    basis = _BY_SIZE[len(matrix)].basis
    return np.linalg.eigvalsh(sum(np.multiply.outer(part, each) for part, each in zip(matrix, basis, strict=False)))


def _half_gap(matrix: Coefficients) -> Reals:
    if len(matrix) > _BY_SIZE[len(matrix)].size:
        raise TypeError("only a sum of 1, β and the α has two eigenvalues")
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
    static = [(term.matrix, model.static[name]) for name, term in model.given_terms.items() if name in model.static]
    matrix = _sum_of(model.matrix_count, static)
    gain = _sum_of(model.matrix_count, ((each.times(-1j), values) for each, values in static))
    reach = Reach.of(matrix[ONE], norm_bound(traceless(matrix)), gain[ONE], norm_bound(traceless(gain)))
    fastest = free_frequencies(model)[relative_wavenumbers(model.grid) <= dealias + 1e-12].max()
    return Rectangle.around(Reach._make(float(np.max(each)) for each in reach), float(fastest))


def free_energies(model: Model, phi: Complexes) -> tuple[float, float]:
    """Those of the state's positive and negative parts."""
    of_modes = densities(model.grid, spectrum_of(model.grid, phi, "ortho"))
    size = float(integral(model.grid, free_frequencies(model) * of_modes[ONE]))
    total = float(integral(model.grid, np.asarray(sum(map(np.multiply, free_symbol(model), of_modes)))))
    return (total + size) / 2, (total - size) / 2
