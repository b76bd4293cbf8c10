"""The constant matrix of a term, as its weights in the basis of `physics.algebra`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.physics.algebra import ALGEBRAS, ONE, Values

_ROUNDING = 1e-13  # of the largest weight: what a change of basis leaves in the place of 0


@dataclass(frozen=True)
class ConstantMatrix:
    """Σ wₐΓₐ. The real parts of the weights make its Hermitian part."""

    weights: tuple[tuple[int, Values], ...]  # the pairs (a, wₐ), without those that are 0

    @staticmethod
    def of(entries: Complexes) -> ConstantMatrix:
        weights = np.einsum("aij,ji->a", ALGEBRAS[len(entries)].basis, entries) / len(entries)
        parts = np.ascontiguousarray(weights).view(float)
        parts[np.abs(parts) <= _ROUNDING * np.abs(parts).max()] = 0
        return ConstantMatrix(tuple(pair for pair in enumerate(parts.view(complex).tolist()) if pair[1]))

    @cached_property
    def support(self) -> frozenset[int]:
        return frozenset(which for which, _ in self.weights)

    @property
    def is_hermitian(self) -> bool:
        return not any(weight.imag for _, weight in self.weights)

    def times(self, factor: complex) -> ConstantMatrix:
        return ConstantMatrix(tuple((which, factor * weight) for which, weight in self.weights))

    @cached_property
    def _entries(self) -> Complexes:
        """With four components. The matrices of two components anticommute alike, so the eigenvalues are the same."""
        return sum((weight * ALGEBRAS[4].basis[which] for which, weight in self.weights), np.zeros((4, 4), complex))

    @cached_property
    def norm(self) -> float:
        if len(self.weights) == 1:
            return float(abs(self.weights[0][1]))
        return float(np.linalg.norm(self._entries, 2))

    @cached_property
    def eigenvalue_range(self) -> tuple[float, float]:
        """For a Hermitian one."""
        least, *_, most = np.linalg.eigvalsh(self._entries).tolist()
        return least, most

    @cached_property
    def loss_rates(self) -> tuple[float, float]:
        """The least and the largest eigenvalue of Γ, where the matrix is H − iΓ."""
        if self.is_hermitian or self.support == {ONE}:
            rate = float(-dict(self.weights).get(ONE, 0).imag)
            return rate, rate
        least, *_, most = np.linalg.eigvalsh(0.5j * (self._entries - self._entries.conj().T)).tolist()
        return least, most

    @property
    def numbers(self) -> list[float]:
        """The real and imaginary parts that are not 0."""
        return [part for _, weight in self.weights for part in (weight.real, weight.imag) if part]

    def with_numbers(self, numbers: Iterator[Values]) -> ConstantMatrix:
        def filled(weight: complex) -> Values:
            real = next(numbers) if weight.real else 0.0
            return real + 1j * next(numbers) if weight.imag else real

        return ConstantMatrix(tuple((which, filled(weight)) for which, weight in self.weights))

    @property
    def key(self) -> str:
        """Which parts are not 0."""
        return "".join(f"{which}{'r' * bool(weight.real)}{'i' * bool(weight.imag)}" for which, weight in self.weights)


def gamma(which: int, weight: complex = 1) -> ConstantMatrix:
    """A multiple of one matrix of the basis."""
    return ConstantMatrix(((which, weight),))
