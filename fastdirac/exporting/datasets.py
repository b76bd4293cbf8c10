"""The datasets of results other than a `Solution`, whose dataset is that of its store."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.metadata import version
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.physics.equations import Equation, model_of
from fastdirac.physics.grid import names_of
from fastdirac.storage.equation_keys import keys_of

if TYPE_CHECKING:
    import xarray

Variable = tuple[tuple[str, ...], ArrayLike]  # its dimensions and its values


def space_of(equation: Equation) -> tuple[str, ...]:
    return tuple(names_of(equation.grid))


def spinor_of(equation: Equation) -> tuple[str, ...]:
    return "component", *space_of(equation)


def modes_of(equation: Equation) -> tuple[str, ...]:
    return tuple(f"k{name}" for name in space_of(equation))


def bloch_vectors(equation: Equation, momenta: ArrayLike) -> dict[str, Variable]:
    """A coordinate for each component, along the dimension "momentum"."""
    names = space_of(equation)
    columns = np.reshape(momenta, (-1, len(names))).T
    return {f"q{name}": (("momentum",), column) for name, column in zip(names, columns, strict=True)}


def _coordinates_of(equation: Equation) -> dict[str, Variable]:
    found: dict[str, Variable] = {"component": (("component",), np.arange(1, 1 + equation.components))}
    for point, mode, line in zip(space_of(equation), modes_of(equation), equation.grid.axes, strict=True):
        found[point] = (point,), line.x
        found[mode] = (mode,), np.fft.fftshift(line.k)
    return found


def dataset(
    equation: Equation | None,
    variables: Mapping[str, Variable],
    coordinates: Mapping[str, Variable] | None = None,
    **attributes: object,
) -> xarray.Dataset:
    """It has copies of the values, the grid's coordinates for the dimensions in use, and the equation's numbers."""
    module = checks.optional_module("xarray", "io")
    in_use = {dimension for dimensions, _ in variables.values() for dimension in dimensions}
    of_grid = _coordinates_of(equation) if equation else {}
    labels = {name: each for name, each in of_grid.items() if name in in_use} | dict(coordinates or {})

    def copies(given: Mapping[str, Variable]) -> dict[str, Variable]:
        return {name: (dimensions, np.array(values)) for name, (dimensions, values) in given.items()}

    described = keys_of(model_of(equation)) if equation else {}
    made: xarray.Dataset = module.Dataset(
        copies(variables), copies(labels), {"package_version": version("fastdirac"), **described, **attributes}
    )
    return made
