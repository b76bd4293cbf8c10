"""Fields that evolve with the spinor. H gains g Σ χₐΓₐ, and each real χₐ obeys a wave equation:

    ∂tt χₐ + Ω² χₐ = −c² (s g Φ*ΓₐΦ + F(χₐ)),        Ω² = c²k² + M²c⁴

                     Γₐ        g      s      F
    Klein–Gordon     β         y      1      g₂χ² + g₃χ³
    Maxwell          the α     −1     e²     0

Maxwell's field has no mass, and only the transverse part of its source counts.
"""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar

from fastdirac.physics.algebra import BETA, Dimensions, Values
from fastdirac.physics.constant_matrix import ConstantMatrix, gamma
from fastdirac.physics.state import FIELD, RATE, Member
from fastdirac.physics.terms.base import Term


class WaveField(Term):
    """Its ``matrix`` is the sum of the Γₐ. An equation has at most one such term."""

    is_transverse: ClassVar[bool] = False

    @property
    def is_linear(self) -> bool:
        return False

    @property
    def matrices(self) -> list[int]:
        """One for each direction of the field."""
        return sorted(self.matrix.support)

    @property
    def members(self) -> tuple[Member, ...]:
        return Member(FIELD, len(self.matrices)), Member(RATE, len(self.matrices))

    def bound(self, peak_density: float) -> float:
        """Its size depends on the field, and not on the density."""
        return 0.0

    @property
    @abstractmethod
    def coupling(self) -> Values:
        """g."""

    @property
    def susceptibility(self) -> Values:
        """s."""
        return 1

    def rest_frequency(self, c: Values) -> Values:
        """Mc²."""
        return 0

    def self_force(self, field: Values) -> Values:
        """F."""
        return 0

    def self_energy(self, field: Values) -> Values:
        """The integral of F."""
        return 0

    def frequency_squared(self, ck: Sequence[Values], c: Values) -> Values:
        """Ω², from c times the wavenumber along each axis."""
        return sum(part * part for part in (*ck, self.rest_frequency(c)))

    def drive(self, c: Values) -> Values:
        """The factor of Φ*ΓₐΦ in ∂tt χₐ."""
        return -c * c * self.susceptibility * self.coupling


@dataclass(frozen=True)
class KleinGordonField(WaveField):
    yukawa: float = 1.0
    mass: float = 1.0
    quadratic: float = 0.0
    cubic: float = 0.0

    @property
    def coupling(self) -> Values:
        return self.yukawa

    def rest_frequency(self, c: Values) -> Values:
        return self.mass * c * c

    def self_force(self, field: Values) -> Values:
        return field * field * (self.quadratic + self.cubic * field)

    def self_energy(self, field: Values) -> Values:
        return field**3 * (self.quadratic / 3 + self.cubic * field / 4)


@dataclass(frozen=True)
class MaxwellField(WaveField):
    charge_squared: float = 1.0

    is_transverse = True

    @property
    def coupling(self) -> Values:
        return -1

    @property
    def susceptibility(self) -> Values:
        return self.charge_squared


KLEIN_GORDON = KleinGordonField("klein_gordon", gamma(BETA))


def maxwell_field(dimensions: Dimensions, charge_squared: float = 1.0) -> MaxwellField:
    return MaxwellField("maxwell", ConstantMatrix(tuple((alpha, 1) for alpha in dimensions.alphas)), charge_squared)


def wave_field_in(terms: Iterable[Term]) -> WaveField | None:
    return next((term for term in terms if isinstance(term, WaveField)), None)


def along(normal: Sequence[Values], vector: Sequence[Values]) -> Values:
    """n·v for the unit vector n of a mode, which has a component for each axis of the grid, and is 0 at k = 0."""
    return sum(one * other for one, other in zip(normal, vector, strict=False))


def across(normal: Sequence[Values], vector: Sequence[Values]) -> list[Values]:
    """v − n (n·v)."""
    length = along(normal, vector)
    return [*(part - each * length for each, part in zip(normal, vector, strict=False)), *vector[len(normal) :]]
