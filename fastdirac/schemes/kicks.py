"""The kick of the splittings: the flow of H, from exact flows. Each of those keeps what it depends on.

    Nα(t)        = exp(−it (λρ ρ + λj j·α))
    Nβ(t)        = exp(−it λ g |g|^(κ−1) β)
    L(t)         = exp(−it (V − iΓ − A·α + Sβ))
    kick(t1, t2) = Nα(t1), then Nβ(t1), L(t1 + t2), Nβ(t2), Nα(t2)

With four components, Nα has no closed form. It is split again, into one flow for each direction of j. Without A, Γ and
λj the flows commute, and a kick is exp(−i(t1 + t2)H). A user's matrix potential joins L. A user's nonlinearity joins
the flow that has its matrices, or else gets its own, before Nα.

A wave field stands still in L, and its rate takes up the integral of its source over that flow. That integral has a
closed form only for the matrices of the keywords, so there the users' matrix potentials get a flow on either side of L.

The sines and cosines that depend only on static fields are the same in every step. So one step writes them into tables,
and later ones read them. They are the same numbers either way, and no result depends on which steps do what.
"""

from collections.abc import Callable, Container, Iterable
from functools import partial
from typing import Any, NamedTuple

from fastdirac.lanes.control import choose, when
from fastdirac.lanes.fields import Field
from fastdirac.lanes.values import Index, Lanes, Number
from fastdirac.physics.algebra import BETA, ONE
from fastdirac.physics.terms.base import LocalTerm
from fastdirac.physics.terms.keywords import FIELDS, TERM_NAMES
from fastdirac.schemes import wave_field
from fastdirac.schemes.hamiltonian import (
    as_linear_too,
    given,
    local_terms,
    nonlinear,
    self_consistent,
    with_hamiltonian,
)
from fastdirac.schemes.matrices import Matrix, Recall, computed, flow, flow_with_means
from fastdirac.schemes.run import READ_KICKS, WRITE_KICKS, KickTables, Run, Samples, Waves


class Kick(NamedTuple):
    """In fractions of a step."""

    t1: Number
    length: Number  # t1 + t2
    pending: Number = 0  # the part of t1 that closes the step before, and takes that step's fields
    blend: Number = 0  # the other fields go from their first sample to their second as this goes to 1


def _integral(i: Index, run: Run, times: Kick, field: Samples) -> Lanes:
    now: Lanes = field.now[i]
    if field.later:
        now = now + times.blend * (field.later[i] - now)
    if not field.pending:
        return run.tau * times.length * now
    return run.tau * times.pending * Lanes.of(field.pending[i]) + run.tau * (times.length - times.pending) * now


def _from_table(i: Index, run: Run, table: Field) -> Recall:
    def recall(compute: Any) -> Lanes:
        def computed_and_kept() -> Lanes:
            value: Lanes = compute()
            with when((run.ending & WRITE_KICKS).compare("!=", 0)):
                table[i] = value
            return value

        return choose((run.ending & READ_KICKS).compare("!=", 0), lambda: table[i], computed_and_kept)

    return recall


def _flow_with_tables(
    i: Index, run: Run, tables: KickTables | None, linear: Matrix, others: Matrix, waves: Waves
) -> Waves:
    """Of the given fields together with other terms, which change from step to step."""
    changing = {which for term in run.form.given_terms if term.name in run.form.driven for which in term.matrix.support}
    changing |= others.coefficients.keys()
    phase_from: Recall = computed
    rotation_from: Recall = computed
    if tables and ONE not in changing:
        phase_from = _from_table(i, run, tables.phase)
    if tables and tables.rotation and changing <= {ONE}:
        rotation_from = _from_table(i, run, tables.rotation)
    return flow(linear + others, waves, phase_from, rotation_from)


def _terms_by_flow(run: Run) -> list[list[LocalTerm]]:
    """The terms of one flow keep each other's densities."""
    first, *others = run.form.dimensions.alphas
    waiting, flows = local_terms(run), []
    for matrices in ({ONE, first}, *({which} for which in others), {BETA}):
        flows.append([term for term in waiting if term.matrix.support <= matrices])
        waiting = [term for term in waiting if not term.matrix.support <= matrices]
    return [[term] for term in waiting] + flows


def _nonlinear_flows(i: Index, run: Run, flows: Iterable[list[LocalTerm]], time: Lanes, waves: Waves) -> Waves:
    """The flow of f(d) M keeps its own density d = Φ*MΦ, and ρ."""
    for terms in () if time.is_zero else flows:
        waves = flow(nonlinear(i, run, waves, time, terms), waves)
    return waves


def _kick(i: Index, run: Run, times: Kick, tables: KickTables | None, fields: Container[str] | None) -> None:
    waves, length = run.waves.at(i), run.tau * times.length
    linear = given(run, lambda field: _integral(i, run, times, field), fields)
    generated = length * self_consistent(i, run)
    if run.form.commutes:
        waves = _flow_with_tables(i, run, tables, linear, generated + nonlinear(i, run, waves, length), waves)
    else:
        flows = _terms_by_flow(run)
        waves = _nonlinear_flows(i, run, flows, run.tau * times.t1, waves)
        waves = _flow_with_tables(i, run, tables, linear, generated, waves)
        waves = _nonlinear_flows(i, run, flows[::-1], run.tau * (times.length - times.t1), waves)
    run.waves.put(i, waves)


def _users_flow(i: Index, run: Run, times: Kick, waves: Waves) -> Waves:
    return flow(given(run, lambda field: _integral(i, run, times, field), TERM_NAMES), waves)


def _kick_with_field(i: Index, run: Run, times: Kick, tables: KickTables | None) -> None:
    waves, length, t1 = run.waves.at(i), run.tau * times.length, run.tau * times.t1
    matrices = wave_field.term_of(run).matrices
    evolving = length * (self_consistent(i, run) + wave_field.hamiltonian(i, run))
    linear = given(run, lambda field: _integral(i, run, times, field), None if run.form.commutes else FIELDS)
    if run.form.commutes:
        sources = [run.algebra.density(which, waves) for which in matrices]
        waves = _flow_with_tables(i, run, tables, linear, evolving + nonlinear(i, run, waves, length), waves)
    else:
        flows, t2 = _terms_by_flow(run), times.length - times.t1
        waves = _nonlinear_flows(i, run, flows, t1, waves)
        waves = _users_flow(i, run, times._replace(length=times.t1), waves)
        waves, sources = flow_with_means(linear + evolving, waves, matrices)
        waves = _users_flow(i, run, Kick(t1=0, length=t2, blend=times.blend), waves)
        waves = _nonlinear_flows(i, run, flows[::-1], run.tau * t2, waves)
    run.waves.put(i, waves)
    wave_field.push(i, run, sources, t1=t1, length=length, gain=linear[ONE].imag)


def _formula(run: Run, fields: Container[str] | None) -> Callable[..., None]:
    return _kick_with_field if run.wave_tables else partial(_kick, fields=fields)


def kick(run: Run, times: Kick, tables: KickTables | None = None, fields: Container[str] | None = None) -> None:
    """A pass from halfway waves to halfway waves, with all nonlinear terms and these ``fields``, or all."""
    for _, traced in as_linear_too(run):
        with_hamiltonian(_formula(run, fields), traced, times, tables, leaving=run.waves)


def closing_kick(run: Run, length: float, fields: Container[str] | None = None) -> None:
    """The kick that is pending after a step. It leaves the waves in space."""
    if run.wave_tables:
        wave_field.launch(run)
    with_hamiltonian(_formula(run, fields), run, Kick(t1=length, length=length, pending=length), None)
