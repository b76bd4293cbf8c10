"""How long a step of `rotating4` may be. It is explicit in H, so H must turn the slow frames by about a radian at most.

The constants are a fit to the eigenvalues of a step for uniform fields (docs/rotating.md, "Stability").
"""

import math
import warnings
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.warning import AccuracyWarning, users_level
from fastdirac.physics import hamiltonian
from fastdirac.physics.algebra import ONE, couples_the_branches
from fastdirac.physics.model import Model
from fastdirac.schemes.rotating.start import DEVIATIONS

SAFE_TURN = 1.0  # radians a step, up to which no mode grows by more than 1 % a step
UNSTABLE_TURN = 1.4  # beyond this, some mode grows by a tenth a step or more

_OF_DRIFT = 0.8  # the weight of |A| times a mode's speed over c
_FASTEST_MODE = 2.8  # in √(m/τ): faster modes turn so far in a step that the forces hardly reach them


class Strength(NamedTuple):
    """The largest sizes of the terms of H."""

    vector: float  # of A, and all else that couples the branches
    others: float  # of V − V₀, S, Γ and the nonlinear terms together


@np.errstate(all="ignore")
def frame_offset(potential: Reals, rho: Reals) -> float:
    """V₀, as the scheme chooses it for a wave of this density."""
    mean = float(potential.mean())
    weights = rho / rho.sum()
    felt = (weights * (potential - mean)).sum()
    reach = DEVIATIONS * np.sqrt((weights * (potential - mean - felt) ** 2).sum())
    return mean + float(np.nan_to_num(np.clip(0, felt - reach, felt + reach)))


@np.errstate(all="ignore")
def nonlinear_frequency(model: Model, phi: Complexes) -> float:
    """The most by which the nonlinear terms turn a small change of this state."""
    total = 0.0
    for term in model.nonlinear_terms:
        density = hamiltonian.own_density(model.grid, phi, term)
        sizes = np.abs(term.coefficient(model.grid, density)) + np.abs(term.derivative(model.grid, density)(density))
        total += term.matrix.norm * float(sizes.max())
    return float(np.fmin(total, 1e100))


class StepLimits:
    """For a run that starts from ``phi``."""

    def __init__(self, model: Model, phi: Complexes) -> None:
        self._model = model
        self._rho = hamiltonian.density(model.grid, phi / (np.abs(phi).max() or 1))
        self._nonlinear = nonlinear_frequency(model, phi)
        self._speed = hamiltonian.top_speed(model) / model.c

    def offset_at(self, t: float) -> float:
        matrix = hamiltonian.given_part(self._model, partial(self._model.sample, t=t))
        return frame_offset(np.asarray(matrix[ONE]), self._rho)

    @np.errstate(over="ignore")
    def strength_at(self, t: float, offset: float) -> Strength:
        model = self._model
        sample = partial(model.sample, t=t)
        matrix = hamiltonian.given_part(model, sample)
        even = hamiltonian.traceless(matrix)
        odd = {which: even.pop(which) for which in list(even) if couples_the_branches(which)}
        least, most = model.loss_rates(sample)
        others = np.abs(matrix[ONE] - offset) + hamiltonian.norm_bound(even) + np.maximum(-least, most)
        return Strength(vector=float(hamiltonian.norm_bound(odd).max()), others=float(others.max()) + self._nonlinear)

    def turn(self, strength: Strength, tau: float) -> float:
        """In radians, for a step of this length."""
        vector, rest_turn = tau * strength.vector, tau * self._model.rest_energy
        if rest_turn:
            speed = min(self._speed, _FASTEST_MODE / math.sqrt(rest_turn))
            vector *= min(1, vector / rest_turn + _OF_DRIFT * speed)
        return tau * strength.others + vector

    def longest_safe_step(self, strength: Strength) -> float:
        """To within 1 %, by bisection of its logarithm."""
        short, long = 1e-150, 1e150
        while long > 1.01 * short:
            middle = math.sqrt(short * long)
            short, long = (middle, long) if self.turn(strength, middle) <= SAFE_TURN else (short, middle)
        return short


def strongest(strengths: Iterable[Strength]) -> Strength:
    return Strength._make(map(max, zip(Strength(0.0, 0.0), *strengths, strict=True)))


def step_in_words(step: float) -> str:
    """Rounded down to two digits."""
    unit = 10.0 ** (math.floor(math.log10(step)) - 1)
    return f"{math.floor(step / unit * (1 + 1e-12)) * unit:.2g}"


def complaint_of_instability(limits: StepLimits, strength: Strength, step: float) -> str:
    """Empty if the step is within the limit."""
    if limits.turn(strength, abs(step)) <= UNSTABLE_TURN:
        return ""
    return (
        f"a step of {abs(step):.3g} is beyond the stability limit of rotating4 for these fields, so errors grow from "
        f"step to step. The longest safe step is dt = {step_in_words(limits.longest_safe_step(strength))}"
    )


def warn_of_instability(model: Model, phi: Complexes, t_start: float, step: float) -> None:
    """For a stepper, of whose run only the first step is known."""
    limits, time = StepLimits(model, phi), t_start + step / 2
    if complaint := complaint_of_instability(limits, limits.strength_at(time, limits.offset_at(time)), step):
        warnings.warn(complaint, AccuracyWarning, stacklevel=users_level())
