"""Higher-order splittings, composed of flights (free propagation) and kicks (potential and nonlinear substeps).

A kick of length b is kick(t1, b − t1), where t1 is the flight before it, less the t2 of the kick before that.

A time-dependent term is replaced by the line through its values at the step's two Gauss points. The
difference is orthogonal to lines, so the order stays four at two samples a step.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

from fastdirac.lanes.control import index_where, loop, pick, where
from fastdirac.lanes.values import Index, Lanes, Number
from fastdirac.schemes.kicks import Kick
from fastdirac.schemes.run import READ_KICKS, WRITE_KICKS, Flight, KickTables, Opening, Run
from fastdirac.schemes.splitting import kick_and_fly

GAUSS = (0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6)


def kicks_after(flights: Sequence[float], lengths: Sequence[float]) -> list[Kick]:
    """Kicks of these lengths, each after its flight. All are fractions of a step."""
    kicks = []
    t2 = 0.0  # of the kick before
    for flight, length, time in zip(flights, lengths, accumulate(flights), strict=True):
        t1 = flight - t2
        t2 = length - t1
        kicks.append(Kick(t1, length, blend=(time - GAUSS[0]) / (GAUSS[1] - GAUSS[0])))
    return kicks


def _tables_by_stage(run: Run, kicks: Sequence[Kick], closing: float) -> list[KickTables]:
    """Kicks of the same length share their tables."""
    lengths = [each.length for each in kicks]
    lengths[0] += closing
    distinct = list(dict.fromkeys(lengths))
    return [run.kick_tables[distinct.index(length)] for length in lengths]


def _picked_tables(stage: Index, tables: Sequence[KickTables]) -> KickTables:
    rotation = tables[0].rotation and pick(stage, [each.rotation for each in tables])
    return KickTables(phase=pick(stage, [each.phase for each in tables]), rotation=rotation)


def _kick_at(stage: Index, run: Run, kicks: Sequence[Kick], closing: float) -> Kick:
    """The first kick of a step includes the closing kick of the step before, if there was one."""

    def picked(values: list[Number]) -> Lanes:
        return pick(stage, [Lanes.of(value) for value in values])

    pending: Number = 0
    if closing:
        pending = where(stage.compare("==", 0), where(run.first, 0, closing), 0)
    return Kick(
        t1=picked([each.t1 for each in kicks]) + pending,
        length=picked([each.length for each in kicks]) + pending,
        pending=pending,
        blend=picked([each.blend for each in kicks]),
    )


def picked_flight(stage: Index, flights: Sequence[Flight]) -> Flight:
    of_field = flights[0].field and pick(stage, [each.field for each in flights])
    return Flight(spinor=pick(stage, [each.spinor for each in flights]), field=of_field)


def compose(
    run: Run, kicks: Sequence[Kick], flights: Sequence[Flight], closing: float = 0, opening: Flight | None = None
) -> None:
    """Each kick, and then its flight.

    A ``closing`` kick ends the step, and waits to join the first kick of the next. An ``opening`` flight begins the
    step, and the waves have taken it together with the last flight of the step before.
    """
    tables_by_stage = _tables_by_stage(run, kicks, closing)
    for stage in loop(len(kicks)):
        is_last = stage.compare("==", len(kicks) - 1)
        ending = index_where(is_last, run.ending, run.ending & (READ_KICKS | WRITE_KICKS))
        kick_and_fly(
            replace(run, ending=ending),
            times=_kick_at(stage, run, kicks, closing),
            tables=_picked_tables(stage, tables_by_stage),
            flight=picked_flight(stage, flights),
            opening=opening and Opening(opening, was_before=stage.compare("==", 0), is_next=is_last),
        )
