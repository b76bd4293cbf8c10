"""f M, for any constant matrix M and any real field f."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics.functions import Function
from fastdirac.physics.constant_matrix import ConstantMatrix
from fastdirac.physics.grid import AnyGrid
from fastdirac.physics.terms.base import GivenTerm
from fastdirac.physics.terms.fields import checked_field
from fastdirac.physics.terms.keywords import label_of
from fastdirac.physics.terms.users import UsersArgument, UsersTerm


@dataclass(frozen=True, eq=False, repr=False)
class MatrixPotential(UsersArgument):
    """The term ``field * matrix`` of the Hamiltonian, for the argument ``terms`` of an equation.

    Parameters
    ----------
    matrix : array_like
        A constant complex matrix, with as many rows and columns as the spinor has components. It is written in the
        basis of `dirac_matrices`; see `change_of_basis`. If it is not Hermitian, the term describes gain or loss.
    field : float, array_like, callable or Modulated, optional
        A real field, in any of the forms of an equation's ``potential``.

    Examples
    --------
    A Zeeman term, with the matrix Σz:

    >>> from fastdirac import Dirac, Grid
    >>> zeeman = MatrixPotential(np.diag([1, -1, 1, -1]), 0.1)
    >>> Dirac(Grid(64), coupling=0, components=4, terms=[zeeman]).terms[0].field
    0.1
    """

    matrix: ArrayLike
    field: ArrayLike | Function = 1.0

    def _checked(self, name: str, grid: AnyGrid, components: int) -> MatrixPotential:
        matrix = self._checked_matrix(name, components)
        return MatrixPotential(matrix, checked_field(label_of(name), self.field, grid))

    def _term(self, name: str) -> MatrixField:
        matrix = ConstantMatrix.of(np.asarray(self.matrix))
        return MatrixField(name, matrix, label_of(name), values=self.field, argument=self)  # type: ignore[arg-type]


@dataclass(frozen=True)
class MatrixField(UsersTerm, GivenTerm):
    @property
    def is_hermitian(self) -> bool:
        return self.matrix.is_hermitian or not (callable(self.values) or np.any(self.values))

    @property
    def is_default(self) -> bool:
        return False

    def as_argument(self) -> MatrixPotential:
        assert isinstance(self.argument, MatrixPotential)
        return replace(self.argument, field=self.values)
