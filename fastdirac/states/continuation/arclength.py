"""Pseudo-arclength continuation (H. B. Keller, 1977), which follows a branch of states through its folds.

The length along the branch is ds² = ‖dΦ‖²/‖Φ‖² + dω²/u², where u is the state's energy scale. A step goes along the
tangent, and Newton's method returns to the branch at a right angle. The steps do not depend on the frequencies that a
caller asks for: those states are interpolated within a step, and then refined.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics.grid import points_of
from fastdirac.states.operator import finite_size
from fastdirac.states.operator.dirac_operator import Operator
from fastdirac.states.operator.linear_maps import inner, norm, scipy
from fastdirac.states.operator.linear_systems import Condition, LinearSystem
from fastdirac.states.operator.newton import ON_THE_WAY, Iterate, Stalled, corrected, newton
from fastdirac.states.operator.symmetries import null_directions

_LONGEST = 0.25  # step
_SHORTEST = 1e-6
_OVER_A_FOLD = 0.02  # the longest step over a fold: interpolation then locates it to 1e-7 of the energy scale
_AT_A_BRANCH_POINT = 1e-3  # this distance reveals an asymmetry of 1e-6; a shorter one would reveal the grid's own
_MOST_STEPS = 2000
_LINEAR = 1e-4  # a branch has ended at a linear level once its nonlinear terms are this share of its energy scale


class Direction(NamedTuple):
    modes: Complexes
    omega: float


class Point(NamedTuple):
    """A state on the branch, with what the control of the steps compares."""

    state: Iterate
    unit: float  # its energy scale
    tangent: Direction  # of length 1
    response: Complexes | None  # to a small change of V that has no symmetry; None in uniform fields

    def dot(self, a: Direction, b: Direction) -> float:
        return inner(a.modes, b.modes) / inner(self.state.modes, self.state.modes) + a.omega * b.omega / self.unit**2

    def length(self, direction: Direction) -> float:
        return math.sqrt(self.dot(direction, direction))

    def along_the_tangent(self, length: float) -> Condition:
        """That the projection of a change on the tangent has this length."""
        square = inner(self.state.modes, self.state.modes)
        return Condition(self.tangent.modes, of_omega=square * self.tangent.omega / self.unit**2, value=square * length)


class Lost(Stalled):
    """The branch cannot be followed any further."""


class Ended(Lost):
    """Its charge falls to zero."""


class Fold(Lost):
    """It turns back before the frequency that is wanted."""


def _uneven_field(operator: Operator) -> Reals:
    """A smooth field with no symmetry and with features of every size, the same at each call."""
    random, field = np.random.default_rng(0), np.zeros(operator.grid.shape)
    for line, x in zip(operator.grid.axes, points_of(operator.grid), strict=True):
        for harmonic in np.unique(np.geomspace(1, line.n / 4, 12).round()):
            field = field + np.cos(2 * np.pi * (harmonic * x / line.length + random.random())) / math.sqrt(harmonic)
    return field


def _distance_to_singularity(here: Point, there: Point, length: float) -> float | None:
    """If a step passes a branch point. The response has a pole there, and changes its sign."""
    if here.response is None or there.response is None or inner(here.response, there.response) > 0:
        return None
    return length * norm(there.response) / (norm(here.response) + norm(there.response))


class _ArcSteps:
    """Takes single steps, and says whether they stayed on the branch.

    Where a slight asymmetry of the fields makes a branch turn sharply, a long step can land on another branch that
    goes straight on, with nearly the same tangent. But the Jacobian is singular in between. So a step may pass a
    singular point only from close by, where the tangent would have turned. Uniform fields need none of this care.
    """

    def __init__(self, operator: Operator) -> None:
        self._operator = operator
        is_uniform = not (operator.background.spread or operator.background.strengths)
        self._probe = None if is_uniform else _uneven_field(operator)

    def _tolerance(self, length: float) -> float:
        """For the ends of a step. In uniform fields they need be no better than the interpolation between them."""
        return max(ON_THE_WAY, 0.02 * length**3) if self._probe is None else ON_THE_WAY

    def point_at(self, state: Iterate, onwards: Direction, length: float) -> Point:
        """``onwards`` says which way the tangent points, and ``length`` is that of the steps around it."""
        operator, modes, omega = self._operator, state.modes, state.omega
        jacobian = LinearSystem(operator, operator.jacobian(modes, omega), omega, null_directions(operator, modes))
        point = Point(state=state, unit=operator.energy_scale(modes), tangent=onwards, response=None)
        forwards = point.along_the_tangent(1.0)
        tangent = Direction(
            *jacobian.solve_bordered(0 * modes, modes, forwards, point.unit, 10 * self._tolerance(length))
        )
        point = point._replace(
            tangent=Direction(tangent.modes / point.length(tangent), tangent.omega / point.length(tangent))
        )
        if self._probe is None:
            return point
        force = operator.to_modes(self._probe * operator.to_space(modes))
        response, _ = jacobian.solve_bordered(force, modes, point.along_the_tangent(0.0), point.unit, 1e-2)
        return point._replace(response=response)

    def _across(self, here: Point, length: float, tol: float) -> Iterate | None:
        """The state in the hyperplane at a right angle to the tangent, this far along it."""
        state, tangent = here.state, here.tangent
        predicted = Iterate(state.modes + length * tangent.modes, state.omega + length * tangent.omega)
        return corrected(self._operator, predicted, tol, lambda _: here.along_the_tangent(0.0))

    def _step(self, here: Point, length: float) -> Point | None:
        """Along the tangent, and back to the branch."""
        found = self._across(here, length, self._tolerance(length))
        return None if found is None else self.point_at(found, here.tangent, length)

    def _sharpened(self, here: Point, length: float) -> Point:
        """As accurate as a shorter step needs it."""
        if here.state.residual <= 10 * self._tolerance(length):
            return here
        found = self._across(here, 0.0, self._tolerance(length))
        return here if found is None else self.point_at(found, here.tangent, length)

    def safe_step(self, here: Point, length: float) -> tuple[Point, Point, float]:
        """The two ends of one of at most this length, and the length to try next."""
        next_length = min(2 * length, _LONGEST)
        while length > _SHORTEST:
            there = self._step(here, length)
            if there is None or (here.tangent.omega * there.tangent.omega < 0 and length > _OVER_A_FOLD):
                length = next_length = length / 2
                here = self._sharpened(here, length)
                continue
            distance = _distance_to_singularity(here, there, length)
            if distance is None or min(distance, length - distance) <= _AT_A_BRANCH_POINT:
                return here, there, next_length
            length = distance - _AT_A_BRANCH_POINT / 2
        raise Lost(f"the branch cannot be continued beyond omega = {here.state.omega:.10g}", here.state)


class Arc:
    """One step, as the cubic curve that has the states and the tangents at its ends. Places on it go from 0 to 1."""

    def __init__(self, begin: Point, end: Point) -> None:
        self.begin, self.end = begin, end
        self._chord = Direction(end.state.modes - begin.state.modes, end.state.omega - begin.state.omega)
        self._lengths = begin.length(self._chord), end.length(self._chord)
        self.fold: float | None = None  # its place
        if begin.tangent.omega * end.tangent.omega < 0:
            sign = math.copysign(1, end.tangent.omega)
            lowest = scipy("optimize").minimize_scalar(
                lambda place: sign * self._omega_change(place), bounds=(0, 1), options={"xatol": 1e-7}
            )
            self.fold = float(lowest.x)

    def _weights(self, place: float) -> tuple[float, float, float]:
        """Hermite's, for the chord and the two tangents."""
        rest = 1 - place
        return place**2 * (1 + 2 * rest), self._lengths[0] * place * rest**2, -self._lengths[1] * place**2 * rest

    def _omega_change(self, place: float) -> float:
        chord, first, second = self._weights(place)
        return chord * self._chord.omega + first * self.begin.tangent.omega + second * self.end.tangent.omega

    def omega_at(self, place: float) -> float:
        return self.end.state.omega if place == 1 else self.begin.state.omega + self._omega_change(place)

    def at(self, place: float) -> Iterate:
        chord, first, second = self._weights(place)
        change = chord * self._chord.modes + first * self.begin.tangent.modes + second * self.end.tangent.modes
        return Iterate(self.begin.state.modes + change, self.omega_at(place))

    def first_zero(self, function: Callable[[float], float], places: list[float]) -> float | None:
        """Of a function of the place that is monotonic between the given places."""
        for before, after in pairwise(places):
            if function(before) * function(after) <= 0:
                return float(scipy("optimize").brentq(function, before, after))
        return None

    def place_of(self, omega: float, places: list[float]) -> float | None:
        return self.first_zero(lambda place: self.omega_at(place) - omega, places)

    def place_before_the_fold(self, omega: float) -> float | None:
        return self.place_of(omega, [0.0, 1.0 if self.fold is None else self.fold])


