"""Gaussian packets with energy of one sign."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.physics.equations import Equation, checked_equation
from fastdirac.physics.grid import field_of, lines_of, names_of, per_axis, spectrum_of, wavenumbers_of
from fastdirac.physics.observables import charge
from fastdirac.physics.placing import distances, warn_if_cut


def wave_packet(
    equation: Equation, momentum: ArrayLike = 0, width: ArrayLike = 1, center: ArrayLike = 0, sign: int = +1
) -> Complexes:
    """A Gaussian packet of charge 1, projected on the free Dirac operator's positive or negative energies.

    Parameters
    ----------
    equation : Dirac or DiracPoisson
        It gives the grid, the mass and c. Its potentials, S and A too, play no part.
    momentum : float or, in the plane, a pair
        The mean wavenumber k. The packet moves at sign · ck / √(k² + m²c²).
    width : float or, in the plane, a float or a pair
        The standard deviation of the density, before the projection.
    center : float or, in the plane, a pair
    sign : +1 or −1
        The sign of the energy.

    Returns
    -------
    array, shape (2, n) or (2, nx, ny)

    Examples
    --------
    >>> from fastdirac import Dirac, Grid
    >>> wave_packet(Dirac(Grid(512, -32, 32)), momentum=2, width=2).shape
    (2, 512)
    """
    grid = checked_equation(equation).grid
    momenta = per_axis("momentum", momentum, grid)
    widths = [checks.positive_number("width", each) for each in per_axis("width", width, grid, shared=True)]
    offsets = distances(grid, *per_axis("center", center, grid))
    if sign not in (+1, -1):
        raise ValueError(f"sign is {sign!r}; pass +1 for positive energy or -1 for negative")
    mc = equation.mass * equation.c
    gaussian = _eigenvector([np.full([1] * len(momenta), k) for k in momenta], mc, sign)
    for name, line, k, spread, offset in zip(names_of(grid), lines_of(grid), momenta, widths, offsets, strict=True):
        if abs(k) >= math.pi / line.dx or spread < line.dx / 4:
            raise ValueError(f"a grid with d{name} = {line.dx:g} cannot hold this momentum and width; use more points")
        gaussian = gaussian * np.exp(-((offset / (2 * spread)) ** 2) + 1j * k * offset)
    warn_if_cut("wave packet", grid, gaussian)
    modes = _eigenvector(wavenumbers_of(grid), mc, sign)
    packet = field_of(grid, modes * (modes.conj() * spectrum_of(grid, gaussian)).sum(axis=0))
    return np.asarray(packet / math.sqrt(charge(equation, packet)))


def _eigenvector(k: Sequence[Reals], mc: float, sign: int) -> Complexes:
    """Of kx σ1 + ky σ2 + mc σ3: the one on the line, turned into the direction of k."""
    size, direction = (k[0], 1) if len(k) == 1 else (np.hypot(k[0], k[1]), np.exp(1j * np.arctan2(k[1], k[0])))
    half_angle = np.arctan2(size, mc) / 2 + (0 if sign > 0 else np.pi / 2)
    return np.array([np.cos(half_angle), direction * np.sin(half_angle)])
