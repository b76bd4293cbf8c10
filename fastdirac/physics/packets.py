"""Gaussian packets with energy of one sign."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.interrupts import suppress_unless_signal
from fastdirac.physics.equations import Equation, checked_equation, model_of
from fastdirac.physics.grid import field_of, names_of, per_axis, require_states, spectrum_of, wavenumbers_of
from fastdirac.physics.observables import charge
from fastdirac.physics.placing import distances, warn_if_cut
from fastdirac.physics.terms import ALONG_Y

_WRONG_SIGN = 0.01  # of the charge


def wave_packet(
    equation: Equation,
    momentum: ArrayLike = 0,
    width: ArrayLike = 1,
    center: ArrayLike = 0,
    sign: int = +1,
    local: bool | None = None,
) -> Complexes:
    """A Gaussian packet of charge 1, projected on the free Dirac operator's positive or negative energies.

    Parameters
    ----------
    equation : Dirac or DiracPoisson
        It gives the grid, the mass and c.
    momentum : float or, in the plane, a pair
        The mean wavenumber k. The packet moves at sign · ck / √(k² + m²c²).
    width : float or, in the plane, a float or a pair
        The standard deviation of the density, before the projection.
    center : float or, in the plane, a pair
    sign : +1 or −1
        The sign of the energy.
    local : bool, optional
        If true, the projection is for S and A at the packet's centre, at t = 0, and ``momentum`` is the kinetic one,
        k − A/c. Otherwise they play no part; if it is left out, a warning tells where they would matter.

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
    require_states(grid, 6, "a packet")
    momenta = per_axis("momentum", momentum, grid)
    widths = [checks.positive_number("width", each) for each in per_axis("width", width, grid, shared=True)]
    offsets = distances(grid, *per_axis("center", center, grid))
    if sign not in (+1, -1):
        raise ValueError(f"sign is {sign!r}; pass +1 for positive energy or -1 for negative")
    mc, shifts = equation.mass * equation.c, [0.0] * len(momenta)
    if local is None:
        _warn_if_not_local(equation, offsets, momenta, sign)
    elif checks.flag("local", local):
        mc, shifts = _local_terms(equation, offsets)
    gaussian = _eigenvector([np.full([1] * len(momenta), k) for k in momenta], mc, sign)
    momenta = tuple(k + shift for k, shift in zip(momenta, shifts, strict=True))
    for name, line, k, spread, offset in zip(names_of(grid), grid.axes, momenta, widths, offsets, strict=True):
        if abs(k) >= math.pi / line.dx or spread < line.dx / 4:
            raise ValueError(f"a grid with d{name} = {line.dx:g} cannot hold this momentum and width; use more points")
        gaussian = gaussian * np.exp(-((offset / (2 * spread)) ** 2) + 1j * k * offset)
    warn_if_cut("wave packet", grid, gaussian)
    modes = _eigenvector([k - shift for k, shift in zip(wavenumbers_of(grid), shifts, strict=True)], mc, sign)
    packet = field_of(grid, modes * (modes.conj() * spectrum_of(grid, gaussian)).sum(axis=0))
    return np.asarray(packet / math.sqrt(charge(equation, packet)))


def _local_terms(equation: Equation, offsets: Sequence[Reals]) -> tuple[float, list[float]]:
    """mc + S/c, and A/c, between the points on either side of the centre."""
    model, c = model_of(equation), equation.c
    hats = math.prod(
        np.maximum(1 - abs(offset) / line.dx, 0) for offset, line in zip(offsets, model.grid.axes, strict=True)
    )
    names = ("scalar_potential", "vector_potential", ALONG_Y)[: 1 + len(offsets)]
    scalar, *vector = (float((hats * model.sample(name, 0.0)).sum()) / c for name in names)
    return equation.mass * c + scalar, vector


def _warn_if_not_local(equation: Equation, offsets: Sequence[Reals], momenta: Sequence[float], sign: int) -> None:
    if model_of(equation).present.isdisjoint(("scalar_potential", "vector_potential", ALONG_Y)):
        return
    mc, shifts = equation.mass * equation.c, [0.0] * len(momenta)
    with suppress_unless_signal(Exception):  # a function need not be defined at t = 0
        mc, shifts = _local_terms(equation, offsets)
    free = _eigenvector([np.array(k) for k in momenta], equation.mass * equation.c, sign)
    here = _eigenvector([np.array(k - shift) for k, shift in zip(momenta, shifts, strict=True)], mc, sign)
    if (wrong := 1 - abs(np.vdot(here, free)) ** 2) > _WRONG_SIGN:
        warnings.warn(
            f"this packet ignores S and A, and with their values at its centre {100 * wrong:.0f} % of it has energy of "
            "the other sign; pass local=True to build it for them, or local=False to keep it",
            stacklevel=3,
        )


def _eigenvector(k: Sequence[Reals], mc: float, sign: int) -> Complexes:
    """Of kx σ1 + ky σ2 + mc σ3: the one on the line, turned into the direction of k."""
    size, direction = (k[0], 1) if len(k) == 1 else (np.hypot(k[0], k[1]), np.exp(1j * np.arctan2(k[1], k[0])))
    half_angle = np.arctan2(size, mc) / 2 + (0 if sign > 0 else np.pi / 2)
    return np.array([np.cos(half_angle), direction * np.sin(half_angle)])
