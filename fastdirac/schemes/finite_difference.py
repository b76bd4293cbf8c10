"""The semi-implicit finite difference schemes (paper, section 2.1), with G = (V + (m + λg)β)Φ.

FD1:             (1 + sτ∂x) uⁿ⁺¹ = uⁿ − iτ Gⁿ
FD2:             (1 + sτ∂x) uⁿ⁺¹ = (1 − sτ∂x) uⁿ⁻¹ − 2iτ Gⁿ
its first step:  u¹ = (1 − sτ∂x) u⁰ − iτ G⁰
"""

from dataclasses import replace
from typing import NamedTuple

from fastdirac.fourier.transform import Modes, in_modes, mode_tiles, to_modes
from fastdirac.lanes.fields import Field
from fastdirac.lanes.kernel import kernel
from fastdirac.lanes.memory import put
from fastdirac.lanes.values import Lanes
from fastdirac.schemes.base import SIGNS, Pair, Run, Scheme, finish_step, k_at, kept, new_state, open_work, toward
from fastdirac.schemes.operators import replace_by_force


class Work(NamedTuple):
    previous: Pair  # ûⁿ⁻¹
    implicit: Field  # 1 / (1 + τ∂x)
    explicit: Field  # 1 − τ∂x


@kernel
def prepare(run: Run) -> None:
    work = open_work(Work, run)
    for place in range(run.plan.shape.places):
        z = complex(0, run.tau * k_at(run, place))
        put(work.implicit, place, kept(run, k_at(run, place)) / (1 + z))
        put(work.explicit, place, 1 - z)


@in_modes
def update(i: Modes, run: Run, work: Work, second_order: bool, first: bool) -> None:
    def new(s: int) -> Lanes:
        now, forcing = run.spectra.at(i, s)[0], -1j * run.tau * run.norm * run.waves.at(i, s)[0]
        implicit, explicit = toward(s, work.implicit[i]), toward(s, work.explicit[i])
        if not second_order:
            return implicit * (now + forcing)
        if first:
            return (implicit * explicit.conjugate()).real * (explicit * now + forcing)  # the cut-off
        return implicit * (explicit * work.previous.at(i, s)[0] + 2 * forcing)

    spectra = [new(s) for s in SIGNS]
    if second_order:
        work.previous.put(i, run.spectra.at(i))
    new_state(i, run, spectra)


@kernel
def step(run: Run, first: bool, last: bool) -> None:
    plan, work = run.plan, open_work(Work, run)
    replace_by_force(run, run.mass)
    for tile in mode_tiles(plan):
        to_modes(plan, tile, run.waves)
        update(plan, tile, run, work, run.order == 2, first)
        finish_step(run, tile, last)


FD1 = Scheme(
    "fd1", "semi-implicit differences", Work, prepare, step, order=1, derivatives=2, transforms=(4, 5), resolution=2
)
FD2 = replace(FD1, name="fd2", title="semi-implicit leapfrog", order=2, derivatives=3, two_step=True, resolution=1.5)
