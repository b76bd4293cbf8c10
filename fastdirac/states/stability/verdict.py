"""The stability verdict, from spectra on ever longer and finer grids. Only eigenvalues that persist are accepted."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.states.operator.dirac_operator import Operator
from fastdirac.states.operator.newton import Stalled
from fastdirac.states.stability import time_evolution
from fastdirac.states.stability.discretisations import REFINEMENTS, Discretisation, Standard
from fastdirac.states.stability.linearisation import FINEST, DenseSpectrum, Linearisation, real_unknowns, size_and_unit
from fastdirac.states.stability.perturbation_steps import affordable_time, suits_the_stepper

Verdict = Literal["stable", "unstable", "undecided"]
Found = DenseSpectrum | time_evolution.FlowSpectrum

_DENSE = 1600  # real unknowns, up to which LAPACK takes the whole matrix; twice as many if legs are slow
# The best standard is taken whose first grid has no more than these points. Rates are over the state's energy scale.
_STANDARDS = (
    (2**11, Standard(rate=4 * FINEST, negligible=1e-3, fewest_points=64, pace=1.0)),
    (2**17, Standard(rate=3e-3, negligible=1e-3, fewest_points=64, pace=1.0)),
    (math.inf, Standard(rate=6e-3, negligible=1e-2, fewest_points=32, pace=0.5)),
)
_SECOND_LOOK = 4  # after one spectrum has bounded the growth, the next need only reach this multiple of the bound
_E_FOLDINGS = 10  # a flow needs about so many at a rate, to show growth at that rate or to rule it out
_OVERTIME = 30  # the most by which a flow may exceed its affordable time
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
    """A spectrum beside others. The distance of an eigenvalue from the nearest of theirs is its error."""

    def __init__(self, found: Found, others: Sequence[Complexes]) -> None:
        self.found = found
        self.errors: Reals = np.abs(found.values[:, None] - np.concatenate(others)).min(axis=1, initial=math.inf)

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


def _affordable_standard(operator: Operator, modes: Complexes) -> Standard:
    _, unit = size_and_unit(operator, modes)
    for most_points, relative in _STANDARDS:
        standard = relative._replace(rate=relative.rate * unit)
        patches = Discretisation(operator, modes, standard, REFINEMENTS[0]).patches
        if math.prod(patch.points for patch in patches) <= most_points:
            break
    return standard


def _goal_after(before: Found | None, rate: float) -> float:
    """The bound that a flow must reach. It must be able to see again what the spectrum before it saw."""
    if before is None:
        return rate
    if _is_quiet(before):
        return _SECOND_LOOK * rate
    return min(rate, before.values[0].real / 2) if _growing(before).size else rate


def _longest_flow(problem: Linearisation, rate: float, is_needed: bool) -> float:
    """A flow that is needed may exceed the affordable time, but only as far as the standard's rate requires."""
    affordable = affordable_time(problem)
    return min(max(time_evolution.HOPELESS / rate, affordable), _OVERTIME * affordable) if is_needed else affordable


def _spectra(operator: Operator, phi: Complexes, omega: float, count: Callable[[int], object]) -> Iterator[Found]:
    """On ever longer and finer grids, as far as they are affordable."""
    modes = operator.to_modes(phi)
    standard = _affordable_standard(operator, modes)
    found: Found | None = None
    for number, refinement in enumerate(REFINEMENTS):
        problem = Linearisation(Discretisation(operator, modes, standard, refinement), phi, omega)
        goal = _goal_after(found, standard.rate)
        longest = _longest_flow(problem, standard.rate, is_needed=number < 2)  # there is no verdict without two
        if real_unknowns(problem) <= _DENSE * (1 if suits_the_stepper(problem) else 2):
            found = DenseSpectrum(problem)
        elif found is None or longest * found.values.real.max(initial=goal) > _E_FOLDINGS:
            found = time_evolution.FlowSpectrum(problem, goal, longest, count)
        else:
            return
        count(1)
        yield found


class _Evidence:
    """What the spectra so far have shown."""

    def __init__(self) -> None:
        self._values: list[Complexes] = []
        self._before: Found | None = None
        self._last: Comparison | None = None
        self._unstable: Comparison | None = None  # the last that confirms growth, if only roughly
        self._quiet: Comparison | None = None  # the last without growth, unless a later one has shown some

    def add(self, found: Found) -> Judgement | None:
        """The verdict, once further spectra are not needed."""
        before, self._before = self._before, found
        if before is None:
            self._values.append(found.values)
            return None
        self._last = comparison = Comparison(found, self._values)
        self._values.append(found.values)
        if 0 in comparison.confirmed(_PRECISE):
            return comparison.as_unstable()
        if _is_quiet(found) and _is_quiet(before):
            is_finer = found.resolution <= before.resolution
            return (comparison if is_finer else Comparison(before, [found.values])).judgement("stable")

        if _is_quiet(found):
            self._quiet, self._unstable = comparison, None
        elif _growing(found).size:
            self._quiet = None
            self._unstable = comparison if comparison.confirmed(_CONFIRMED) else self._unstable
        return None

    def judgement(self, cause: str) -> Judgement:
        """When no further spectrum can be had, for this cause."""
        if self._unstable:
            return self._unstable.as_unstable()
        if self._quiet:  # the growth on the grids before it was an artefact
            return self._quiet.judgement("stable")
        if self._last is None:
            return Judgement("undecided", np.zeros(0, complex), np.zeros(0), math.inf, doubt=cause)
        fastest = self._last.found.values.real.max(initial=self._last.found.resolution)
        return self._last.judgement("undecided", f"growth at up to {fastest:.1g} changes with the grid, and {cause}")


def judged(operator: Operator, phi: Complexes, omega: float, count: Callable[[int], object]) -> Judgement:
    evidence = _Evidence()
    try:
        for found in _spectra(operator, phi, omega, count):
            if judgement := evidence.add(found):
                return judgement
    except Stalled as stalled:
        return evidence.judgement(f"{stalled}; find it again with more points, in a longer box")
    return evidence.judgement(
        "no grid of affordable size decides it; try evolving the state in time, with dealias and absorbing layers"
    )
