"""Telling a user who has waited for the compiler what it is working on."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from time import monotonic
from typing import TypeVar

Value = TypeVar("Value")

PATIENCE = 2.0  # seconds
_BREAK = 1.0  # seconds without compiling, after which a wait is over

SUBJECT = ContextVar("subject", default="its kernels")  # what is being compiled
PROGRESS: ContextVar[bool | None] = ContextVar("progress", default=None)  # the user's argument of that name


def is_watched() -> bool:
    """Whether messages reach a terminal or a notebook, and not a log."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def setting(variable: ContextVar[Value], value: Value) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


class _Wait:
    """Compilations that follow each other closely. Numba's lock lets only one thread compile at a time."""

    def __init__(self) -> None:
        self.began = self.last_active = monotonic()
        self.announced: set[str] = set()

    def announce(self, subject: str) -> None:
        if subject not in self.announced:
            self.announced.add(subject)
            with suppress(OSError, ValueError):  # the stream is closed
                print(f"fastdirac is compiling {subject}. Later runs will find it in the cache.", file=sys.stderr)


_wait: _Wait | None = None
_is_compiling = False


@contextmanager
def announcing_a_long_wait() -> Iterator[None]:
    """Around one compilation, which may contain others."""
    global _wait, _is_compiling
    is_wanted = is_watched() if PROGRESS.get() is None else PROGRESS.get()
    if _is_compiling or not is_wanted:
        yield
        return
    if _wait is None or monotonic() - _wait.last_active > _BREAK:
        _wait = _Wait()
    timer = threading.Timer(_wait.began + PATIENCE - monotonic(), _wait.announce, [SUBJECT.get()])
    _is_compiling = True
    try:
        with suppress(RuntimeError):  # the process may have no more threads
            timer.start()
        yield
    finally:
        timer.cancel()
        _is_compiling, _wait.last_active = False, monotonic()
