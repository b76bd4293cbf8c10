"""The six-stage fourth-order splitting of Blanes and Moan (2002), from Strang's two flows.

    kick a1, flight b1, a2, b2, a3, b3, a4, b3, a3, b2, a2, b1, a1

A time-dependent V is replaced by the line through its values at the step's two Gauss points. The
difference is orthogonal to lines, so the order stays four at two samples a step instead of seven.
"""

import math
from typing import NamedTuple

import numpy as np

from fastdirac.lanes.kernel import inline, kernel
from fastdirac.schemes.base import Run, Scheme, open_work
from fastdirac.schemes.operators import DiracMultiplier, fill_multiplier
from fastdirac.schemes.splitting import flight, kick

A1, A2, A3 = 0.0792036964311957, 0.353172906049774, -0.0420650803577195
A4 = 1 - 2 * (A1 + A2 + A3)
B1, B2 = 0.209515106613362, -0.143851773179818
B3 = 0.5 - (B1 + B2)

KICKS = (A1, A2, A3, A4, A3, A2)
KICK_TIMES = tuple(np.cumsum([0, B1, B2, B3, B3, B2]).tolist())
GAUSS = (0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6)


class Work(NamedTuple):
    b1: DiracMultiplier  # e^{−i b1 τT} / n
    b2: DiracMultiplier
    b3: DiracMultiplier


@inline
def blend(time: float) -> float:
    return (time - GAUSS[0]) / (GAUSS[1] - GAUSS[0])


@kernel
def prepare(run: Run) -> None:
    flows = open_work(Work, run)
    for j, fraction in enumerate((B1, B2, B3)):
        fill_multiplier(run, flows[j], 0, fraction * run.tau, run.norm)


@kernel
def step(run: Run, first: bool, last: bool) -> None:
    flows = open_work(Work, run)
    for stage in range(6):
        owed = A1 if stage == 0 and not first else 0.0  # the closing kick of the step before
        kick(run, owed + KICKS[stage], blend(KICK_TIMES[stage]), False)
        flight(run, flows[min(stage, 5 - stage)], last and stage == 5)


@kernel
def close(run: Run) -> None:
    kick(run, A1, blend(1.0), True)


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
