"""Checking a field that a user gives, in any of its forms."""

from functools import partial

from fastdirac.basics import checks, functions
from fastdirac.basics.checks import Reals
from fastdirac.basics.functions import Label
from fastdirac.physics.coulomb import cure_for_singularity
from fastdirac.physics.grid import AnyGrid, names_of, read_only
from fastdirac.physics.modulated import Modulated, with_arrays
from fastdirac.physics.terms.base import FieldValue


def _singularity(grid: AnyGrid, index: tuple[int, ...]) -> str:
    point = [line.x[j] for line, j in zip(grid.axes, index, strict=False)]
    return cure_for_singularity(point) if point else ""


def checked_values(label: Label, value: object, grid: AnyGrid) -> float | Reals:
    values = checks.real_field(label.name, value, grid.shape, label.if_complex, partial(_singularity, grid))
    return read_only(values.copy()) if values.ndim else float(values)


def checked_field(label: Label, value: object, grid: AnyGrid) -> FieldValue:
    if isinstance(value, Modulated):
        return with_arrays(value, lambda array: checks.real_field(f"an array of the {label.name}", array, grid.shape))
    if callable(value):
        functions.check_arguments(label, value, names_of(grid))
        return value
    return checked_values(label, value, grid)
