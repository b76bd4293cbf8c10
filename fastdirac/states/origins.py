"""A first state without a guess. A family begins, with no charge, at a linear level or at an edge of the gap.

Each side of the gap has such an origin. A Gaussian with energies of that side finds it, and the sign of the nonlinear
terms says which way in ω the family leaves it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.physics import hamiltonian
from fastdirac.physics.grid import lines_of, points_of
from fastdirac.physics.hamiltonian import JX, JY, RHO, G
from fastdirac.physics.placing import distances
from fastdirac.states.newton import Iterate, newton
from fastdirac.states.operator import Operator, inner, norm, scipy

_NEAR_EDGE = 0.2  # of half the gap: so far in, a state is still much like a soliton of Schrödinger's equation
_NEAR_LEVEL = 0.2  # of a level's distance from the edge
_SHAPED = 3e-3  # the change in an iteration at which Newton takes over
_MOST_ITERATIONS = 60


class Origin(NamedTuple):
    energy: float
    modes: Complexes
    side: int  # +1 for the upper edge of the gap
    direction: int  # in ω
    binding: float  # its distance from the edge; 0 if it is the edge itself


def _nonlinear_terms(operator: Operator, modes: Complexes) -> list[tuple[float, float]]:
    """Each one's share of Φ*HΦ, and its degree in the density."""
    densities = hamiltonian.densities(operator.grid, operator.to_space(modes))
    return [(float((densities[j] * field(densities[j])).sum()), degree) for j, field, degree in operator.couplings]


def balanced(operator: Operator, modes: Complexes, omega: float) -> Complexes | None:
    """The least multiple with Φ*(T + H − ω)Φ = 0, as every state has; or None."""
    modes = modes / np.abs(operator.to_space(modes)).max()
    linear, terms = inner(modes, operator.shifted(omega)(modes)), _nonlinear_terms(operator, modes)

    @np.errstate(over="ignore", invalid="ignore")
    def excess(log_density: float) -> float:
        return linear + sum(share * float(np.exp(degree * log_density)) for share, degree in terms)

    beyond = next((trial for trial in range(-100, 100) if excess(trial) * linear <= 0), None)
    if beyond is None or beyond == -100:
        return None
    return np.asarray(modes * math.exp(scipy("optimize").brentq(excess, beyond - 1, beyond) / 2))


def _gaussian(
    operator: Operator, side: int, vorticity: int, center: Sequence[float], width: float, radius: float = 0
) -> Complexes:
    """About the centre, or about a ring."""
    offsets, c = distances(operator.grid, *center), operator.model.numbers.c
    r = np.sqrt(sum(x * x for x in offsets))
    gauge = sum(operator.far[j] * x / c for x, j in zip(offsets, (JX, JY), strict=False))
    phi = np.zeros(operator.shape, complex)
    phi[int(side * math.copysign(1, operator.far[G]) < 0)] = np.exp(-(((r - radius) / width) ** 2) / 2 - 1j * gauge)
    if vorticity:
        phi *= ((offsets[0] + 1j * np.sign(vorticity) * offsets[1]) / np.hypot(width, r * bool(radius))) ** abs(
            vorticity
        )
    modes = operator.times(hamiltonian.projector(operator.far_symbol, side))(operator.to_modes(phi))
    return modes / norm(modes)


def _level(operator: Operator, modes: Complexes) -> tuple[float, Complexes]:
    """Rayleigh quotient iteration, which keeps to the level that a vector is most like."""
    energy = inner(modes, operator.shifted(0)(modes))
    for _ in range(8):
        if norm(operator.shifted(energy)(modes)) < 1e-5 * operator.spread:
            break
        modes = operator.solved(operator.shifted(energy), modes, energy, 1e-7)
        energy = inner(modes := modes / norm(modes), operator.shifted(0)(modes))
    return energy, modes


def _middle_of_well(operator: Operator, side: int, edge: float) -> list[float]:
    depth = np.maximum(side * (edge - operator.given[RHO]) - np.abs(operator.local_mass), 0) ** 2
    weights = np.broadcast_to(depth + 1e-300, operator.grid.shape)
    return [float((weights * x).sum() / weights.sum()) for x in points_of(operator.grid)]


def origin(operator: Operator, side: int, vorticity: int, center: Sequence[float], omega: float) -> Origin:
    """A ``center`` of 0 gives way to a well that is elsewhere."""
    lines, mass, linear = lines_of(operator.grid), abs(operator.far[G]), operator.shifted(0)
    edge, widest = operator.far[RHO] + side * mass, min(line.length for line in lines) / (8 + 2 * abs(vorticity))
    if operator.spread:
        centers = [center] if any(center) else [center, _middle_of_well(operator, side, edge)]
        trials = [(each, width) for each in centers for width in np.geomspace(lines[0].dx, widest, 16)]
        energies = [
            side * inner(modes := _gaussian(operator, side, vorticity, *each), linear(modes)) for each in trials
        ]
        if min(energies) < side * edge:
            center, width = trials[int(np.argmin(np.round(np.array(energies) / operator.spread, 6)))]
            energy, modes = _level(operator, gaussian := _gaussian(operator, side, vorticity, center, width))
            modes = gaussian if vorticity else modes  # a well that is not round has no levels that wind
            if (binding := side * (edge - energy)) > 0:
                return Origin(energy, modes, side, _direction(operator, modes), binding)
    depth = min(abs(omega - edge), _NEAR_EDGE * mass)
    width = min(operator.model.numbers.c / math.sqrt(2 * mass * depth), widest)  # over which such a state decays

    def action(modes: Complexes) -> float:
        state = balanced(operator, modes, edge - side * depth)
        return math.inf if state is None else abs(inner(state, operator.shifted(edge - side * depth)(state)))

    radii = abs(vorticity) * width * np.geomspace(0.5, 2.5, 12 if vorticity else 1)
    modes = min((_gaussian(operator, side, vorticity, center, width, radius) for radius in radii), key=action)
    return Origin(edge, modes, side, _direction(operator, modes), 0.0)


def _direction(operator: Operator, modes: Complexes) -> int:
    """That in which the nonlinear terms move the frequency of a small state."""
    densities = hamiltonian.densities(operator.grid, operator.to_space(modes))
    acting = [
        each for each in operator.couplings if np.abs(densities[each.density]).max() > 1e-6 * densities[RHO].max()
    ]
    return int(np.sign(sum((densities[j] * field(densities[j])).sum() for j, field, _ in acting)))


def first_state(operator: Operator, start: Origin, omega: float, vorticity: int) -> Iterate | None:
    """Near the origin, on the way to ω. None if no charge balances the linear terms."""
    mass, is_drawn_in = abs(operator.far[G]), start.direction == -start.side
    depth = min(abs(omega - start.energy), _NEAR_EDGE * mass if is_drawn_in else _NEAR_LEVEL * start.binding)
    near = omega if depth == abs(omega - start.energy) else start.energy + start.direction * depth
    modes, linear = balanced(operator, start.modes, near), operator.shifted(near)
    # Petviashvili's iteration. It would multiply the errors that break a vortex up, which Newton's method does not.
    for _ in range(_MOST_ITERATIONS if is_drawn_in and not vorticity else 0):
        if modes is not None:
            force = linear(modes) - operator.shifted(near, modes)(modes)
            before, modes = modes, balanced(operator, operator.solved(linear, force, near, 1e-5), near)
        if modes is None or norm(modes - before) < _SHAPED * norm(modes):
            break
    return None if modes is None else newton(operator, modes, near, 1e-5)
