"""The propagator over one period, within a basis; and the Floquet states that it has there.

The whole propagator U is unitary. So if ‖Uψ − λψ‖ = r for a unit vector ψ, an exact eigenvalue lies within r of λ.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import hamiltonian
from fastdirac.physics.algebra import ONE
from fastdirac.physics.from_model import equation_of
from fastdirac.physics.grid import field_of, spectrum_of
from fastdirac.physics.model import Model
from fastdirac.runs.rounding import Rounding
from fastdirac.solving.courses import Course, Span, advanced
from fastdirac.solving.errors import ToleranceError
from fastdirac.solving.solution import result_of
from fastdirac.solving.solve import solve
from fastdirac.solving.verdict import quiet
from fastdirac.states.operator.linear_maps import scipy

_TOL = 1e-6  # of the steps, for a random mixture of the basis
_SAMPLES = 48  # of the energy in a period, at the least
_DEGENERATE = 1e-5  # phases that are closer count as one, so that the errors of the steps do not mix their states


def course_for(model: Model, period: float, basis: Complexes) -> tuple[Course, float]:
    """Steps that suit all of the basis, in short spans; and the error that they make."""
    phases = np.exp(2j * math.pi * np.random.default_rng(0).random(len(basis)))
    try:
        with quiet():
            solution = solve(equation_of(model), np.tensordot(phases, basis, 1), period, tol=_TOL, progress=False)
    except ToleranceError as error:
        solution = error.solution
    schedule, spans = result_of(solution).setup.schedule, []
    for piece, end in zip(schedule.row, [*(piece.start for piece in schedule.row[1:]), period], strict=True):
        count = math.ceil(_SAMPLES * (end - piece.start) / period - 1e-9) or 1
        steps = math.ceil((end - piece.start) / piece.dt / count - 1e-9)
        ends = np.linspace(piece.start, end, count + 1).tolist()
        spans += [Span(begin, finish, steps, saves=None) for begin, finish in pairwise(ends)]
    return Course(solution.scheme, tuple(spans)), math.inf if solution.error is None else solution.error


def _rows(states: Complexes) -> Complexes:
    return states.reshape(len(states), -1)


def _weighted_energy(model: Model, states: Complexes, near: float, weights: dict[float, float]) -> Complexes:
    """The matrix of Σ weight · (T + H(t) − near) between the states."""
    total, symbol = sum(weights.values()), list(hamiltonian.free_symbol(model))
    symbol[ONE] = -near
    fields = hamiltonian.given_part(
        model, lambda name: np.asarray(sum(weight * model.sample(name, t) for t, weight in weights.items()))
    )
    free = hamiltonian.multiplier(model.grid, [total * part for part in symbol])
    images = field_of(model.grid, free(spectrum_of(model.grid, states)))
    images += hamiltonian.multiplier(model.grid, fields)(states)
    return np.asarray(_rows(states).conj() @ _rows(images).T)


class Propagator(NamedTuple):
    images: Complexes  # of the basis, after a period
    mean_energy: Complexes  # the matrix of T + H − near, averaged along the way


def propagator_of(model: Model, course: Course, basis: Complexes, near: float) -> Propagator:
    """The mean is the trapezoidal rule's, with the fields sampled just inside each span, since they may jump."""
    states, period = basis.copy(), course.spans[-1].end
    inset = Rounding(0, period).inset

    def share(span: Span) -> float:
        return (span.end - span.start) / (2 * period)

    mean = _weighted_energy(model, states, near, {inset: share(course.spans[0])})
    for span, following in zip(advanced(model, course, list(states)), [*course.spans[1:], None], strict=True):
        weights = {span.end - inset: share(span)}
        weights |= {span.end + inset: share(following)} if following else {}
        mean += _weighted_energy(model, states, near, weights)
    return Propagator(states, mean)


class FloquetStates(NamedTuple):
    mixtures: Complexes  # of the basis, as rows
    phases: Reals  # in (−π, π], by which each falls back in a period
    offsets: Reals  # the mean energies, less ``near``
    residuals: Reals

    def chosen(self, indices: np.ndarray) -> "FloquetStates":
        return FloquetStates._make(member[indices] for member in self)


def _degenerate_groups(values: Complexes) -> list[np.ndarray]:
    """Indices of points on the unit circle. The cut is put into their widest gap."""
    angles = np.angle(values)
    order = np.argsort(angles)
    gaps = np.diff(angles[order], append=angles[order[0]] + 2 * math.pi)
    shift = -1 - gaps.argmax()
    return np.split(np.roll(order, shift), 1 + np.flatnonzero(np.roll(gaps, shift)[:-1] > _DEGENERATE))


def states_of(basis: Complexes, propagator: Propagator) -> FloquetStates:
    """Where quasi-energies coincide, the mean energy tells the states apart."""
    start, images = _rows(basis), _rows(propagator.images)
    matrix = start.conj() @ images.T
    values, columns = scipy("linalg").eig(matrix)
    for group in _degenerate_groups(values):
        span = np.linalg.qr(columns[:, group])[0]
        columns[:, group] = span @ np.linalg.eigh(span.conj().T @ propagator.mean_energy @ span)[1]

    def expectation(of: Complexes) -> Complexes:
        return np.asarray((columns.conj() * (of @ columns)).sum(axis=0))

    phases = -np.angle(expectation(matrix))
    phases[phases < -math.pi + _DEGENERATE**2] = math.pi
    misses = columns.T @ images - np.exp(-1j * phases)[:, None] * (columns.T @ start)
    return FloquetStates(columns.T, phases, expectation(propagator.mean_energy).real, np.linalg.norm(misses, axis=1))
