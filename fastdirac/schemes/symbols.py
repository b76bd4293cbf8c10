"""The φ functions on the imaginary axis, and tables of functions of the free Dirac operator T."""

import math
from collections.abc import Callable
from typing import NamedTuple

from fastdirac.fourier.passes import Modes
from fastdirac.lanes.control import where
from fastdirac.lanes.elementary import absolute, cis, larger, polynomial, signed_power, sqrt
from fastdirac.lanes.fields import Field
from fastdirac.lanes.values import Lanes
from fastdirac.physics.algebra import ALPHAS, BETA
from fastdirac.physics.terms.base import Arithmetic
from fastdirac.schemes.matrices import ZERO, Matrix
from fastdirac.schemes.run import Run, Waves


def over(numerator: Lanes, denominator: Lanes, at_zero: float = 0) -> Lanes:
    return where(absolute(denominator).compare("<", 1e-300), at_zero, numerator / denominator)


def _unlinked(term: object, density: Lanes) -> Lanes:
    raise TypeError("a user's response needs the run; see `schemes.responses`")


LANES = Arithmetic(signed_power=signed_power, quotient=lambda one, other: over(Lanes.of(one), other), linked=_unlinked)


class Phis(NamedTuple):
    """At z = iθ."""

    root: Lanes  # e^{z/2}
    sinc: Lanes  # sin(θ/2) / (θ/2)
    phi1: Lanes  # (eᶻ − 1)/z
    phi2: Lanes  # (eᶻ − 1 − z)/z²


def phis(theta: Lanes) -> Phis:
    root = cis(theta / 2)
    sinc = over(root.imag, theta / 2, at_zero=1)
    series = theta * polynomial([(-1) ** j / math.factorial(2 * j + 3) for j in range(9)], theta * theta)
    odd = where(absolute(theta).compare("<", 1), series, (1 - sinc * root.real) / theta)
    return Phis(root, sinc, sinc * root, sinc * sinc / 2 + 1j * odd)


def phi3(theta: Lanes, phi2: Lanes) -> Lanes:
    """(φ₂ − ½)/z at z = iθ."""
    even, odd = (
        polynomial([(-1) ** j / math.factorial(2 * j + first) for j in range(9)], theta * theta) for first in (3, 4)
    )
    return where(absolute(theta).compare("<", 1), even + 1j * theta * odd, -1j * (phi2 - 0.5) / theta)


def free_operator(i: Modes, run: Run, massive: bool = True) -> Matrix:
    """The symbol of T = −ic α·∇ + mc²β."""
    return Matrix({BETA: run.rest_energy if massive else ZERO, **dict(zip(ALPHAS, run.ck(i), strict=False))})


def frequency(i: Modes, run: Run, massive: bool = True) -> Lanes:
    """ω, or in the place of 0 a number so small that it changes nothing."""
    return sqrt(larger(free_operator(i, run, massive).omega_squared, 1e-300))


def put_symbol(i: Modes, run: Run, table: Field, value: Lanes, omega: Lanes) -> None:
    """Store f(T) with the cut-off, given the value f(ω). f(−ω) must be its conjugate."""
    value = run.kept(i) * value
    table[i] = value.real + 1j * (value.imag / omega)


def tabulate(i: Modes, run: Run, table: Field, function: Callable[[Lanes], Lanes], massive: bool = True) -> None:
    omega = frequency(i, run, massive)
    put_symbol(i, run, table, function(omega), omega)


def multiply(i: Modes, run: Run, table: Field, spectra: Waves, massive: bool = True) -> Waves:
    """f(T) times the spectra."""
    return free_operator(i, run, massive).function(table[i].real, table[i].imag) @ spectra
