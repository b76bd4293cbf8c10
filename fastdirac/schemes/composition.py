"""Higher-order splittings, composed of flights (free propagation) and kicks (potential and nonlinear substeps).

A kick of length b is kick(t1, b − t1), where t1 is the flight before it, less the t2 of the kick before that.

A time-dependent term is replaced by the line through its values at the step's two Gauss points. The
difference is orthogonal to lines, so the order stays four at two samples a step.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate

from fastdirac.fourier.passes import ModeTile
from fastdirac.lanes.control import loop, pick, when, where
from fastdirac.lanes.fields import Field
from fastdirac.lanes.values import Index, Lanes
from fastdirac.schemes.kicks import Kick
from fastdirac.schemes.run import READ_KICKS, WRITE_KICKS, KickTables, Run
from fastdirac.schemes.splitting import kick_and_fly

GAUSS = (0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6)


def kicks_after(flights: Sequence[float], lengths: Sequence[float]) -> list[Kick]:
    """Kicks of these lengths, each after its flight. All are fractions of a step."""
    kicks, t2 = [], 0.0
    for flight, length, time in zip(flights, lengths, accumulate(flights), strict=True):
        t1 = flight - t2
        t2 = length - t1
        kicks.append(Kick(t1, length, blend=(time - GAUSS[0]) / (GAUSS[1] - GAUSS[0])))
    return kicks


def compose(
    run: Run,
    kicks: Sequence[Kick],
    flights: Sequence[Field],
    closing: float = 0,
    onward: Callable[[ModeTile], None] | None = None,
) -> None:
    """Each kick, and then its flight.

    A ``closing`` kick ends the step, and waits to join the first kick of the next. ``onward`` is that of `conclude`.
    """
    lengths = [each.length for each in kicks]
    lengths[0] += closing
    kinds = list(dict.fromkeys(lengths))
    tables_by_stage = [run.kick_tables[kinds.index(length)] for length in lengths]
    for stage in loop(len(kicks)):
        t1, length, _, blend = (pick(stage, list(map(Lanes.of, values))) for values in zip(*kicks, strict=True))
        tables = KickTables._make(each[0] and pick(stage, each) for each in zip(*tables_by_stage, strict=True))
        pending = where(stage.compare("==", 0), where(run.first, 0, closing), 0) if closing else 0
        is_last = stage // (len(kicks) - 1)

        def at_the_end(tile: ModeTile, is_last: Index = is_last) -> None:
            if onward:
                with when(is_last.compare("!=", 0)):
                    onward(tile)

        ending = run.ending * is_last + (run.ending & (READ_KICKS | WRITE_KICKS)) * (Index.of(1) - is_last)
        times = Kick(t1=t1 + pending, length=length + pending, pending=pending, blend=blend)
        kick_and_fly(replace(run, ending=ending), times, tables, pick(stage, flights), at_the_end)
