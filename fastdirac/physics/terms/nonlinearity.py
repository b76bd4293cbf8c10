"""s f(d) M with d = Φ*MΦ, for any Hermitian matrix M, any response f and a strength s that may vary in space."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Reals
from fastdirac.basics.functions import AbsentFunction, Label
from fastdirac.lanes.linked import LinkedFunction, UncompilableError
from fastdirac.physics import calculus
from fastdirac.physics.algebra import Values
from fastdirac.physics.constant_matrix import ConstantMatrix
from fastdirac.physics.grid import AnyGrid
from fastdirac.physics.terms.base import Arithmetic, FieldValue, LocalTerm
from fastdirac.physics.terms.fields import checked_values
from fastdirac.physics.terms.keywords import place_in_words
from fastdirac.physics.terms.users import UsersArgument, UsersTerm

_SAMPLES = np.linspace(-1, 1, 33)  # of the densities that a state may reach, for the bound


@dataclass(frozen=True, eq=False, repr=False)
class Nonlinearity(UsersArgument):
    """The term ``strength * response(d) * matrix`` of the Hamiltonian, with the density ``d = Φ† matrix Φ``.

    It is meant for the argument ``terms`` of an equation. Its energy density is ``strength`` times the integral of the
    response from 0 to d.

    Parameters
    ----------
    matrix : array_like
        A constant Hermitian matrix, with as many rows and columns as the spinor has components. It is written in the
        basis of `dirac_matrices`; see `change_of_basis`.
    response : callable, optional
        A function of one real number that returns one. It is plain Python that Numba can compile, or has ``@njit``.
        Any variables that it reads keep the values that they have now. The default is d itself, a cubic term.
    strength : float or array_like, optional
        A real number, or real values on the grid.

    Examples
    --------
    A saturable medium:

    >>> from fastdirac import Dirac, Grid
    >>> saturable = Nonlinearity(np.eye(2), lambda d: d / (1 + d), strength=-2)
    >>> Dirac(Grid(64), coupling=0, terms=[saturable]).terms[0].strength
    -2.0
    """

    matrix: ArrayLike
    response: Callable[[float], float] | None = None
    strength: ArrayLike = 1.0

    def __post_init__(self) -> None:
        vars(self)["_linked"] = None if self.response is None else LinkedFunction(self.response)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "response": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, response=state["_linked"] and state["_linked"].given)

    def _checked(self, name: str, grid: AnyGrid, components: int) -> Nonlinearity:
        matrix, what = self._checked_matrix(name, components), self._in_words(name)
        if not ConstantMatrix.of(matrix).is_hermitian:
            raise ValueError(
                f"the matrix of {what} is not Hermitian, so its density would not be real; "
                "linear gain or loss belongs in a MatrixPotential"
            )
        if callable(self.strength):
            raise TypeError(f"the strength of {what} must be a number or an array on the grid, and not a function")
        self._compile_response(what)
        return _with_values(
            self, matrix=matrix, strength=checked_values(Label(f"the strength of {what}"), self.strength, grid)
        )

    def _compile_response(self, what: str) -> None:
        if self.response is None or isinstance(self.response, AbsentFunction):
            return
        if not (callable(self.response) and checks.takes(self.response, 1)):
            raise TypeError(f"the response of {what} must be a function of one number, not {self.response!r:.60}")
        try:
            vars(self)["_linked"].address  # noqa: B018
        except UncompilableError as error:
            raise TypeError(
                f"the response of {what} must be a function that Numba compiles for one float, and any function that "
                f"it calls needs @njit. But {error}"
            ) from None

    def _term(self, name: str) -> Response:
        varies = isinstance(self.strength, np.ndarray)
        return Response(
            name=name,
            matrix=ConstantMatrix.of(np.asarray(self.matrix)),
            strength=1.0 if varies else self.strength,  # type: ignore[arg-type]
            profile=self.strength if varies else None,  # type: ignore[arg-type]
            function=vars(self)["_linked"],
            argument=self,
        )


def _with_values(argument: Nonlinearity, **values: object) -> Nonlinearity:
    """Unlike ``replace``, it does not read the variables of the response again."""
    changed = copy.copy(argument)
    vars(changed).update(values)
    return changed


_ANY_FUNCTION = LinkedFunction(abs)  # in a `structure`


@dataclass(frozen=True)
class Response(UsersTerm, LocalTerm):
    strength: float
    profile: FieldValue | None  # a further factor on the strength
    function: LinkedFunction | None  # None stands for f(d) = d

    @property
    def is_linear(self) -> bool:
        return not (self.strength and self.matrix.weights and np.any(self._factor))

    @property
    def is_cubic(self) -> bool:
        return self.function is None and self.profile is None

    @property
    def degree(self) -> float | None:
        return 1 if self.function is None else None

    @property
    def field(self) -> FieldValue | None:
        return self.profile

    def with_field(self, values: FieldValue) -> Self:
        return replace(self, profile=values)

    @property
    def structure(self) -> Self:
        return replace(super().structure, function=self.function and _ANY_FUNCTION)

    @property
    def key(self) -> str:
        return super().key + "f" * (self.function is not None)

    def as_argument(self) -> Nonlinearity:
        assert isinstance(self.argument, Nonlinearity)
        return self.argument if self.profile is None else _with_values(self.argument, strength=self.profile)

    @property
    def _factor(self) -> Values:
        return 1.0 if self.profile is None else self.profile

    def response(self, density: Values, arithmetic: Arithmetic) -> Values:
        return self.strength * (density if self.function is None else arithmetic.linked(self, density))

    def linked_values(self, density: Reals) -> Reals:
        """Where the density is 0, the response need not exist, as for a logarithm."""
        assert self.function
        values = self.function(density)
        is_faulty = ~np.isfinite(values) & np.isfinite(density)
        if (is_faulty & (density != 0)).any():
            place = np.argmax(is_faulty & (density != 0))
            raise ValueError(fault_in_words(self.name, np.ravel(density)[place], values.flat[place]))
        return np.where(is_faulty, 0.0, values)

    def coefficient(self, grid: AnyGrid, density: Reals) -> Reals:
        return np.asarray(self._factor * super().coefficient(grid, density))

    def derivative(self, grid: AnyGrid, density: Reals) -> Callable[[Reals], Reals]:
        slope = self.strength * self._factor * (1 if self.function is None else calculus.slope(self.function, density))
        return lambda change: np.asarray(slope * change)

    def energy(self, grid: AnyGrid, density: Reals) -> Reals:
        integral = density * density / 2 if self.function is None else calculus.integral(self.linked_values, density)
        return np.asarray(self.strength * self._factor * integral)

    def bound(self, peak_density: float) -> float:
        least, most = self.matrix.eigenvalue_range
        densities = peak_density * np.clip(_SAMPLES * self.matrix.norm, min(least, 0), max(most, 0))
        values = np.abs(densities if self.function is None else self.function(densities))
        largest = values.max(initial=0, where=np.isfinite(values))
        return float(abs(self.strength) * np.abs(self._factor).max() * largest * self.matrix.norm)


def fault_in_words(name: str, density: float, value: float) -> str:
    return f"the response of {place_in_words(name)}, a Nonlinearity, returned {value} for the density {density:.6g}"
