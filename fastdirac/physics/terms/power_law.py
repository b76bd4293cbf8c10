"""λ d |d|^(κ−1) Γ with d = Φ*ΓΦ, for a power κ other than 1."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fastdirac.basics.checks import Reals
from fastdirac.physics.algebra import Values
from fastdirac.physics.grid import AnyGrid
from fastdirac.physics.terms.base import Arithmetic, LocalTerm


@dataclass(frozen=True)
class PowerLaw(LocalTerm):
    strength: float
    power: float

    @property
    def is_linear(self) -> bool:
        return not self.strength

    @property
    def arguments(self) -> tuple[str, ...]:
        return self.name, "power"

    @property
    def degree(self) -> float:
        return self.power

    def response(self, density: Values, arithmetic: Arithmetic) -> Values:
        return self.strength * arithmetic.signed_power(density, self.power)

    def derivative(self, grid: AnyGrid, density: Reals) -> Callable[[Reals], Reals]:
        """Below the power 1, it has a pole at d = 0, which is cut off."""
        size = np.maximum(np.abs(density), 1e-30 * np.abs(density).max() + 1e-300)
        slope = self.power * self.coefficient(grid, size) / size
        return lambda change: slope * change

    def energy(self, grid: AnyGrid, density: Reals) -> Reals:
        return density * self.coefficient(grid, density) / (self.power + 1)

    def bound(self, peak_density: float) -> float:
        return float(abs(self.strength) * np.power(peak_density, self.power))
