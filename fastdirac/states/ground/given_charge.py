"""Candidates for the ground state with a given charge: those at a likely frequency, continued to that charge."""

from functools import partial

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.states.continuation.arclength import Arc, Lost, follow
from fastdirac.states.ground.bifurcations import Origin
from fastdirac.states.ground.candidates import NEAR_EDGE, Candidates
from fastdirac.states.ground.nonlinear_shift import energy_per_charge, frequency
from fastdirac.states.ground.trial_functions import Seed, modes_of
from fastdirac.states.operator.dirac_operator import Operator
from fastdirac.states.operator.linear_maps import inner
from fastdirac.states.operator.linear_systems import LinearSystem
from fastdirac.states.operator.newton import ON_THE_WAY, Iterate, fixed_charge, newton
from fastdirac.states.operator.symmetries import null_directions

_PLACES = np.linspace(0, 1, 9).tolist()  # within a step of continuation, where the charge may have an extremum


class ChargeOutOfReach(Lost):
    """The charges of a branch turn back, or the branch leaves the gap, before they reach the one that is wanted."""


def _require_the_gap(operator: Operator, arc: Arc, before: float) -> None:
    """Up to a place on the arc. Beyond the edge a wave does not decay, and only the box keeps it."""
    background = operator.background
    if background.has_other_gaps() or not background.confines(arc.begin.state.omega):
        return
    for edge in background.gap:
        if (place := arc.place_of(edge, [0.0, before])) is not None:
            state = arc.at(place)._replace(residual=ON_THE_WAY)
            charge = operator.charge(state.modes)
            raise ChargeOutOfReach(
                f"the branch leaves the gap at omega = {edge:.10g}, with the charge {charge:.4g}", state
            )


def _turning_point(operator: Operator, arcs: list[Arc], charge: float) -> ChargeOutOfReach | None:
    """Where the charge of these arcs comes nearest to the one that is wanted, unless that is at either end."""
    path = [(arc, place) for arc in arcs for place in _PLACES]
    distances = [abs(operator.charge(arc.at(place).modes) - charge) for arc, place in path]
    if not path or (nearest := int(np.argmin(distances))) in (0, len(path) - 1):
        return None
    arc, place = path[nearest]
    state = arc.at(place)
    extreme = operator.charge(state.modes)
    cause = f"the {'least' if extreme > charge else 'largest'} charge on the branch is {extreme:.5g}"
    return ChargeOutOfReach(f"{cause}, at omega = {state.omega:.3g}", state._replace(residual=ON_THE_WAY))


def continued_to_charge(operator: Operator, start: Iterate, charge: float, direction: int) -> Iterate:
    """The first state with this charge along the branch, through any folds."""
    nearest: list[Arc] = []  # the arc that ends nearest to the charge, and the next one

    def excess(state: Iterate) -> float:
        return operator.charge(state.modes) - charge

    def zero_on(arc: Arc) -> float | None:
        return arc.first_zero(lambda place: excess(arc.at(place)), _PLACES)

    try:
        for arc in follow(operator, start, direction):
            place = zero_on(arc)
            _require_the_gap(operator, arc, before=1.0 if place is None else place)
            if place is not None:
                return newton(operator, arc.at(place), ON_THE_WAY, fixed_charge(operator, charge))
            is_nearer = not nearest or abs(excess(arc.end.state)) < abs(excess(nearest[0].end.state))
            nearest = [arc] if is_nearer else [*nearest, arc][:2]
    except Lost as lost:
        raise _turning_point(operator, nearest, charge) or lost from None
    raise AssertionError("a branch ends by being lost")


def _way_to_more_charge(operator: Operator, state: Iterate) -> int:
    """The sign of dQ/dω."""
    modes, omega = state.modes, state.omega
    jacobian = LinearSystem(operator, operator.jacobian(modes, omega), omega, null_directions(operator, modes))
    return 1 if inner(modes, jacobian.solve(modes, 1e-4)) > 0 else -1


def way_to_charge(operator: Operator, state: Iterate, charge: float) -> int:
    """The direction in ω in which a state's charge moves towards this one."""
    return _way_to_more_charge(operator, state) * (1 if charge > operator.charge(state.modes) else -1)


def _likely_frequency(operator: Operator, origin: Origin, charge: float) -> float:
    """That of the trial shape of least energy, within the range where a state fits the box and the grid."""
    background = operator.background

    def shape_of(seed: Seed) -> Complexes:
        return operator.with_charge(modes_of(operator, seed), charge)

    shapes = [shape_of(min(origin.seeds, key=lambda seed: origin.side * energy_per_charge(operator, shape_of(seed))))]
    shapes += [] if origin.level is None else [operator.with_charge(origin.level, charge)]
    best = min(shapes, key=lambda shape: origin.side * energy_per_charge(operator, shape))
    distance = origin.push * (frequency(operator, best) - origin.energy)

    least = 9 * background.box_quantum if origin.level is None else 1e-6 * background.spread
    if origin.attracts:
        most = min(NEAR_EDGE * background.mass, background.highest_kinetic_energy / 30)
    else:
        most = 0.7 * abs(background.edge(origin.side) - origin.energy)
    return origin.energy + origin.push * min(max(distance, least), most)


def rank(operator: Operator, origin: Origin, state: Iterate) -> float:
    """What the ground state makes least at a given charge: its energy, counted from the origin's."""
    return origin.side * (energy_per_charge(operator, state.modes) - origin.energy)


def with_charge(candidates: Candidates, charge: float) -> list[Iterate]:
    operator, origin = candidates.operator, candidates.origin
    states: list[Iterate] = []
    for start in candidates.at(_likely_frequency(operator, origin, charge)):
        directions = [way_to_charge(operator, start, charge)]
        if _way_to_more_charge(operator, start) != origin.push:  # a lower state may lie beyond the least charge
            directions.append(-directions[0])
        states += candidates.outcomes(partial(continued_to_charge, operator, start, charge, way) for way in directions)
    return states
