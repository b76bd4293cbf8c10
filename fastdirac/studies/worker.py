"""What a sweep's worker does with a run, and how the run's warnings get back to the caller."""

import inspect
import os
import pickle
import sys
import threading
import traceback
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from fastdirac.basics.machine import IS_WORKER
from fastdirac.basics.waiting import setting
from fastdirac.runs.observing.hooks import CANCELLED
from fastdirac.solving.solution import Solution
from fastdirac.solving.verdict import quiet
from fastdirac.studies.freezing import Frozen, Run
from fastdirac.studies.pools import Cancellation

Reduce = Callable[[Solution], object]
Task = Callable[..., Any]  # it takes a run's arguments, and ``progress``
Registry = dict[str | tuple[str, type[Warning], int], int]  # the warnings that a file has given

_IMPORT = uuid.uuid4().hex


def this_process() -> tuple[str, int]:
    """Processes on two machines may share their number, and forked ones share their imports."""
    return _IMPORT, os.getpid()


@dataclass(frozen=True)
class Notice:
    """A warning in a form that pickles."""

    text: str
    category: type[Warning]
    filename: str
    line: int

    def repeat(self, registry: Registry) -> None:
        """Warn here, under this process's filters."""
        modules = list(sys.modules.items())
        names = (name for name, module in modules if getattr(module, "__dict__", {}).get("__file__") == self.filename)
        warnings.warn_explicit(self.text, self.category, self.filename, self.line, next(names, self.filename), registry)


def _forget(text: str, category: type[Warning], line: int) -> None:
    """Python shows a warning only once, but the next run that gives it may belong to another sweep."""
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        frame.f_globals.get("__warningregistry__", {}).pop((text, category, line), None)


class _Listener:
    """It takes the warnings that a worker would show. The runs on its threads share one hook."""

    def __init__(self) -> None:
        self._lock, self._runs, self._undo = threading.Lock(), 0, ExitStack()
        self._heard: ContextVar[list[Notice] | None] = ContextVar("heard", default=None)

    def _install(self) -> None:
        show = warnings.showwarning

        def hear(
            message: Warning | str, category: type[Warning], filename: str, lineno: int, *rest: Any, **more: Any
        ) -> None:
            if (heard := self._heard.get()) is None:
                return show(message, category, filename, lineno, *rest, **more)
            _forget(str(message), category, lineno)
            importable = next(kind for kind in category.__mro__ if "<locals>" not in kind.__qualname__)
            if (notice := Notice(str(message), importable, filename, lineno)) not in heard:
                heard.append(notice)

        self._undo.callback(setattr, warnings, "showwarning", show)
        warnings.showwarning = hear

    @contextmanager
    def listening(self, heard: list[Notice]) -> Iterator[None]:
        with self._lock:
            if not self._runs:
                self._install()
            self._runs += 1
        token = self._heard.set(heard)
        try:
            yield
        finally:
            self._heard.reset(token)
            with self._lock:
                self._runs -= 1
                if not self._runs:
                    self._undo.close()


_LISTENER = _Listener()


@dataclass(frozen=True)
class Job:
    """What the runs of one sweep have in common."""

    reduce: Reduce | None
    cancellation: Cancellation
    caller: tuple[str, int]
    quiet: bool
    task: Task


def work(job: Job, run: Run, frozen: Frozen | bytes | None = None) -> tuple[object, list[Notice]]:
    """The run's result, and its warnings if the caller is another process. An exception carries them too."""
    heard: list[Notice] = []
    if job.cancellation.is_set():
        job.cancellation.withdraw()
        return None, heard
    token = CANCELLED.set(job.cancellation)
    try:
        listening = nullcontext() if job.caller == this_process() else _LISTENER.listening(heard)
        with quiet(job.quiet), setting(IS_WORKER, True), listening:
            checked: Frozen | None = pickle.loads(frozen) if isinstance(frozen, bytes) else frozen
            with checked.kept() if checked else nullcontext(Run()) as functions:
                solution = job.task(**{"progress": False, **run, **functions})
            return solution if job.reduce is None else job.reduce(solution), heard
    except KeyboardInterrupt:
        if job.cancellation.is_set():  # nobody waits for it, and Dask would shut the worker down
            job.cancellation.withdraw()
            return None, heard
        raise
    except Exception as error:
        if heard:
            vars(error)["_notices"] = heard
        raise
    finally:
        CANCELLED.reset(token)
