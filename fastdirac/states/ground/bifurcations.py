"""Where the ground states bifurcate from zero: at the lowest linear level, or at an edge of the gap."""

from typing import NamedTuple

from fastdirac.basics.checks import Complexes
from fastdirac.states.ground.nonlinear_shift import push
from fastdirac.states.ground.positions import Place, plainest_place
from fastdirac.states.ground.trial_functions import Seed, best_seeds, modes_of, trial_seeds
from fastdirac.states.operator.dirac_operator import Operator
from fastdirac.states.operator.linear_maps import inner, norm
from fastdirac.states.operator.linear_systems import LinearSystem

_MOST_ITERATIONS = 40
_CLEARANCE = 0.02  # of the fields: a shift right on the zero modes of two walls would mix them at random
_SETTLED = 1e-6  # the residual of a level, over its energy scale


class Origin(NamedTuple):
    side: int
    energy: float
    level: Complexes | None  # None at an edge of the gap
    push: int  # the direction in ω in which the nonlinear terms move a small state
    seeds: list[Seed]
    vorticity: int
    center: Place | None  # where the state should be

    @property
    def attracts(self) -> bool:
        """Whether the family moves further into the gap."""
        return self.push == -self.side

    @property
    def has_a_family(self) -> bool:
        """A repulsive nonlinearity needs a well to hold its states."""
        return self.attracts or (self.push != 0 and self.level is not None)

    def has_the_level_of(self, other: "Origin", operator: Operator) -> bool:
        are_levels = self.level is not None and other.level is not None
        return are_levels and abs(self.energy - other.energy) <= _SETTLED * operator.background.spread


def linear_energy(operator: Operator, modes: Complexes) -> float:
    """Of a vector of norm 1."""
    return inner(modes, operator.linear(0.0)(modes))


def _lowest_level(operator: Operator, modes: Complexes, side: int) -> tuple[float, Complexes]:
    """By inverse iteration, with a shift that stays below all the levels that make up much of the vector."""
    floor = (side * operator.background.local_edge(side)).min()  # below it are the levels of the other side
    floor -= _CLEARANCE * operator.background.spread
    for _ in range(_MOST_ITERATIONS):
        energy = linear_energy(operator, modes)
        defect = operator.linear(energy)(modes)
        if norm(defect) < _SETTLED * operator.background.spread:
            break
        shift = side * max(side * energy - 2 * norm(defect), floor)
        modes = modes - LinearSystem(operator, operator.linear(shift), shift).solve(defect, 1e-2)
        modes = modes / norm(modes)
    return energy, modes


def _from_the_edge(operator: Operator, origin: Origin) -> Origin:
    """The family of waves in the far fields, beside that of a level."""
    seeds = origin.seeds
    if origin.center is None:
        seeds = trial_seeds(operator, origin.side, origin.vorticity, plainest_place(operator))
    widths = sorted({seed.width for seed in seeds})
    typical = next(seed for seed in seeds if seed.width == widths[len(widths) // 2])
    energy, direction = operator.background.edge(origin.side), push(operator, modes_of(operator, typical))
    return origin._replace(energy=energy, level=None, push=direction, seeds=seeds)


def origins_of(operator: Operator, side: int, vorticity: int, center: Place | None) -> list[Origin]:
    """The lowest level, if there is one. The edge counts too if that level has no family.

    The zero mode of a domain wall, for example, has no scalar density, and so does not feel Soler's term.
    """
    background, seeds = operator.background, trial_seeds(operator, side, vorticity, center)
    edge = background.edge(side)
    best = best_seeds(operator, seeds, lambda seed: side * linear_energy(operator, modes_of(operator, seed)))
    lowest_seed = modes_of(operator, best[0][1])
    bound = [modes_of(operator, seed) for energy, seed in best if energy < side * edge and background.spread]
    levels = [_lowest_level(operator, modes, side) for modes in bound]
    level: Complexes | None
    energy, level = min(levels, key=lambda each: side * each[0]) if levels else (edge, None)
    if side * energy >= side * edge:
        energy, level = edge, None
    elif vorticity:  # a well that is not round has no levels that wind
        level = lowest_seed
    lowest = Origin(
        side=side,
        energy=energy,
        level=level,
        push=push(operator, lowest_seed if level is None else level),
        seeds=seeds,
        vorticity=vorticity,
        center=center,
    )
    if level is None or lowest.push:
        return [lowest]
    return [lowest, _from_the_edge(operator, lowest)]
