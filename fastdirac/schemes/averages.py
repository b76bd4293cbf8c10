"""What the low-regularity schemes share: moving averages along the characteristics.

A f = φ₁(2sτ∂x) f
W   = φ₁(sτ∂x) V                     for a given V
W   = ½ (−∂xx)⁻¹ (A|v|² + |u|²)      for Dirac–Poisson

Two real fields travel through a transform as one complex field: u's in the real part, and v's in
the imaginary part.
"""

from typing import NamedTuple

from fastdirac.fourier.transform import (
    Modes,
    from_modes,
    from_space,
    in_modes,
    in_space,
    mode_tiles,
    space_tiles,
    to_modes,
    to_space,
)
from fastdirac.lanes.fields import Field
from fastdirac.lanes.kernel import kernel
from fastdirac.lanes.memory import put
from fastdirac.lanes.values import Index, Lanes
from fastdirac.schemes.base import Pair, Run, k_at, kept, open_work, toward
from fastdirac.schemes.formulas import density, shift
from fastdirac.schemes.phi_functions import phi1


class Averages(NamedTuple):
    """The first member of a low-regularity scheme's work."""

    shift: Field  # e^{−τ∂x}
    average: Field  # φ₁(2τ∂x)
    half_average: Field  # φ₁(τ∂x)
    mean_potential: Field  # W, packed
    squares: Pair  # u², v²
    densities: Field  # |u|², |v|², packed


def pack(of_u: Lanes, of_v: Lanes) -> Lanes:
    return of_u + 1j * of_v


def unpack(packed: Lanes, s: int) -> Lanes:
    """In space: the real field that belongs to the sign s."""
    return packed.real if s > 0 else packed.imag


def unpack_spectra(i: Modes, packed: Field, scale: float) -> dict[int, Lanes]:
    """In modes: the spectra of the two real fields, times ``scale``, by sign."""
    z, conjugate = packed[i], i.conjugate_of(packed)
    return {+1: scale / 2 * (z + conjugate), -1: -1j * (scale / 2) * (z - conjugate)}


def poisson_average(i: Modes, run: Run, mean_density_of_v: Lanes, density_of_u: Lanes) -> Lanes:
    """The spectrum of W for Dirac–Poisson."""
    return run.potential.green[i] / 2 * (mean_density_of_v + density_of_u)


@kernel
def prepare_averages(run: Run) -> None:
    tables = open_work(Averages, run)
    for place in range(run.plan.shape.places):
        k = k_at(run, place)
        transport, half = shift(run.tau, k), phi1(complex(0, run.tau * k))
        put(tables.shift, place, kept(run, k) * transport)
        put(tables.average, place, half * (1 + transport.conjugate()) * 0.5)  # φ₁(2z) = φ₁(z)(1 + eᶻ)/2
        if not run.poisson:
            put(tables.half_average, place, half)


@in_space
def _copy_potential(i: Index, run: Run, tables: Averages) -> None:
    tables.mean_potential[i] = run.potential.given[i]


@in_modes
def _average_potential(i: Modes, run: Run, tables: Averages) -> None:
    symbol = i.for_real_fields(tables.half_average[i])
    tables.mean_potential[i] *= run.norm * pack(toward(+1, symbol), toward(-1, symbol))


@kernel
def average_potential(run: Run) -> None:
    """W for a given V."""
    plan, tables = run.plan, open_work(Averages, run)
    for tile in space_tiles(plan):
        _copy_potential(plan, tile, run, tables)
        from_space(plan, tile, tables.mean_potential)
    for tile in mode_tiles(plan):
        to_modes(plan, tile, tables.mean_potential)
        _average_potential(plan, tile, run, tables)
        from_modes(plan, tile, tables.mean_potential)
    for tile in space_tiles(plan):
        to_space(plan, tile, tables.mean_potential)


@in_space
def _square(i: Index, run: Run, tables: Averages) -> None:
    u, v = run.waves.at(i)
    tables.squares.put(i, (u * u, v * v))
    tables.densities[i] = pack(density(u), density(v))


@kernel
def take_squares(run: Run) -> None:
    """Bring u and v into space, and their squares and densities halfway."""
    plan, tables = run.plan, open_work(Averages, run)
    for tile in space_tiles(plan):
        to_space(plan, tile, run.waves)
        _square(plan, tile, run, tables)
        from_space(plan, tile, tables.squares, tables.densities)
