"""Trial shapes for a state: bumps of several widths, at the places where the fields favour them.

A *side* is +1 for states that begin at the upper edge of the gap, and −1 for the lower edge. Multiplying energies by
the side turns each statement about the upper edge into one about the lower.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics import hamiltonian
from fastdirac.physics.algebra import ALPHAS, BETA
from fastdirac.physics.grid import field_of, spectrum_of
from fastdirac.physics.placing import distances
from fastdirac.physics.spin import spin_state
from fastdirac.states.ground.positions import Place, separation
from fastdirac.states.operator.dirac_operator import Operator
from fastdirac.states.operator.linear_maps import norm, scipy

_WIDTH_RATIO = 1.5  # between neighbouring trial widths
_PLACES = 4  # that are tried for each width, and kept in the end
_EQUAL = 1e-10  # places whose energies differ by less than this share of the fields are equivalent
_FLAT = 1e-5  # fields that change the energy by less favour no place, as a vector potential on the line does not


class Seed(NamedTuple):
    side: int
    center: Place
    width: float
    vorticity: int = 0
    radius: float = 0.0  # of a vortex's ring
    spin: tuple[int, ...] | None = None  # with four components; by default it points along z


def modes_of(operator: Operator, seed: Seed) -> Complexes:
    """Of norm 1, with energies of the seed's side for the fields at its centre. Its tails are exponential."""
    background = operator.background
    uniform = background.at(seed.center)
    uniform[BETA] = math.copysign(background.far[BETA], uniform[BETA])
    offsets = distances(operator.grid, *seed.center)
    r = np.sqrt(sum(offset**2 for offset in offsets))
    gauge = sum(uniform[which] * offset for which, offset in zip(background.currents, offsets, strict=False))
    envelope = np.exp(-np.hypot((r - seed.radius) / seed.width, 1.5) - 1j * gauge / background.c)
    if seed.vorticity:
        turn = offsets[0] + 1j * np.sign(seed.vorticity) * offsets[1]
        envelope = envelope * (turn / np.hypot(r, seed.radius / 2)) ** abs(seed.vorticity)

    phi = np.zeros(operator.shape, complex)
    upper, lower = np.split(phi, 2)  # β is +1 and −1 there
    large = upper if seed.side * math.copysign(1, uniform[BETA]) > 0 else lower
    large[:] = np.multiply.outer(spin_state(seed.spin, len(phi)), envelope)
    projector = hamiltonian.projector(operator.symbol_with(uniform), seed.side)
    modes = operator.times(projector)(operator.to_modes(phi))
    return modes / norm(modes)


def _landscape(operator: Operator, side: int, width: float) -> Reals:
    """What the fields add to the energy of a bump, times its side, with the bump's centre at each grid point."""
    grid, background = operator.grid, operator.background
    corner = tuple(line.start for line in grid.axes)
    densities = hamiltonian.densities(grid, operator.to_space(modes_of(operator, Seed(side, corner, width))))
    wells = list(operator.wells)
    wells[BETA] = math.copysign(1, background.at(corner)[BETA]) * (background.local_mass - background.mass)
    correlations = (
        spectrum_of(grid, well) * spectrum_of(grid, density).conj()
        for well, density in zip(wells, densities, strict=True)
    )
    return side * field_of(grid, np.asarray(sum(correlations))).real


def _best_places(operator: Operator, side: int, width: float) -> Iterator[Place]:
    """The lowest local minima of the landscape. Of equivalent ones, that nearest to the origin stands for all."""
    lines = operator.grid.axes
    origin = (0.0,) * len(lines)
    if not operator.background.spread:
        yield origin
        return
    landscape = _landscape(operator, side, width)
    if np.ptp(landscape) < _FLAT * operator.background.spread:
        yield origin
        return
    equal = _EQUAL * operator.background.spread
    is_minimum = landscape <= scipy("ndimage").minimum_filter(landscape, size=3, mode="wrap")
    from_origin = np.broadcast_to(sum(offset**2 for offset in distances(operator.grid, *origin)), landscape.shape)
    for _ in range(_PLACES):
        if not is_minimum.any():
            return
        is_lowest = is_minimum & (landscape <= landscape[is_minimum].min() + equal)
        index = np.unravel_index(np.where(is_lowest, from_origin, np.inf).argmin(), landscape.shape)
        yield tuple(float(line.x[j]) for line, j in zip(lines, index, strict=True))
        is_minimum &= ~is_lowest


def _trial_spins(operator: Operator, vorticity: int) -> list[tuple[int, ...] | None]:
    """One will do unless the energy depends on the spin: through A, through the current, or through a vortex."""
    background = operator.background
    has_vector_potential = any(background.local[which].any() for which in background.currents)
    has_current_term = len(operator.grid.axes) < 3 and any(
        each.matrix.support & set(ALPHAS) for each in operator.couplings
    )
    if operator.model.components == 2 or not (has_vector_potential or has_current_term or vorticity):
        return [None]
    return [(0, 0, 1), (0, 0, -1), (1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0)]


def trial_seeds(operator: Operator, side: int, vorticity: int, center: Place | None) -> list[Seed]:
    """All widths that the box and the grid can hold, at the given centre or at the best places."""
    narrowest = max(operator.spacings) / 2
    widest = max(min(line.length for line in operator.grid.axes) / (8 + 4 * abs(vorticity)), narrowest)
    count = 1 + math.ceil(math.log(widest / narrowest, _WIDTH_RATIO))
    radii = abs(vorticity) * np.geomspace(1, 4, 5 if vorticity else 1)  # in widths
    spins = _trial_spins(operator, vorticity)
    return [
        Seed(side, place, width, vorticity, radius * width, spin)
        for width in np.geomspace(narrowest, widest, count).tolist()
        for place in ([center] if center is not None else _best_places(operator, side, width))
        for radius in radii.tolist()
        for spin in spins
    ]


def best_seeds(operator: Operator, seeds: Iterable[Seed], cost: Callable[[Seed], float]) -> list[tuple[float, Seed]]:
    """The cheapest seed at each of a few distinct places, with its cost, cheapest first. Infinite costs drop out."""
    kept: list[tuple[float, Seed]] = []
    for value, seed in sorted((cost(seed), seed) for seed in seeds):
        is_new = all(
            separation(operator, seed.center, other.center) > min(seed.width, other.width) for _, other in kept
        )
        if is_new and value < math.inf:
            kept.append((value, seed))
    return kept[:_PLACES]
