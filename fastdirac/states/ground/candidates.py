"""Candidates for the ground state at a frequency, from one origin.

An attractive nonlinearity has a state in each well that is deep enough, and descent from each seed finds them. A
repulsive one has a single ground state, which fills all the wells that ω reaches.
"""

import math
from collections.abc import Callable, Iterable
from functools import cache, partial

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.states.continuation.arclength import Walk
from fastdirac.states.ground.bifurcations import Origin, linear_energy
from fastdirac.states.ground.nonlinear_shift import action, balanced
from fastdirac.states.ground.positions import is_at
from fastdirac.states.ground.trial_functions import Seed, best_seeds, modes_of
from fastdirac.states.ground.vorticity import require_winding
from fastdirac.states.operator.dirac_operator import Operator, density_of
from fastdirac.states.operator.linear_maps import norm
from fastdirac.states.operator.linear_systems import LinearSystem
from fastdirac.states.operator.newton import ON_THE_WAY, Iterate, Stalled, newton

NEAR_EDGE = 0.2  # of half the gap: so far in, a state is still much like a soliton of Schrödinger's equation
_SHAPED = 2e-3  # the relative change in a step of the descent at which Newton's method takes over
_MOST_DESCENT = 80  # steps
_RETREATS = 6  # times that a start may move half of the way back to the origin
_PROMISING = 3  # a seed is tried if its action is at most this multiple of the least

Attempt = Callable[[], Iterate | None]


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
        before = modes
        modes = balanced(operator, before - linear.solve(operator.defect(before, omega), 3e-2), omega)
        change = math.inf if modes is None else norm(modes - before) / norm(modes)
        if change < _SHAPED or (is_saddle and change > last_change):
            break
        last_change = change
    return modes


def _without_collapse(actions: dict[Seed, float], too_narrow: set[float]) -> list[Seed]:
    """In three dimensions the action falls to 0 as a bump shrinks, and only the grid ends that. Such seeds are dropped.

    They are those up to the first maximum of the action, if they begin as strongly relativistic ones. If the action
    has no maximum, they are all the strongly relativistic ones.
    """
    widths = sorted({seed.width for seed in actions})
    if widths[0] not in too_narrow:
        return list(actions)
    least = [min(value for seed, value in actions.items() if seed.width == width) for width in widths]
    maxima = [j for j in range(1, len(widths) - 1) if least[j - 1] < least[j] > least[j + 1]]
    narrowest = widths[maxima[0]] if maxima else min(set(widths) - too_narrow, default=0)
    return [seed for seed in actions if seed.width >= narrowest]


class Candidates:
    """``failure`` is the first way in which an attempt has failed."""

    def __init__(self, operator: Operator, origin: Origin) -> None:
        self.operator, self.origin = operator, origin
        self.failure: Stalled | None = None

    def outcomes(self, attempts: Iterable[Attempt]) -> list[Iterate]:
        states = []
        for attempt in attempts:
            try:
                if (state := attempt()) is not None:
                    require_winding(self.operator, state, self.origin.vorticity)
                    states.append(state)
            except Stalled as stalled:
                self.failure = self.failure or stalled
        return states

    def at(self, omega: float) -> list[Iterate]:
        origin = self.origin
        from_level = [] if origin.level is None else [partial(self._by_newton, origin.level, omega)]
        if not origin.attracts:
            may_spread = origin.center is None and not origin.vorticity
            return self.outcomes([*from_level, partial(self._from_above, omega)] if may_spread else from_level)

        shapes = self._promising_shapes(omega) + ([] if origin.level is None else [origin.level])
        states = self.outcomes(partial(self._by_descent, shape, omega) for shape in shapes)
        if not any(is_at(self.operator, state.modes, origin.center) for state in states):
            # Descent runs off a hill, and Newton's method does not.
            states += self.outcomes(partial(self._by_newton, shape, omega) for shape in shapes[:1])
        return states or self.outcomes(from_level)

    def _promising_shapes(self, omega: float) -> list[Complexes]:
        """They are ranked at a frequency where a bump is still a fair likeness of a state."""
        operator, origin = self.operator, self.origin
        depth = min(abs(omega - origin.energy), NEAR_EDGE * operator.background.mass)

        omega, too_narrow = origin.energy + origin.push * depth, set[float]()

        @cache
        def action_of(seed: Seed) -> float:
            modes = balanced(operator, modes_of(operator, seed), omega)
            if modes is None:
                return math.inf
            if not _is_weakly_relativistic(operator, modes, omega, origin.side):
                too_narrow.add(seed.width)
            return abs(action(operator, modes))

        actions = {seed: action_of(seed) for seed in origin.seeds}
        best = best_seeds(operator, _without_collapse(actions, too_narrow), action_of)
        return [modes_of(operator, seed) for value, seed in best if value <= _PROMISING * best[0][0]]

    def _by_descent(self, shape: Complexes, omega: float) -> Iterate | None:
        """At ω itself if the descent works there; otherwise nearer to the origin, and on by continuation."""
        operator, origin, start = self.operator, self.origin, omega
        for _ in range(_RETREATS):
            modes = _descended(operator, shape, start, origin.side, is_saddle=bool(origin.vorticity))
            if modes is not None:
                return Walk(operator, newton(operator, Iterate(modes, start), ON_THE_WAY)).to(omega)
            start = (start + origin.energy) / 2
        return None

    def _by_newton(self, shape: Complexes, omega: float) -> Iterate | None:
        modes = balanced(self.operator, shape, omega)
        return None if modes is None else newton(self.operator, Iterate(modes, omega), ON_THE_WAY)

    def _from_above(self, omega: float) -> Iterate | None:
        """A repelled state's equation is convex, so Newton's method falls to it from a shape that is too large."""
        operator, origin = self.operator, self.origin
        depth = float((origin.side * (omega - operator.background.local_edge(origin.side))).max())
        flat = modes_of(operator, origin.seeds[0]._replace(width=math.inf))
        too_large = balanced(operator, flat, linear_energy(operator, flat) + origin.push * depth)
        return None if too_large is None else newton(operator, Iterate(too_large, omega), ON_THE_WAY)
