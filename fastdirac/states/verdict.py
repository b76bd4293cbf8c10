"""From the spectra on ever longer and finer grids to a verdict. An eigenvalue is believed only if it stays."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.states import flow
from fastdirac.states.linearisation import FINEST, DenseSpectrum, Linearisation, size_and_unit
from fastdirac.states.newton import Stalled
from fastdirac.states.operator import Operator
from fastdirac.states.regrid import Discretisation

Verdict = Literal["stable", "unstable", "undecided"]
Found = DenseSpectrum | flow.FlowSpectrum

# Factors on the length of the box and on the resolution. The errors of the grid fall exponentially, so it soon has enough.
_REFINEMENTS = ((1.0, 1.0), (1.4, 1.2), (2.1, 1.3), (3.2, 1.4), (4.8, 1.5), (7.2, 1.6))
_DENSE = 1600  # real unknowns, up to which LAPACK takes the whole matrix
_CHEAP = 2048  # points, up to which the fine resolution is affordable
_FINE, _COARSE = 4 * FINEST, 3e-3  # resolutions, over the state's energy scale
_SECOND_LOOK = 4  # after one spectrum has bounded the growth, the next need only reach this multiple of the bound
_MOST_WORK = 6e8  # steps times points for a third or later flow: about half a minute
_PRECISE, _CONFIRMED = 0.05, 0.5  # errors of an eigenvalue, over its real part


class Judgement(NamedTuple):
    verdict: Verdict
    eigenvalues: Complexes
    errors: Reals
    resolution: float
    growth_rate: float = 0.0
    mode: Complexes | None = None
    doubt: str = ""  # why it is undecided, and the cure


def _growing(found: Found) -> np.ndarray:
    return np.flatnonzero(found.values.real > found.problem.noise)


def _is_quiet(found: Found) -> bool:
    """Whether it is evidence that nothing grows: an empty list of eigenvalues alone would be none."""
    return found.is_bounded and not _growing(found).size


class Comparison:
    """A spectrum beside another one. The distance that an eigenvalue moves between them is its error."""

    def __init__(self, found: Found, other: Found) -> None:
        self.found = found
        self.errors: Reals = np.abs(found.values[:, None] - other.values).min(axis=1, initial=math.inf)

    def confirmed(self, share: float) -> list[int]:
        """The growing eigenvalues whose errors are at most this share of their real parts."""
        return [int(j) for j in _growing(self.found) if self.errors[j] <= share * self.found.values[j].real]

    def judgement(self, verdict: Verdict, doubt: str = "") -> Judgement:
        return Judgement(verdict, self.found.values, self.errors, self.found.resolution, doubt=doubt)

    def as_unstable(self) -> Judgement:
        index = self.confirmed(_CONFIRMED)[0]
        value = self.found.values[index]
        return self.judgement("unstable")._replace(
            growth_rate=float(value.real),
            mode=self.found.problem.perturbation(value, self.found.eigenvector(index)),
            resolution=min(self.found.resolution, float(value.real) / 2),  # it has shown that it resolves so much
        )


def _rate_to_resolve(operator: Operator, modes: Complexes) -> float:
    _, unit = size_and_unit(operator, modes)
    points = math.prod(Discretisation(operator, modes, _FINE * unit, *_REFINEMENTS[0]).grid.shape)
    return (_FINE if points <= _CHEAP else _COARSE) * unit


def _goal_after(before: Found | None, rate: float) -> float:
    """The bound that a flow must reach. It must be able to see again what the spectrum before it saw."""
    if before is None:
        return rate
    if _is_quiet(before):
        return _SECOND_LOOK * rate
    return min(rate, before.values[0].real / 2) if _growing(before).size else rate


def _spectra(operator: Operator, phi: Complexes, omega: float, count: Callable[[int], object]) -> Iterator[Found]:
    """On ever longer and finer grids, as far as they are affordable."""
    modes = operator.to_modes(phi)
    rate = _rate_to_resolve(operator, modes)
    found: Found | None = None
    for number, (longer, finer) in enumerate(_REFINEMENTS):
        problem = Linearisation(Discretisation(operator, modes, rate, longer, finer), phi, omega)
        goal = _goal_after(found, rate)
        if 2 * math.prod(problem.operator.shape) <= _DENSE:
            found = DenseSpectrum(problem)
        elif number < 2 or flow.work_for(problem, max(goal, found.values.real.max(initial=0))) <= _MOST_WORK:  # type: ignore[union-attr]
            found = flow.FlowSpectrum(problem, goal, count)
        else:
            return
        count(1)
        yield found


def judged(operator: Operator, phi: Complexes, omega: float, count: Callable[[int], object]) -> Judgement:
    last = roughly_confirmed = None
    cause = (
        "the largest box and grid that were affordable do not settle it; a run in time with absorbing boundaries may"
    )
    try:
        for before, found in pairwise(_spectra(operator, phi, omega, count)):
            last = Comparison(found, before)
            if 0 in last.confirmed(_PRECISE):
                return last.as_unstable()
            if _is_quiet(before) and _is_quiet(found):
                finer = last if found.resolution <= before.resolution else Comparison(before, found)
                return finer.judgement("stable")
            if last.confirmed(_CONFIRMED):
                roughly_confirmed = last
            elif _is_quiet(found):
                roughly_confirmed = None
    except Stalled as stalled:
        cause = f"{stalled}; find it again with more points, in a longer box"

    if roughly_confirmed:
        return roughly_confirmed.as_unstable()
    if last is None:
        return Judgement("undecided", np.zeros(0, complex), np.zeros(0), math.inf, doubt=cause)
    if _is_quiet(last.found):  # the growth on the grids before it was an artefact
        return last.judgement("stable")
    fastest = max(last.found.values.real.max(initial=0), last.found.resolution)
    return last.judgement("undecided", f"growth at up to {fastest:.1g} changes with the discretisation, and {cause}")
