"""The variables u = φ1 + φ2 and v = φ1 − φ2, in which α is diagonal: u moves right, v moves left, and β swaps them.

These formulas serve lanes, numbers and arrays alike.
"""

from typing import Any, TypeAlias

from fastdirac.lanes.kernel import inline

Values: TypeAlias = Any


@inline
def to_waves(first: Values, second: Values) -> tuple[Values, Values]:
    """(u, v) from (φ1, φ2)."""
    return first + second, first - second


@inline
def to_spinor(u: Values, v: Values) -> tuple[Values, Values]:
    """(φ1, φ2) from (u, v)."""
    return 0.5 * (u + v), 0.5 * (u - v)


@inline
def dot(a: Values, b: Values) -> Values:
    """Re(a b̄). In particular g = |φ1|² − |φ2|² = dot(u, v)."""
    return a.real * b.real + a.imag * b.imag


@inline
def density(z: Values) -> Values:
    """|z|²."""
    return dot(z, z)


@inline
def apply_symbol(diagonal: Values, cross: Values, u: Values, v: Values) -> tuple[Values, Values]:
    """(p + iK)(u, v) for K = [[a, b], [b̄, −a]], given diagonal = p + ia and cross = b.

    Every function of such a matrix has this form, since K² = ω²: if f(−iω) = p + iq, then f(−iK) = p + i(q/ω)K.
    """
    along_u, along_v = (
        1j * cross * v,
        1j * cross.conjugate() * u,
    )  # in this order, each later product fuses with its sum
    p, ia = diagonal.real, 1j * diagonal.imag
    return along_u + ia * u + p * u, along_v - ia * v + p * v
