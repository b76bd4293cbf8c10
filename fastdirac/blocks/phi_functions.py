"""φ₁(z) = (eᶻ − 1)/z and φ₂(z) = (eᶻ − 1 − z)/z², free of cancellation."""

import cmath
import math

from fastdirac.lanes.kernel import kernel

_OVERFLOW = 700.0  # beyond it eᶻ may overflow while the quotient does not


@kernel
def phi1(z: complex) -> complex:
    if z == 0:
        return 1 + 0j
    if z.real > _OVERFLOW:
        return cmath.exp(z / 2) / z * cmath.exp(z / 2)
    sine, cosine = math.sin(z.imag / 2), math.cos(z.imag / 2)
    size, excess = (math.exp(z.real), math.expm1(z.real)) if z.real else (1.0, 0.0)
    return complex(excess - 2 * size * sine * sine, 2 * size * sine * cosine) / z


@kernel
def phi2(z: complex) -> complex:
    if z.real > _OVERFLOW:
        return cmath.exp(z / 2) / z * (cmath.exp(z / 2) / z)
    if z.real * z.real + z.imag * z.imag >= 1:
        return complex(phi1(z) - 1) / z
    total = 1 + 0j
    for j in range(19, 2, -1):  # Taylor: 1/2! + z/3! + …
        total = 1 + total * (z * (1 / j))
    return total / 2
