"""The Dirac matrices, in one table that both NumPy code and the traced kernels use.

Every matrix of the equation is a sum Σ hₐΓₐ, and is held as its coefficients hₐ. Γ₀ is the identity, and the next ones
are β and the α, which anticommute with each other. With four components, eleven more complete the basis; only users'
terms have those. Each Γₐ is Hermitian and squares to 1, and any two commute or anticommute. Their entries are 0, ±1 and
±i, so in traced code the products with them cost nothing.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

ONE, BETA, ALPHA_X, ALPHA_Y, ALPHA_Z = range(5)  # the numbers a of the matrices
ALPHAS = ALPHA_X, ALPHA_Y, ALPHA_Z

Values = Any  # NumPy arrays, traced `Lanes`, or plain numbers


def dot(a: Values, b: Values) -> Values:
    """Re(ā b)."""
    return a.real * b.real + a.imag * b.imag


def _times(entry: complex, values: Values) -> Values:
    if entry == 1:
        return values
    return -values if entry == -1 else entry * values


def _total(terms: Sequence[Values]) -> Values:
    return sum(terms[1:], terms[0])


class Algebra:
    """The Γₐ in one basis. A spinor in that basis has the density ρ = scale · Σ |component|²."""

    def __init__(self, matrices: ArrayLike, scale: float = 1.0) -> None:
        self.basis, self.scale = np.array(matrices, complex), scale
        self.matrices = self.basis[: ALPHA_Z + 1]  # 1, β and the α
        self.size, self.components, _ = self.matrices.shape
        self._nonzero = [
            [(row, column, complex(matrix[row, column])) for row, column in np.argwhere(matrix).tolist()]
            for matrix in self.basis
        ]

    def is_diagonal(self, which: int) -> bool:
        return all(row == column for row, column, _ in self._nonzero[which])

    def entries(self, coefficients: Iterable[tuple[int, Values]]) -> dict[tuple[int, int], Values]:
        """Those of Σ hₐΓₐ by row and column, from pairs (a, hₐ). Entries that no Γₐ has are left out."""
        found: dict[tuple[int, int], Values] = {}
        for which, coefficient in coefficients:
            for row, column, entry in self._nonzero[which]:
                term = _times(entry, coefficient)
                found[row, column] = found[row, column] + term if (row, column) in found else term
        return found

    def density(self, which: int, spinor: Sequence[Values]) -> Values:
        """Φ*ΓₐΦ: that is ρ for the identity, g for β, and a component of the current j for an α."""
        upper_triangle = [(row, column, entry) for row, column, entry in self._nonzero[which] if row <= column]
        total = _total([dot(spinor[row], _times(entry, spinor[column])) for row, column, entry in upper_triangle])
        return _times(self.scale * (1 if self.is_diagonal(which) else 2), total)

    def density_change(self, which: int, spinor: Sequence[Values], change: Sequence[Values]) -> Values:
        """2 Re Φ*Γₐη, by which the `density` changes to first order when Φ changes by η."""
        terms = [dot(spinor[row], _times(entry, change[column])) for row, column, entry in self._nonzero[which]]
        return _times(2 * self.scale, _total(terms))


PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_SIGMA_1, _SIGMA_2, _SIGMA_3 = PAULI

_WITH_UNIT = np.array([np.eye(2), *PAULI])
_PRODUCTS = np.einsum("aij,bkl->abikjl", _WITH_UNIT, _WITH_UNIT).reshape(4, 4, 4, 4)  # σₐ ⊗ σ_b, with σ₀ = 1
_DIRAC_PAIRS = (0, 0), (3, 0), (1, 1), (1, 2), (1, 3)  # 1, β and the α

# In the basis of users' arrays, by the number of components. With four, it is the Dirac representation.
ALGEBRAS = {
    2: Algebra([np.eye(2), _SIGMA_3, _SIGMA_1, _SIGMA_2]),
    4: Algebra([_PRODUCTS[pair] for pair in (*_DIRAC_PAIRS, *sorted(set(np.ndindex(4, 4)) - set(_DIRAC_PAIRS)))]),
}

# In the basis of the kernels, whose components are called the waves. Two components become u = φ1 + φ2 and
# v = φ1 − φ2, which move right and left, as the paper's schemes need. Four components stay as they are.
_TO_WAVES = np.array([[1, 1], [1, -1]])
WAVE_ALGEBRAS = {2: Algebra(_TO_WAVES @ ALGEBRAS[2].matrices @ _TO_WAVES / 2, scale=0.5), 4: ALGEBRAS[4]}


@cache
def _product(first: int, second: int) -> tuple[int, int] | None:
    """The c and the sign with ΓₐΓ_b = ±Γ_c; or None if the two anticommute. Two components have no other pairs."""
    basis = ALGEBRAS[4].basis
    weights = np.einsum("cij,ji->c", basis, basis[first] @ basis[second]).real / 4
    return next(((which, int(weight)) for which, weight in enumerate(weights) if weight), None)


def anticommute(matrices: Iterable[int]) -> bool:
    return not any(_product(*pair) for pair in combinations(matrices, 2))


def couples_the_branches(which: int) -> bool:
    """Whether this matrix anticommutes with β, as the α do."""
    return which > BETA and anticommute((BETA, which))


def square_of(traceless: Mapping[int, Values]) -> tuple[Values, dict[int, Values]]:
    """K² = s + Σ qₐΓₐ, as s and the qₐ. There are none of those if the matrices of K anticommute."""
    rest: dict[int, Values] = {}
    for (first, one), (second, other) in combinations(traceless.items(), 2):
        if product := _product(first, second):
            which, sign = product
            rest[which] = rest.get(which, 0) + sign * one * other
    return sum(value * value for value in traceless.values()), {which: 2 * value for which, value in rest.items()}


class Dimensions(NamedTuple):
    """Of space, and of the spinor."""

    axes: int
    components: int

    @property
    def alphas(self) -> tuple[int, ...]:
        """The directions that A and j have. Two components have room only for those of the grid."""
        return ALPHAS[: self.axes] if self.components == 2 else ALPHAS

    @property
    def matrices(self) -> tuple[int, ...]:
        """Those that the keywords have."""
        return ONE, BETA, *self.alphas

    @property
    def spans_all_matrices(self) -> bool:
        """Whether those are a basis of the Hermitian matrices, as 1 and the three Pauli matrices are."""
        return len(self.matrices) == self.components**2
