"""Gaussian packets with energy of one sign."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes, Reals
from fastdirac.basics.interrupts import suppress_unless_signal
from fastdirac.basics.warning import AccuracyWarning
from fastdirac.physics import hamiltonian
from fastdirac.physics.algebra import ALGEBRAS, ALPHAS
from fastdirac.physics.equations import Equation, checked_equation, model_of
from fastdirac.physics.grid import field_of, names_of, per_axis, require_states, spectrum_of, wavenumbers_of
from fastdirac.physics.model import Model
from fastdirac.physics.observables import charge
from fastdirac.physics.placing import distances, warn_if_cut
from fastdirac.physics.plane_waves import plane_wave, symbol_in_fields
from fastdirac.physics.spin import spin_state

_WRONG_SIGN = 0.01  # of the charge


def wave_packet(
    equation: Equation,
    momentum: ArrayLike = 0,
    width: ArrayLike = 1,
    center: ArrayLike = 0,
    sign: int = +1,
    local: bool | None = None,
    spin: ArrayLike | None = None,
) -> Complexes:
    """Build a Gaussian wave packet of charge 1 with purely positive or negative energy.

    The Gaussian is projected onto the positive or negative energies of the free Dirac operator.

    Parameters
    ----------
    equation : Dirac or DiracPoisson
        The equation, which supplies the grid, the number of components, the mass m and the speed of light c.
    momentum : float or sequence of float, optional
        The mean wavenumber k, with one entry for each axis. The packet moves with velocity ``sign · ck / √(k² +
        m²c²)``.
    width : float or sequence of float, optional
        The standard deviation of the density before the projection, for all axes or for each axis.
    center : float or sequence of float, optional
        The position of the packet, with one entry for each axis.
    sign : {+1, -1}, optional
        The sign of the energy.
    local : bool, optional
        If True, the projection includes the values of the potentials S and A at the centre of the packet at t = 0, and
        ``momentum`` is the kinetic momentum k − A/c. If False, S and A are ignored. By default they are ignored too,
        but a warning is issued if they would matter.
    spin : sequence of three floats, optional
        The direction of the spin in the rest frame, for four components only. The default is (0, 0, 1).

    Returns
    -------
    ndarray
        The packet, with shape ``(components, *grid.shape)``.

    Warns
    -----
    UserWarning
        If the box is too short or the grid is too coarse for the packet.

    Examples
    --------
    >>> from fastdirac import Dirac, Grid
    >>> wave_packet(Dirac(Grid(512, -32, 32)), momentum=2, width=2).shape
    (2, 512)
    """
    grid = checked_equation(equation).grid
    require_states(grid, equation.components, 6, "a packet")
    momenta = per_axis("momentum", momentum, grid)
    widths = [checks.positive_number("width", each) for each in per_axis("width", width, grid, shared=True)]
    offsets = distances(grid, *per_axis("center", center, grid))
    if sign not in (+1, -1):
        raise ValueError(f"sign is {sign!r}; pass +1 for positive energy or -1 for negative")
    model, chi = model_of(equation), spin_state(spin, equation.components)
    fields = hamiltonian.zero_matrix(model)
    if local is None:
        _warn_if_not_local(model, offsets, momenta, sign, chi)
    elif checks.flag("local", local):
        fields = _fields_at_center(model, offsets)

    # The fields hold −A, and the wavenumber is the kinetic momentum plus A/c.
    wavenumbers = [k - float(fields[which]) / equation.c for k, which in zip(momenta, ALPHAS, strict=False)]
    envelope = np.ones((), complex)
    for name, line, k, spread, offset in zip(names_of(grid), grid.axes, wavenumbers, widths, offsets, strict=True):
        if abs(k) >= math.pi / line.dx or spread < line.dx / 4:
            raise ValueError(
                f"a grid with d{name} = {line.dx:g} cannot resolve this momentum and width; use more points"
            )
        envelope = envelope * np.exp(-((offset / (2 * spread)) ** 2) + 1j * k * offset)
    warn_if_cut("wave packet", grid, envelope[np.newaxis])

    # Each mode gets its own spinor with this spin, times that spinor's part in the one of the mean momentum.
    modes = plane_wave(model, wavenumbers_of(grid), fields, sign, chi)
    shares = np.tensordot(plane_wave(model, wavenumbers, fields, sign, chi), modes.conj(), 1)
    modes *= shares * spectrum_of(grid, envelope)
    packet = field_of(grid, modes)
    packet /= math.sqrt(charge(equation, packet))
    return packet


def _fields_at_center(model: Model, offsets: Sequence[Reals]) -> list[Reals | float]:
    """Sβ − A·α at t = 0, interpolated between the points on either side of the centre."""
    hats = math.prod(np.maximum(1 - abs(x) / line.dx, 0) for x, line in zip(offsets, model.grid.axes, strict=True))

    values = {name: (hats * model.sample(name, 0.0)).sum() for name in model.in_the_free_energy}
    return hamiltonian.free_fields(model, values)


def _warn_if_not_local(model: Model, offsets: Sequence[Reals], k: Sequence[float], sign: int, chi: Complexes) -> None:
    if not model.in_the_free_energy:
        return
    fields = none = hamiltonian.zero_matrix(model)
    with suppress_unless_signal(Exception):  # a function need not be defined at t = 0
        fields = _fields_at_center(model, offsets)
    projector = hamiltonian.projector(symbol_in_fields(model, k, fields), -sign)
    other_sign = np.tensordot(np.array(projector), ALGEBRAS[model.components].matrices, 1)
    if (wrong := np.linalg.norm(other_sign @ plane_wave(model, k, none, sign, chi)) ** 2) > _WRONG_SIGN:
        warnings.warn(
            f"this packet ignores S and A, and with their values at its centre {100 * wrong:.0f} % of it has energy of "
            "the other sign; pass local=True to build it for them, or local=False to keep it",
            AccuracyWarning,
            stacklevel=3,
        )
