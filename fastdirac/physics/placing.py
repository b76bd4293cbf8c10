"""Putting a localised wave into a periodic box."""

import warnings

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics.grid import AnyGrid, lines_of, names_of, points_of, spectrum_of

_NEGLIGIBLE = 1e-6  # of the peak


def distances(grid: AnyGrid, *center: float) -> list[Reals]:
    """x − center along each axis, the short way round."""
    return [
        (x - middle + line.length / 2) % line.length - line.length / 2
        for line, x, middle in zip(lines_of(grid), points_of(grid), center, strict=True)
    ]


def complaint_of_fit(what: str, grid: AnyGrid, field: Complexes, in_space: float, in_modes: float) -> str:
    """If more than these shares of its peak are left at the far side of the box, or at the highest mode."""
    sizes, spectra = np.abs(field), np.abs(spectrum_of(grid, field))
    for axis, name in enumerate(names_of(grid), 1):
        others = tuple(other for other in range(field.ndim) if other != axis)
        size, spectrum = sizes.max(axis=others), spectra.max(axis=others)
        wave = f"the {what} along {name}" if field.ndim > 2 else f"the {what}"
        if size.min() > in_space * size.max():
            share = size.min() / size.max()
            return f"the box is too short for {wave}: at its far side {share:.0e} of the peak is left; lengthen it"
        if spectrum[size.size // 2] > in_modes * spectrum.max():
            return f"the grid is too coarse for {wave}: its spectrum reaches the highest mode; use more points"
    return ""


def warn_if_cut(what: str, grid: AnyGrid, field: Complexes) -> None:
    if complaint := complaint_of_fit(what, grid, field, _NEGLIGIBLE, 100 * _NEGLIGIBLE):
        warnings.warn(complaint, stacklevel=3)
