"""Elementary functions of real lanes, to rounding for every argument."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from llvmlite import ir

from fastdirac.lanes.control import choose, everywhere, where
from fastdirac.lanes.processor import WIDTH
from fastdirac.lanes.values import INT64, VECTOR, Lanes, call_llvm, emit

# Bounds of the argument, each with the degree of the polynomials that are exact to rounding up to there. More
# tiers would be slower on rough data, for which the processor cannot foresee a block's tier.
Tiers = Sequence[tuple[float, int]]
_ANGLES: Tiers = ((1 / 128, 6), (1 / 2, 12), (math.pi / 4, 14))
_EXPONENTS: Tiers = ((1 / 128, 6), (1 / 8, 10))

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
    return Lanes(call_llvm(f"llvm.{function}.v{WIDTH}f64", VECTOR, x.real_vector()))


absolute, sqrt = partial(_apply, "fabs"), partial(_apply, "sqrt")


def larger(a: Lanes, b: Lanes | float) -> Lanes:
    """NaN if ``a`` is."""
    return where(a.compare("<", b), b, a)


def _across_lanes(combine: Callable[[Lanes, Lanes], Lanes], x: Lanes) -> Lanes:
    """The result stands in every lane."""
    for distance in (1, 2, 4)[: WIDTH.bit_length() - 1]:
        x = combine(x, x.shuffled(x, [lane ^ distance for lane in range(WIDTH)]).real)
    return x


largest_lane, sum_of_lanes = partial(_across_lanes, larger), partial(_across_lanes, Lanes.__add__)


def first_lane(x: Lanes) -> Lanes:
    """In every lane."""
    return x.shuffled(x, [0] * WIDTH).real


def single_lanes(x: Lanes) -> list[Lanes]:
    """Each of them, in every lane."""
    return [x.shuffled(x, [lane] * WIDTH).real for lane in range(WIDTH)]


def _nearest_integer(x: Lanes) -> Lanes:
    return (x + _MAGIC) - _MAGIC


def _by_size(square: Lanes, tiers: Tiers, small: Callable[[float, int], Lanes], large: Callable[[], Lanes]) -> Lanes:
    """``small(bound, degree)`` for the first tier that holds all lanes, or else ``large()``."""
    if not tiers:
        return large()
    (bound, degree), *others = tiers
    fits = everywhere(square.compare("<=", bound**2))
    return choose(fits, lambda: small(bound, degree), lambda: _by_size(square, others, small, large))


def _economised(coefficients: list[float], count: int, end: float) -> list[float]:
    """So many coefficients that stand for all on [0, end]: each last one is cancelled by a Chebyshev polynomial."""
    while (n := len(coefficients) - 1) >= count:
        shifted = [(-1) ** (n - j) * n / (n + j) * math.comb(n + j, 2 * j) * (4 / end) ** j for j in range(n + 1)]
        coefficients = [coefficients[j] - coefficients[n] * shifted[j] / shifted[n] for j in range(n)]
    return coefficients


def _remainders(square: Lanes, bound: float, degree: int) -> tuple[Lanes, Lanes]:
    """(cos θ − 1)/θ² and (sin θ − θ)/θ³, from θ²."""
    taylor = [(-1) ** (j // 2) / math.factorial(j) for j in range(24)]
    of_cosine = _economised(taylor[2::2], degree // 2, bound**2)
    of_sine = _economised(taylor[3::2], degree // 2 - 1, bound**2)
    return polynomial(of_cosine, square), polynomial(of_sine, square)


def _small_cis(angle: Lanes, bound: float, degree: int) -> Lanes:
    square = angle * angle
    of_cosine, of_sine = _remainders(square, bound, degree)
    return (square * of_cosine + 1) + 1j * (angle + angle * square * of_sine)


def _turned(angle: Lanes, quarters: Lanes) -> Lanes:
    """i^quarters · e^{iθ}, for |θ| ≤ π/4."""
    quadrant = quarters - 4 * _nearest_integer(quarters / 4)  # −2 … 2
    size = absolute(quadrant)
    return _small_cis(angle, *_ANGLES[-1]) * ((1 - size) + 1j * quadrant * (2 - size))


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
    if angle.is_zero:
        return Lanes.of(1)
    angle.real_vector()  # the square of an imaginary angle would pass for real
    return _by_size(angle * angle, _ANGLES, partial(_small_cis, angle), lambda: _any_cis(angle))


def cis_of_turns(turns: Lanes) -> Lanes:
    """e^{2πi·turns}. Whole quarters are taken off before the product with π can round them."""
    quarters = _nearest_integer(4 * turns)
    return _turned(2 * math.pi * (turns - quarters / 4), quarters)


def cos_and_sinc(square: Lanes) -> Lanes:
    """cos θ + i sin θ / θ, from θ²."""

    def small(bound: float, degree: int) -> Lanes:
        of_cosine, of_sine = _remainders(square, bound, degree)
        return (square * of_cosine + 1) + 1j * (square * of_sine + 1)

    def large() -> Lanes:
        angle = sqrt(larger(square, 1e-200))
        turn = _any_cis(angle)
        return turn.real + 1j * (turn.imag / angle)

    return _by_size(square, _ANGLES, small, large)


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

    x.real_vector()  # as for `cis`
    return Lanes.of(1) if x.is_zero else _by_size(x * x, _EXPONENTS, lambda _, degree: taylor(degree), large)


def log(x: Lanes) -> Lanes:
    """For x = 2ᵉ·m with m near 1, log m = 2 artanh((m − 1)/(m + 1))."""
    builder, bits = emit(), emit().bitcast(x.real_vector(), _WORDS)
    biased = builder.lshr(builder.bitcast((x * math.sqrt(2)).re, _WORDS), _words(52))
    exponent = Lanes(builder.bitcast(builder.or_(biased, _words(0x433 << 52)), VECTOR)) - (2.0**52 + 1023)
    mantissa = Lanes(
        builder.bitcast(builder.sub(bits, builder.shl(builder.sub(biased, _words(1023)), _words(52))), VECTOR)
    )
    ratio = (mantissa - 1) / (mantissa + 1)
    return exponent * math.log(2) + ratio * polynomial([2 / (2 * j + 1) for j in range(11)], ratio * ratio)


def signed_power(x: Lanes, power: Lanes) -> Lanes:
    """x·|x|^(power − 1), which is 0 at 0."""
    return x * exp((power - 1) * log(larger(absolute(x), 1e-300)))
