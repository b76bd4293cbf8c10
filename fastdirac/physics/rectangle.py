"""A rectangle of the complex plane around the numerical range of L, which is T plus the static given fields.

The range of a sum lies within the sum of the ranges: ±ω for T, and h₀ ± |K| at each point for the fields.
"""

from typing import NamedTuple

from fastdirac.physics.algebra import Values


class Reach(NamedTuple):
    """Of the fields, measured outwards from 0 in each direction. Its largest values over the points bound them all."""

    right: Values
    left: Values
    top: Values
    bottom: Values

    @staticmethod
    def of(energy: Values, size: Values, gain: Values, size_of_gain: Values) -> "Reach":
        """For h₀ = energy + i·gain. The sizes bound the Hermitian and the anti-Hermitian part of K."""
        return Reach(right=size + energy, left=size - energy, top=size_of_gain + gain, bottom=size_of_gain - gain)


class Rectangle(NamedTuple):
    middle: Values
    half_width: Values
    gain: Values  # the imaginary part of its centre
    half_height: Values

    @staticmethod
    def around(reach: Reach, fastest: Values) -> "Rectangle":
        """``fastest`` is the largest ω."""
        return Rectangle(
            middle=(reach.right - reach.left) / 2,
            half_width=(reach.right + reach.left) / 2 + fastest,
            gain=(reach.top - reach.bottom) / 2,
            half_height=(reach.top + reach.bottom) / 2,
        )
