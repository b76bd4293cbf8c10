"""Elementary functions of real lanes, to rounding for every argument."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from llvmlite import ir

from fastdirac.lanes.control import choose, everywhere, where
from fastdirac.lanes.processor import WIDTH
from fastdirac.lanes.values import INT64, VECTOR, Lanes, call_llvm, emit, vector

# The bounds of a step's usual angles, each with the Taylor degree that leaves out less than 1e-16.
_FULL_DEGREE = 16  # up to π/4
_SMALL = ((1 / 128, 6), (1 / 8, 10), (math.pi / 4, _FULL_DEGREE))

_MAGIC = 1.5 * 2.0**52  # a sum this large keeps no fraction
_WORDS = ir.VectorType(INT64, WIDTH)


def _in_two_parts(number: float) -> tuple[float, float]:
    """The first is so short that its products with integers below 2²⁰ are exact."""
    head = math.ldexp(math.floor(math.ldexp(number, 30)), -30)
    return head, number - head


_HALF_PI = (*_in_two_parts(math.pi / 2), math.cos(math.pi / 2))
_LOG_2 = (*_in_two_parts(math.log(2)), 2.3190468138462996e-17)  # the last is what a double leaves out
_LARGEST_REDUCED = 1e6


def polynomial(coefficients: Sequence[float], x: Lanes) -> Lanes:
    total = Lanes.of(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total


def _apply(function: str, x: Lanes) -> Lanes:
    return Lanes(call_llvm(f"llvm.{function}.v{WIDTH}f64", VECTOR, vector(x.re)))


absolute, sqrt = partial(_apply, "fabs"), partial(_apply, "sqrt")


def larger(a: Lanes, b: Lanes | float) -> Lanes:
    """NaN if ``a`` is."""
    return where(a.compare("<", b), b, a)


def largest_lane(x: Lanes) -> Lanes:
    """In every lane."""
    for distance in (1, 2, 4)[: WIDTH.bit_length() - 1]:
        x = larger(x, x.shuffled(x, [lane ^ distance for lane in range(WIDTH)]).real)
    return x


def _nearest_integer(x: Lanes) -> Lanes:
    return (x + _MAGIC) - _MAGIC


def _by_size(square: Lanes, small: Callable[[int], Lanes], large: Callable[[], Lanes], tier: int = 0) -> Lanes:
    """``small(degree)`` with the lowest degree that serves all lanes, or else ``large()``."""
    if tier == len(_SMALL):
        return large()
    bound, degree = _SMALL[tier]
    fits = everywhere(square.compare("<=", bound**2))
    return choose(fits, lambda: small(degree), lambda: _by_size(square, small, large, tier + 1))


def _series(degree: int) -> list[float]:
    return [(-1) ** (j // 2) / math.factorial(j) for j in range(degree + 1)]


def _taylor(angle: Lanes, degree: int) -> Lanes:
    terms, square = _series(degree), angle * angle
    return polynomial(terms[::2], square) + 1j * (angle + angle * square * polynomial(terms[3::2], square))


def _turned(angle: Lanes, quarters: Lanes) -> Lanes:
    """i^quarters · e^{iθ}, for |θ| ≤ π/4."""
    quadrant = quarters - 4 * _nearest_integer(quarters / 4)  # −2 … 2
    size = absolute(quadrant)
    return _taylor(angle, _FULL_DEGREE) * ((1 - size) + 1j * quadrant * (2 - size))


def _any_cis(angle: Lanes) -> Lanes:
    def reduced() -> Lanes:
        rest, quarters = angle, _nearest_integer(angle * (2 / math.pi))
        for part in _HALF_PI:
            rest = rest - quarters * part
        return _turned(rest, quarters)

    fits = everywhere(absolute(angle).compare("<=", _LARGEST_REDUCED))
    return choose(fits, reduced, lambda: _apply("cos", angle) + 1j * _apply("sin", angle))


def cis(angle: Lanes) -> Lanes:
    """cos θ + i sin θ. Huge angles, infinities and NaN go to the C library."""
    return Lanes.of(1) if angle.is_zero else _by_size(angle * angle, partial(_taylor, angle), lambda: _any_cis(angle))


def cis_of_turns(turns: Lanes) -> Lanes:
    """e^{2πi·turns}. Whole quarters are taken off before the product with π can round them."""
    quarters = _nearest_integer(4 * turns)
    return _turned(2 * math.pi * (turns - quarters / 4), quarters)


def cos_and_sinc(square: Lanes) -> Lanes:
    """cos θ + i sin θ / θ, from θ²."""

    def small(degree: int) -> Lanes:
        return polynomial(_series(degree)[::2], square) + 1j * polynomial(_series(degree)[1::2], square)

    def large() -> Lanes:
        angle = sqrt(larger(square, 1e-200))
        turn = _any_cis(angle)
        return turn.real + 1j * (turn.imag / angle)

    return _by_size(square, small, large)


def _words(value: int) -> ir.Constant:
    return ir.Constant(_WORDS, [value] * WIDTH)


def exp(x: Lanes) -> Lanes:
    def taylor(degree: int, x: Lanes = x) -> Lanes:
        return polynomial([1 / math.factorial(j) for j in range(degree + 1)], x)

    def power_of_two(whole: Lanes) -> Lanes:
        bits = emit().bitcast((whole + (_MAGIC + 1023)).re, _WORDS)
        return Lanes(emit().bitcast(emit().shl(bits, _words(52)), VECTOR))

    def large() -> Lanes:
        bounded = -larger(-larger(x, -1400), -1400)
        doublings = _nearest_integer(bounded / math.log(2))
        half = _nearest_integer(doublings / 2)  # in two factors, which overflow and underflow as eˣ does
        rest = taylor(13, bounded - doublings * _LOG_2[0] - doublings * (_LOG_2[1] + _LOG_2[2]))
        return rest * power_of_two(half) * power_of_two(doublings - half)

    return Lanes.of(1) if x.is_zero else _by_size(x * x, taylor, large)


def _log(x: Lanes) -> Lanes:
    """For x = 2ᵉ·m with m near 1, log m = 2 artanh((m − 1)/(m + 1))."""
    builder, bits = emit(), emit().bitcast(vector(x.re), _WORDS)
    biased = builder.lshr(builder.bitcast((x * math.sqrt(2)).re, _WORDS), _words(52))
    exponent = Lanes(builder.bitcast(builder.or_(biased, _words(0x433 << 52)), VECTOR)) - (2.0**52 + 1023)
    mantissa = Lanes(
        builder.bitcast(builder.sub(bits, builder.shl(builder.sub(biased, _words(1023)), _words(52))), VECTOR)
    )
    ratio = (mantissa - 1) / (mantissa + 1)
    return exponent * math.log(2) + ratio * polynomial([2 / (2 * j + 1) for j in range(11)], ratio * ratio)


def signed_power(x: Lanes, power: Lanes) -> Lanes:
    """x·|x|^(power − 1), which is 0 at 0."""
    return x * exp((power - 1) * _log(larger(absolute(x), 1e-300)))
