"""Taking steps, in compiled code."""

from fastdirac.engine.diagnostics import take_note
from fastdirac.engine.header import STALE, STEADY, TABULATED, header_of
from fastdirac.engine.layout import FIRST
from fastdirac.engine.losses import call_update_losses
from fastdirac.engine.polling import is_asked_to_pause, meet
from fastdirac.engine.programs import LAUNCH, LAUNCH_FIELD, PREPARE, STEP, TALLY, USE_FIELDS, call_program
from fastdirac.engine.sampling import AFTER, BEFORE, BEFORE_ANOTHER, call_around_step
from fastdirac.engine.transfer import close_step
from fastdirac.lanes.extremes import max_of
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import Memory, inline, kernel
from fastdirac.lanes.memory import whole
from fastdirac.schemes.run import LAST, LOOK, READ_KICKS, WRITE_KICKS


@inline
def _use_of_kick_tables(memory: Window, kicks: int, flags: int) -> tuple[int, int]:
    """The flag for this step, and the state of the tables after it. The first of Strang's kicks is only half a kick."""
    is_unusual = flags & FIRST and header_of(memory).has_pending_kick
    if kicks == STALE or is_unusual:
        return 0, max_of(kicks, STEADY)
    return READ_KICKS if kicks == TABULATED else WRITE_KICKS, TABULATED


@kernel
def advance(array: Memory, count: int, rank: int, team: int) -> bool:
    """Take steps, as one of a team of threads. False if a function failed before the last one.

    If the header's ``poll`` asks for a pause, the next step is the last.

    Every pass begins with a barrier. So once rank 0 is back from one, all have left the pass before it.
    """
    memory = whole(array)
    h = header_of(memory)
    begin, kicks, flags = h.steps, h.kicks, 0 if h.started else FIRST
    fails_next = 0
    if count and h.launches:
        call_program(h.program, memory, LAUNCH, 0, rank, team)
    elif count:
        call_program(h.transforms, memory, LAUNCH, 0, rank, team)
        if h.has_wave_field:
            call_program(h.program, memory, LAUNCH_FIELD, 0, rank, team)
    for step in range(begin, begin + count):
        has_next = step < begin + count - 1 and not (h.poll != 0 and is_asked_to_pause(memory, 0.0, rank, team))
        if h.sampling:
            if rank == 0:
                h.is_ahead &= step > begin
                call_around_step(h.sampling, memory, step, BEFORE_ANOTHER if has_next else BEFORE)
            meet(memory, team)
            if h.failed:
                return False
            fails_next = h.fails_next
            if h.uses_fields:
                call_program(h.program, memory, USE_FIELDS, 0, rank, team)
        is_last = not has_next or fails_next != 0
        if is_last:
            flags |= LAST
        if h.look_every and (step + 1) & (h.look_every - 1) == 0:
            flags |= LOOK
        tables, kicks = _use_of_kick_tables(memory, kicks, flags)
        call_program(h.program, memory, STEP, flags | tables, rank, team)
        if h.abandoned:
            break
        if flags & (LOOK | LAST):
            meet(memory, team)
        if rank == 0:
            h.steps, h.started, h.kicks = step + 1, 1, kicks
            h.most_growth += h.most_gain
            h.least_growth += h.least_gain
            if flags & LOOK:
                take_note(memory, False)
            if h.sampling:
                call_around_step(h.sampling, memory, step, AFTER)
        if is_last:
            break
        flags = 0
    if fails_next and rank == 0:
        h.failed = fails_next
    return not fails_next


@kernel
def look(array: Memory, first: bool) -> None:
    """Show the diagnostics the present state."""
    memory = whole(array)
    call_program(header_of(memory).transforms, memory, TALLY, 0, 0, 1)
    take_note(memory, first)


@kernel
def clock(array: Memory) -> tuple[float, float, int]:
    """The time, dt, and the steps taken."""
    h = header_of(whole(array))
    return h.t_start + (h.steps - h.origin) * h.dt, h.dt, h.steps


@kernel
def restart(array: Memory, t_start: float, dt: float, steps: int, inset: float) -> None:
    """Begin a piece, after so many steps: close the last step, set the clock, and build the tables for this dt."""
    memory = whole(array)
    h = header_of(memory)
    close_step(memory)
    h.t_start, h.dt, h.steps, h.origin, h.inset, h.started = t_start, dt, steps, steps, inset, 0
    h.kicks = STALE
    call_program(h.program, memory, PREPARE, 0, 0, 1)
    if not h.sampling:
        call_program(h.program, memory, USE_FIELDS, 0, 0, 1)
    if h.losses:
        call_update_losses(h.losses, memory, 0, 0)
