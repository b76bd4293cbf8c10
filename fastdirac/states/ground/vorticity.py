"""The winding number of a two-dimensional state's phase around its centre."""

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.physics.grid import AnyGrid
from fastdirac.physics.means import mean_position
from fastdirac.physics.placing import distances
from fastdirac.states.operator.dirac_operator import Operator
from fastdirac.states.operator.linear_maps import scipy
from fastdirac.states.operator.newton import Iterate, Stalled


class WrongWinding(Stalled):
    pass


def winding_of(grid: AnyGrid, phi: Complexes) -> int | None:
    """That of the larger component, on the circle of its mean radius. None if it all but vanishes somewhere on that."""
    if len(grid.shape) != 2:
        return None
    larger, center = max(phi, key=lambda part: float(np.abs(part).max())), mean_position(grid, phi)
    radius = np.average(np.hypot(*distances(grid, *center)), weights=np.abs(larger) ** 2)
    circle = radius * np.exp(2j * np.pi * np.arange(256) / 256)
    places = [
        (middle + offset - line.start) / line.dx
        for line, middle, offset in zip(grid.axes, center, (circle.real, circle.imag), strict=True)
    ]
    values = scipy("ndimage").map_coordinates(larger, places, order=1, mode="grid-wrap")
    if np.abs(values).min() <= np.abs(values).max() / 20:
        return None
    return round(float(np.angle(np.roll(values, -1) / values).sum()) / (2 * np.pi))


def require_winding(operator: Operator, state: Iterate, wanted: int) -> None:
    winding = winding_of(operator.grid, operator.to_space(state.modes))
    if (winding or 0) != wanted:
        got = "no clear winding" if winding is None else f"winding {winding}"
        raise WrongWinding(f"the iteration converged to a state with {got}, not {wanted}", state)
