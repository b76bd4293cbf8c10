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


class _Swap:
    """Puts a handler in the place of the present one. It can be undone at any time, even before it is made.

    Python knows only its own handlers. One that C code has put in front of them, as faulthandler does, is put back too.
    """

    def __init__(self, number: int, handler: object) -> None:
        self._number, self._handler, self._action = number, handler, _Action()
        if _sigaction:
            _sigaction(number, None, self._action)
        self._previous = _signal.getsignal(number)

    def make(self) -> None:
        _signal.signal(self._number, self._handler)

    def undo(self) -> None:
        """Unless someone has installed another handler since."""
        if _signal.getsignal(self._number) is self._handler:
            _signal.signal(self._number, self._previous)
            if _sigaction:
                _sigaction(self._number, self._action, None)


def _undo(swaps: list[_Swap]) -> None:
    """All of them, even if a handler raises meanwhile."""
    try:
        for swap in swaps:
            swap.undo()
    except BaseException:
        for swap in swaps:
            swap.undo()
        raise


class _Holder:
    """Stands in for the program's handlers. One that an exception left in place passes signals straight on."""

    def __init__(self) -> None:
        self.handlers = {number: found for number in _NUMBERS if callable(found := _signal.getsignal(number))}
        self.held: list[int] | None = None
        self.swaps = [_Swap(number, self) for number in self.handlers]

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if self.held is None or (number == signal.SIGINT and number in self.held):
            self.handlers[number](number, frame)
        elif number not in self.held:
            self.held.append(number)

    def release(self) -> None:
        try:
            _undo(self.swaps)
        finally:
            held, self.held = self.held or [], None
            with ExitStack() as stack:  # each handler has its turn, even if another raises
                for number in reversed(held):
                    stack.callback(self.handlers[number], number, inspect.currentframe())


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Run the handlers of any signals only after the block. A second Ctrl-C takes effect at once."""
    if not _on_main_thread():
        yield
        return
    holder = _Holder()
    try:
        holder.held = []
        for swap in holder.swaps:
            swap.make()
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
        self.swaps: list[_Swap] = []  # the one that installed it, if any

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
        _undo(self.swaps)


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
    outer, swap = (_SIGTERM.previous, _SIGTERM.swaps), _Swap(int(signal.SIGTERM), _SIGTERM)
    try:
        _SIGTERM.previous, _SIGTERM.swaps = present, [swap]
        swap.make()
        yield
    finally:
        try:
            _SIGTERM.pass_on()
        finally:
            _undo([swap])
            _SIGTERM.previous, _SIGTERM.swaps = outer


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
