"""Lie and Strang splitting (paper, section 2.3), from the free flight exp(−itT) and the kick of kicks.py.

    Lie:     kick(0, τ), flight(τ)
    Strang:  kick(0, τ/2), flight(τ), kick(τ/2, 0)

Neighbouring kicks merge into kick(τ/2, τ/2). Strang's stored state therefore lacks its closing kick, which is
*pending*: `close` gives it to a copy.
"""

from dataclasses import replace
from typing import NamedTuple

from fastdirac.fourier.passes import Modes, ModeTile, in_modes
from fastdirac.lanes.control import when, where
from fastdirac.lanes.elementary import cis
from fastdirac.lanes.fields import Field
from fastdirac.lanes.values import Number
from fastdirac.schemes import wave_field
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.hamiltonian import prepare_hamiltonian
from fastdirac.schemes.kicks import Kick, closing_kick, kick
from fastdirac.schemes.run import Flight, KickTables, Opening, Run, SpinorField, Waves, conclude
from fastdirac.schemes.support import ANY_SPLITTING
from fastdirac.schemes.symbols import multiply, tabulate


def tabulate_flight(i: Modes, run: Run, flight: Flight, fraction: Number) -> None:
    tabulate(i, run, flight.spinor, lambda omega: run.norm * cis(-fraction * run.tau * omega))
    if flight.field:
        flight.field[i] = run.kept(i) * cis(-fraction * run.tau * wave_field.frequency(i, run))


def _fly(i: Modes, run: Run, table: Field) -> Waves:
    return multiply(i, run, table, run.waves.at(i))


def opening_flight(i: Modes, run: Run, flight: Flight, spectra: SpinorField) -> None:
    """It follows the last flight of the step before with no transform between them, so it undoes the table's 1/n."""
    run.waves.put(i, [wave / run.norm for wave in multiply(i, run, flight.spinor, spectra.at(i))])


def kick_and_fly(run: Run, times: Kick, tables: KickTables, flight: Flight, opening: Opening | None = None) -> None:
    def begin_the_next_step(tile: ModeTile) -> None:
        assert opening
        with when(opening.is_next):
            for i in run.plan.modes(tile):
                opening_flight(i, run, opening.flight, run.waves)

    kick(run, times, tables)
    conclude(_fly, run, flight.spinor, arriving=run.waves, keep=False, onward=begin_the_next_step if opening else None)
    if run.wave_tables:
        wave_field.fly(run, flight, opening)


class Work(NamedTuple):
    flight: Flight


def prepare(run: Run) -> None:
    prepare_hamiltonian(run)
    in_modes(tabulate_flight, run, run.work.flight, 1)


def lie(run: Run) -> None:
    kick_and_fly(run, Kick(t1=0, length=1), run.kick_tables[0], run.work.flight)


def strang(run: Run) -> None:
    pending = where(run.first, 0, 0.5)
    kick_and_fly(run, Kick(t1=pending, length=pending + 0.5, pending=pending), run.kick_tables[0], run.work.flight)


def close(run: Run) -> None:
    closing_kick(run, 0.5)


LIE = Scheme(
    "lie",
    "Lie splitting",
    Work,
    prepare,
    lie,
    order=1,
    derivatives=1,
    transforms=(4, 5),
    supports=ANY_SPLITTING,
    kick_kinds=1,
)
STRANG = replace(
    LIE, name="strang", title="Strang splitting", step=strang, order=2, derivatives=2, nodes=(0.5,), close=close
)
