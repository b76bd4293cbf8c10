"""The 2 × 2 matrices that act on (u, v) at a point or at a mode, and their exact flows."""

from __future__ import annotations

from dataclasses import dataclass

from fastdirac.lanes.elementary import cis, cos_and_sinc, exp
from fastdirac.lanes.values import Lanes, Number
from fastdirac.schemes.formulas import apply_symbol, density
from fastdirac.schemes.run import Waves

ZERO = Lanes.of(0)


@dataclass(frozen=True)
class Matrix:
    """scalar + alpha·α + Re(beta)·β + Im(beta)·σ2. Parts that are zero at compile time cost nothing."""

    scalar: Lanes = ZERO  # complex with absorption
    alpha: Lanes = ZERO
    beta: Lanes = ZERO

    def __add__(self, other: Matrix) -> Matrix:
        return Matrix(self.scalar + other.scalar, self.alpha + other.alpha, self.beta + other.beta)

    def __rmul__(self, factor: Number) -> Matrix:
        return Matrix(factor * self.scalar, factor * self.alpha, factor * self.beta)

    def __matmul__(self, waves: Waves) -> Waves:
        u, v = waves
        return (self.scalar + self.alpha) * u + self.beta * v, (
            self.scalar - self.alpha
        ) * v + self.beta.conjugate() * u

    @property
    def omega_squared(self) -> Lanes:
        """The square of all but the scalar."""
        return Lanes.of(density(self.alpha) + density(self.beta))

    def function(self, p: Lanes, ratio: Lanes, waves: Waves) -> Waves:
        """(p + i·ratio·K) waves, where K is all but the scalar."""
        return apply_symbol(p + 1j * (ratio * self.alpha), ratio * self.beta, *waves)


def flow(exponent: Matrix, waves: Waves) -> Waves:
    """exp(−i·exponent) waves."""
    factor = exp(exponent.scalar.imag) * cis(exponent.scalar.real).conjugate()
    u, v = (factor * wave for wave in waves)
    if exponent.alpha.is_zero and exponent.beta.is_real:
        turn = cis(exponent.beta)
        return apply_symbol(turn.real, -turn.imag, u, v)
    if exponent.beta.is_zero:
        return apply_symbol(cis(exponent.alpha).conjugate(), ZERO, u, v)
    cosine, sinc = cos_and_sinc(exponent.omega_squared)
    return exponent.function(cosine, -sinc, (u, v))
