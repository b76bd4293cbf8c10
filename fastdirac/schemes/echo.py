"""Echo splitting (docs/echo.md): kicks of length bⱼτ at the times cⱼτ, and flights that are tuned mode by mode.

    step = F(θ₁ + x/2), kick 1, F(θ₂ − θ₁), kick 2, …, kick s, F(x/2 − θₛ),      F(ϑ) = cos ϑ − i sin ϑ · T/ω

A mode with x = τω meets kick j at the phase θⱼ(x), which is chosen so that the kicks see the exact averages

    Σ bⱼ cos 2θⱼ = sinc x,      Σ bⱼ cos θⱼ = sinc(x/2)  (echo4 only),      and θⱼ → cⱼ x as x → 0

Here x and the angles have the sign of τ. The angles are symmetric, so the second half of a step has the flights of
the first, and only the angles up to the middle are computed. A wave field has its own angles, for x = τΩ.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Annotated, NamedTuple

from fastdirac.fourier.passes import Modes, in_modes
from fastdirac.lanes.control import where
from fastdirac.lanes.elementary import absolute, cis, polynomial, sqrt
from fastdirac.lanes.values import Lanes
from fastdirac.schemes import wave_field
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.composition import GAUSS, compose, kicks_after
from fastdirac.schemes.hamiltonian import prepare_hamiltonian
from fastdirac.schemes.kicks import Kick
from fastdirac.schemes.run import Flight, Run
from fastdirac.schemes.splitting import opening_flight
from fastdirac.schemes.support import ANY_SPLITTING
from fastdirac.schemes.symbols import frequency, put_symbol

B_INNER, B_OUTER = 0.32389475564904774, 0.23860524435095226
C_INNER, C_OUTER = 0.09852228048221796, 0.4018079961748194

KICKS2 = [Kick(t1=0.25, length=0.5, blend=0), Kick(t1=0.25, length=0.5, blend=1)]  # at the Gauss points
KICKS4 = kicks_after(
    [after - before for before, after in pairwise((-0.5, -C_OUTER, 0, -C_INNER, C_INNER, 0, C_OUTER))],
    (B_OUTER, -1 / 16, B_INNER, B_INNER, -1 / 16, B_OUTER),
)


class Phase:
    """x, and what the angles are made of. These vanish with x, so they are kept over powers of a ``unit``."""

    def __init__(self, x: Lanes) -> None:
        self.x, self.half, self._small = x, cis(x / 2), absolute(x).compare("<", 2)
        self.unit = where(self._small, x, where(x.compare("<", 0), -1, 1))

    def sincs(self, of_half: float, of_whole: float, power: int) -> Lanes:
        """(of_half · (sinc(x/2) − 1) + of_whole · (sinc x − 1)) / unit^power, whose series begins with x^power."""
        terms = [(-1) ** j * (of_half / 4**j + of_whole) / math.factorial(2 * j + 1) for j in range(power // 2, 14)]
        sinc_of_half = 2 * self.half.imag / self.x
        closed = (of_half + of_whole * self.half.real) * sinc_of_half - (of_half + of_whole)
        return where(self._small, polynomial(terms, self.x * self.x), closed)

    def turn(self, versine: Lanes) -> Lanes:
        """e^{iθ}, from (1 − cos θ) / unit²."""
        z = versine * self.unit * self.unit
        return (1 - z) + 1j * self.unit * sqrt(versine * (2 - z))


def turns2(x: Phase) -> list[Lanes]:
    """e^{iθ₁}, where cos 2θ₁ = sinc x."""
    sine = x.unit * sqrt(x.sincs(0, -1 / 2, power=2))
    return [sqrt(1 - sine * sine) - 1j * sine]


def turns4(x: Phase) -> list[Lanes]:
    """e^{iθ₁}, e^{iθ₂} and e^{iθ₃}. The two conditions give the mean and the variance of 1 − cos θ."""
    weight, ratio = 2 * (B_INNER + B_OUTER), math.sqrt(B_OUTER / B_INNER)
    mean = x.sincs(-1, 0, power=2) / weight
    spread = sqrt(x.sincs(-2, 1 / 2, power=4) / weight - mean * mean)
    return [x.turn(mean + spread / ratio).conjugate(), Lanes.of(1), x.turn(mean - spread * ratio).conjugate()]


def flights(x: Lanes, turns: Callable[[Phase], list[Lanes]]) -> list[Lanes]:
    """e^{−iϑ} of each flight, up to the middle one."""
    at_kicks = turns(phase := Phase(x))
    stops = [phase.half.conjugate(), *at_kicks, at_kicks[-1].conjugate()]
    return [before * after.conjugate() for before, after in pairwise(stops)]


class Work(NamedTuple):
    outer: Flight  # the first and the last
    second: Annotated[Flight, "echo4"]
    third: Annotated[Flight, "echo4"]
    middle: Flight


def _flights_of(run: Run) -> list[Flight]:
    return [flight for flight in run.work if flight]


def _tables(i: Modes, run: Run, turns: Callable[[Phase], list[Lanes]]) -> None:
    omega = frequency(i, run)
    for tables, turn in zip(_flights_of(run), flights(run.tau * omega, turns), strict=True):
        put_symbol(i, run, tables.spinor, run.norm * turn, omega)
    if run.wave_tables:
        for tables, turn in zip(_flights_of(run), flights(run.tau * wave_field.frequency(i, run), turns), strict=True):
            tables.field[i] = run.kept(i) * turn


def prepare(run: Run, turns: Callable[[Phase], list[Lanes]]) -> None:
    prepare_hamiltonian(run)
    in_modes(_tables, run, turns)


def launch(run: Run) -> None:
    in_modes(opening_flight, run, run.work.outer, run.spectra, leaving=run.waves)
    if run.wave_tables:
        wave_field.launch(run, opening=run.work.outer)


def step(run: Run, kicks: Sequence[Kick]) -> None:
    tables = _flights_of(run)
    compose(run, kicks, [*tables[1:], *tables[-2::-1]], opening=run.work.outer)


ECHO2 = Scheme(
    "echo2",
    "echo splitting",
    Work,
    partial(prepare, turns=turns2),
    partial(step, kicks=KICKS2),
    order=2,
    derivatives=1,
    transforms=(8, 10),
    supports=ANY_SPLITTING,
    nodes=GAUSS,
    launch=launch,
    kick_kinds=1,
    in_paper=False,
)
ECHO4 = replace(
    ECHO2,
    name="echo4",
    prepare=partial(prepare, turns=turns4),
    step=partial(step, kicks=KICKS4),
    order=4,
    derivatives=3,
    transforms=(24, 30),
    kick_kinds=3,
)
