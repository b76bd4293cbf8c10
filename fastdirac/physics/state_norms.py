"""The norms in which errors are measured. The spinor has one, and a wave field with its rate has another."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import hamiltonian, waves
from fastdirac.physics.grid import k_squared, spectrum_of
from fastdirac.physics.model import Model

_OF_THE_DRIVEN = 1e-3  # a field below this share of what the density could drive is measured against that share


def norm(values: NDArray[Any]) -> float:
    """The root sum of squares."""
    flat = np.ascontiguousarray(values).ravel().view(float)
    return float(np.sqrt(np.einsum("i,i", flat, flat)))  # BLAS would wake its threads


class MemberNorm(ABC):
    """An error is relative to the norm of the state, or to ``least`` if that is more."""

    least = 0.0

    @abstractmethod
    def values(self, state: Complexes) -> Complexes:
        """Their `norm` is that of this part of a whole state, up to a constant factor."""

    def of(self, state: Complexes) -> float:
        return norm(self.values(state))

    def power(self, state: Complexes) -> Reals:
        """The square of that norm, mode by mode."""
        spectrum = self._spectrum(state)
        return np.asarray((spectrum.real**2 + spectrum.imag**2).sum(axis=0))

    def _spectrum(self, state: Complexes) -> Complexes:
        return self.values(state)

    @np.errstate(over="ignore", invalid="ignore")
    def share_in(self, modes: NDArray[np.bool_], state: Complexes) -> float:
        """The relative norm of these modes."""
        power = self.power(state)
        return math.sqrt(power[modes].sum()) / (max(math.sqrt(power.sum()), self.least) or 1)


def _sobolev_weights(model: Model, r: float) -> Reals:
    return np.asarray((1 + k_squared(model.grid)) ** (r / 2))


class SpinorNorm(MemberNorm):
    """H^r, for a run from the state ``first``."""

    def __init__(self, model: Model, first: Complexes, r: float, least_share: float) -> None:
        self._model, self.weights = model, _sobolev_weights(model, r) if r else None
        self._scale = 1 / max(float(np.abs(model.state.spinor(first)).max()), 1e-300)
        self.least = least_share and least_share * self.of(first)

    def values(self, state: Complexes) -> Complexes:
        scaled = self._model.state.spinor(state) * self._scale
        if self.weights is not None:
            scaled = spectrum_of(self._model.grid, scaled, "ortho")
            scaled *= self.weights
        return scaled

    def _spectrum(self, state: Complexes) -> Complexes:
        values = self.values(state)
        return spectrum_of(self._model.grid, values, "ortho") if self.weights is None else values


class FieldNorm(MemberNorm):
    """That of the pair (χ, ∂t χ / Ω) in H^r, which a free wave keeps. So it does not vanish when χ swings through 0.

    A field that starts at zero may stay there, and rounding is then all that it holds. So its error is also compared
    with the field that the density would drive if all of it counted as a source. Frequencies that are too low to show
    in this box, or within the ``span`` of the run, are raised.
    """

    @np.errstate(over="ignore", invalid="ignore")
    def __init__(self, model: Model, first: Complexes, r: float, least_share: float, span: float) -> None:
        self._model, self._weights = model, _sobolev_weights(model, r)
        self.frequencies = waves.frequencies(model, at_least=max(waves.box_frequency(model), 1 / (span or math.inf)))
        source = waves.term_of(model).drive(model.c) * hamiltonian.density(model.grid, model.state.spinor(first))
        driven = spectrum_of(model.grid, source, "ortho") / self.frequencies**2
        self.least = max(_OF_THE_DRIVEN * norm(self._weights * driven), least_share and least_share * self.of(first))

    def values(self, state: Complexes) -> Complexes:
        """The two are real, so the terms that mix them cancel between k and −k."""
        grid, wave = self._model.grid, self._model.state.wave(state)
        spectrum = spectrum_of(grid, wave.real, "ortho")
        for row, rate in zip(spectrum, wave.imag, strict=True):
            row += 1j * spectrum_of(grid, rate, "ortho") / self.frequencies
        spectrum *= self._weights
        return spectrum


def norms_for(model: Model, first: Complexes, r: float, span: float, least_share: float = 0.0) -> list[MemberNorm]:
    """For a run from the state ``first``. Norms below ``least_share`` of the first ones count as that much."""
    of_field = [FieldNorm(model, first, r, least_share, span)] if model.wave_field else []
    return [SpinorNorm(model, first, r, least_share), *of_field]


@np.errstate(over="ignore", invalid="ignore")
def relative_error(norms: Sequence[MemberNorm], state: Complexes, reference: Complexes) -> float:
    """The largest in any of the norms."""
    errors = [each.of(state - reference) / (max(each.of(reference), each.least) or 1) for each in norms]
    return float(np.nan_to_num(errors, nan=math.inf, posinf=math.inf).max())
