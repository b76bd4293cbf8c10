"""Where the ground states bifurcate from zero: at the lowest linear level, or at an edge of the gap."""

from typing import NamedTuple

from fastdirac.basics.checks import Complexes
from fastdirac.states.amplitudes import push
from fastdirac.states.operator import Operator
from fastdirac.states.places import Place
from fastdirac.states.seeds import Seed, best_seeds, modes_of, trial_seeds
from fastdirac.states.systems import LinearSystem
from fastdirac.states.vectors import inner, norm

_MOST_ITERATIONS = 40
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


def linear_energy(operator: Operator, modes: Complexes) -> float:
    """Of a vector of norm 1."""
    return inner(modes, operator.linear(0.0)(modes))


def _lowest_level(operator: Operator, modes: Complexes, side: int) -> tuple[float, Complexes]:
    """By inverse iteration, with a shift that stays below all the levels that make up much of the vector."""
    floor = (side * operator.background.local_edge(side)).min()  # below it are the levels of the other side
    for _ in range(_MOST_ITERATIONS):
        energy = linear_energy(operator, modes)
        defect = operator.linear(energy)(modes)
        if norm(defect) < _SETTLED * operator.background.spread:
            break
        shift = side * max(side * energy - 2 * norm(defect), floor)
        modes = modes - LinearSystem(operator, operator.linear(shift), shift).solve(defect, 1e-2)
        modes = modes / norm(modes)
    return energy, modes


def origin_of(operator: Operator, side: int, vorticity: int, center: Place | None) -> Origin:
    background, seeds = operator.background, trial_seeds(operator, side, vorticity, center)
    edge = background.edge(side)
    best = best_seeds(operator, seeds, lambda seed: side * linear_energy(operator, modes_of(operator, seed)))
    lowest_seed = modes_of(operator, best[0][1])
    bound = [modes_of(operator, seed) for energy, seed in best if energy < side * edge and background.spread]
    levels = [_lowest_level(operator, modes, side) for modes in bound]
    energy, level = min(levels, key=lambda each: side * each[0], default=(edge, None))
    if side * energy >= side * edge:
        energy, level = edge, None
    elif vorticity:  # a well that is not round has no levels that wind
        level = lowest_seed
    return Origin(
        side=side,
        energy=energy,
        level=level,
        push=push(operator, lowest_seed if level is None else level),
        seeds=seeds,
        vorticity=vorticity,
        center=center,
    )
