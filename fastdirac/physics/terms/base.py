"""What every term of H is: a coefficient times a constant matrix M.

The coefficient is a given field (`GivenTerm`), a function of the term's own density Φ*MΦ (`LocalTerm`), or a field that
this density generates (`GeneratedTerm`); or it evolves, as in wave_field.py. The kernels know these four, and no
single kind of term.

A term is a frozen dataclass. Its members of type ``float`` are data, which the kernels read at run time. In traced code
they hold `Lanes`, so a formula that is written with an `Arithmetic` serves NumPy and the kernels alike.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from functools import cache, partial
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from fastdirac.basics.checks import Reals
from fastdirac.basics.functions import Function, Label
from fastdirac.physics.algebra import Dimensions, Values
from fastdirac.physics.constant_matrix import ConstantMatrix
from fastdirac.physics.grid import AnyGrid, field_of, k_squared, spectrum_of
from fastdirac.physics.modulated import Modulated
from fastdirac.physics.state import Member, StateLayout

FieldValue: TypeAlias = float | Reals | Function


class Arithmetic(NamedTuple):
    """The operations that NumPy's arrays and the kernels' lanes spell differently."""

    signed_power: Callable[[Values, Values], Values]  # x |x|^(p − 1)
    quotient: Callable[[Values, Values], Values]  # 0 where the denominator is
    linked: Callable[[Any, Values], Values]  # the user's function of this term, at these densities


NUMPY = Arithmetic(
    signed_power=lambda x, power: np.sign(x) * np.abs(x) ** power,
    quotient=lambda numerator, denominator: numerator / np.where(denominator, denominator, np.inf),
    linked=lambda term, density: term.linked_values(density),
)


@cache
def _names_of_numbers(kind: type[Term]) -> tuple[str, ...]:
    return tuple(member.name for member in fields(kind) if member.type in (float, "float"))


@dataclass(frozen=True)
class Term(ABC):
    name: str  # unique in its equation, except that the parts of one nonlinear term may share theirs
    matrix: ConstantMatrix

    @property
    @abstractmethod
    def is_linear(self) -> bool: ...

    @property
    def is_hermitian(self) -> bool:
        return True

    @property
    def is_default(self) -> bool:
        """Whether its keyword has the value that stands for no term."""
        return False

    @abstractmethod
    def bound(self, peak_density: float) -> float:
        """The size of the term for a state whose ρ reaches this value, without what depends on time."""

    @property
    def arguments(self) -> tuple[str, ...]:
        """Those of the equation that it stands for."""
        return (self.name,)

    @property
    def members(self) -> tuple[Member, ...]:
        """The fields that it adds to the state, beside the spinor."""
        return ()

    @property
    def field(self) -> FieldValue | None:
        """The given field that is a factor of its coefficient, if it has one. It goes by the term's name."""
        return None

    def with_field(self, values: FieldValue) -> Self:
        raise NotImplementedError

    @property
    def numbers(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in _names_of_numbers(type(self))}

    def with_numbers(self, numbers: Iterable[Values]) -> Self:
        return replace(self, **dict(zip(self.numbers, numbers, strict=True)))

    @property
    def structure(self) -> Self:
        """The term with 1 for all its data. That is all that its compiled code depends on."""
        bare = self if self.field is None else self.with_field(1.0)
        return bare.with_numbers([1.0] * len(self.numbers))

    @property
    def key(self) -> str:
        """Its `structure` in letters and digits."""
        return type(self).__name__ + self.matrix.key + "x" * (self.field is not None)

    def simplified(self, dimensions: Dimensions) -> Term:
        """One that may take its place in H, and is easier on the kernels."""
        return self


@dataclass(frozen=True)
class GivenTerm(Term):
    """field · M. Its energy is that of the Hermitian part, and Φ does not change it."""

    label: Label
    values: FieldValue = 0.0  # a number, an array, or a function of the time and the points

    @property
    def is_linear(self) -> bool:
        return True

    @property
    def is_default(self) -> bool:
        return isinstance(self.values, float) and not self.values

    @property
    def arguments(self) -> tuple[str, ...]:
        return (self.label.name,)

    @property
    def field(self) -> FieldValue:
        return self.values

    def with_field(self, values: FieldValue) -> Self:
        return replace(self, values=values)

    def bound(self, peak_density: float) -> float:
        static = self.values.static if isinstance(self.values, Modulated) else self.values
        return 0.0 if callable(static) else self.matrix.norm * float(np.abs(static).max())


class DensityTerm(Term):
    """Its coefficient depends on its own density d = Φ*MΦ. So its flow, which keeps d, is exact.

    Densities have the axes of the grid last.
    """

    @property
    @abstractmethod
    def degree(self) -> float | None:
        """Of the coefficient in the density; None if it is not homogeneous."""

    @abstractmethod
    def coefficient(self, grid: AnyGrid, density: Reals) -> Reals:
        """The term's force is this times MΦ."""

    @abstractmethod
    def derivative(self, grid: AnyGrid, density: Reals) -> Callable[[Reals], Reals]:
        """From a change of this density to that of the coefficient, to first order."""

    @abstractmethod
    def energy(self, grid: AnyGrid, density: Reals) -> Reals:
        """At each point."""


class LocalTerm(DensityTerm):
    """The coefficient at a point is a function of the density at that point."""

    @property
    def is_cubic(self) -> bool:
        """Whether that function is a multiple of the density, and the same at all points."""
        return False

    @abstractmethod
    def response(self, density: Values, arithmetic: Arithmetic) -> Values:
        """Without any `field`."""

    def coefficient(self, grid: AnyGrid, density: Reals) -> Reals:
        return np.asarray(self.response(density, NUMPY))


class GeneratedTerm(DensityTerm):
    """The coefficient is the convolution of the density with a real, isotropic kernel. An equation has at most one."""

    @property
    def is_linear(self) -> bool:
        return False

    @property
    def degree(self) -> float:
        return 1

    @abstractmethod
    def symbol(self, k_squared: Values, arithmetic: Arithmetic) -> Values:
        """That of the kernel."""

    def coefficient(self, grid: AnyGrid, density: Reals) -> Reals:
        return field_of(grid, self.symbol(k_squared(grid), NUMPY) * spectrum_of(grid, density)).real

    def derivative(self, grid: AnyGrid, density: Reals) -> Callable[[Reals], Reals]:
        return partial(self.coefficient, grid)

    def energy(self, grid: AnyGrid, density: Reals) -> Reals:
        return density * self.coefficient(grid, density) / 2


def state_layout(components: int, terms: Iterable[Term]) -> StateLayout:
    return StateLayout.of(components, *(member for term in terms for member in term.members))
