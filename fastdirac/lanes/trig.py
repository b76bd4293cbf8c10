"""e^{iθ} on lanes, to rounding for every angle."""

import math
from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from fastdirac.lanes.values import VECTOR, WIDTH, Lanes, call_llvm, choose, emit, vector

# Taylor degrees that leave out less than 1e-16: for the angles of a usual step, and up to π/4.
_SMALL, _SMALL_DEGREE, _FULL_DEGREE = 1 / 8, 10, 16

# π/2 in three parts. The first two are short, so that their products with a count of quarter
# turns below 2²⁰ are exact, with or without fused multiply-add.
_HEAD = math.ldexp(math.floor(math.ldexp(math.pi / 2, 30)), -30)
_HALF_PI = (_HEAD, math.pi / 2 - _HEAD, math.cos(math.pi / 2))
_LARGEST_REDUCED = 1e6


def _polynomial(coefficients: Sequence[float], x: Lanes) -> Lanes:
    total = Lanes.of(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total


def _apply(function: str, x: Lanes) -> Lanes:
    return Lanes(call_llvm(f"llvm.{function}.v{WIDTH}f64", VECTOR, vector(x.re)))


def _all_within(angle: Lanes, bound: float) -> Any:
    inside = emit().fcmp_ordered("<=", _apply("fabs", angle).re, vector(bound))
    return emit().icmp_signed("==", emit().bitcast(inside, ir.IntType(WIDTH)), ir.IntType(WIDTH)(-1))


def _nearest_integer(x: Lanes) -> Lanes:
    magic = 1.5 * 2.0**52  # a sum this large keeps no fraction
    return (x + magic) - magic


def _taylor(angle: Lanes, degree: int) -> Lanes:
    terms, square = [(-1) ** (j // 2) / math.factorial(j) for j in range(degree + 1)], angle * angle
    return _polynomial(terms[::2], square) + 1j * (angle + angle * square * _polynomial(terms[3::2], square))


def _reduced(angle: Lanes) -> Lanes:
    turns = _nearest_integer(angle * (2 / math.pi))
    for part in _HALF_PI:
        angle = angle - turns * part
    quadrant = turns - 4 * _nearest_integer(turns / 4)  # −2 … 2
    size = _apply("fabs", quadrant)
    return _taylor(angle, _FULL_DEGREE) * ((1 - size) + 1j * quadrant * (2 - size))  # times i^quadrant, exactly


def cis(angle: Lanes) -> Lanes:
    """cos θ + i sin θ for real θ. Huge angles, infinities and NaN go to the C library."""
    return choose(
        _all_within(angle, _SMALL),
        lambda: _taylor(angle, _SMALL_DEGREE),
        lambda: choose(
            _all_within(angle, _LARGEST_REDUCED),
            lambda: _reduced(angle),
            lambda: _apply("cos", angle) + 1j * _apply("sin", angle),
        ),
    )
