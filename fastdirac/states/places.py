"""Where a state is in the periodic box."""

import math
from collections.abc import Sequence

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.physics.means import mean_position
from fastdirac.physics.placing import distances
from fastdirac.states.operator import Operator, density_of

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
