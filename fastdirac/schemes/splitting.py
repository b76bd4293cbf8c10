"""Lie and Strang splitting (paper, section 2.3), from exact flows. Each keeps what it depends on.

    flight(t)    = exp(−itT)
    Nα(t)        = exp(−it (λρ ρ + λj j·α))
    Nβ(t)        = exp(−it λ g |g|^(κ−1) β)
    L(t)         = exp(−it (V − iΓ − A·α + Sβ))
    kick(t1, t2) = Nα(t1), then Nβ(t1), L(t1 + t2), Nβ(t2), Nα(t2)

    Lie:     kick(0, τ), flight(τ)
    Strang:  kick(0, τ/2), flight(τ), kick(τ/2, 0)

With four components, Nα has no closed form. It is split again, into one flow for each direction of j.

Neighbouring kicks merge into kick(τ/2, τ/2). Strang's stored state therefore lacks its closing kick,
which `close` gives to a copy. Without A, Γ and λj the three flows commute, and a kick is exp(−i(t1 + t2)H).
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from fastdirac.fourier.passes import Modes, ModeTile, in_modes
from fastdirac.lanes.control import where
from fastdirac.lanes.elementary import cis
from fastdirac.lanes.fields import Field
from fastdirac.lanes.values import Index, Lanes, Number
from fastdirac.physics.algebra import BETA, ONE
from fastdirac.schemes.base import Scheme
from fastdirac.schemes.hamiltonian import given, nonlinear, prepare_hamiltonian, self_consistent, with_hamiltonian
from fastdirac.schemes.matrices import flow
from fastdirac.schemes.run import Run, Samples, Waves, conclude
from fastdirac.schemes.symbols import multiply, tabulate


class Kick(NamedTuple):
    """In fractions of a step."""

    t1: Number
    t2: Number
    pending: Number = 0  # the part of t1 that closes the step before, and takes that step's fields
    blend: Number = 0  # the other fields go from their first sample to their second as this goes to 1


def _nonlinear_flows(run: Run) -> list[tuple[int, ...]]:
    """The matrices of each. The flow of dΓ keeps its own density d = Φ*ΓΦ, and ρ."""
    first, *others = run.form.dimensions.alphas
    return [(ONE, first), *((which,) for which in others), (BETA,)]


def kick(i: Index, run: Run, times: Kick) -> None:
    tau, waves = run.tau, run.waves.at(i)
    t1, t2, total = tau * times.t1, tau * times.t2, tau * (times.t1 + times.t2)

    def integral(field: Samples) -> Lanes:
        now: Lanes = field.now[i] + times.blend * (field.later[i] - field.now[i]) if field.later else field.now[i]
        if not field.pending:
            return total * now
        return tau * times.pending * Lanes.of(field.pending[i]) + tau * (times.t1 + times.t2 - times.pending) * now

    linear = given(run, integral) + total * self_consistent(i, run)
    if run.form.commutes:
        waves = flow(linear + nonlinear(run, waves, total), waves)
    else:
        for matrices in _nonlinear_flows(run):
            waves = flow(nonlinear(run, waves, t1, matrices), waves)
        waves = flow(linear, waves)
        for matrices in reversed(_nonlinear_flows(run)):
            waves = flow(nonlinear(run, waves, t2, matrices), waves)
    run.waves.put(i, waves)


def tabulate_flight(i: Modes, run: Run, table: Field, fraction: Number) -> None:
    tabulate(i, run, table, lambda omega: run.norm * cis(-fraction * run.tau * omega))


def _fly(i: Modes, run: Run, table: Field) -> Waves:
    return multiply(i, run, table, run.waves.at(i))


def kick_and_fly(run: Run, times: Kick, table: Field, onward: Callable[[ModeTile], None] | None = None) -> None:
    with_hamiltonian(kick, run, times, leaving=run.waves)
    conclude(_fly, run, table, arriving=run.waves, keep=False, onward=onward)


class Work(NamedTuple):
    flight: Field  # e^{−iτT} / n


def prepare(run: Run) -> None:
    prepare_hamiltonian(run)
    in_modes(tabulate_flight, run, run.work.flight, 1)


def lie(run: Run) -> None:
    kick_and_fly(run, Kick(0, 1), run.work.flight)


def strang(run: Run) -> None:
    pending = where(run.first, 0, 0.5)
    kick_and_fly(run, Kick(pending, 0.5, pending), run.work.flight)


def close(run: Run) -> None:
    with_hamiltonian(kick, run, Kick(0.5, 0, pending=0.5))


LIE = Scheme("lie", "Lie splitting", Work, prepare, lie, order=1, derivatives=1, transforms=(4, 5))
STRANG = replace(
    LIE, name="strang", title="Strang splitting", step=strang, order=2, derivatives=2, nodes=(0.5,), close=close
)
