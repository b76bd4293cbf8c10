"""The ultra low-regularity integrators (paper, sections 3 and 4), with q = λ/2 and M = m + λg.

F    = m A v + q (ū A(v²) + u A|v|²)
ULI1:  u ← e^{−sτ∂x} [u − iτ (W u + F)]
ULI2:  u ← ULI1(u) − (τ²/2) [(V² + M²) u + 2 V M v]

A and W are in averages.py. The paper's further τ² terms, in Im[φ1 Ḡ1 ± φ̄2 G2], vanish identically.
"""

from dataclasses import replace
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
from fastdirac.lanes.values import Index, Lanes
from fastdirac.schemes.averages import (
    Averages,
    average_potential,
    pack,
    poisson_average,
    prepare_averages,
    take_squares,
    unpack,
    unpack_spectra,
)
from fastdirac.schemes.base import SIGNS, Run, Scheme, finish_step, new_state, open_work, toward
from fastdirac.schemes.formulas import density, force, scalar_density


class Work(NamedTuple):
    shared: Averages
    rates: Field  # q A|v|², plus W for Dirac–Poisson; packed


@in_modes
def average_squares(i: Modes, run: Run, work: Work, poisson: bool, second_order: bool) -> None:
    """squares ← q A(u²), q A(v²), each with the A of the formula that needs it; and the rates."""
    shared, q = work.shared, run.coupling / 2
    average, densities = shared.average[i], unpack_spectra(i, shared.densities, run.norm)

    def rate(s: int) -> Lanes:
        mean_density = toward(s, i.for_real_fields(average)) * densities[-s]
        return q * mean_density + (poisson_average(i, run, mean_density, densities[s]) if poisson else 0)

    work.rates[i] = pack(rate(+1), rate(-1))
    shared.squares.put(i, [toward(-s, q * run.norm * average) * shared.squares.at(i, s)[0] for s in SIGNS])
    if poisson and second_order:
        run.potential.solved[i] = run.potential.green[i] / 2 * (densities[+1] + densities[-1])


@in_space
def interact(i: Index, run: Run, work: Work, cubic: bool, poisson: bool, second_order: bool) -> None:
    """waves ← u − iτ (W u + F − m A v);  squares ← the τ² term of ULI2."""
    shared, tau = work.shared, run.tau

    def bracket(s: int) -> Lanes:
        u, _ = run.waves.at(i, s)
        rate = Lanes.of(0) if poisson else unpack(shared.mean_potential[i], s)
        if not cubic:
            return u - 1j * tau * (rate * u)
        _, mean_square = shared.squares.at(i, s)
        return u - 1j * tau * ((rate + unpack(work.rates[i], s)) * u + u.conjugate() * mean_square)

    brackets = [bracket(s) for s in SIGNS]
    if second_order:
        u, v = run.waves.at(i)
        potential, mass = run.potential.at(i, poisson), run.mass + run.coupling * scalar_density(u, v)
        shared.squares.put(i, force(potential, mass, *force(potential, mass, u, v)))
    run.waves.put(i, brackets)


@in_modes
def transport(i: Modes, run: Run, work: Work, second_order: bool) -> None:
    """Add the mass term, which is a multiplier; transport; and add the τ² term, which stays put."""
    shared, tau = work.shared, run.tau

    def new(s: int) -> Lanes:
        mass_term = -1j * tau * run.mass * (toward(s, shared.average[i]) * run.spectra.at(i, s)[1])
        uli1 = toward(s, shared.shift[i]) * (run.norm * run.waves.at(i, s)[0] + mass_term)
        kept = density(shared.shift[i])  # the cut-off
        return uli1 - tau * tau / 2 * run.norm * kept * shared.squares.at(i, s)[0] if second_order else uli1

    new_state(i, run, [new(s) for s in SIGNS])


@kernel
def step(run: Run, first: bool, last: bool) -> None:
    plan, work = run.plan, open_work(Work, run)
    squares, solved = work.shared.squares, run.potential.solved
    cubic, second_order = run.coupling != 0 or run.poisson, run.order == 2
    if cubic:
        take_squares(run)
        for tile in mode_tiles(plan):
            to_modes(plan, tile, squares, work.shared.densities)
            average_squares(plan, tile, run, work, run.poisson, second_order)
            from_modes(plan, tile, squares, work.rates)
            if run.poisson and second_order:
                from_modes(plan, tile, solved)
    for tile in space_tiles(plan):
        if cubic:
            to_space(plan, tile, squares, work.rates)
        else:
            to_space(plan, tile, run.waves)
        if run.poisson and second_order:
            to_space(plan, tile, solved)
        interact(plan, tile, run, work, cubic, run.poisson, second_order)
        from_space(plan, tile, run.waves)
        if second_order:
            from_space(plan, tile, squares)
    for tile in mode_tiles(plan):
        to_modes(plan, tile, run.waves)
        if second_order:
            to_modes(plan, tile, squares)
        transport(plan, tile, run, work, second_order)
        finish_step(run, tile, last)


ULI1 = Scheme(
    "uli1",
    "ultra low-regularity integrator",
    Work,
    prepare_averages,
    step,
    order=1,
    derivatives=0,
    transforms=(10, 11),
    nodes=(0.5,),
    use_potential=average_potential,
    averages=True,
)
ULI2 = replace(ULI1, name="uli2", order=2, derivatives=1, transforms=(12, 13))
