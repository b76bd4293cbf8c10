"""The rotations of the spin that leave an equation with four components as it is.

Without a magnetic field, a state Φ and its time reverse TΦ have the same ρ and g, and so has every aΦ + bTΦ with
|a|² + |b|² = 1. That turns the spin. In one and two dimensions, some constant matrices commute with the equation too.
"""

from collections.abc import Iterator
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.physics.algebra import ALGEBRAS, BETA
from fastdirac.physics.grid import relative_wavenumbers
from fastdirac.physics.spin import SIGMA
from fastdirac.physics.terms.further import further_terms
from fastdirac.states.operator.dirac_operator import Operator
from fastdirac.states.operator.linear_maps import Map, norm

_EXACT = 1e-11  # the most by which rounding breaks a symmetry, over the size of the terms
_FOUND = WeakKeyDictionary[Operator, list[Map]]()


def _times(matrix: Complexes, modes: Complexes) -> Complexes:
    return np.tensordot(matrix, modes, 1)


def _time_reversed(factor: complex, modes: Complexes) -> Complexes:
    """Σy Φ̄, for which the mode k takes the conjugate of −k."""
    axes = tuple(range(1, modes.ndim))
    return _times(factor * SIGMA[1], np.roll(np.flip(modes, axes), 1, axes).conj())


def _generators(operator: Operator) -> Iterator[Map]:
    yield from (partial(_time_reversed, factor) for factor in (1, 1j))
    if further_terms(operator.model.terms):  # they may turn any of the matrices into a symmetry
        yield from (partial(_times, 1j * matrix) for matrix in ALGEBRAS[4].basis[1:])
        return
    for sigma in SIGMA:
        yield partial(_times, 1j * sigma)
        yield partial(_times, 1j * ALGEBRAS[4].matrices[BETA] @ sigma)


def _tested(operator: Operator) -> Iterator[Map]:
    """A generator M of a symmetry has J(Φ) MΦ = M defect(Φ) for every Φ. The Nyquist modes have no opposites."""
    has_opposite = relative_wavenumbers(operator.grid) < 1 - 1e-9
    noise = np.random.default_rng(0).normal(size=(*operator.shape, 2)).view(complex)[..., 0]
    modes, omega = noise * has_opposite, float(operator.background.far[0])
    defect, jacobian = operator.defect(modes, omega), operator.jacobian(modes, omega)
    for generator in _generators(operator):
        if norm(has_opposite * (jacobian(generator(modes)) - generator(defect))) < _EXACT * norm(defect):
            yield generator


def spin_symmetries(operator: Operator) -> list[Map]:
    """Each maps a state to its change under a small rotation."""
    if operator.model.components == 2:
        return []
    if operator not in _FOUND:
        _FOUND[operator] = list(_tested(operator))
    return _FOUND[operator]
