"""The ground state: the candidates from both sides of the gap, compared by their action or their energy."""

from collections.abc import Iterable

from fastdirac.physics.algebra import BETA, ONE
from fastdirac.physics.terms.base import DensityTerm
from fastdirac.physics.terms.further import further_terms
from fastdirac.physics.terms.keywords import place_in_words
from fastdirac.states.ground import given_charge
from fastdirac.states.ground.bifurcations import Origin, origins_of
from fastdirac.states.ground.candidates import Candidates
from fastdirac.states.ground.nonlinear_shift import action
from fastdirac.states.ground.positions import Place, is_at, middle_of, separation
from fastdirac.states.operator import finite_size
from fastdirac.states.operator.dirac_operator import Operator
from fastdirac.states.operator.newton import Iterate, Stalled

_EQUAL = 1e-7  # of states whose ranks agree so well, the first is taken, so that rounding does not choose

Ranked = list[tuple[float, Iterate]]


class NoGroundState(ValueError):
    pass


def _require_usual_terms(operator: Operator) -> None:
    """The trial functions and the descent assume the matrices of the keywords, and homogeneous nonlinearities."""
    for term in further_terms(operator.model.terms):
        is_usual = term.matrix.support <= set(operator.model.dimensions.matrices)
        if isinstance(term, DensityTerm):
            is_usual &= len(term.matrix.support) == 1 and term.degree is not None and term.field is None
        if not is_usual:
            raise ValueError(
                f"the search for a ground state does not cover {place_in_words(term.name)}; give a guess, such as one "
                "of the levels, a wave_packet, or the state of a simpler equation"
            )


class GroundSearch:
    """Finds the state of least action, or the one at ``center``."""

    def __init__(self, operator: Operator, vorticity: int, center: Place | None) -> None:
        _require_usual_terms(operator)
        self._operator, self._center = operator, center
        origins = [origin for side in (+1, -1) for origin in origins_of(operator, side, vorticity, center)]
        # The zero mode of a domain wall belongs to both sides. It counts for the one on which the terms attract.
        attracting = [origin for origin in origins if origin.attracts]
        self._sides = [
            Candidates(operator, origin)
            for origin in origins
            if origin.attracts or not any(origin.has_the_level_of(other, operator) for other in attracting)
        ]

    def at_frequency(self, omega: float) -> Iterate:
        """A repelled state has a negative action, and an attracted one a positive."""

        def ranked(attracts: bool) -> Ranked:
            return [
                (side.origin.side * action(self._operator, state.modes), state)
                for side in self._sides
                if side.origin.attracts == attracts and self._leads_to(side.origin, omega)
                for state in side.at(omega)
            ]

        return self._best_of_first(map(ranked, (False, True)), f"omega = {omega:.10g}")

    def with_charge(self, charge: float) -> Iterate:
        """That of least energy from the upper edge of the gap or, if that has none, of most energy from the lower."""

        def ranked(edge: int) -> Ranked:
            return [
                (given_charge.rank(self._operator, side.origin, state), state)
                for side in self._sides
                if side.origin.side == edge and side.origin.has_a_family
                for state in given_charge.with_charge(side, charge)
            ]

        return self._best_of_first(map(ranked, (+1, -1)), f"charge = {charge:.10g}")

    def _best_of_first(self, groups: Iterable[Ranked], wish: str) -> Iterate:
        """The best of the first group that has a state. An artefact of the grid counts only as a last resort."""
        artefacts: Ranked = []
        for ranked in groups:
            if genuine := [each for each in ranked if not finite_size.is_artefact(self._operator, each[1].modes)]:
                return self._best(genuine)
            artefacts = artefacts or ranked
        if artefacts:
            return self._best(artefacts)
        raise self._failure(wish)

    def _best(self, ranked: Ranked) -> Iterate:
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
        return origin.level is None and all(coupling.matrix.support == {BETA} for coupling in self._operator.couplings)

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
        ranges = dict.fromkeys(self._range_of(side.origin) for side in self._sides if side.origin.has_a_family)
        need = f"needs {' or '.join(ranges)}" if ranges else "does not exist, since they produce no bound state"
        return NoGroundState(
            f"no ground state has {wish}: with these couplings it {need}. Reverse the sign of the coupling, or for a "
            "state that bifurcates from another level, give that level as guess"
        )

    def _range_of(self, origin: Origin) -> str:
        if origin.level is not None:
            return f"omega {'above' if origin.push > 0 else 'below'} the level {round(origin.energy, 12) + 0.0:.10g}"
        lower, upper = self._operator.background.gap
        return f"omega between {round((lower + upper) / 2, 12) + 0.0:.10g} and {origin.energy:.10g}"
