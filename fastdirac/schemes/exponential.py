"""The Gautschi-type exponential integrators (paper, section 2.2), with G = (V + λgβ)Φ.

EI1:  Φⁿ⁺¹ = e^{−iτT} Φⁿ − iτ φ₁(−iτT) Gⁿ
EI2:  Φⁿ⁺¹ = EI1(Φⁿ) − iτ φ₂(−iτT) (Gⁿ − Gⁿ⁻¹),  and EI1 for the first step
"""

from dataclasses import replace
from typing import NamedTuple

from fastdirac.fourier.transform import Modes, in_modes, mode_tiles, to_modes
from fastdirac.lanes.kernel import kernel
from fastdirac.schemes.base import Pair, Run, Scheme, finish_step, new_state, open_work
from fastdirac.schemes.operators import DiracMultiplier, fill_multiplier, replace_by_force


class Work(NamedTuple):
    previous: Pair  # n·Ĝⁿ⁻¹
    flow: DiracMultiplier  # e^{−iτT}
    phi1: DiracMultiplier  # τ φ₁(−iτT) / n
    phi2: DiracMultiplier  # τ φ₂(−iτT) / n


@kernel
def prepare(run: Run) -> None:
    work = open_work(Work, run)
    fill_multiplier(run, work.flow, 0, run.tau, 1.0)
    fill_multiplier(run, work.phi1, 1, run.tau, run.tau * run.norm)
    if run.order == 2:
        fill_multiplier(run, work.phi2, 2, run.tau, run.tau * run.norm)


@in_modes
def update(i: Modes, run: Run, work: Work, second_order: bool, first: bool) -> None:
    forces = run.waves.at(i)
    terms = [work.phi1.times(i, *forces)]
    if second_order:
        if not first:
            changes = (now - before for now, before in zip(forces, work.previous.at(i), strict=True))
            terms.append(work.phi2.times(i, *changes))
        work.previous.put(i, forces)
    flown = work.flow.times(i, *run.spectra.at(i))
    new_state(i, run, [free - 1j * sum(integrals) for free, *integrals in zip(flown, *terms, strict=True)])


@kernel
def step(run: Run, first: bool, last: bool) -> None:
    plan, work = run.plan, open_work(Work, run)
    replace_by_force(run, 0.0)  # the mass is part of T
    for tile in mode_tiles(plan):
        to_modes(plan, tile, run.waves)
        update(plan, tile, run, work, run.order == 2, first)
        finish_step(run, tile, last)


EI1 = Scheme("ei1", "exponential Euler", Work, prepare, step, order=1, derivatives=1, transforms=(4, 5), resolution=1)
EI2 = replace(EI1, name="ei2", title="two-step exponential integrator", order=2, derivatives=2, two_step=True)
