"""The self-consistent potential U of the Dirac–Poisson system: −ΔU = strength · (ρ − mean ρ), and U has the mean 0."""

from dataclasses import dataclass

from fastdirac.physics.algebra import ONE, Values
from fastdirac.physics.constant_matrix import gamma
from fastdirac.physics.terms.base import Arithmetic, GeneratedTerm


@dataclass(frozen=True)
class Poisson(GeneratedTerm):
    strength: float = 1.0

    def symbol(self, k_squared: Values, arithmetic: Arithmetic) -> Values:
        return arithmetic.quotient(self.strength, k_squared)

    def bound(self, peak_density: float) -> float:
        """It holds for a state whose width is about 1."""
        return abs(self.strength) * peak_density


POISSON = Poisson("poisson", gamma(ONE))
