"""The ground state: the candidates from both sides of the gap, compared by their action or their energy."""

from fastdirac.physics.algebra import BETA, ONE
from fastdirac.states import charges
from fastdirac.states.amplitudes import action
from fastdirac.states.candidates import Candidates
from fastdirac.states.newton import Iterate, Stalled
from fastdirac.states.operator import Operator
from fastdirac.states.origins import Origin, origin_of
from fastdirac.states.places import Place, is_at, middle_of, separation

_EQUAL = 1e-7  # of states whose ranks agree so well, the first is taken, so that rounding does not choose


class NoGroundState(ValueError):
    pass


class GroundSearch:
    """Finds the state of least action, or the one at ``center``."""

    def __init__(self, operator: Operator, vorticity: int, center: Place | None) -> None:
        self._operator, self._center = operator, center
        self._sides = [Candidates(operator, origin_of(operator, side, vorticity, center)) for side in (+1, -1)]

    def at_frequency(self, omega: float) -> Iterate:
        """A repelled state has a negative action, and an attracted one a positive."""
        for attracts in (False, True):
            ranked = [
                (side.origin.side * action(self._operator, state.modes), state)
                for side in self._sides
                if side.origin.attracts == attracts and self._leads_to(side.origin, omega)
                for state in side.at(omega)
            ]
            if ranked:
                return self._best(ranked)
        raise self._failure(f"omega = {omega:.10g}")

    def with_charge(self, charge: float) -> Iterate:
        """That of least energy from the upper edge of the gap or, if that has none, of most energy from the lower."""
        for side in self._sides:
            origin = side.origin
            states = charges.with_charge(side, charge) if origin.has_a_family else []
            if states:
                return self._best([(charges.rank(self._operator, origin, state), state) for state in states])
        raise self._failure(f"charge = {charge:.10g}")

    def _best(self, ranked: list[tuple[float, Iterate]]) -> Iterate:
        """That of the lowest rank, among those at the centre; or the nearest to the centre, if none is there."""
        operator, center = self._operator, self._center
        at_center = [each for each in ranked if is_at(operator, each[1].modes, center)]
        if at_center or center is None:
            lowest = min(rank for rank, _ in at_center)
            return next(state for rank, state in at_center if rank <= lowest + _EQUAL * abs(lowest))
        states = (state for _, state in ranked)
        return min(states, key=lambda state: separation(operator, middle_of(operator, state.modes), center))

    def _ends_in_the_middle(self, origin: Origin) -> bool:
        """A wave that only a change of the mass binds grows without bound towards the middle of the gap."""
        return origin.level is None and all(coupling.density == BETA for coupling in self._operator.couplings)

    def _leads_to(self, origin: Origin, omega: float) -> bool:
        background = self._operator.background
        if not origin.has_a_family or (omega - origin.energy) * origin.push <= 0:
            return False
        if not origin.attracts:
            return True
        if self._ends_in_the_middle(origin) and (omega - background.far[ONE]) * origin.side <= 0:
            return False
        # In atomic units, a state from the other side of the gap would be far narrower than any grid's spacing.
        return abs(omega - origin.energy) < max(background.mass, 10 * background.highest_kinetic_energy)

    def _failure(self, wish: str) -> Stalled | NoGroundState:
        for side in self._sides:
            if side.failure:
                return side.failure
        ranges = [self._range_of(side.origin) for side in self._sides if side.origin.has_a_family]
        need = f"needs {' or '.join(ranges)}" if ranges else "does not exist, since they produce no bound state"
        return NoGroundState(
            f"no ground state has {wish}: with these couplings it {need}. Reverse the sign of the coupling, or for a "
            "state that bifurcates from another level, give that level as guess"
        )

    def _range_of(self, origin: Origin) -> str:
        if origin.level is not None:
            return f"omega {'above' if origin.push > 0 else 'below'} the level {origin.energy:.10g}"
        lower, upper = self._operator.background.gap
        return f"omega between {round((lower + upper) / 2, 12) + 0.0:.10g} and {origin.energy:.10g}"
