"""Lie and Strang splitting (paper, section 2.3), from two exact flows.

kick(t):    Φ ← e^{−it(V + λgβ)} Φ
flight(t):  Φ ← e^{−itT} Φ

Lie:     kick(τ), flight(τ)
Strang:  kick(τ/2), flight(τ), kick(τ/2)

A kick keeps |φ1| and |φ2|, hence g and the Poisson field, so neighbouring kicks merge exactly.
Strang's stored state therefore lacks its closing kick, which `close` gives to a copy.
"""

from dataclasses import replace
from typing import NamedTuple

from fastdirac.fourier.transform import Modes, from_space, in_modes, in_space, mode_tiles, space_tiles, to_modes
from fastdirac.lanes.kernel import kernel
from fastdirac.lanes.trig import cis
from fastdirac.lanes.values import Index
from fastdirac.schemes.base import Run, Scheme, finish_step, open_work
from fastdirac.schemes.formulas import scalar_density, to_spinor, to_waves
from fastdirac.schemes.operators import DiracMultiplier, arrive, fill_multiplier, solve_poisson


@in_space
def _kick(i: Index, run: Run, time: float, blend: float, poisson: bool, blended: bool) -> None:
    u, v = run.waves.at(i)
    potential, mass = run.potential.at(i, poisson), run.coupling * scalar_density(u, v)
    if blended:
        potential += blend * (run.potential.later[i] - potential)
    upper, lower = to_spinor(u, v)
    run.waves.put(i, to_waves(cis(-time * (potential + mass)) * upper, cis(-time * (potential - mass)) * lower))


@kernel
def kick(run: Run, fraction: float, blend: float, closing: bool) -> None:
    """A kick of ``fraction`` steps; V goes from its first sample to its second as ``blend`` goes to 1.

    A closing kick leaves the waves in space, and any other halfway.
    """
    solve_poisson(run)
    for tile in space_tiles(run.plan):
        arrive(run, tile)
        _kick(run.plan, tile, run, fraction * run.tau, blend, run.poisson, run.driven and blend != 0)
        if not closing:
            from_space(run.plan, tile, run.waves)


@in_modes
def _fly(i: Modes, run: Run, flow: DiracMultiplier, last: bool) -> None:
    (run.spectra if last else run.waves).put(i, flow.times(i, *run.waves.at(i)))


@kernel
def flight(run: Run, flow: DiracMultiplier, last: bool) -> None:
    for tile in mode_tiles(run.plan):
        to_modes(run.plan, tile, run.waves)
        _fly(run.plan, tile, run, flow, last)
        finish_step(run, tile, last)


class Work(NamedTuple):
    flow: DiracMultiplier  # e^{−iτT} / n


@kernel
def prepare(run: Run) -> None:
    fill_multiplier(run, open_work(Work, run).flow, 0, run.tau, run.norm)


@kernel
def step(run: Run, first: bool, last: bool) -> None:
    kick(run, 0.5 if first and run.order == 2 else 1.0, 0.0, False)
    flight(run, open_work(Work, run).flow, last)


@kernel
def close(run: Run) -> None:
    kick(run, 0.5, 0.0, True)


LIE = Scheme("lie", "Lie splitting", Work, prepare, step, order=1, derivatives=1, transforms=(4, 5))
STRANG = replace(LIE, name="strang", title="Strang splitting", order=2, derivatives=2, nodes=(0.5,), close=close)
