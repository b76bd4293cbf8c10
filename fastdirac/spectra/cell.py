"""The box as the unit cell of a lattice: Bloch vectors, and whether the cell and its grid suit the problem."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics.grid import AnyGrid, names_of, outer_modes
from fastdirac.physics.model import Model
from fastdirac.physics.terms.keywords import label_of
from fastdirac.states.operator.background import along
from fastdirac.states.operator.dirac_operator import Operator, density_of

_ORDER = 4  # of the differences that show a jump or a kink
_STANDS_OUT, _VISIBLE = 4, 1e-3  # those at the boundary, over the largest inside; and over the range of the field
_AT_THE_EDGE = 0.05  # of a state's norm, in the highest modes
_TOO_LARGE = 0.005  # of a state's energy scale


def checked_momenta(momenta: ArrayLike, grid: AnyGrid) -> Reals:
    """A copy, with one Bloch vector a row. On the line it may be a plain list, and then stays one."""
    array, axes = checks.numeric_array("momenta", momenta), len(grid.axes)
    if array.dtype.kind == "c":
        raise TypeError("momenta is complex, but Bloch vectors must be real")
    is_a_list = array.shape[1:] == (axes,) or (axes == 1 and array.ndim == 1)
    if not (is_a_list and len(array)):
        wanted = "(count,)" if axes == 1 else f"(count, {axes})"
        raise ValueError(f"momenta has shape {array.shape} but must have shape {wanted}, with one Bloch vector a row")
    return checks.finite_array("momenta", array, np.float64).copy()


def into_first_zone(grid: AnyGrid, momenta: Reals) -> tuple[Reals, np.ndarray]:
    """Rows of the shortest equivalent vectors, which the grid holds best; and the modes by which they were moved."""
    units = np.array([2 * math.pi / line.length for line in grid.axes])
    rows = momenta.reshape(len(momenta), -1)
    modes = np.rint(rows / units)
    return rows - modes * units, modes


def _breaks_at_boundary(values: Reals, axis: int) -> bool:
    """A lattice may have jumps or kinks by design. So one at the boundary counts only if none inside is like it."""
    if values.ndim <= axis or values.shape[axis] <= 2 * _ORDER:
        return False
    rows = along(axis, values)
    sizes = np.abs(np.diff(np.vstack([rows, rows[:_ORDER]]), _ORDER, axis=0)).max(axis=1)
    return bool(sizes[-_ORDER:].max() > max(_STANDS_OUT * sizes[:-_ORDER].max(), _VISIBLE * np.ptp(values)))


def complaint_of_cell(model: Model) -> str:
    """For static fields."""
    for axis, name in enumerate(names_of(model.grid)):
        for term in model.given_terms.values():
            if _breaks_at_boundary(model.static[term.name], axis):
                return (
                    f"the {label_of(term.name).name} is not periodic in the cell: it has a jump or a kink where the "
                    f"ends join along {name}. Make each side of the box a whole number of its periods"
                )
    return ""


def complaint_of_grid(operator: Operator, modes: Complexes, error: float, what: str) -> str:
    """For one state, whose energy the grid changes by about ``error``."""
    power = density_of(modes)
    if power[outer_modes(operator.grid, on_both_sides=True)].sum() > _AT_THE_EDGE**2 * power.sum():
        return f"the grid is too coarse for {what}: its spectrum reaches the highest modes; use more points"
    background = operator.background
    if error <= _TOO_LARGE * background.box_quantum:
        return ""
    if error <= _TOO_LARGE * (2 * background.variation(density_of(operator.to_space(modes))) + background.box_quantum):
        return ""
    return (
        f"the grid is too coarse for {what}: its error is about {error:.1g}; use more points, "
        "or cell_average for a field with a jump"
    )
