"""The semi-implicit finite difference schemes (paper, section 2.1), with G = (H + mc²β)Φ and D = cα·∇.

FD1:             (1 + τD) Φⁿ⁺¹ = Φⁿ − iτ Gⁿ
FD2:             (1 + τD) Φⁿ⁺¹ = (1 − τD) Φⁿ⁻¹ − 2iτ Gⁿ
its first step:  Φ¹ = (1 − τD) Φ⁰ − iτ G⁰
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from fastdirac.fourier.passes import Modes, in_modes
from fastdirac.lanes.control import either
from fastdirac.lanes.fields import Field
from fastdirac.lanes.values import Lanes
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.formulas import density
from fastdirac.schemes.hamiltonian import prepare_hamiltonian, take_force, with_hamiltonian
from fastdirac.schemes.run import PREVIOUS, Run, Waves, conclude
from fastdirac.schemes.support import ANY_HAMILTONIAN
from fastdirac.schemes.symbols import free_operator, multiply, tabulate


class Work(NamedTuple):
    implicit: Field  # 1 / (1 + τD)


def _table(i: Modes, run: Run) -> None:
    tabulate(i, run, run.work.implicit, lambda ck: (z := 1 - 1j * run.tau * ck) / density(z), massive=False)


def prepare(run: Run) -> None:
    prepare_hamiltonian(run)
    in_modes(_table, run)


def _implicit(i: Modes, run: Run, spectra: Waves) -> Waves:
    return multiply(i, run, run.work.implicit, spectra, massive=False)


def _explicit(i: Modes, run: Run, spectra: Waves) -> Waves:
    return free_operator(i, run, massive=False).function(Lanes.of(1), -run.tau) @ spectra


def _forced(i: Modes, run: Run, spectra: Waves, steps: int) -> Waves:
    """spectra − i·steps·τ Ĝ."""
    weight = steps * run.tau * run.norm
    return tuple(each - 1j * weight * force for each, force in zip(spectra, run.waves.at(i), strict=True))


def euler(i: Modes, run: Run) -> Sequence[Lanes]:
    return _implicit(i, run, _forced(i, run, run.spectra.at(i), 1))


def start(i: Modes, run: Run) -> Sequence[Lanes]:
    run.state[PREVIOUS].put(i, now := run.spectra.at(i))
    return [run.kept(i) * new for new in _forced(i, run, _explicit(i, run, now), 1)]


def leapfrog(i: Modes, run: Run) -> Sequence[Lanes]:
    new = _implicit(i, run, _forced(i, run, _explicit(i, run, run.state[PREVIOUS].at(i)), 2))
    run.state[PREVIOUS].put(i, run.spectra.at(i))
    return new


def step(
    run: Run, first: Callable[[Modes, Run], Sequence[Lanes]], later: Callable[[Modes, Run], Sequence[Lanes]]
) -> None:
    with_hamiltonian(take_force, run, run.rest_energy, leaving=run.waves)
    for is_first in either(first is later or run.first):
        conclude(first if is_first else later, run, arriving=run.waves)


FD1 = Scheme(
    "fd1",
    "semi-implicit differences",
    Work,
    prepare,
    partial(step, first=euler, later=euler),
    order=1,
    derivatives=2,
    transforms=(4, 5),
    supports=ANY_HAMILTONIAN,
    resolution=2,
)
FD2 = replace(
    FD1,
    name="fd2",
    title="semi-implicit leapfrog",
    step=partial(step, first=start, later=leapfrog),
    order=2,
    derivatives=3,
    history=(PREVIOUS,),
    resolution=1.5,
)
