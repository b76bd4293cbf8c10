"""Pieces that the classical schemes share: functions of the Dirac operator, and V Φ + F(Φ)."""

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
from fastdirac.lanes.fields import Field, RealField
from fastdirac.lanes.kernel import kernel
from fastdirac.lanes.memory import as_array, put
from fastdirac.lanes.values import Index, Lanes
from fastdirac.schemes.base import Run, k_at, kept
from fastdirac.schemes.formulas import apply_dirac_symbol, density, dirac_symbol, force, scalar_density


class DiracMultiplier(NamedTuple):
    """A function of the free Dirac operator T = −iα∂x + mβ."""

    diagonal: Field
    cross: RealField

    def times(self, i: Index, u: Lanes, v: Lanes) -> tuple[Lanes, Lanes]:
        return apply_dirac_symbol(self.diagonal[i], self.cross[i], u, v)


@kernel
def fill_multiplier(run: Run, table: DiracMultiplier, index: int, tau: float, scale: float) -> None:
    """table = scale · φ_index(−iτT), with φ₀ = exp."""
    for place in range(run.plan.shape.places):
        k = k_at(run, place)
        diagonal, cross = dirac_symbol(index, tau, k, run.mass)
        put(table.diagonal, place, scale * kept(run, k) * diagonal)
        as_array(table.cross)[place] = scale * kept(run, k) * cross


@in_space
def _take_density(i: Index, run: Run) -> None:
    u, v = run.waves.at(i)
    run.potential.solved[i] = (density(u) + density(v)) / 2


@in_modes
def _invert_laplacian(i: Modes, run: Run) -> None:
    run.potential.solved[i] = run.norm * run.potential.green[i] * run.potential.solved[i]


@kernel
def solve_poisson(run: Run) -> None:
    """For Dirac–Poisson, start on the V of the halfway waves. `arrive` finishes it."""
    if not run.poisson:
        return
    plan, solved = run.plan, run.potential.solved
    for tile in space_tiles(plan):
        to_space(plan, tile, run.waves)
        _take_density(plan, tile, run)
        from_space(plan, tile, solved)
    for tile in mode_tiles(plan):
        to_modes(plan, tile, solved)
        _invert_laplacian(plan, tile, run)
        from_modes(plan, tile, solved)


@kernel
def arrive(run: Run, tile: int) -> None:
    """After `solve_poisson`, bring a tile of u, v and V into space."""
    if run.poisson:
        to_space(run.plan, tile, run.potential.solved)
    else:
        to_space(run.plan, tile, run.waves)


@in_space
def _force(i: Index, run: Run, mass: float, poisson: bool) -> None:
    u, v = run.waves.at(i)
    run.waves.put(i, force(run.potential.at(i, poisson), mass + run.coupling * scalar_density(u, v), u, v))


@kernel
def replace_by_force(run: Run, mass: float) -> None:
    """waves ← G = (V + (mass + λg)β)Φ, from halfway to halfway."""
    solve_poisson(run)
    for tile in space_tiles(run.plan):
        arrive(run, tile)
        _force(run.plan, tile, run, mass, run.poisson)
        from_space(run.plan, tile, run.waves)
