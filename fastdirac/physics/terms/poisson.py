"""The self-consistent potential U of the Dirac–Poisson system: −ΔU = ρ − mean ρ, and U has the mean 0."""

from collections.abc import Callable
from functools import partial

from fastdirac.basics.checks import Reals
from fastdirac.physics.algebra import ONE, Values
from fastdirac.physics.constant_matrix import gamma
from fastdirac.physics.grid import AnyGrid
from fastdirac.physics.terms.base import Arithmetic, GeneratedTerm


class Poisson(GeneratedTerm):
    @property
    def is_linear(self) -> bool:
        return False

    @property
    def degree(self) -> float:
        return 1

    def symbol(self, k_squared: Values, arithmetic: Arithmetic) -> Values:
        return arithmetic.quotient(1, k_squared)

    def derivative(self, grid: AnyGrid, density: Reals) -> Callable[[Reals], Reals]:
        return partial(self.coefficient, grid)

    def energy(self, grid: AnyGrid, density: Reals) -> Reals:
        return density * self.coefficient(grid, density) / 2

    def bound(self, peak_density: float) -> float:
        """It holds for a state whose width is about 1."""
        return peak_density


POISSON = Poisson("poisson", gamma(ONE))
