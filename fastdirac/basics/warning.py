"""`AccuracyWarning`, and the stack level that attributes a warning to the user's code."""

import inspect


class AccuracyWarning(UserWarning):
    """Warns that a result is probably inaccurate. The message states what was detected and how to correct it."""


def users_level() -> int:
    """The ``stacklevel`` at which a warning from our caller names the first line outside this package."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "fastdirac":
        frame, level = frame.f_back, level + 1
    return level