def _require_a_future(operator: Operator, arc: Arc, start: Iterate) -> None:
    """Stop where the branch ends, and where the box or the grid has taken over from the equation."""
    state = arc.end.state
    shrinks = norm(state.modes) < norm(arc.begin.state.modes)
    if shrinks and operator.nonlinear_size(operator.to_space(state.modes)).max() < _LINEAR * arc.end.unit:
        raise Ended(f"the branch ends at a linear level near omega = {state.omega:.10g}", state)
    if finite_size.is_ruined(operator, state.modes) and not finite_size.is_ruined(operator, start.modes):
        raise Lost(f"the state no longer fits its box or its grid near omega = {state.omega:.10g}", state)


def follow(operator: Operator, start: Iterate, direction: int) -> Iterator[Arc]:
    """The steps along the branch of ``start``, at first towards larger (+1) or smaller (−1) ω. Ends in `Lost`."""
    stepper = _ArcSteps(operator)
    start = newton(operator, start, ON_THE_WAY)
    length = _LONGEST / 2
    here = stepper.point_at(start, Direction(0 * start.modes, direction), length)
    for _ in range(_MOST_STEPS):
        here, there, length = stepper.safe_step(here, length)
        yield (arc := Arc(here, there))
        _require_a_future(operator, arc, start)
        here = there
    raise Lost(f"the branch continues indefinitely near omega = {here.state.omega:.10g}", here.state)


class Walk:
    """Visits frequencies on one branch in any order, and never passes a fold."""

    def __init__(self, operator: Operator, start: Iterate) -> None:
        self._operator, self._here = operator, start
        self._direction = 0

    def to(self, omega: float) -> Iterate:
        if omega == self._here.omega:
            return self._here
        direction = 1 if omega > self._here.omega else -1
        if direction != self._direction:
            self._direction = direction
            self._arcs = follow(self._operator, self._here, direction)
            self._arc = next(self._arcs)
        while (place := self._arc.place_before_the_fold(omega)) is None:
            if self._arc.fold is not None:
                fold = self._arc.at(self._arc.fold)._replace(residual=ON_THE_WAY)
                raise Fold(f"the branch folds back at omega = {fold.omega:.10g}", fold)
            self._arc = next(self._arcs)
        self._here = newton(self._operator, self._arc.at(place)._replace(omega=omega), ON_THE_WAY)
        return self._here
