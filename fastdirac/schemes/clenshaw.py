"""Clenshaw's sum of a series in Chebyshev's polynomials of L, which is T plus the static given fields.

    Σ (2 − δ₀ₖ) (−iσ)ᵏ bₖ Tₖ(X) v,        X = (L − z)/R,        σ = ±1

It runs downwards in k, from the last term N:

    dₖ = 2 bₖ v − 2iσ X dₖ₊₁ + dₖ₊₂,        and the sum is (d₀ + d₂)/2
"""

from typing import NamedTuple

from fastdirac.fourier.passes import Modes, in_modes, in_space
from fastdirac.lanes.control import pick, when, where
from fastdirac.lanes.values import Index, Lanes
from fastdirac.physics.algebra import ONE
from fastdirac.schemes.hamiltonian import given
from fastdirac.schemes.matrices import Matrix
from fastdirac.schemes.run import Run, SpinorField, Waves
from fastdirac.schemes.symbols import free_operator


class Recurrence(NamedTuple):
    """All in modes."""

    data: SpinorField  # v
    even: SpinorField  # the last dₖ with an even k. Before the sum it holds v, and afterwards twice the sum.
    odd: SpinorField


def static_fields(i: Index, run: Run) -> Matrix:
    return given(run, lambda samples: samples.now[i], run.given.keys() - run.form.driven)


class Clenshaw:
    """``center`` is z, and ``scale`` is σ/R."""

    def __init__(self, run: Run, fields: Recurrence, center: Lanes, scale: Lanes) -> None:
        self._run, self._fields, self._center, self._weight = run, fields, center, -2 * scale

    def _field(self, order: Index) -> SpinorField:
        return SpinorField(pick(order & 1, pair) for pair in zip(self._fields.even, self._fields.odd, strict=True))

    def _begin(self, i: Modes, run: Run, coefficient: Lanes, last: SpinorField, beyond: SpinorField) -> None:
        data = self._fields.even.at(i)
        first_term = [2 * coefficient * value for value in data]
        self._fields.data.put(i, data)
        last.put(i, first_term)
        beyond.put(i, [Lanes.of(0)] * len(data))
        run.waves.put(i, first_term)

    def begin(self, order: Index, coefficient: Lanes) -> None:
        """With the last term."""
        run = self._run
        in_modes(self._begin, run, coefficient, self._field(order), self._field(order + 1), leaving=run.waves)

    def _apply_fields(self, i: Index, run: Run) -> None:
        shifted = static_fields(i, run) + Matrix({ONE: -self._center})
        run.waves.put(i, shifted @ run.waves.at(i))

    def _next_term(self, i: Modes, b: Lanes, newer: SpinorField, older: SpinorField, older_weight: Lanes) -> Waves:
        """The waves hold the fields' part of (L − z) dₖ₊₁, times the number of points."""
        run, weight = self._run, self._weight * self._run.kept(i)
        of_free = (weight * free_operator(i, run)) @ newer.at(i)
        parts = zip(of_free, run.waves.at(i), self._fields.data.at(i), older.at(i), strict=True)
        return tuple(
            1j * (free + weight * run.norm * fields) + 2 * b * data + older_weight * before
            for free, fields, data, before in parts
        )

    def add(self, order: Index, coefficient: Lanes) -> None:
        """The next lower term, unless the run has been abandoned. For k = 0 it stores d₀ + d₂."""
        run, newer, older = self._run, self._field(order + 1), self._field(order)
        older_weight = where(order.compare("==", 0), 2, 1)
        with when(run.is_wanted()):
            in_space(self._apply_fields, run, arriving=run.waves, leaving=run.waves)
            for tile in run.plan.mode_tiles(run.waves, leaving=run.waves, leaves_if=order.compare(">", 0)):
                for i in run.plan.modes(tile):
                    term = self._next_term(i, coefficient, newer, older, older_weight)
                    older.put(i, term)
                    run.waves.put(i, term)
