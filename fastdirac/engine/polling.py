"""Keeping a long call of compiled code open to Ctrl-C.

Starting and ending such a call costs most of a step, and its caller may copy and scan the state. On a large grid a call
therefore takes many steps, and asks Python between them whether it should go on.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from fastdirac.basics.interrupts import is_signal_held

WantsAPause = Callable[[], bool]


class _Pause(Exception):
    """Compiled code learns only whether a Python function returned."""


@contextmanager
def polling(header: Any, wants_a_pause: WantsAPause | None) -> Iterator[None]:
    """The handlers of signals run during a poll. What they raise is raised when the block ends."""

    def poll(_: float) -> None:
        if is_signal_held() or (wants_a_pause and wants_a_pause()):
            raise _Pause

    errors: list[BaseException] = []
    function_and_errors = poll, errors  # as `try_in_python` takes them
    header["poll"] = id(function_and_errors)
    try:
        yield
    finally:
        header["poll"] = header["pausing"] = 0
    for error in errors:
        if not isinstance(error, _Pause):
            raise error
