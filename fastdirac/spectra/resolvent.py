"""⟨Φ| g(E − M) |Φ⟩ for a Gaussian g of width σ and a Hermitian map M, from the resolvent G(z) = ⟨Φ| (z − M)⁻¹ |Φ⟩.

The Gaussian is analytic, so by Cauchy's formula the result is −Im ∫ g(E − z) G(z) dz / π, along a line above the real
axis. Lanczos's recurrence gives G at all points of that line at once, as a continued fraction (Haydock's recursion).
It spends no steps on a gap of the spectrum, so its cost does not grow with the rest energy.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.states.operator.linear_maps import Map, inner, norm

_HEIGHT, _SPACING, _REACH = 3, 1 / 2, 8  # of the line, of its points, and of the Gaussian; all in units of σ
_AMPLIFICATION = math.exp(_HEIGHT**2 / 2)  # of the errors of G, by the Gaussian on that line
_GOAL = 1e-8  # the error, over the height of a peak that holds all the charge
_MOST_STEPS = 10**6
_CHECKED_EVERY = 16  # steps
_AROUND = np.arange(-round(_REACH / _SPACING), 2 + round(_REACH / _SPACING))  # the points for one energy

BYTES_FOR_AN_ENERGY = 128 * len(_AROUND)


class Broadened(NamedTuple):
    density: Reals
    error: float  # a bound, in the unit of `_GOAL`


def _resolvent(
    apply: Map, start: Complexes, points: Complexes, count: Callable[[float], object]
) -> tuple[Complexes, float]:
    """For a unit vector. If r is the residual of (z − M) x = Φ, the error of G is at most |r|² / Im z."""
    vector, before, coupling = start, 0 * start, 0.0
    values, pivots = np.zeros_like(points), np.ones_like(points)
    squares = np.ones_like(points)  # of the residuals
    for step in range(1, _MOST_STEPS + 1):
        image = apply(vector)
        image -= coupling * before
        diagonal = inner(vector, image)
        image -= diagonal * vector

        pivots = 1 / (points - diagonal - coupling**2 * pivots)
        values += squares * pivots
        coupling = norm(image)
        squares *= (coupling * pivots) ** 2
        if not coupling or step % _CHECKED_EVERY == 0:
            count(_CHECKED_EVERY)
            if _AMPLIFICATION * np.abs(squares).max() <= _GOAL:
                break
        before, vector = vector, image / coupling
    return values, _AMPLIFICATION * float(np.abs(squares).max())


def broadened(
    apply: Map, start: Complexes, energies: Reals, width: float, count: Callable[[float], object]
) -> Broadened:
    """For a unit vector, so that its integral is 1."""
    spacing, height = _SPACING * width, _HEIGHT * width
    numbers = np.floor(energies / spacing)[:, None] + _AROUND
    distinct, places = np.unique(numbers, return_inverse=True)
    values, error = _resolvent(apply, start, spacing * distinct + 1j * height, count)
    distances = (energies[:, None] - spacing * numbers - 1j * height) / width
    weights = np.exp(-(distances**2) / 2) * _SPACING / math.sqrt(2 * math.pi)
    density = -(weights * values[places.reshape(numbers.shape)]).sum(axis=1).imag / math.pi
    return Broadened(np.maximum(density, 0), error)
