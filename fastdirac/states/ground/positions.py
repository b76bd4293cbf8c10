"""Where a state is in the periodic box."""

import math
from collections.abc import Sequence

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.physics.algebra import ONE
from fastdirac.physics.grid import field_of, spectrum_of
from fastdirac.physics.means import mean_position
from fastdirac.physics.placing import distances
from fastdirac.states.operator.dirac_operator import Operator, density_of

Place = tuple[float, ...]


def separation(operator: Operator, a: Sequence[float], b: Sequence[float]) -> float:
    """The distance between two places, the short way round."""
    lengths = np.array([line.length for line in operator.grid.axes])
    return float(np.linalg.norm((np.subtract(a, b) + lengths / 2) % lengths - lengths / 2))


def middle_of(operator: Operator, modes: Complexes) -> Place:
    return tuple(np.atleast_1d(mean_position(operator.grid, operator.to_space(modes))).tolist())


def is_at(operator: Operator, modes: Complexes, center: Place | None) -> bool:
    """Whether a centre, if there is one, lies within half of the state's root-mean-square radius of its middle."""
    if center is None:
        return True
    middle, density = middle_of(operator, modes), density_of(operator.to_space(modes))
    radius = math.sqrt(sum((offset**2 * density).sum() for offset in distances(operator.grid, *middle)) / density.sum())
    return separation(operator, middle, center) <= radius / 2


def plainest_place(operator: Operator) -> Place:
    """The point that is farthest from where the fields differ from their far values."""
    grid, background = operator.grid, operator.background
    change = np.abs(operator.wells[ONE]) + np.abs(background.local_mass - background.mass)
    reach = min(line.length for line in grid.axes) / 8
    nearness = np.exp(-np.sqrt(sum(x**2 for x in distances(grid, *(line.start for line in grid.axes)))) / reach)
    felt = field_of(grid, spectrum_of(grid, change) * spectrum_of(grid, nearness)).real
    from_origin = np.broadcast_to(sum(x**2 for x in distances(grid, *[0.0] * len(grid.axes))), grid.shape)
    index = np.unravel_index(
        np.where(felt <= felt.min() + 1e-3 * np.ptp(felt), from_origin, np.inf).argmin(), grid.shape
    )
    return tuple(float(line.x[j]) for line, j in zip(grid.axes, index, strict=True))
