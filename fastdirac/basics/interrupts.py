"""Signal handling. An exception from a signal handler is deferred during critical sections, and is never lost."""

import _signal  # type: ignore[import-not-found]  # as `signal`, without its slow conversions to enums
import ctypes
import inspect
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from types import FrameType
from typing import Any

_PATIENCE = 20.0  # seconds that SIGTERM waits for other threads; Slurm kills after 30
_NUMBERS = sorted(map(int, signal.valid_signals()))


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


_sigaction = None if sys.platform == "win32" else ctypes.CDLL(None).sigaction
_Action = ctypes.c_byte * 256  # room for any system's struct sigaction


def _swap_handler(number: int, handler: object) -> Callable[[], None]:
    """Return the function that undoes it, unless someone has installed another handler since.

    Python knows only its own handlers. One that C code has put in front of them, as faulthandler does, is put back too.
    """
    action = _Action()
    if _sigaction:
        _sigaction(number, None, action)
    previous = _signal.getsignal(number)

    def undo() -> None:
        if _signal.getsignal(number) is handler:
            _signal.signal(number, previous)
            if _sigaction:
                _sigaction(number, action, None)

    _signal.signal(number, handler)
    return undo


class _Holder:
    """Stands in for the program's handlers. One that an exception left in place passes signals straight on."""

    def __init__(self) -> None:
        self.handlers = {number: found for number in _NUMBERS if callable(found := _signal.getsignal(number))}
        self.held: list[int] | None = None
        self.undoing: list[Callable[[], None]] = []

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if self.held is None or (number == signal.SIGINT and number in self.held):
            self.handlers[number](number, frame)
        elif number not in self.held:
            self.held.append(number)

    def release(self) -> None:
        held, self.held = self.held or [], None
        with ExitStack() as stack:  # each handler has its turn, even if another raises
            for number in reversed(held):
                stack.callback(self.handlers[number], number, inspect.currentframe())
            for undo in self.undoing:
                undo()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Run the handlers of any signals only after the block. A second Ctrl-C takes effect at once."""
    if not _on_main_thread():
        yield
        return
    holder = _Holder()
    try:
        holder.held = []
        for number in holder.handlers:
            holder.undoing.append(_swap_handler(number, holder))
        yield
    finally:
        holder.release()


def is_end_signal_held() -> bool:
    """Whether Ctrl-C or SIGTERM waits for the end of an `uninterrupted` block on this thread."""
    handlers = {number: _signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM) if _on_main_thread()}
    return any(isinstance(each, _Holder) and number in (each.held or ()) for number, each in handlers.items())


def is_from_handler(error: BaseException) -> bool:
    """Whether a signal's handler raised it. A handler is a function that was given a number and a frame."""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        names, rest, _, values = inspect.getargvalues(frame)
        given = [values.get(name) for name in names] + [
            *(more if type(more := values.get(rest or "")) is tuple else ())
        ]
        if any(isinstance(a, int) and isinstance(b, FrameType) for a, b in pairwise(given)):
            return True
    return isinstance(error, KeyboardInterrupt)


class suppress_unless_signal:
    """``contextlib.suppress``, but for what a signal's handler raises."""

    def __init__(self, *kinds: type[Exception]) -> None:
        self._kinds = kinds

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, _: object) -> bool:
        return isinstance(error, self._kinds) and not is_from_handler(error)


class Terminated(KeyboardInterrupt):
    """Unwinds a run before SIGTERM ends the process."""


def is_terminating() -> bool:
    return _SIGTERM.fatal


def heed_termination() -> None:
    """Call this often, on any thread. If the process is to end, it raises, and a run saves on its way out."""
    if _SIGTERM.fatal:
        raise Terminated


class SigtermGuard:
    """One run's promise to save its work before SIGTERM takes effect."""

    def __init__(self) -> None:
        self.thread, self.asked, self.has_work = threading.current_thread(), _SIGTERM.fatal, False

    def heed(self, save: Callable[[], object]) -> None:
        """Let the program's own handler run, once ``save`` has."""
        if self.asked and not _SIGTERM.fatal:
            save()
            self.asked = False
            _SIGTERM.pass_on()


class _Relay:
    """The handler of SIGTERM, which stands in front of the program's own, or of the default.

    It may run between any two instructions of the main thread, so it uses plain flags and no locks.
    """

    def __init__(self) -> None:
        self.previous: Any = None
        self.guards: list[SigtermGuard] = []
        self.pending = self.fatal = False
        self.withdraw: Callable[[], None] = lambda: None

    def __call__(self, number: int, frame: FrameType | None) -> None:
        is_first, self.pending, self.fatal = not self.fatal, True, not callable(self.previous)
        for guard in self.guards.copy():
            guard.asked = guard.has_work or self.fatal
        if self.fatal and is_first and threading.main_thread() in self._awaited():
            raise Terminated  # wherever the run is, as Ctrl-C does
        self.pass_on()

    def _awaited(self) -> list[threading.Thread]:
        return [guard.thread for guard in self.guards.copy() if guard.asked]

    def pass_on(self) -> None:
        """Let a signal take effect once every run has saved. A run on the main thread comes back here."""
        if not (self.pending and _on_main_thread()) or threading.main_thread() in self._awaited():
            return
        self.pending, deadline = False, time.monotonic() + _PATIENCE
        while self._awaited() and time.monotonic() < deadline:
            time.sleep(0.01)
        if self.fatal:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            signal.raise_signal(signal.SIGTERM)
            self.fatal = False
            raise SystemExit(128 + signal.SIGTERM)  # a container's first process survives the signal
        self.previous(signal.SIGTERM, inspect.currentframe())

    def leave_child(self) -> None:
        """A forked process has none of its parent's runs."""
        self.guards, self.pending, self.fatal = [], False, False
        self.withdraw()


_SIGTERM = _Relay()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_SIGTERM.leave_child)


@contextmanager
def relaying_sigterm() -> Iterator[None]:
    """Within the block, SIGTERM waits for the guards of all threads. Only the main thread can arrange that."""
    present = signal.getsignal(signal.SIGTERM)
    if not _on_main_thread() or present in (_SIGTERM, signal.SIG_IGN, None):  # None: a handler outside Python
        yield
        return
    outer = _SIGTERM.previous, _SIGTERM.withdraw
    _SIGTERM.previous = present
    _SIGTERM.withdraw = _swap_handler(int(signal.SIGTERM), _SIGTERM)
    try:
        yield
    finally:
        try:
            _SIGTERM.pass_on()
        finally:
            _SIGTERM.withdraw()
            _SIGTERM.previous, _SIGTERM.withdraw = outer


@contextmanager
def guarding_sigterm() -> Iterator[SigtermGuard]:
    """Hold SIGTERM back until the block has heeded it, or has ended."""
    with relaying_sigterm():
        guard, guards = SigtermGuard(), _SIGTERM.guards
        try:
            guards.append(guard)
            yield guard
        finally:
            guards.remove(guard)
            _SIGTERM.pass_on()
