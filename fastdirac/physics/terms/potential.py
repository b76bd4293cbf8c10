"""A Hermitian field that is given: V, Sβ, or a component of −A·α."""

from dataclasses import dataclass

from fastdirac.physics.terms.base import GivenTerm


@dataclass(frozen=True)
class Potential(GivenTerm):
    def __post_init__(self) -> None:
        if self.factor.imag:
            raise ValueError(f"the factor of the potential {self.name} must be real, not {self.factor}")
