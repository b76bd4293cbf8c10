"""The six-stage fourth-order splitting of Blanes and Moan (2002), from Strang's two flows.

    kick a1, flight b1, a2, b2, a3, b3, a4, b3, a3, b2, a2, b1, a1

It is a composition: see composition.py for how its kicks are split, and for terms that depend on time.
"""

from typing import NamedTuple

from fastdirac.fourier.passes import in_modes
from fastdirac.lanes.control import loop, pick
from fastdirac.lanes.values import Lanes
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.composition import GAUSS, compose, kicks_after, picked_flight
from fastdirac.schemes.hamiltonian import prepare_hamiltonian
from fastdirac.schemes.kicks import closing_kick
from fastdirac.schemes.run import Flight, Run
from fastdirac.schemes.splitting import tabulate_flight
from fastdirac.schemes.support import ANY_SPLITTING

A1, A2, A3 = 0.0792036964311957, 0.353172906049774, -0.0420650803577195
A4 = 1 - 2 * (A1 + A2 + A3)
B1, B2 = 0.209515106613362, -0.143851773179818
B3 = 0.5 - (B1 + B2)

KICKS = kicks_after((0, B1, B2, B3, B3, B2), (A1, A2, A3, A4, A3, A2))


class Work(NamedTuple):
    b1: Flight
    b2: Flight
    b3: Flight


def prepare(run: Run) -> None:
    prepare_hamiltonian(run)
    for j in loop(3):
        in_modes(tabulate_flight, run, picked_flight(j, run.work), pick(j, [Lanes.of(b) for b in (B1, B2, B3)]))


def step(run: Run) -> None:
    compose(run, KICKS, [*run.work, *run.work[::-1]], closing=A1)


def close(run: Run) -> None:
    closing_kick(run, A1)


SPLIT4 = Scheme(
    "split4",
    "Blanes–Moan splitting",
    Work,
    prepare,
    step,
    order=4,
    derivatives=4,
    transforms=(24, 30),
    supports=ANY_SPLITTING,
    nodes=GAUSS,
    close=close,
    kick_kinds=4,
    in_paper=False,
)
