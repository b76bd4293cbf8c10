"""Polling for Ctrl-C during a long call of compiled code.

Starting and ending such a call costs most of a step, and its caller may copy and scan the state. On a large grid a call
therefore takes many steps, and asks Python between them whether it should go on. A single step of `chebyshev` can be
long too. It reports on its way, and is abandoned if the run is to end.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fastdirac.basics.interrupts import is_end_signal_held
from fastdirac.engine.header import BARRIER_AT, header_of, shape_in
from fastdirac.lanes.addresses import try_in_python
from fastdirac.lanes.barrier import wait_for_team
from fastdirac.lanes.fields import Window
from fastdirac.lanes.kernel import inline, kernel
from fastdirac.lanes.memory import rest

_REPORTED_WORK = 2**21  # points times passes between two reports: about a fiftieth of a second


class Listener:
    """What a long call asks of its caller. Either method may raise, to end the call."""

    def wants_a_pause(self) -> bool:
        """Asked between slow steps. True makes the next step the last of this call."""
        return False

    def within_step(self, fraction: float) -> None:
        """So much of a long step is done."""


class _Pause(Exception):
    """Compiled code learns only whether a Python function returned."""


@contextmanager
def polling(header: Any, listener: Listener) -> Iterator[None]:
    """The handlers of signals run during a poll. What they raise is raised when the block ends."""

    def poll(fraction: float) -> None:
        if fraction:
            listener.within_step(fraction)
        if is_end_signal_held() or (not fraction and listener.wants_a_pause()):
            raise _Pause

    errors: list[BaseException] = []
    function_and_errors = poll, errors  # as `try_in_python` takes them
    header["poll"] = id(function_and_errors)
    try:
        yield
    finally:
        header["poll"] = header["pausing"] = header["abandoned"] = 0
    for error in errors:
        if not isinstance(error, _Pause):
            raise error


@inline
def meet(memory: Window, team: int) -> None:
    if team > 1:
        wait_for_team(rest(memory, BARRIER_AT), team)


@inline
def is_asked_to_pause(memory: Window, fraction: float, rank: int, team: int) -> bool:
    """The first thread asks, and all get the answer."""
    h = header_of(memory)
    meet(memory, team)
    if rank == 0:
        h.pausing = not try_in_python(h.poll, fraction)
    meet(memory, team)
    return bool(h.pausing)


@kernel
def report(memory: Window, done: int, total: int, rank: int, team: int) -> None:
    h = header_of(memory)
    is_due = h.poll != 0 and done % (1 + _REPORTED_WORK // shape_in(memory).places) == 0
    if is_due and not h.abandoned:
        if is_asked_to_pause(memory, done / total, rank, team) and rank == 0:
            h.abandoned = 1
        meet(memory, team)
