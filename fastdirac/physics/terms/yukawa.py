"""A Klein–Gordon field at rest, as the scalar density g of a stationary state makes it: (−Δ + M²c²) χ = −y g."""

from dataclasses import dataclass

from fastdirac.physics.algebra import Values
from fastdirac.physics.terms.base import Arithmetic, GeneratedTerm


@dataclass(frozen=True)
class Yukawa(GeneratedTerm):
    """Its coefficient is y χ. The kernels do not support it."""

    yukawa: float
    screening: float  # Mc, which is not 0

    def symbol(self, k_squared: Values, arithmetic: Arithmetic) -> Values:
        return -(self.yukawa**2) / (k_squared + self.screening**2)

    def bound(self, peak_density: float) -> float:
        return (self.yukawa / self.screening) ** 2 * peak_density
