"""The Floquet states whose mean energies are nearest to a given one, from a basis of static levels that grows."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics.grid import require_states
from fastdirac.physics.model import Model
from fastdirac.runs.rounding import Rounding
from fastdirac.runs.schedule import scattered_times
from fastdirac.solving.courses import Course, advanced
from fastdirac.spectra.cell import complaint_of_cell, complaint_of_grid
from fastdirac.spectra.period import FloquetStates, course_for, propagator_of, states_of
from fastdirac.states.levels.eigensolver import Eigensolver, held_states
from fastdirac.states.levels.error_estimates import LevelErrors
from fastdirac.states.operator.dirac_operator import Operator

_FIRST_BASIS = 4  # levels for each state that is wanted
_MOST_LEVELS = 1024  # unless the first basis has more
_SETTLED, _DOUBTFUL = 1e-4, 1e-3  # residuals, which are errors of the phase over a period
_COPIES = 6  # of the basis, while it is propagated
_LOOKS = 4  # at the grid, in a period
_TIE = 1e-7  # of the frequency of the drive: mean energies that differ by less are equal


class Found(NamedTuple):
    phases: Reals
    offsets: Reals
    phi: Complexes  # unit vectors
    errors: Reals  # of the quasi-energies
    complaint: str


def _require_room_for_basis(model: Model, size: int, workers: int, what: str) -> None:
    require_states(model.grid, model.components, workers * max(held_states(size, model), _COPIES * size), what)


def require_room(model: Model, count: int, workers: int) -> None:
    """For the first basis."""
    size = min(_FIRST_BASIS * count, math.prod(model.spinor_shape))
    _require_room_for_basis(model, size, workers, f"{count} Floquet states")


def _first_time(period: float) -> float:
    """A field may jump at t = 0."""
    return Rounding(0, period).inset


class FloquetSearch:
    """The basis has the levels of t = 0, at which the states are wanted. That suits every gauge."""

    def __init__(self, model: Model, period: float, near: float, count: int, is_cell: bool) -> None:
        self._model, self._period, self._near, self._count, self._is_cell = model, period, near, count, is_cell
        self._operator, self._frequency = Operator(model.frozen_at(_first_time(period))), 2 * math.pi / period
        self._size = math.prod(model.spinor_shape)

    def _may_grow_to(self, size: int, workers: int) -> bool:
        try:
            _require_room_for_basis(self._model, size, workers, "a larger basis")
        except MemoryError:
            return False
        return size <= _MOST_LEVELS

    def _nearest(self, states: FloquetStates) -> FloquetStates:
        """In ascending order. Of two at the same distance, the upper is preferred."""
        distances = np.abs(states.offsets) - _TIE * self._frequency * np.sign(states.offsets)
        chosen = np.argsort(distances, kind="stable")[: self._count]
        return states.chosen(chosen[np.argsort(states.offsets[chosen], kind="stable")])

    def run(self, workers: int, count: Callable[[float], object]) -> Found:
        """``count`` gets the size of each basis once it is done."""
        size = min(_FIRST_BASIS * self._count, self._size)
        while True:
            levels = Eigensolver(self._operator, self._near).nearest(size).pairs
            basis = self._operator.to_space(levels.vectors.reshape(size, *self._operator.shape))
            course, of_steps = course_for(self._model, self._period, basis)
            propagator = propagator_of(self._model, course, basis, self._near)
            wanted = self._nearest(states_of(basis, propagator))
            count(size)

            # The drive moves the mean energy of a level, and mixes it with those that are a photon away.
            shift = np.abs(propagator.mean_energy.diagonal() - levels.offsets).max()
            margin = np.abs(levels.offsets).max() - np.abs(wanted.offsets).max() - shift
            larger = min(2 * size, self._size)
            has_settled = wanted.residuals.max() <= _SETTLED and margin >= self._frequency
            if has_settled or size == self._size or not self._may_grow_to(larger, workers):
                break
            size = larger

        phi = np.tensordot(wanted.mixtures, basis, 1)
        errors = (wanted.residuals + of_steps) / self._period
        of_space, complaint = self._errors_of_space(course, phi, self._near + wanted.offsets)
        if size < self._size and margin < 0:
            complaint = self._too_few(size, "the states that were found may not be the nearest ones")
        elif of_steps > _DOUBTFUL:
            complaint = f"the quasi-energies have not converged: the time steps leave an error of {errors.max():.0e}"
        elif wanted.residuals.max() > _DOUBTFUL:
            complaint = self._too_few(size, f"the quasi-energies have converged only to {errors.max():.0e}")
        return Found(wanted.phases, wanted.offsets, phi, errors + of_space, complaint)

    def _too_few(self, size: int, fault: str) -> str:
        return (
            f"{fault}, since a basis of {size} levels is too small for this drive; "
            "use a smaller box, a weaker drive, or a gauge in which the fields are smaller"
        )

    def _errors_of_space(self, course: Course, phi: Complexes, energies: Reals) -> tuple[Reals, str]:
        """The largest at a few times of the period, and the first complaint."""
        states, errors, complaints = phi.copy(), np.zeros(len(phi)), []
        times = scattered_times(0, self._period, _LOOKS)
        for span in advanced(self._model, course, list(states)):
            for time in times[(span.start <= times) & (times < span.end)].tolist():
                operator = Operator(self._model.frozen_at(time))
                estimator = LevelErrors(operator)
                complaints.append(complaint_of_cell(operator.model) if self._is_cell else "")
                for number, (state, energy) in enumerate(zip(states, energies.tolist(), strict=True)):
                    modes, what = operator.to_modes(state), f"Floquet state with the mean energy {energy:.10g}"
                    errors[number] = max(errors[number], of_grid := estimator.of_grid(modes, energy))
                    complaints.append(complaint_of_grid(operator, modes, of_grid, f"the {what}"))
                    complaints.append("" if self._is_cell else estimator.complaint_of_box(state, energy, what))
        return errors, next(filter(None, complaints), "")
