"""The loop that takes a run through a schedule."""

import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes
from fastdirac.basics.interrupts import uninterrupted
from fastdirac.engine.core import Bookmark, Engine
from fastdirac.engine.creation import new_engine
from fastdirac.solving.recorder import Recorder
from fastdirac.solving.solution import BlowUpError, Setup, Solution

Callback = Callable[[float, Complexes], object]

_HUGE = 1e300  # a state this large cannot start a side step

# Ctrl-C reaches only the main thread. A sweep passes it on to the runs on its own threads by this event.
CANCELLED: ContextVar[threading.Event | None] = ContextVar("cancelled", default=None)


def checked_callback(callback: Any) -> Callback | None:
    names = [parameter.name for parameter in checks.positional_parameters(callback)] if callable(callback) else []
    swapped = names[1:2] in (["t"], ["time"]) and names[0] not in ("t", "time")
    if callback is not None and (swapped or not checks.takes(callback, 2)):
        raise TypeError(f"callback must be a function of two arguments, callback(t, phi), not {callback!r:.60}")
    return callback  # type: ignore[no-any-return]


def status_after(error: BaseException) -> str:
    return "interrupted" if isinstance(error, KeyboardInterrupt | SystemExit) else "failed"


def attach(error: BaseException, solution: Solution) -> None:
    with suppress(AttributeError):  # an exception may refuse attributes
        error.solution = solution  # type: ignore[attr-defined]
        error.add_note(f"The run reached t = {solution.t_final:g}; see this exception's .solution")


def begin_run(setup: Setup, phi: Complexes, threads: int) -> Engine:
    run = engine_for(setup, threads)
    run.set_state(phi)
    run.watch(None)
    return run


def engine_for(setup: Setup, threads: int) -> Engine:
    schedule = setup.schedule
    return new_engine(setup.equation, schedule.dt, setup.scheme, schedule.t_start, setup.fft, threads, setup.dealias)


class Driver:
    """``phi`` is the run's present state as it was given, which a transform would round."""

    def __init__(self, engine: Engine, phi: Complexes, recorder: Recorder, callback: Callback | None = None) -> None:
        self.engine, self.recorder, self.callback = engine, recorder, callback
        self.schedule = recorder.setup.schedule
        self.first_time, self.first_state = self.schedule.reached(engine.steps, recorder.saved), phi
        self.first_step = engine.steps
        self.latest: Complexes | None = None  # the present state, if it has just been observed
        self.bookmark: Bookmark | None = None  # the last state known to be finite
        self.side: Engine | None = None  # for times between steps
        self.solution: Solution | None = None

    def run(self, count: Callable[[int], object], started: float) -> Solution:
        """Whatever ends the run early, its exception gets what was computed as ``solution``."""
        try:
            status = self._loop(count)
        except BaseException as error:
            if self.bookmark and not self.engine.is_finite():
                self.bookmark.go_back()
            self._finish(status_after(error), started, error)
            raise
        try:
            solution = self._finish(status, started, None)
        except KeyboardInterrupt as error:  # held back until the run was wound up
            if self.solution:
                attach(error, replace(self.solution, status=status_after(error)))
            raise
        if status == "blew up":
            raise BlowUpError(self.schedule.time_of(solution.steps + 1), solution)
        return solution

    def _loop(self, count: Callable[[int], object]) -> str:
        engine, recorder, schedule = self.engine, self.recorder, self.schedule
        self.bookmark, cancelled = Bookmark(engine), CANCELLED.get()
        self.bookmark.set()
        marked = engine.steps
        while True:
            saving = recorder.saved < len(schedule.save_steps)
            goal = int(schedule.save_steps[recorder.saved]) if saving else schedule.steps
            time = float(schedule.save_times[recorder.saved]) if saving else schedule.t_end
            self.latest = None
            while True:
                if cancelled and cancelled.is_set():
                    raise KeyboardInterrupt
                if engine.steps >= goal:
                    break
                if engine.steps != marked:
                    self.bookmark.set()
                count(engine.advance_briefly(goal - engine.steps))
                if not engine.is_finite():
                    return self._retreat(self.bookmark)
                recorder.tick(engine)
            phi = self._observe(time)
            if not np.isfinite(phi).all():  # finite spectra can still overflow in space
                return self._retreat(self.bookmark)
            self.latest = phi
            if not saving:
                return "finished"
            recorder.keep()
            answer = self.callback(time, phi.copy()) if self.callback else None
            if time == schedule.t_end:
                return "finished"
            if checks.is_true(answer):
                return "stopped"

    def _observe(self, time: float | None = None) -> Complexes:
        """Put into the recorder's slot the state at this step or, by a side step, at a time soon after it."""
        slot, step, schedule = self.recorder.slot(), self.engine.steps, self.schedule
        time = schedule.reached(step, self.recorder.saved) if time is None else time
        if step == self.first_step and (time == self.first_time or not schedule.exact):
            slot[:] = self.first_state
            return slot
        self.engine.get_state(slot)
        if not schedule.exact or schedule.is_on(step, time) or not np.abs(slot).max() < _HUGE:
            return slot
        self.side = self.side or engine_for(self.recorder.setup, 1)
        self.side.restart(self.engine.time(), (time - schedule.t_start) - step * schedule.dt)
        self.side.set_state(slot)
        self.side.advance(1)
        return self.side.get_state(slot)

    def _retreat(self, bookmark: Bookmark) -> str:
        """Repeat the last stretch step by step, and stop at the last finite state."""
        engine, failed = self.engine, self.engine.steps
        bookmark.go_back()
        while engine.steps < failed and engine.is_finite() and np.isfinite(self._observe()).all():
            bookmark.set()
            engine.advance(1)
        bookmark.go_back()
        return "blew up"

    def _finish(self, status: str, started: float, error: BaseException | None) -> Solution:
        self.bookmark = None  # its memory serves the checkpoint
        engine, recorder = self.engine, self.recorder
        with uninterrupted():
            last = self._observe() if self.latest is None else self.latest
            self.side = None
            engine.look()
            checkpoint = engine.checkpoint()
            try:
                recorder.finish(checkpoint, status)
            except OSError as failure:
                if error is None:
                    error = failure
                    raise
                error.add_note(f"The last checkpoint could not be written: {failure}")
            finally:
                seconds = perf_counter() - started
                self.solution = Solution(
                    recorder.setup, recorder.snapshots(), last, engine.steps, checkpoint, status, seconds
                )
                if error is not None:
                    attach(error, self.solution)
        return self.solution
