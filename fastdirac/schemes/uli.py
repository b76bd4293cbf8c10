"""The ultra low-regularity integrators (paper, sections 3 and 4), with the terms that the paper lacks.

    ULI1:  u ← e^{−sτc∂x} [u − iτ (W u + M ⟨v⟩ + q ū ⟨v²⟩ + u ((q + b) ⟨|v|²⟩ + a |u|²))]
    ULI2:  Φ ← ULI1(Φ) − i (τ²/2) (H_m Φ′ + H′ Φ),      Φ′ = −i H_m Φ

Here q = λ/2, a = (λρ + λj)/2, b = (λρ − λj)/2, M = mc² + φ₁(sτc∂x) S, and H_m = H + mc²β. ⟨·⟩ and
W are in averages.py. H′, the change of H along Φ′, vanishes for the paper's equation.
"""

from dataclasses import replace
from typing import Annotated, NamedTuple

from fastdirac.fourier.passes import Modes, in_modes, in_space
from fastdirac.lanes.control import either
from fastdirac.lanes.fields import Field, RealField
from fastdirac.lanes.values import Index, Lanes
from fastdirac.physics.algebra import BETA
from fastdirac.schemes.averages import (
    Averages,
    average_fields,
    derived_for,
    image,
    pack,
    poisson_average,
    square,
    tabulate_averages,
    unpack,
    unpack_spectra,
)
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.formulas import density
from fastdirac.schemes.hamiltonian import hamiltonian, is_nonlinear, nonlinear_change
from fastdirac.schemes.matrices import ZERO, Matrix
from fastdirac.schemes.run import SIGNS, Run, SpinorField, Waves, conclude, toward


class Work(NamedTuple):
    shared: Averages
    mass_term: RealField  # τ mc² e^{−τc∂x} φ₁(2τc∂x), with the cut-off
    rates: Field  # (q + b) ⟨|v|²⟩, plus Dirac–Poisson's part of W; packed
    mean_waves: Annotated[SpinorField, "scalar_potential"]  # ⟨u⟩, ⟨v⟩


def _tables(i: Modes, run: Run) -> None:
    run.work.mass_term[i] = run.tau * run.rest_energy * run.kept(i) * tabulate_averages(i, run).sinc


def prepare(run: Run) -> None:
    in_modes(_tables, run)


def average(i: Modes, run: Run, second_order: bool) -> None:
    """squares ← q ⟨u²⟩, q ⟨v²⟩; and the other averages."""
    work, shared = run.work, run.work.shared
    q = run.strength("coupling") / 2
    b = (run.strength("density_coupling") - run.strength("current_coupling")) / 2
    symbol, densities = shared.average[i], unpack_spectra(i, shared.densities, run.norm)

    def rate(s: int) -> Lanes:
        mean_density = toward(s, i.for_real_fields(symbol)) * densities[-s]
        own = poisson_average(i, run, mean_density, densities[s]) if run.generated else ZERO
        return Lanes.of((q + b) * mean_density + own)

    work.rates[i] = pack(rate(+1), rate(-1))
    shared.squares.put(i, image(q * run.norm * symbol, shared.squares.at(i)))
    if work.mean_waves:
        work.mean_waves.put(i, image(symbol, run.spectra.at(i)))
    if run.generated and second_order:
        run.generated.solved[i] = poisson_average(i, run, densities[+1], densities[-1])


def _curvature(i: Index, run: Run, waves: Waves) -> Waves:
    """i (H Φ′ + H′ Φ)."""
    h = hamiltonian(i, run, waves) + Matrix({BETA: run.rest_energy})
    force = h @ waves
    u, v = h @ force
    if run.form.commutes:
        return u, v
    du, dv = nonlinear_change(run, waves, (-1j * force[0], -1j * force[1])) @ waves
    return u + 1j * du, v + 1j * dv


def interact(i: Index, run: Run, averaged: bool, second_order: bool) -> None:
    """waves ← the bracket of ULI1, without its term in mc²;  squares ← the curvature."""
    work, shared = run.work, run.work.shared
    a = (run.strength("density_coupling") + run.strength("current_coupling")) / 2

    def bracket(s: int) -> Lanes:
        u, _ = run.waves.at(i, s)
        potential, gain, mass = (unpack(mean[i], s) if mean else ZERO for mean in shared.means)
        rate, others = potential + 1j * gain, ZERO
        if averaged:
            rate += unpack(work.rates[i], s) + a * density(u)
            others = u.conjugate() * shared.squares.at(i, s)[1]
        if work.mean_waves:
            others += mass * work.mean_waves.at(i, s)[1]
        return u - 1j * run.tau * (rate * u + others)

    brackets = [bracket(s) for s in SIGNS]
    if second_order:
        shared.squares.put(i, _curvature(i, run, run.waves.at(i)))
    run.waves.put(i, brackets)


def transport(i: Modes, run: Run, second_order: bool) -> list[Lanes]:
    """Transport; add the term in mc², which is a multiplier, and the τ² term, which stays put."""
    shift = run.work.shared.shift[i]

    def new(s: int) -> Lanes:
        uli1 = toward(s, shift) * run.waves.at(i, s)[0] - 1j * run.work.mass_term[i] * run.spectra.at(i, s)[1]
        weight = run.tau * run.tau / 2 / run.norm * density(shift)  # τ²/2n, with the cut-off
        return Lanes.of(uli1 - weight * run.work.shared.squares.at(i, s)[0]) if second_order else uli1

    return [new(s) for s in SIGNS]


def _needs_averages(run: Run) -> object:
    """A condition. Without them, the equation is linear, and the first two passes fall away."""
    return bool(run.work.mean_waves) or is_nonlinear(run)


def step(run: Run, second_order: bool = False) -> None:
    work, squares = run.work, run.work.shared.squares
    curvature, own_potential = (squares, run.generated and run.generated.solved) if second_order else (None, None)
    averages = squares, work.rates, work.mean_waves, own_potential
    for averaged in either(_needs_averages(run)):
        if averaged:
            in_space(square, run, arriving=run.waves, leaving=(squares, work.shared.densities))
            in_modes(average, run, second_order, arriving=(squares, work.shared.densities), leaving=averages)
        arriving = averages if averaged else run.waves
        in_space(interact, run, averaged, second_order, arriving=arriving, leaving=(run.waves, curvature))
    conclude(transport, run, second_order, arriving=(run.waves, curvature))


_DERIVED = "scalar_potential", "vector_potential", "absorption", "density_coupling", "current_coupling"

ULI1 = Scheme(
    "uli1",
    "ultra low-regularity integrator",
    Work,
    prepare,
    step,
    order=1,
    derivatives=0,
    transforms=(10, 11),
    nodes=(0.5,),
    use_fields=average_fields,
    averages=True,
    supports=derived_for(*_DERIVED, power="its averages have a closed form only for power=1"),
)
ULI2 = replace(
    ULI1, name="uli2", step=lambda run: step(run, second_order=True), order=2, derivatives=1, transforms=(12, 13)
)
