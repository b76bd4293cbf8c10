"""Running trials. On a grid that is too small for a team of threads, a spare core runs the next trial in advance."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import copy_context
from typing import NamedTuple

from fastdirac.basics.checks import Complexes
from fastdirac.basics.machine import available_cores
from fastdirac.physics.state_norms import MemberNorm
from fastdirac.runs.observing.base import Observer
from fastdirac.runs.observing.hooks import CANCELLED, StepCounter, heed_cancellation
from fastdirac.runs.records import Result, Setup
from fastdirac.schemes import REGISTRY
from fastdirac.solving.driver import Driver, begin_run
from fastdirac.solving.tolerance.difference import Mark
from fastdirac.solving.tolerance.trials import TrialRecorder

_SMALL = 2**14  # values of a state, up to which a team gains nothing
_LEAST_WORK = 2**23  # values times transforms: a shorter trial is mostly Python, which holds the GIL
_POLL_SECONDS = 0.1


class Trial(NamedTuple):
    result: Result
    marks: list[Mark] | None  # None if it blew up


class _InAdvance(NamedTuple):
    setup: Setup
    trial: Future[Trial]
    cancelled: threading.Event
    steps: list[float]  # that it has taken, and that the progress bar has not yet shown

    def is_for(self, setup: Setup) -> bool:
        return (self.setup.scheme, self.setup.schedule.row) == (setup.scheme, setup.schedule.row)


class TrialRunner:
    """A trial is the same whether or not it was run in advance, so the search does not depend on the threads."""

    def __init__(
        self,
        phi: Complexes,
        norms: Sequence[MemberNorm],
        threads: int,
        with_snapshots: bool,
        count: Callable[[float], object],
    ) -> None:
        self._phi, self._norms, self._threads = phi, norms, threads
        self._with_snapshots, self._count = with_snapshots, count
        self._in_advance: _InAdvance | None = None
        self._ending: list[Future[Trial]] = []  # they are cancelled, and stop after their present stretch

    def _run(
        self, setup: Setup, phi: Complexes, observers: Sequence[Observer], may_be_last: bool, started: float
    ) -> Trial:
        recorder = TrialRecorder(setup, self._norms, self._with_snapshots)
        engine = begin_run(setup, phi, self._threads)
        driver = Driver(engine, phi, recorder, observers, will_be_judged=may_be_last)
        return Trial(driver.run(started), recorder.marks)

    def run(
        self, setup: Setup, phi: Complexes, observers: Sequence[Observer], may_be_last: bool, started: float
    ) -> Trial:
        """It raises as `Driver.run` does."""
        found = self._in_advance
        if not (found and found.is_for(setup) and phi is self._phi and not observers):
            return self._run(setup, phi, [StepCounter(self._count), *observers], may_be_last, started)
        while wait([found.trial], _POLL_SECONDS).not_done:
            heed_cancellation()
            self._show_progress(found)
        self._show_progress(found)
        self._in_advance = None
        return found.trial.result()

    def _show_progress(self, found: _InAdvance) -> None:
        while found.steps:
            self._count(found.steps.pop())

    def has_a_spare_core_for(self, setup: Setup) -> bool:
        """Users' functions of time may not be safe on two threads."""
        work = self._phi.size * setup.schedule.steps * REGISTRY[setup.scheme].transforms[0]
        is_suitable = self._phi.size <= _SMALL and work >= _LEAST_WORK and not setup.model.driven
        return is_suitable and self._threads > 1 and available_cores() > 1

    def begin_in_advance(self, setup: Setup, started: float) -> None:
        """A trial that will probably be the next but one, and the last."""
        self.cancel()
        cancelled, steps = threading.Event(), list[float]()

        def run() -> Trial:
            CANCELLED.set(cancelled)
            return self._run(setup, self._phi, [StepCounter(steps.append)], may_be_last=True, started=started)

        pool = ThreadPoolExecutor(1)
        with suppress(RuntimeError):  # the process may have no more threads
            self._in_advance = _InAdvance(setup, pool.submit(copy_context().run, run), cancelled, steps)
        pool.shutdown(wait=False)

    def cancel(self, unless_for: Setup | None = None) -> None:
        """The trial in advance."""
        found = self._in_advance
        if found and not (unless_for and found.is_for(unless_for)):
            self._in_advance = None
            found.cancelled.set()
            self._ending.append(found.trial)

    def close(self) -> None:
        """No trial outlives this call."""
        self.cancel()
        wait(self._ending)
        self._ending.clear()
