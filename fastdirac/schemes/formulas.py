"""Small formulas that work on traced values, compiled numbers and arrays alike."""

from fastdirac.lanes.kernel import inline
from fastdirac.physics.algebra import Values, dot

inline(dot)


@inline
def to_waves(first: Values, second: Values) -> tuple[Values, Values]:
    """(u, v) from the two components (φ1, φ2). In these variables α is diagonal, and β swaps them."""
    return first + second, first - second


@inline
def to_spinor(u: Values, v: Values) -> tuple[Values, Values]:
    """(φ1, φ2) from (u, v)."""
    return 0.5 * (u + v), 0.5 * (u - v)


@inline
def density(z: Values) -> Values:
    """|z|²."""
    return dot(z, z)
