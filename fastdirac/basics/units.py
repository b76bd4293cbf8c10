"""Quantities with units. NumPy would drop the unit in silence; their libraries are known here only by their methods."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastdirac.basics.interrupts import suppress_unless_signal

_PLAIN = frozenset([float, int, bool, complex, str, type(None), np.ndarray, np.float64, np.complex128, np.int64])
_CONVERSIONS: tuple[Callable[[Any], Any], ...] = (
    lambda value: value.m_as(""),  # pint
    lambda value: getattr(value, "quantity", value).to_value(""),  # astropy, its columns, and unyt
    lambda value: value.rescale("dimensionless").magnitude,  # quantities
)


def unit_of(value: Any) -> Any:
    """None if it has none. An attribute "units" in an xarray or a netCDF file is a mere label."""
    if type(value) in _PLAIN:
        return None
    holder = value if isinstance(value, np.ndarray) else type(value)
    units = (getattr(value, name) for name in ("unit", "units") if hasattr(holder, name))
    return next((unit for unit in units if unit is not None), None)


def without_units(name: str, value: Any, wanted: str = "plain numbers") -> Any:
    """A dimensionless quantity as its plain value, so that m/km counts, also within lists. Others are refused."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, list | tuple):
        return value if _PLAIN.issuperset(map(type, value)) else [without_units(name, item) for item in value]
    if hasattr(type(value), "dims") and unit_of(getattr(value, "data", None)) is not None:  # within an xarray
        value = value.data
    if (unit := unit_of(value)) is None or (isinstance(unit, str) and unit in ("", "1", "dimensionless")):
        return value
    for convert in _CONVERSIONS:
        with suppress_unless_signal(Exception):
            return convert(value)
    raise TypeError(
        f"{name} must be {wanted}, but has the unit {unit}; divide it by the unit "
        "that you compute in (ħ = 1, so energies are in ħ per unit of time)"
    )
