"""The shapes of states: which are allowed, and checking those that users give."""

from collections.abc import Sequence

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes
from fastdirac.physics.algebra import ALGEBRAS, ALPHAS, Dimensions
from fastdirac.physics.coupled_state import CoupledState

COUNT_WORDS = {2: "two", 4: "four"}
_SIDE_NAMES = "n", "nx, ny", "nx, ny, nz"
_LEAST_SIDE = 4  # of any grid


def possible_components(axes: int) -> list[int]:
    """A spinor needs an α for each axis."""
    return [count for count in ALGEBRAS if ALPHAS[axes - 1] < ALGEBRAS[count].size]


def default_components(axes: int) -> int:
    return possible_components(axes)[0]


def checked_components(components: object, axes: int) -> int:
    possible = possible_components(axes)
    count = possible[0] if components is None else checks.integer("components", components, 0)
    if count not in possible:
        where = "" if possible[1:] else " in three dimensions"
        raise ValueError(f"components is {count}; it must be {' or '.join(map(str, possible))}{where}")
    return count


def shape_in_words(dimensions: Dimensions) -> str:
    return f"({dimensions.components}, {_SIDE_NAMES[dimensions.axes - 1]})"


def _cure_for_components(name: str, array: np.ndarray, axes: int, wanted: int) -> str:
    if array.ndim == axes + 1 and array.shape[-1] == wanted:
        return f"pass its transpose, {name}.T" if axes == 1 else f"pass np.moveaxis({name}, -1, 0)"
    if array.ndim == axes + 1 and len(array) in possible_components(axes):
        return f"for a spinor with {COUNT_WORDS[len(array)]} components, give the equation components={len(array)}"
    listed = ", ".join(f"phi{number + 1}" for number in range(wanted))
    return f"stack the {COUNT_WORDS[wanted]} components as [{listed}]"


def require_no_field(name: str, value: object) -> None:
    if isinstance(value, CoupledState):
        raise TypeError(
            f"{name} is a CoupledState, but this equation has no field that evolves; pass its .phi, "
            "or use DiracKleinGordon or MaxwellDirac"
        )


def spinor_of(value: object) -> object:
    """For the functions of the spinor alone."""
    return value.phi if isinstance(value, CoupledState) else value


def checked_spinor(
    name: str, value: object, sides: Sequence[int] | None, components: int | None, stacked: bool = False
) -> Complexes:
    """A state of shape (components, *sides) or, if ``stacked``, (..., components, *sides).

    ``sides=None`` allows any line, and ``components=None`` any number that is possible there. Stacks are what
    observables take, so there a `CoupledState` stands for its spinor.
    """
    if not stacked:
        require_no_field(name, value)
    array, axes = checks.numeric_array(name, spinor_of(value)), len(sides) if sides else 1
    allowed = [components] if components else possible_components(axes)
    if sides:
        shapes = [(count, *sides) for count in allowed]
        fits = stacked and array.shape[-axes - 1 :] in shapes
        if not fits and array.squeeze().shape[-axes - 1 :] in shapes:  # axes of length one say nothing
            array = array.squeeze()

    if array.ndim <= axes or array.shape[-axes - 1] not in allowed or (array.ndim > axes + 1 and not stacked):
        wanted = ", ".join(map(str, (allowed[0], *(sides or "n"))))
        cure = _cure_for_components(name, array, axes, allowed[0])
        raise ValueError(f"{name} has shape {array.shape} but must have shape ({wanted}); {cure}")
    if sides and axes == 1:
        checks.match_grid(name, array, sides[0])
    elif sides and array.shape[-axes:] != tuple(sides):
        cure = checks.cure_for_axes(array, tuple(sides))
        raise ValueError(f"{name} has shape {array.shape} but the grid has shape {tuple(sides)}; {cure}")
    return checks.finite_array(name, array, np.complex128)


def dimensions_from_shape(name: str, shape: tuple[int, ...]) -> Dimensions:
    """Of a state or a stack whose grid is not known. A reading with two components comes before all others."""
    for axes in (1, 2):
        if shape[-axes - 1 : -axes] == (2,):
            return Dimensions(axes, 2)
    readings = [axes for axes in (1, 2, 3) if shape[-axes - 1 : -axes] == (4,) and min(shape[-axes:]) >= _LEAST_SIDE]
    if len(readings) > 1:
        options = " or ".join(shape_in_words(Dimensions(axes, 4)) for axes in readings)
        raise ValueError(f"{name} has shape {shape}, which could hold states of shape {options}; pass grid= too")
    return Dimensions(readings[0], 4) if readings else Dimensions(1, 2)
