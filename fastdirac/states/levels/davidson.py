"""The vectors that a Hermitian map M makes shortest, which are the lowest eigenvectors of M². Vectors are rows.

Each iteration minimises ‖Mx‖ over the present block, its last change, and a correction of each vector, as LOBPCG does
(Knyazev, 2001). The corrections are Jacobi and Davidson's, from conjugate gradients (Notay, 2002). Those converge
superlinearly for a localised field, and they find any direction that is better than the block's.

SciPy's ``lobpcg`` does not fit: it returns its iterate of least residual. While a missing eigenvector emerges, the
residuals rise, so that iterate is one from before.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdirac.basics.checks import Complexes, Reals

RowMap = Callable[[Complexes], Complexes]

_INDEPENDENT = 1e-12  # the least eigenvalue of a Gram matrix of unit vectors that is more than rounding
_FALL = 0.1  # of the residual, at which a correction is good enough
_LONGEST_CORRECTION, _LONGEST_SEARCH = 400, 5000  # steps of conjugate gradients
_UNLUCKY = 0.02  # noise has a smaller part along a given vector once in 5,000 times


def overlaps(a: Complexes, b: Complexes) -> Complexes:
    """⟨bⱼ|aᵢ⟩ in row i and column j."""
    return np.asarray(a @ b.conj().T if len(b) < len(a) else (a.conj() @ b.T).conj())


def _dots(a: Complexes, b: Complexes) -> Reals:
    """Re ⟨aᵢ|bᵢ⟩ for each row."""
    return np.asarray(np.einsum("ij,ij->i", a.view(float), b.view(float)))


def new_directions(vectors: Complexes, basis: Complexes) -> Complexes:
    """An orthonormal basis of what the vectors add to an orthonormal basis. The second pass repairs the rounding."""
    for _ in range(2):
        vectors = vectors - overlaps(vectors, basis) @ basis
        gram = overlaps(vectors, vectors)
        lengths = np.sqrt(gram.diagonal().real)
        lengths[lengths == 0] = 1
        sizes, mixtures = np.linalg.eigh(gram / np.outer(lengths, lengths))
        is_kept = sizes > _INDEPENDENT
        vectors = (mixtures[:, is_kept].conj().T / np.outer(np.sqrt(sizes[is_kept]), lengths)) @ vectors
    return vectors


class _Gradients:
    """Conjugate gradients for (M² − shift) x = right, orthogonally to a basis, with a shift for each row.

    A row ends when its residual falls below its goal, or when it meets a direction with ‖Mx‖² < shift ‖x‖². That
    direction then takes the place of its solution.
    """

    def __init__(self, apply: RowMap, precondition: RowMap, basis: Complexes, right: Complexes, shifts: Reals) -> None:
        self._apply, self._precondition, self._shifts = apply, precondition, shifts
        self._basis, self._adjoint = basis, basis.conj().T
        self._residuals = self._orthogonal(right)
        self._directions, self._weights = np.zeros_like(right), np.full(len(right), np.inf)
        self.solutions = np.zeros_like(right)
        self.is_indefinite = np.zeros(len(right), bool)

    def _orthogonal(self, vectors: Complexes) -> Complexes:
        return np.asarray(vectors - (vectors @ self._adjoint) @ self._basis)

    def residual_norms(self) -> Reals:
        return np.sqrt(_dots(self._residuals, self._residuals))

    def unfinished(self, goals: Reals | float) -> NDArray[np.intp]:
        return np.flatnonzero((self.residual_norms() > goals) & ~self.is_indefinite)

    def step(self, rows: NDArray[np.intp]) -> None:
        residuals, shifts = self._residuals[rows], self._shifts[rows]
        preconditioned = self._orthogonal(self._precondition(residuals))
        weights = _dots(residuals, preconditioned)
        directions = preconditioned + (weights / self._weights[rows])[:, None] * self._directions[rows]
        images = self._apply(directions)
        curvatures = _dots(images, images) - shifts * _dots(directions, directions)
        is_indefinite = curvatures <= 0
        lengths = (weights / np.where(is_indefinite, np.inf, curvatures))[:, None]

        self.solutions[rows] += lengths * directions
        self.solutions[rows[is_indefinite]] = directions[is_indefinite]
        self._residuals[rows] -= lengths * self._orthogonal(self._apply(images) - shifts[:, None] * directions)
        self._directions[rows], self._weights[rows], self.is_indefinite[rows] = directions, weights, is_indefinite


class Davidson:
    """``steps`` measures the work so far, in applications of M² to the whole block."""

    def __init__(self, apply: RowMap, start: Complexes) -> None:
        self._apply, self._width, self.steps = apply, len(start), 0.0
        self.restart(start)

    def restart(self, block: Complexes) -> None:
        self._basis = new_directions(block, block[:0])  # the block, and then its last change
        self._images = self._apply(self._basis)

    @property
    def block(self) -> Complexes:
        return self._basis[: self._width]

    def _corrections(self, precondition: RowMap, wanted: int) -> Complexes:
        """The spare vectors get no more steps than the ``wanted`` ones need."""
        images = self._images[: self._width]
        gradients = _Gradients(self._apply, precondition, self.block, self._apply(images), _dots(images, images))
        goals = _FALL * gradients.residual_norms()
        for _ in range(_LONGEST_CORRECTION):
            rows = gradients.unfinished(goals)
            if not (rows < wanted).any():
                break
            gradients.step(rows)
            self.steps += len(rows) / self._width
        return gradients.solutions

    def iterate(self, precondition: RowMap, wanted: int) -> None:
        added = new_directions(self._corrections(precondition, wanted), self._basis)
        basis = np.vstack([self._basis, added])
        images = np.vstack([self._images, self._apply(added)])
        self.steps += 2

        # Rayleigh and Ritz's method. The change is what the old block has beside the new one.
        mixtures = np.linalg.eigh(overlaps(images, images))[1].conj().T
        lowest, others = mixtures[: self._width], mixtures[self._width :]
        change = np.linalg.qr(others[:, : self._width])[0].conj().T @ others
        rotation = np.vstack([lowest, change])
        self._basis, self._images = rotation @ basis, rotation @ images


class Omission(NamedTuple):
    is_ruled_out: bool
    vector: Complexes | None = None  # one that shows it


def find_omission(apply: RowMap, precondition: RowMap, found: Complexes, limit: float) -> Omission:
    """Look for a unit vector with ‖Mx‖ < limit that is orthogonal to those ``found``.

    If there is one, noise has a part of about size 1 along it. Conjugate gradients cannot reduce that part of their
    residual before they meet such a vector. So a small residual is evidence that there is none.
    """
    noise = np.random.default_rng(1).normal(size=(1, 2 * found.shape[1])).view(complex)
    gradients = _Gradients(apply, precondition, found, noise, np.array([limit**2]))
    for _ in range(_LONGEST_SEARCH):
        if gradients.is_indefinite[0]:
            return Omission(is_ruled_out=False, vector=gradients.solutions)
        if not (rows := gradients.unfinished(_UNLUCKY)).size:
            return Omission(is_ruled_out=True)
        gradients.step(rows)
    return Omission(is_ruled_out=False)
