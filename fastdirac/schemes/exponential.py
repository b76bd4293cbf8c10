"""The Gautschi-type exponential integrators (paper, section 2.2), with G = HΦ.

EI1:  Φⁿ⁺¹ = e^{−iτT} Φⁿ − iτ φ₁(−iτT) Gⁿ
EI2:  Φⁿ⁺¹ = EI1(Φⁿ) − iτ φ₂(−iτT) (Gⁿ − Gⁿ⁻¹),  and EI1 for the first step
"""

from dataclasses import replace
from typing import Annotated, NamedTuple

from fastdirac.fourier.passes import Modes, in_modes
from fastdirac.lanes.control import where
from fastdirac.lanes.elementary import cis
from fastdirac.lanes.fields import Field
from fastdirac.lanes.values import Lanes
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.hamiltonian import prepare_hamiltonian, take_force, with_hamiltonian
from fastdirac.schemes.matrices import ZERO
from fastdirac.schemes.run import PREVIOUS, Run, conclude
from fastdirac.schemes.support import ANY_HAMILTONIAN
from fastdirac.schemes.symbols import multiply, phis, tabulate


class Work(NamedTuple):
    flow: Field  # e^{−iτT}
    phi1: Field  # τ φ₁(−iτT) / n
    phi2: Annotated[Field, "ei2"]  # τ φ₂(−iτT) / n


def _tables(i: Modes, run: Run) -> None:
    tau, work = run.tau, run.work
    tabulate(i, run, work.flow, lambda omega: cis(-tau * omega))
    tabulate(i, run, work.phi1, lambda omega: tau * run.norm * phis(-tau * omega).phi1)
    if work.phi2:
        tabulate(i, run, work.phi2, lambda omega: tau * run.norm * phis(-tau * omega).phi2)


def prepare(run: Run) -> None:
    prepare_hamiltonian(run)
    in_modes(_tables, run)


def update(i: Modes, run: Run) -> list[Lanes]:
    """The waves hold n·Ĝⁿ, and ``run.state[PREVIOUS]`` n·Ĝⁿ⁻¹."""
    work, forces = run.work, run.waves.at(i)
    integrals = [multiply(i, run, work.phi1, forces)]
    if work.phi2:
        changes = [now - before for now, before in zip(forces, run.state[PREVIOUS].at(i), strict=True)]
        integrals.append(multiply(i, run, work.phi2, tuple(where(run.first, 0, change) for change in changes)))
        run.state[PREVIOUS].put(i, forces)
    flown = multiply(i, run, work.flow, run.spectra.at(i))
    return [free - 1j * sum(terms) for free, *terms in zip(flown, *integrals, strict=True)]


def step(run: Run) -> None:
    with_hamiltonian(take_force, run, ZERO, leaving=run.waves)  # the mass is part of T
    conclude(update, run, arriving=run.waves)


EI1 = Scheme(
    "ei1",
    "exponential Euler",
    Work,
    prepare,
    step,
    order=1,
    derivatives=1,
    transforms=(4, 5),
    supports=ANY_HAMILTONIAN,
    resolution=1,
)
EI2 = replace(EI1, name="ei2", title="two-step exponential integrator", order=2, derivatives=2, history=(PREVIOUS,))
