"""The ground state: candidates from the lowest linear level and from each well, compared by their action."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.physics.hamiltonian import RHO, G
from fastdirac.physics.means import mean_position
from fastdirac.physics.placing import distances
from fastdirac.states import arclength
from fastdirac.states.amplitudes import action, balanced, energy_per_charge, frequency
from fastdirac.states.newton import ON_THE_WAY, Iterate, Stalled, newton
from fastdirac.states.operator import Operator, density_of
from fastdirac.states.origins import Origin, origin_of
from fastdirac.states.seeds import Place, Seed, best_seeds, modes_of, separation, trial_seeds
from fastdirac.states.symmetries import translated
from fastdirac.states.systems import LinearSystem
from fastdirac.states.vectors import norm

_SHAPED = 2e-3  # the relative change in a step of the descent at which Newton's method takes over
_MOST_DESCENT = 80  # steps
_RETREATS = 6  # times that a start may move half of the way back to the origin
_PROMISING = 3  # a seed is tried if its action is at most this multiple of the least
_NEAR_LEVEL = 0.05  # of a level's energy scale: so far from it, a state still has the level's shape
_NEAR_EDGE = 0.2  # of half the gap: so far in, a state is still much like a soliton of Schrödinger's equation

Attempt = Callable[[], Iterate | None]


class NoGroundState(ValueError):
    pass


def _is_weakly_relativistic(operator: Operator, modes: Complexes, omega: float, side: int) -> bool:
    """Whether the nonlinear terms are smaller than the distance from ω to the other edge of the gap."""
    phi = operator.to_space(modes)
    other_edge = np.average(operator.background.local_edge(-side), weights=density_of(phi))
    return bool(operator.nonlinear_size(phi).max() < side * (omega - other_edge))


def _descended(operator: Operator, shape: Complexes, omega: float, side: int, is_saddle: bool) -> Complexes | None:
    """Petviashvili's iteration, which lowers the action of a weakly relativistic state. None for any other state.

    A vortex ``is_saddle``: there it stops before it multiplies the errors that would break the ring up.
    """
    linear = LinearSystem(operator, operator.linear(omega), omega)
    modes, last_change = balanced(operator, shape, omega), math.inf
    for _ in range(_MOST_DESCENT):
        if modes is None or not _is_weakly_relativistic(operator, modes, omega, side):
            return None
        step = linear.solve(operator.defect(modes, omega), 3e-2)
        before, modes = modes, balanced(operator, modes - step, omega)
        if modes is not None:
            change = norm(modes - before) / norm(modes)
            if change < _SHAPED or (is_saddle and change > last_change):
                break
            last_change = change
    return modes


def middle_of(operator: Operator, modes: Complexes) -> Place:
    return tuple(np.atleast_1d(mean_position(operator.grid, operator.to_space(modes))).tolist())


class GroundSearch:
    """Finds the state of least action, or the one at ``center``."""

    def __init__(self, operator: Operator, vorticity: int, center: Place | None) -> None:
        self.operator, self.vorticity, self.center = operator, vorticity, center
        self._seeds = {side: trial_seeds(operator, side, vorticity, center) for side in (+1, -1)}
        origins = [origin_of(operator, seeds) for seeds in self._seeds.values()]
        self.origins = sorted(origins, key=lambda origin: origin.attracts)  # a repelled state has a negative action
        self._failure: Stalled | None = None

    def at_frequency(self, omega: float) -> Iterate:
        found: list[tuple[float, Iterate]] = []
        for origin in self.origins:
            if self._leads_to(origin, omega) and not any(rank < 0 for rank, _ in found):
                states = self._candidates(origin, omega)
                found += [(origin.side * action(self.operator, state.modes), state) for state in states]
        if not found:
            raise self._failure or NoGroundState(self._why_none(f"omega = {omega:.10g}"))
        return self._best(found)

    def with_charge(self, charge: float) -> Iterate:
        """The state of least energy; at the upper edge of the gap if that has one, since its particles are the usual."""
        for origin in sorted(self.origins, key=lambda origin: -origin.side):
            if origin.attracts or (origin.push and origin.level is not None):
                states = self._candidates_with_charge(origin, charge)
                if states:
                    return self._best([(origin.side * energy_per_charge(self.operator, s.modes), s) for s in states])
        raise self._failure or NoGroundState(self._why_none(f"charge = {charge:.10g}"))

    def _best(self, found: list[tuple[float, Iterate]]) -> Iterate:
        """That of the lowest rank, among those at the centre; or the nearest to the centre, if none is there."""
        at_center = [each for each in found if self.is_at_center(each[1])]
        if at_center:
            return min(at_center, key=lambda each: each[0])[1]
        return min((state for _, state in found), key=self.distance_from_center)

    def distance_from_center(self, state: Iterate) -> float:
        return (
            0.0
            if self.center is None
            else separation(self.operator, middle_of(self.operator, state.modes), self.center)
        )

    def is_at_center(self, state: Iterate) -> bool:
        """Whether the centre lies within the state's own radius of its middle."""
        if self.center is None:
            return True
        offsets = distances(self.operator.grid, *middle_of(self.operator, state.modes))
        density = density_of(self.operator.to_space(state.modes))
        radius = math.sqrt(sum((offset**2 * density).sum() for offset in offsets) / density.sum())
        return self.distance_from_center(state) <= 0.9 * radius

    def _ends_in_the_middle(self, origin: Origin) -> bool:
        """A wave that only a change of the mass binds grows without bound towards the middle of the gap."""
        return origin.level is None and all(coupling.density == G for coupling in self.operator.couplings)

    def _leads_to(self, origin: Origin, omega: float) -> bool:
        background = self.operator.background
        if (omega - origin.energy) * origin.push <= 0:
            return False
        if not origin.attracts:
            return origin.level is not None
        if self._ends_in_the_middle(origin) and (omega - background.far[RHO]) * origin.side <= 0:
            return False
        # In atomic units, a state from the other side of the gap would be far narrower than any grid's spacing.
        return abs(omega - origin.energy) < max(background.mass, 10 * background.grid_reach)

    def _why_none(self, wish: str) -> str:
        middle = self.operator.background.far[RHO]
        middle *= abs(middle) > 1e-12 * self.operator.background.mass  # the tail of a well
        ranges = []
        for origin in self.origins:
            if origin.push and origin.level is not None:
                ranges.append(f"omega {'above' if origin.push > 0 else 'below'} the level {origin.energy:.10g}")
            elif origin.attracts:
                ranges.append(f"omega between {middle:.10g} and {origin.energy:.10g}")
        need = f"needs {' or '.join(ranges)}" if ranges else "does not exist, since they bind no wave"
        return (
            f"no ground state has {wish}: with these couplings it {need}. Turn the sign of the coupling, or for a "
            "state that begins at another level, give that level as guess"
        )

    def _outcomes(self, attempts: list[Attempt]) -> Iterator[Iterate]:
        for attempt in attempts:
            try:
                if (state := attempt()) is not None:
                    yield state
            except Stalled as stalled:
                self._failure = self._failure or stalled

    def _candidates(self, origin: Origin, omega: float) -> list[Iterate]:
        if not origin.attracts:
            ways = [partial(self._from_level, origin, omega)]
            if self.center is None and not self.vorticity:
                ways.append(partial(self._from_above, origin, omega))
            return list(self._outcomes([*ways]))

        shapes = self._promising_shapes(origin, omega)
        if origin.level is not None:
            shapes.append(origin.level)
        self._has_branched = False
        states = list(self._outcomes([partial(self._by_descent, origin, shape, omega) for shape in shapes]))
        if self._has_branched and self.center is None:
            states += self._outcomes(
                [partial(self._moved_to, shape, state) for state in states[:1] for shape in shapes]
            )
        if not any(map(self.is_at_center, states)):  # descent runs off a hill, and Newton's method does not
            states += self._outcomes([partial(self._by_newton, shape, omega) for shape in shapes[:1]])
        if not states and origin.level is not None:
            states += self._outcomes([partial(self._from_level, origin, omega)])
        return states

    def _promising_shapes(self, origin: Origin, omega: float) -> list[Complexes]:
        """They are ranked at a frequency where a bump is still a fair likeness of a state."""
        operator = self.operator
        depth = min(abs(omega - origin.energy), _NEAR_EDGE * operator.background.mass)

        def action_of(seed: Seed) -> float:
            modes = balanced(operator, modes_of(operator, seed), origin.energy + origin.push * depth)
            return math.inf if modes is None else abs(action(operator, modes))

        best = best_seeds(operator, self._seeds[origin.side], action_of)
        return [modes_of(operator, seed) for value, seed in best if value <= _PROMISING * best[0][0]]

    def _by_descent(self, origin: Origin, shape: Complexes, omega: float) -> Iterate | None:
        """At ω itself if the descent works there; otherwise nearer to the origin, and on by continuation."""
        start = omega
        for _ in range(_RETREATS):
            modes = _descended(self.operator, shape, start, origin.side, is_saddle=bool(self.vorticity))
            if modes is not None:
                walk = arclength.Walk(self.operator, newton(self.operator, Iterate(modes, start), ON_THE_WAY))
                try:
                    return walk.to(omega)
                finally:
                    self._has_branched |= walk.passed_branch_point
            start = (start + origin.energy) / 2
        return None

    def _moved_to(self, shape: Complexes, state: Iterate) -> Iterate:
        """Beyond a branch point a symmetric state is no longer the lowest, and one beside it may be."""
        offsets = np.subtract(middle_of(self.operator, shape), middle_of(self.operator, state.modes))
        modes = translated(self.operator, state.modes, offsets.tolist())
        return newton(self.operator, Iterate(modes, state.omega), ON_THE_WAY)

    def _by_newton(self, shape: Complexes, omega: float) -> Iterate | None:
        modes = balanced(self.operator, shape, omega)
        return None if modes is None else newton(self.operator, Iterate(modes, omega), ON_THE_WAY)

    def _from_level(self, origin: Origin, omega: float) -> Iterate | None:
        assert origin.level is not None
        near = _NEAR_LEVEL * min(
            self.operator.background.spread, abs(origin.energy - self.operator.background.edge(origin.side))
        )
        start = self._by_newton(
            origin.level, omega if abs(omega - origin.energy) <= near else origin.energy + origin.push * near
        )
        return None if start is None else arclength.Walk(self.operator, start).to(omega)

    def _from_above(self, origin: Origin, omega: float) -> Iterate | None:
        """A repelled ground state fills every well that ω reaches, even those that its level hardly touches.

        Its equation is convex, so Newton's method falls to it from a shape that is too large everywhere.
        """
        operator = self.operator
        depth = float((origin.side * (omega - operator.background.local_edge(origin.side))).max())
        flat = modes_of(operator, Seed(origin.side, middle_of(operator, origin.level), math.inf))  # type: ignore[arg-type]
        too_large = balanced(operator, flat, frequency(operator, 1e-30 * flat) + origin.push * depth)
        return None if too_large is None else newton(operator, Iterate(too_large, omega), ON_THE_WAY)

    def _candidates_with_charge(self, origin: Origin, charge: float) -> list[Iterate]:
        """Ground states at a likely frequency are continued to the charge. Then the same from the frequency found."""
        omega, states = self._likely_frequency(origin, charge), list[Iterate]()
        for _ in range(2):
            starts = _distinct(self._candidates(origin, omega))
            if states and len(starts) == 1 and len(_distinct([*starts, *states])) == len(states):
                break
            states = _distinct(
                [*states, *(found for start in starts for found in self._continued(origin, start, charge))]
            )
            if not states or not self.operator.background.spread:
                break
            omega = min(states, key=lambda state: origin.side * energy_per_charge(self.operator, state.modes)).omega
        return states

    def _continued(self, origin: Origin, start: Iterate, charge: float) -> Iterator[Iterate]:
        """Where the charge falls away from the origin, a lower state may lie beyond its minimum, so look both ways."""
        slope = arclength.charge_slope(self.operator, start)
        towards = 1 if slope * (charge - self.operator.charge(start.modes)) > 0 else -1
        directions = [towards] if slope * origin.push > 0 else [towards, -towards]
        return self._outcomes([partial(arclength.with_charge, self.operator, start, way, charge) for way in directions])

    def _likely_frequency(self, origin: Origin, charge: float) -> float:
        """That of the trial shape of least energy, kept to where the search at a frequency is at its best."""
        operator, background = self.operator, self.operator.background

        def shape_of(seed: Seed) -> Complexes:
            return operator.with_charge(modes_of(operator, seed), charge)

        _, seed = best_seeds(
            operator, self._seeds[origin.side], lambda seed: origin.side * energy_per_charge(operator, shape_of(seed))
        )[0]
        distance = origin.push * (frequency(operator, shape_of(seed)) - origin.energy)
        if origin.level is None:
            least = 9 * background.box_quantum  # where the state's tails fit the box
        else:
            first_order = origin.push * (
                frequency(operator, operator.with_charge(origin.level, charge)) - origin.energy
            )
            least, distance = (
                0.0,
                min(abs(first_order), distance) if not origin.attracts and distance > 0 else abs(first_order),
            )
        if origin.attracts:
            most = min(_NEAR_EDGE * background.mass, background.grid_reach / 30)  # where its spectrum fits the grid
        else:
            most = 0.7 * abs(background.edge(origin.side) - origin.energy)
        return origin.energy + origin.push * min(max(distance, least), most)


def _distinct(states: list[Iterate]) -> list[Iterate]:
    kept: list[Iterate] = []
    for state in states:
        size = norm(state.modes)
        if not any(
            abs(np.vdot(other.modes, state.modes)) > (1 - 1e-8) * max(size, norm(other.modes)) ** 2 for other in kept
        ):
            kept.append(state)
    return kept
