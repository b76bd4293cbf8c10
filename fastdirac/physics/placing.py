"""Putting a localised wave into a periodic box."""

import warnings
from collections.abc import Sequence

import numpy as np

from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.warning import AccuracyWarning
from fastdirac.physics.grid import AnyGrid, names_of, points_of, spectrum_of

_NEGLIGIBLE = 1e-6  # of the peak
BOUNDARY_PARTS = 32  # one of so many parts of the box, on either side, is near the boundary


def distances(grid: AnyGrid, *center: float) -> list[Reals]:
    """x − center along each axis, the short way round."""
    return [
        (x - middle + line.length / 2) % line.length - line.length / 2
        for line, x, middle in zip(grid.axes, points_of(grid), center, strict=True)
    ]


def nearest_point(grid: AnyGrid, place: Sequence[float]) -> tuple[int, ...]:
    """Its index in the periodic box."""
    return tuple(round((x - line.start) / line.dx) % line.n for x, line in zip(place, grid.axes, strict=True))


def jumps_at_boundary(values: Reals, axis: int) -> bool:
    """Whether the ends differ far more than their neighbours do, and by a visible part of the field."""
    if values.ndim <= axis or values.shape[axis] == 1:
        return False
    before, across, after = np.abs(np.diff(values.take([-2, -1, 0, 1], axis), axis=axis)).swapaxes(0, axis)
    return bool(((across > 3 * np.maximum(before, after)) & (across > 0.01 * np.ptp(values))).any())


def near_boundary(grid: AnyGrid, values: np.ndarray, axis: int) -> np.ndarray:
    """The values on either side of the boundary of one of the grid's axes, which are the last ones."""
    half_width = max(1, grid.shape[axis] // BOUNDARY_PARTS)
    return values.take(np.arange(-half_width, half_width), axis - len(grid.shape))


def _complaint_of_fit(what: str, grid: AnyGrid, field: Complexes) -> str:
    """If a visible share of its peak is left at the far side of the box, or at the highest mode."""
    sizes, spectra = np.abs(field), np.abs(spectrum_of(grid, field))
    for axis, name in enumerate(names_of(grid), 1):
        others = tuple(other for other in range(field.ndim) if other != axis)
        size, spectrum = sizes.max(axis=others), spectra.max(axis=others)
        wave = f"the {what} along {name}" if field.ndim > 2 else f"the {what}"
        if size.min() > _NEGLIGIBLE * size.max():
            share = size.min() / size.max()
            return f"the box is too short for {wave}: its tail only decays to {share:.0e} of the peak; lengthen the box"
        if spectrum[size.size // 2] > 100 * _NEGLIGIBLE * spectrum.max():
            return f"the grid is too coarse for {wave}: its spectrum reaches the highest mode; use more points"
    return ""


def warn_if_cut(what: str, grid: AnyGrid, field: Complexes) -> None:
    if complaint := _complaint_of_fit(what, grid, field):
        warnings.warn(complaint, AccuracyWarning, stacklevel=3)
