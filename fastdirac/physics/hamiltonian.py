"""T and H in plain NumPy, written once: the energy, the stationary states and their spectra all come from here.

    i ∂t Φ = (T + H(Φ) − iΓ) Φ,        T = c k·σ + mc² σ3,        H = h0 + h1 σ1 + h2 σ2 + h3 σ3

A Hermitian matrix is held as its four real coefficients, and a state meets it through its four densities Φ*σΦ: these
are ρ, jx, jy and g. On the line, σ2 has no part. All of it serves stacks of states.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics.grid import AnyGrid, field_of, k_squared, spectrum_of, volume_of, wavenumbers_of
from fastdirac.physics.model import Model
from fastdirac.physics.terms import ALONG_Y

Coefficients: TypeAlias = Sequence[Reals | float]

RHO, JX, JY, G = range(4)
_GIVEN = {"potential": (RHO, 1), "scalar_potential": (G, 1), "vector_potential": (JX, -1), ALONG_Y: (JY, -1)}


def _components(grid: AnyGrid, phi: Complexes) -> Complexes:
    return np.moveaxis(phi, -1 - len(grid.shape), 0)


def densities(grid: AnyGrid, phi: Complexes, other: Complexes | None = None) -> list[Reals]:
    """Φ*σΦ, or Re Φ*σ·other."""
    (a, b), (c, d) = _components(grid, phi.conj()), _components(grid, phi if other is None else other)
    upper, lower, ad, bc = (a * c).real, (b * d).real, a * d, b * c
    return [upper + lower, (ad + bc).real, (ad - bc).imag, upper - lower]


def multiplier(grid: AnyGrid, matrix: Coefficients) -> Callable[[Complexes], Complexes]:
    """Φ → matrix · Φ."""
    axis, corner = -1 - len(grid.shape), np.asarray(matrix[JX] + 1j * matrix[JY])
    diagonal, corners = (
        np.stack([np.broadcast_to(entry, grid.shape) for entry in pair]).astype(complex)
        for pair in ((matrix[RHO] + matrix[G], matrix[RHO] - matrix[G]), (corner.conj(), corner))
    )
    if not corner.any():
        return lambda phi: diagonal * phi
    return lambda phi: diagonal * phi + corners * np.flip(phi, axis)


def integral(grid: AnyGrid, values: Reals) -> Reals:
    return np.asarray(volume_of(grid) * values.mean(axis=tuple(range(-len(grid.shape), 0))))[()]


def free_symbol(model: Model) -> Coefficients:
    """T, mode by mode."""
    c, (kx, *ky) = model.numbers.c, wavenumbers_of(model.grid)
    return 0.0, c * kx, c * ky[0] if ky else 0.0, model.numbers.mass * c * c


def free_frequencies(model: Model) -> Reals:
    """ω of every mode: T² = ω²."""
    c = model.numbers.c
    return np.asarray(c * np.sqrt(k_squared(model.grid) + np.square(model.numbers.mass * c)))


def in_modes(grid: AnyGrid, symbol: Coefficients, phi: Complexes) -> Complexes:
    return field_of(grid, multiplier(grid, symbol)(spectrum_of(grid, phi)))


def given_part(model: Model, values_of: Callable[[str], Reals]) -> list[Reals | float]:
    """V + Sσ3 − A·σ."""
    matrix: list[Reals | float] = [0.0] * 4
    for name, (which, sign) in _GIVEN.items():
        if name in model.fields:
            matrix[which] = sign * values_of(name)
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


def couplings(model: Model) -> list[Coupling]:
    e, grid = model.numbers, model.grid

    def poisson(rho: Reals) -> Reals:
        return field_of(grid, spectrum_of(grid, rho) / np.where(k2 := k_squared(grid), k2, np.inf)).real

    every = [
        (e.coupling, Coupling(G, lambda g: e.coupling * np.sign(g) * np.abs(g) ** e.power, e.power)),
        (e.density_coupling, Coupling(RHO, lambda rho: e.density_coupling * rho)),
        *((e.current_coupling, Coupling(j, lambda j: e.current_coupling * j)) for j in (JX, JY)[: len(grid.shape)]),
        (model.poisson, Coupling(RHO, poisson)),
    ]
    return [coupling for strength, coupling in every if strength]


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
    return matrix[RHO] + _half_gap(matrix), matrix[RHO] - _half_gap(matrix)


def function_of(matrix: Coefficients, function: Callable[[Reals, int], Reals | float]) -> Coefficients:
    """``function`` gets the upper eigenvalues and +1, then the lower ones and −1. Of equal ones, φ1 has the upper."""
    (_, x, y, z), half_gap = matrix, _half_gap(matrix)
    upper, lower = map(function, eigenvalues(matrix), (+1, -1))
    slope = (upper - lower) / (2 * np.where(half_gap, half_gap, 1))
    return (upper + lower) / 2, slope * x, slope * y, slope * np.where(half_gap, z, 1)


def projector(matrix: Coefficients, sign: int) -> Coefficients:
    """On the upper or the lower eigenvalue; for T it is (1 ± T/ω)/2."""
    return function_of(matrix, lambda _, side: float(side == sign))


def free_energies(model: Model, phi: Complexes) -> tuple[float, float]:
    """Those of the state's positive and negative parts."""
    of_modes = densities(model.grid, spectrum_of(model.grid, phi, "ortho"))
    size = float(integral(model.grid, free_frequencies(model) * of_modes[RHO]))
    total = float(integral(model.grid, np.asarray(sum(map(np.multiply, free_symbol(model), of_modes)))))
    return (total + size) / 2, (total - size) / 2
