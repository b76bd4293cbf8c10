"""exp(γ − iK) as a polynomial in K, for a traceless K that has no closed form.

By Cayley and Hamilton, Kⁿ = Σ rⱼKʲ over j < n, where n is 2 or 4. So Taylor's series folds into n numbers, and no
term of it needs a product of matrices. A large K is halved until the series is short, and the result is squared.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from fastdirac.lanes.control import Variable, either, everywhere, loop, where
from fastdirac.lanes.elementary import exp, larger, largest_lane, log
from fastdirac.lanes.values import Index, Lanes
from fastdirac.physics.algebra import square_of

_SMALL, _DEGREE = 1 / 4, 11  # up to this norm of K, the series of this degree is exact to rounding
_MOST_HALVINGS = 200  # phases beyond that mean nothing

_ZERO = Lanes.of(0)
Polynomial = list[Lanes]  # its coefficients, from the constant on


def _total(terms: Sequence[Lanes]) -> Lanes:
    return sum(terms, _ZERO)


def _relation(coefficients: Mapping[int, Lanes]) -> Polynomial:
    """The rⱼ, from Newton's identities for the traces of K², K³ and K⁴."""
    scalar, rest = square_of(coefficients)
    if not rest:
        return [scalar, _ZERO]
    cube = _total([value * coefficients[which] for which, value in rest.items() if which in coefficients])
    return [_total([value * value for value in rest.values()]) - scalar * scalar, 4 / 3 * cube, 2 * scalar, _ZERO]


def _times_k_plus(polynomial: Polynomial, addend: Sequence[Lanes], relation: Polynomial) -> Polynomial:
    shifted = [_ZERO, *polynomial[:-1]]
    return [low + more + polynomial[-1] * r for low, more, r in zip(shifted, addend, relation, strict=True)]


def _series(relation: Polynomial) -> Polynomial:
    total = zeros = [_ZERO] * len(relation)
    for power in range(_DEGREE, -1, -1):
        coefficient = Lanes.of((1, -1j, -1, 1j)[power % 4] / math.factorial(power))
        total = _times_k_plus(total, [coefficient, *zeros[1:]], relation)
    return total


def _squared(polynomial: Polynomial, relation: Polynomial) -> Polynomial:
    total = [_ZERO] * len(relation)
    for coefficient in reversed(polynomial):
        total = _times_k_plus(total, [coefficient * each for each in polynomial], relation)
    return total


class _ComplexVariables:
    def __init__(self, values: Sequence[Lanes]) -> None:
        self._parts = [(Variable(value.real), Variable(value.imag)) for value in values]

    def get(self) -> list[Lanes]:
        return [real.value + 1j * imag.value for real, imag in self._parts]

    def set(self, values: Sequence[Lanes]) -> None:
        for (real, imag), value in zip(self._parts, values, strict=True):
            real.value, imag.value = value.real, value.imag


class _Scaling(NamedTuple):
    factor: Lanes  # 2 to the power of −halvings
    halvings: Index


def _scaling(square_of_norm: Lanes) -> _Scaling:
    """The same for all lanes."""
    excess = log(largest_lane(square_of_norm) / _SMALL**2) / math.log(4)
    halvings = where(excess.compare("<", _MOST_HALVINGS), larger(excess + 1, 0), _MOST_HALVINGS).as_index()
    factor = Variable(1)
    for _ in loop(halvings):
        factor.value /= 2
    return _Scaling(factor.value, halvings)


def exponential_polynomial(coefficients: Mapping[int, Lanes], gain: Lanes) -> Polynomial:
    """For K = Σ hₐΓₐ. The gain γ takes part in the squaring, since exp(γ) alone may underflow."""
    relation = _relation(coefficients)
    square_of_norm = len(relation) * _total([(value * value.conjugate()).real for value in coefficients.values()])
    result = _ComplexVariables([_ZERO] * len(relation))
    for is_small in either(everywhere(square_of_norm.compare("<=", _SMALL**2))):
        if is_small:
            result.set([exp(gain) * each for each in _series(relation)])
            continue
        factor, halvings = _scaling(square_of_norm)
        powers = list(accumulate([factor] * len(relation), Lanes.__mul__, initial=Lanes.of(1)))
        scaled = [r * power for r, power in zip(relation, powers[:0:-1], strict=True)]
        result.set([exp(gain * factor) * each for each in _series(scaled)])
        for _ in loop(halvings):
            result.set(_squared(result.get(), scaled))
        result.set([each * power for each, power in zip(result.get(), powers, strict=False)])
    return result.get()
