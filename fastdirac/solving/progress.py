"""Progress bars that show in a terminal or a notebook, and stay out of logs."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec

from fastdirac.basics import checks
from fastdirac.basics.waiting import is_watched

_PATIENCE = 1.0  # seconds before an unasked bar appears


def checked_progress(progress: bool | None) -> bool | None:
    return None if progress is None else checks.flag("progress", progress)


def _readable(count: float) -> float:
    """Within a long step it has a fraction, whose sums would show their rounding errors."""
    return round(count) if abs(count - round(count)) < 1e-4 else round(count, 6)


@contextmanager
def progress_bar(
    progress: bool | None, label: str, unit: str, total: int | None, done: int = 0
) -> Iterator[Callable[[float], object]]:
    """Yield a function that adds to the count. ``progress=None`` decides by who is watching."""
    if not (is_watched() if progress is None else progress):
        yield lambda _: None
        return
    has_widgets = "ipykernel" in sys.modules and find_spec("ipywidgets")  # without them, tqdm.auto would warn
    tqdm = import_module("tqdm.auto" if has_widgets else "tqdm").tqdm
    with tqdm(desc=label, unit=unit, total=total, initial=done, delay=0 if progress else _PATIENCE) as bar:
        yield lambda amount: bar.update(_readable(bar.n + amount) - bar.n)
