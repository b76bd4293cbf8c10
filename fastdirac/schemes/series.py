"""How many terms Chebyshev's series for exp(−iτL) needs, and where the recurrence for its coefficients begins.

The numerical range of L lies in a rectangle of half-width a and half-height γ. With R = a + γ, the polynomial Tₖ is at
most ρᵏ on it, where ρ belongs to the ellipse through the corners. So leaving out the terms beyond N makes an error of
at most 2 (1 + √2) Σ |Jₖ(τR)| ρᵏ (Crouzeix and Palencia, 2017). Without absorption, ρ = 1.
"""

import cmath
import math
import sys
from typing import NamedTuple

from fastdirac.lanes.kernel import inline, kernel
from fastdirac.physics.algebra import Values
from fastdirac.physics.hamiltonian import rectangle_of
from fastdirac.physics.model import Model

TRUNCATION = sys.float_info.epsilon / 4  # the error of each part of a step, relative to its data
MOST_TERMS = 10**10  # in a run, as many as it may have steps
_MOST_GROWTH = 6  # the logarithm of ρᵏ within one part, by which the rounding errors grow
_LONGEST_PART = 2.0**14  # in τR. The terms beyond τR then add less than 2 %.
_MOST_PARTS = 1e15
_LEAST_ANGLE = 1e-8  # R may be enlarged at will, and that keeps 1/τR finite


def require_feasible_series(model: Model, span: float) -> None:
    """For the static fields of a model, over this time."""
    rectangle = rectangle_of(model)
    if not (terms := span * (rectangle.half_width + rectangle.half_height)) <= MOST_TERMS:
        raise ValueError(
            f"the exact propagator needs {terms:.3g} terms, which is the time to cover times the highest "
            f"frequency, but the limit is {MOST_TERMS:.0e}; use a shorter time, a coarser grid or weaker fields"
        )


class Series(NamedTuple):
    parts: int  # into which the step is divided
    terms: int  # N, in each part
    radius: float  # R
    angle: float  # |τ|R for one part, which is the argument of the Bessel functions
    last: float  # J_N
    beyond: float  # J_(N+1)


@inline
def lower_bessel(order: Values, angle: Values, here: Values, above: Values) -> Values:
    """J_(k−1) from J_k and J_(k+1). Downwards, this recurrence is stable."""
    return 2 * order / angle * here - above


@inline
def _negligible_order(x: float) -> int:
    """From there on, J_k(x) is below 1e-21: by Airy's asymptotics or, for a small x, since J_k ≤ (x/2)ᵏ/k!."""
    by_airy = int(x + 14 * x ** (1 / 3) + 25)
    order, bound = 0, 1.0
    while x < 4 and bound > 1e-21:
        order += 1
        bound *= x / 2 / order
    return order + 1 if order else by_airy


@kernel
def plan_series(tau: float, half_width: float, half_height: float) -> Series:
    """Miller's algorithm: the recurrence starts from any tiny value, and J₀ + 2 Σ J₂ₖ = 1 gives the scale."""
    radius = max(half_width + half_height, _LEAST_ANGLE / abs(tau))
    corner = complex(half_width, half_height) / radius
    log_rho = abs(cmath.acosh(corner).real) if half_height else 0.0
    parts = max(abs(tau) * radius * max(log_rho / _MOST_GROWTH, 1 / _LONGEST_PART), 1.0)
    if not parts < _MOST_PARTS:  # such a step would never end, and its phases would mean nothing
        return Series(parts=1, terms=1, radius=radius, angle=1.0, last=math.nan, beyond=math.nan)
    angle = abs(tau) * radius / math.ceil(parts)
    first = _negligible_order(angle * math.exp(log_rho))

    here, above, total = 1e-100, 0.0, 0.0
    for order in range(first, 0, -1):
        total += 2 * here if order % 2 == 0 else 0.0
        here, above = lower_bessel(order, angle, here, above), here
    scale = 1e-100 / (total + here)

    order, here, above, left_out = first, scale, 0.0, 0.0
    while order > 1:
        left_out += 2 * (1 + math.sqrt(2)) * abs(here) * math.exp(order * log_rho)
        if left_out > TRUNCATION:
            break
        here, above = lower_bessel(order, angle, here, above), here
        order -= 1
    return Series(parts=math.ceil(parts), terms=order, radius=radius, angle=angle, last=here, beyond=above)
