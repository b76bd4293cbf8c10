"""The eigenvectors of T + H whose energies are nearest to σ, which lies inside its spectrum.

Small problems go to LAPACK. Larger ones go to LOBPCG, for the lowest eigenvalues of (T + H − σ)²: that is a
minimisation with a block of vectors, so it misses no level and no degeneracy. Vectors are columns here.
"""

import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import hamiltonian
from fastdirac.physics.grid import require_states
from fastdirac.states import fit
from fastdirac.states.operator import Operator
from fastdirac.states.vectors import Map, scipy
from fastdirac.states.zones import Zone, preconditioner, zones_of

_SMALL, _DENSE = 1024, 4096  # unknowns up to which LAPACK takes the whole matrix: at once, and if LOBPCG is slow
_ROUNDS, _ITERATIONS = 40, 25  # of LOBPCG
_ROUNDS_LIKE_DENSE = 24  # take as long as LAPACK does for the most unknowns
_STEEP = 3  # fields that vary so much more over the box than over the states are a trap
_GOOD = 1e-6  # the residual at which a level has converged, over the spacing of the levels
_PROGRESS = 4  # the fall of the error in a round that halves the residual
# Shares of the energy scale. No iteration tells the members of a crowd apart, as those of a Landau level.
_CROWD = 1e-5  # levels that are closer count as one degenerate level
_IN_A_CROWD = 1e-3  # the residual that is enough there: its square is well within the crowd
_TIE = 1e-9  # of the energy scale


class Eigenpairs(NamedTuple):
    """In the order of their distance from σ."""

    offsets: Reals  # E − σ
    vectors: Complexes
    residuals: Reals

    def first(self, count: int) -> "Eigenpairs":
        return Eigenpairs(self.offsets[:count], self.vectors[:, :count], self.residuals[:count])


class Outcome(NamedTuple):
    pairs: Eigenpairs
    error: float  # a bound for that of the energies; 0 once they have converged
    spacing: float  # of the levels
    scale: float  # their energy scale


def _has_settled(outcome: Outcome, error_before: float) -> bool:
    """Whether the energies are good and the residuals have stopped falling.

    SciPy returns the iterate with the least mean residual. Spare vectors in a nearly degenerate level can make that
    one of the first, round after round.
    """
    return error_before / _PROGRESS < outcome.error <= _GOOD * outcome.spacing


