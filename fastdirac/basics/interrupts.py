"""Holding Ctrl-C and SIGTERM back while something must not be cut in two, or is yet to be saved."""

import inspect
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

_PATIENCE = 20.0  # seconds that SIGTERM waits for other threads; Slurm kills after 30


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Raise a KeyboardInterrupt only after the block. A second Ctrl-C is raised at once."""
    if not _on_main_thread():
        yield
        return
    previous, pressed = signal.getsignal(signal.SIGINT), False
    if previous is not signal.default_int_handler:  # the program has its own plans
        yield
        return

    def remember(*_: Any) -> None:
        nonlocal pressed
        if pressed:
            raise KeyboardInterrupt
        pressed = True

    signal.signal(signal.SIGINT, remember)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if pressed:
        raise KeyboardInterrupt


class Terminated(KeyboardInterrupt):
    """Unwinds a run before SIGTERM ends the process."""


class Watch:
    """One run's promise to save its work before SIGTERM takes effect."""

    def __init__(self) -> None:
        self.thread, self.asked = threading.current_thread(), _SIGTERM.fatal

    def heed(self, save: Callable[[], object]) -> None:
        """Call this often. If the process is to end, it raises, and the run saves on its way out."""
        if self.asked:
            if _SIGTERM.fatal:
                raise Terminated
            save()
            self.asked = False
            _SIGTERM.pass_on()


class _Relay:
    """The handler of SIGTERM, which stands in front of the program's own, or of the default.

    It may run between any two instructions of the main thread, so it uses plain flags and no locks.
    """

    def __init__(self) -> None:
        self.previous: Any = None
        self.watches: list[Watch] = []
        self.pending = self.fatal = False

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.pending, self.fatal = True, not callable(self.previous)
        for watch in self.watches.copy():
            watch.asked = True
        self.pass_on()

    def _awaited(self) -> list[threading.Thread]:
        return [watch.thread for watch in self.watches.copy() if watch.asked]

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
            raise SystemExit(128 + signal.SIGTERM)  # a container's first process survives the signal
        self.previous(signal.SIGTERM, inspect.currentframe())

    def withdraw(self) -> None:
        present: object = signal.getsignal(signal.SIGTERM)
        if present == self:
            signal.signal(signal.SIGTERM, self.previous)

    def leave_child(self) -> None:
        """A forked process has none of its parent's runs."""
        self.watches, self.pending, self.fatal = [], False, False
        self.withdraw()


_SIGTERM = _Relay()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_SIGTERM.leave_child)


@contextmanager
def relaying_sigterm() -> Iterator[None]:
    """Within the block, SIGTERM waits for the watches of all threads. Only the main thread can arrange that."""
    present = signal.getsignal(signal.SIGTERM)
    if not _on_main_thread() or present in (_SIGTERM, signal.SIG_IGN, None):  # None: a handler outside Python
        yield
        return
    outer, _SIGTERM.previous = _SIGTERM.previous, present
    signal.signal(signal.SIGTERM, _SIGTERM)
    try:
        yield
    finally:
        _SIGTERM.withdraw()
        _SIGTERM.previous = outer


@contextmanager
def watching_sigterm() -> Iterator[Watch]:
    """Hold SIGTERM back until the block has heeded it, or has ended."""
    with relaying_sigterm():
        watch, watches = Watch(), _SIGTERM.watches
        watches.append(watch)
        try:
            yield watch
        finally:
            watches.remove(watch)
            _SIGTERM.pass_on()
