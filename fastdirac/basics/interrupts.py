"""Holding Ctrl-C back while something must not be cut in two."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Raise a KeyboardInterrupt only after the block. A second Ctrl-C is raised at once."""
    if threading.current_thread() is not threading.main_thread():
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
