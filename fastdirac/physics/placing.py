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


def warn_if_cut(what: str, grid: AnyGrid, field: Complexes) -> None:
    sizes, spectra = np.abs(field), np.abs(spectrum_of(grid, field))
    for axis, name in enumerate(names_of(grid), 1):
        others = tuple(other for other in range(field.ndim) if other != axis)
        size, spectrum = sizes.max(axis=others), spectra.max(axis=others)
        wave = f"the {what} along {name}" if field.ndim > 2 else f"the {what}"
        if size.min() > _NEGLIGIBLE * size.max():
            share = size.min() / size.max()
            message = f"the box is too short for {wave}: at its far side {share:.0e} of the peak is left; lengthen it"
        elif spectrum[size.size // 2] > 100 * _NEGLIGIBLE * spectrum.max():
            message = f"the grid is too coarse for {wave}: its spectrum reaches the highest mode; use more points"
        else:
            continue
        warnings.warn(message, stacklevel=3)
        return
