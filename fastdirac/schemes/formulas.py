"""The equation's own formulas, in the variables u = φ1 + φ2 and v = φ1 − φ2.

u moves right and v moves left, and β swaps them. Formulas that take `Values` serve lanes, numbers
and arrays alike.
"""

import math
from typing import Any, TypeAlias

from fastdirac.lanes.kernel import inline, kernel
from fastdirac.schemes.phi_functions import phi1, phi2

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
def density(z: Values) -> Values:
    """|z|²."""
    return z.real * z.real + z.imag * z.imag


@inline
def scalar_density(u: Values, v: Values) -> Values:
    """g = |φ1|² − |φ2|² = Re(u v̄)."""
    return u.real * v.real + u.imag * v.imag


@inline
def force(potential: Values, mass: Values, u: Values, v: Values) -> tuple[Values, Values]:
    """(V + Mβ)Φ."""
    return potential * u + mass * v, potential * v + mass * u


@inline
def wavenumber(mode: int, n: int, length: float) -> float:
    """k of an entry of NumPy's spectrum. The Nyquist mode counts as negative."""
    return 2 * math.pi / length * (mode if 2 * mode < n else mode - n)


@inline
def green(k: float) -> float:
    """The symbol of (−∂xx)⁻¹, which drops the mean."""
    return 1 / (k * k) if k else 0.0


@inline
def shift(distance: float, k: float) -> complex:
    """The symbol of e^{−distance·∂x}."""
    return complex(math.cos(distance * k), -math.sin(distance * k))


@kernel
def dirac_symbol(index: int, tau: float, k: float, mass: float) -> tuple[complex, float]:
    """φ_index(−iτT), with φ₀ = exp, for the free Dirac operator T = [[k, m], [m, −k]].

    T² = ω², so if φ(−iτω) = p + iq then φ(−iτT) = p + i(q/ω)T. Returns the upper left entry, and
    the off-diagonal entry over i.
    """
    omega = math.hypot(k, mass)
    z = complex(0, -tau * omega)
    value = shift(tau, omega) if index == 0 else phi1(z) if index == 1 else phi2(z)
    ratio = value.imag / omega if omega else 0.0
    return complex(value.real, ratio * k), ratio * mass


@inline
def apply_dirac_symbol(diagonal: Values, cross: Values, u: Values, v: Values) -> tuple[Values, Values]:
    """Multiply the spectra (û, v̂) by a `dirac_symbol`."""
    return diagonal * u + 1j * cross * v, diagonal.conjugate() * v + 1j * cross * u