class Eigensolver:
    def __init__(self, operator: Operator, near: float) -> None:
        self._operator, self._near = operator, near
        self._size = math.prod(operator.shape)
        self._shifted = self._on_columns(operator.linear(near))
        self._zones: list[Zone] = []
        largest = (
            abs(near - operator.background.far[0])
            + operator.background.mass
            + operator.background.highest_kinetic_energy
        )
        self._rounding = 100 * np.finfo(float).eps * largest
        self.tie = _TIE * operator.blur + self._rounding  # energies that differ by less are equal

    def _on_columns(self, apply: Map) -> Map:
        return lambda block: apply(block.T.reshape(-1, *self._operator.shape)).reshape(-1, self._size).T

    def _by_distance(self, offsets: Reals, residuals: Reals | float) -> np.ndarray:
        """Of two levels at the same distance, the upper comes first. A poor vector counts as far away."""
        return np.argsort(np.hypot(offsets, residuals) - self.tie * np.sign(offsets), kind="stable")

    def measured(self, vectors: Complexes) -> Eigenpairs:
        images = self._shifted(vectors)
        offsets = (vectors.conj() * images).sum(axis=0).real
        residuals = np.linalg.norm(images - offsets * vectors, axis=0)
        order = self._by_distance(offsets, residuals)
        return Eigenpairs(offsets[order], vectors[:, order], residuals[order])

    def nearest(self, count: int) -> Outcome:
        if self._size <= max(_SMALL, 10 * count):
            return self._by_lapack(count)
        error_before = math.inf
        for rounds, pairs in enumerate(self._by_lobpcg(count), 1):
            outcome = self._outcome(pairs, count)
            if not outcome.error or (self._size > _DENSE and _has_settled(outcome, error_before)):
                break
            error_before = outcome.error
            if not self._zones and self._operator.background.spread > _STEEP * outcome.scale:
                self._zones = zones_of(self._operator, self._near)
            if self._size <= _DENSE and rounds >= _ROUNDS_LIKE_DENSE * (self._size / _DENSE) ** 2:
                return self._by_lapack(count)
        return outcome

    def _energy_scale(self, pairs: Eigenpairs) -> float:
        density = (np.abs(self._operator.to_space(pairs.vectors.T.reshape(-1, *self._operator.shape))) ** 2).sum((0, 1))
        return self._operator.background.variation(density) + self._operator.background.box_quantum

    def _outcome(self, pairs: Eigenpairs, count: int) -> Outcome:
        """An energy with the residual r is within r of a level, and r²/δ if the others are δ away (Kato, Temple)."""
        scale = self._energy_scale(pairs.first(count))
        sides = [pairs.offsets[np.sign(pairs.offsets) == sign] for sign in (+1, -1)]
        mean_spacing = sum(float(np.ptp(offsets)) for offsets in sides if offsets.size) / len(pairs.offsets)
        spacing = max(mean_spacing, _CROWD * scale)
        enough = _IN_A_CROWD * scale if mean_spacing < _CROWD * scale else _GOOD * spacing
        residual = float(pairs.residuals[:count].max())
        error = 0.0 if residual <= max(enough, self._rounding) else residual * min(1, residual / spacing)
        return Outcome(pairs=pairs.first(count), error=error, spacing=spacing, scale=scale)

    def _by_lapack(self, count: int) -> Outcome:
        """All energies first, since the vectors of a few cost far less than those of all."""
        require_states(self._operator.grid, self._operator.model.components, 6 * self._size, "the whole matrix")
        matrix = self._shifted(np.eye(self._size, dtype=complex))
        chosen = self._by_distance(scipy("linalg").eigvalsh(matrix), 0.0)[:count]
        vectors = scipy("linalg").eigh(matrix, subset_by_index=(chosen.min(), chosen.max()))[1]
        return Outcome(self.measured(vectors[:, chosen - chosen.min()]), error=0.0, spacing=math.inf, scale=math.inf)

    def _preconditioner(self, distance: float) -> Map:
        inverse = self._on_columns(preconditioner(self._operator, self._zones, self._near, distance))
        return lambda block: self._unit(distance) * inverse(block)

    def _unit(self, distance: float) -> float:
        """Of the squared operator, since LOBPCG's own tests have no units."""
        return self._operator.blur * (2 * distance + self._operator.blur)

    def _start(self, width: int, distance: float) -> Complexes:
        """Smooth noise. It avoids a jump at the boundary, so that a crowd is represented by its members inside."""
        operator = self._operator
        noise = np.random.default_rng(0).normal(size=(self._size, 2 * width)).view(complex)
        window = fit.away_from_jumps(operator)
        windowed = self._on_columns(lambda modes: operator.to_modes(window * operator.to_space(modes)))
        return windowed(self._preconditioner(distance)(noise))

    def _by_lobpcg(self, count: int) -> Iterator[Eigenpairs]:
        """Ever better pairs. Some spare ones keep the last from converging slowly, and show the spacing."""
        width = count + max(3, count // 2)
        require_states(self._operator.grid, self._operator.model.components, 16 * width, f"{count} levels")
        far_energies = hamiltonian.eigenvalues(self._operator.far_symbol)
        distance = min(float(np.abs(energies - self._near).min()) for energies in far_energies)
        block = self._start(width, distance)
        for _ in range(_ROUNDS):

            def square(vectors: Complexes, distance: float = distance) -> Complexes:
                shifted_twice = self._shifted(self._shifted(vectors))
                return (shifted_twice - distance**2 * vectors) / self._unit(distance)

            with warnings.catch_warnings(action="ignore"):  # that it has not converged, which is judged here
                block = scipy("sparse.linalg").lobpcg(
                    square,
                    np.linalg.qr(block)[0],
                    M=self._preconditioner(distance),
                    tol=1e-13,
                    maxiter=_ITERATIONS,
                    largest=False,
                )[1]
            pairs = self._parted(block).first(width)
            distance = abs(float(pairs.offsets[0]))
            yield pairs

    def _parted(self, block: Complexes) -> Eigenpairs:
        """The square cannot tell σ + d from σ − d. With their images, its vectors span both, and T + H parts them."""
        basis = np.linalg.qr(np.hstack([block, self._shifted(block)]))[0]
        rotation = scipy("linalg").eigh(basis.conj().T @ self._shifted(basis))[1]
        return self.measured(basis @ rotation)
