"""The six-stage fourth-order splitting of Blanes and Moan (2002), from Strang's two flows.

    kick a1, flight b1, a2, b2, a3, b3, a4, b3, a3, b2, a2, b1, a1

A kick of length a is kick(t1, a − t1). t1 starts at 0, and after a flight b the next has t1 = b − t2.

A time-dependent term is replaced by the line through its values at the step's two Gauss points. The
difference is orthogonal to lines, so the order stays four at two samples a step instead of seven.
"""

import math
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from fastdirac.fourier.passes import in_modes
from fastdirac.lanes.control import loop, pick, where
from fastdirac.lanes.fields import Field
from fastdirac.lanes.values import Lanes
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.hamiltonian import prepare_hamiltonian, with_hamiltonian
from fastdirac.schemes.run import Run
from fastdirac.schemes.splitting import Kick, kick, kick_and_fly, tabulate_flight

A1, A2, A3 = 0.0792036964311957, 0.353172906049774, -0.0420650803577195
A4 = 1 - 2 * (A1 + A2 + A3)
B1, B2 = 0.209515106613362, -0.143851773179818
B3 = 0.5 - (B1 + B2)

KICKS, FLIGHTS = (A1, A2, A3, A4, A3, A2), (B1, B2, B3, B3, B2, B1)
GAUSS = (0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6)


def _stages() -> list[tuple[float, float, float]]:
    """t1, t2 and the blend of each kick."""
    stages, t1 = [], 0.0
    for a, b, time in zip(KICKS, FLIGHTS, accumulate((0, *FLIGHTS[:-1])), strict=True):
        stages.append((t1, a - t1, (time - GAUSS[0]) / (GAUSS[1] - GAUSS[0])))
        t1 = b - (a - t1)
    return stages


class Work(NamedTuple):
    b1: Field  # e^{−i b1 τT} / n
    b2: Field
    b3: Field


def prepare(run: Run) -> None:
    prepare_hamiltonian(run)
    for j in loop(3):
        in_modes(tabulate_flight, run, pick(j, run.work), pick(j, [Lanes.of(b) for b in (B1, B2, B3)]))


def step(run: Run) -> None:
    for stage in loop(6):
        t1, t2, blend = (pick(stage, [Lanes.of(value) for value in values]) for values in zip(*_stages(), strict=True))
        owed = where(stage.compare("==", 0), where(run.first, 0, A1), 0)  # the closing kick of the step before
        ending = run.ending * (stage // 5)  # only the last stage ends the step
        kick_and_fly(
            replace(run, ending=ending), Kick(t1 + owed, t2, owed, blend), pick(stage, [*run.work, *run.work[::-1]])
        )


def close(run: Run) -> None:
    with_hamiltonian(kick, run, Kick(A1, 0, owed=A1))


SPLIT4 = Scheme(
    "split4",
    "Blanes–Moan splitting",
    Work,
    prepare,
    step,
    order=4,
    derivatives=4,
    transforms=(24, 30),
    nodes=GAUSS,
    close=close,
    in_paper=False,
)
