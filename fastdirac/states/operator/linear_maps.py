"""Vectors and linear maps, in the forms that SciPy's solvers take.

A vector here is the orthonormal spectrum of a spinor field, on which T and the preconditioners need no FFT. The
linearised equation is linear over the reals only, so the inner product is the real one, and SciPy sees the real and
imaginary parts side by side.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from types import ModuleType

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals

Map = Callable[[Complexes], Complexes]


def scipy(part: str) -> ModuleType:
    return checks.optional_module(f"scipy.{part}", "states")


def as_reals(vector: Complexes) -> Reals:
    return np.ascontiguousarray(vector).ravel().view(float)


def as_complex(reals: Reals, shape: tuple[int, ...]) -> Complexes:
    return np.ascontiguousarray(reals).ravel().view(complex).reshape(shape)


def inner(a: Complexes, b: Complexes) -> float:
    return float(np.einsum("i,i", as_reals(a), as_reals(b)))  # BLAS would wake its threads


def norm(vector: Complexes) -> float:
    return math.sqrt(inner(vector, vector))


def without(directions: Sequence[Complexes] | Complexes, vector: Complexes) -> Complexes:
    """The part of a vector that is orthogonal to some orthonormal directions."""
    if not len(directions):
        return vector
    rows = np.asarray(directions).reshape(len(directions), -1).view(float)
    along = np.einsum("i,ij", np.einsum("ij,j", rows, as_reals(vector)), rows)
    return vector - as_complex(along, vector.shape)


def orthonormal(vectors: Iterable[Complexes]) -> list[Complexes]:
    """By Gram and Schmidt's method. A vector that adds no new direction is left out."""
    basis: list[Complexes] = []
    for vector in vectors:
        new_part = without(basis, vector)
        if norm(new_part) > 1e-6 * norm(vector):
            basis.append(new_part / norm(new_part))
    return basis
