"""λ d Γ with d = Φ*ΓΦ: the terms of Soler (Γ = β), of Kerr (Γ = 1) and of Thirring's current (Γ = α)."""

from collections.abc import Callable
from dataclasses import dataclass

from fastdirac.basics.checks import Reals
from fastdirac.physics.algebra import ALPHA_X, BETA, ONE, Dimensions, Values
from fastdirac.physics.constant_matrix import gamma
from fastdirac.physics.grid import AnyGrid
from fastdirac.physics.terms.base import Arithmetic, LocalTerm, Term


@dataclass(frozen=True)
class Cubic(LocalTerm):
    strength: float

    @property
    def is_cubic(self) -> bool:
        return True

    @property
    def is_linear(self) -> bool:
        return not self.strength

    @property
    def is_default(self) -> bool:
        return not self.strength

    @property
    def degree(self) -> float:
        return 1

    def response(self, density: Values, arithmetic: Arithmetic) -> Values:
        return self.strength * density

    def derivative(self, grid: AnyGrid, density: Reals) -> Callable[[Reals], Reals]:
        return lambda change: self.strength * change

    def energy(self, grid: AnyGrid, density: Reals) -> Reals:
        return self.strength * density * density / 2

    def bound(self, peak_density: float) -> float:
        return abs(self.strength) * peak_density


class Current(Cubic):
    """One direction of λ j·α. The equation has the same strength along all of them."""

    def simplified(self, dimensions: Dimensions) -> Term:
        """Fierz's identity for the Pauli matrices, (j·α) Φ = (ρ − gβ) Φ, gives two terms that commute."""
        if not dimensions.spans_all_matrices:
            return self
        if self.matrix == gamma(ALPHA_X):
            return Cubic(self.name, gamma(ONE), self.strength)
        return Cubic(self.name, gamma(BETA), -self.strength)
