"""A Hermitian field that is given: V, Sβ, or a component of −A·α."""

from dataclasses import dataclass

from fastdirac.physics.terms.base import GivenTerm


@dataclass(frozen=True)
class Potential(GivenTerm):
    def __post_init__(self) -> None:
        if not self.matrix.is_hermitian:
            raise ValueError(f"the matrix of the potential {self.name} must be Hermitian")
