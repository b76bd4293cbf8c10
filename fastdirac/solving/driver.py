"""The loop that takes a stepper through a schedule."""

import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from time import perf_counter
from typing import Any

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes
from fastdirac.basics.interrupts import uninterrupted
from fastdirac.engine.stepper import Bookmark, Stepper
from fastdirac.solving.progress import progress_bar
from fastdirac.solving.recorder import Recorder
from fastdirac.solving.solution import BlowUpError, Solution

Callback = Callable[[float, Complexes], object]

# Ctrl-C reaches only the main thread. A sweep passes it on to the runs on its own threads by this event.
CANCELLED: ContextVar[threading.Event | None] = ContextVar("cancelled", default=None)


def checked_callback(callback: Any) -> Callback | None:
    if callback is not None and checks.parameters_if_called_with_two(callback) is None:
        raise TypeError(f"callback must be a function of two arguments, callback(t, phi), not {callback!r:.60}")
    return callback  # type: ignore[no-any-return]


class Driver:
    """``phi`` is the stepper's present state as it was given, which a transform would round."""

    def __init__(self, stepper: Stepper, phi: Complexes, recorder: Recorder, callback: Callback | None) -> None:
        self.stepper, self.recorder, self.callback = stepper, recorder, callback
        self.schedule = recorder.setup.schedule
        self.first_step, self.first_state = stepper.steps, phi
        self.latest: Complexes | None = None  # the present state, if it has just been observed
        self.bookmark: Bookmark | None = None  # the last state known to be finite

    def run(self, progress: bool | None, started: float) -> Solution:
        """Whatever ends the run early, its exception gets what was computed as ``solution``."""
        try:
            with progress_bar(progress, self.stepper.scheme, "step", self.schedule.steps, self.stepper.steps) as count:
                status = self._loop(count)
        except BaseException as error:
            if self.bookmark and not self.stepper.is_finite():
                self.bookmark.go_back()
            self._finish("interrupted" if isinstance(error, KeyboardInterrupt) else "failed", started, error)
            raise
        solution = self._finish(status, started, None)
        if status == "blew up":
            raise BlowUpError(self.schedule.time_of(solution.steps + 1), solution)
        return solution

    def _loop(self, count: Callable[[int], object]) -> str:
        stepper, recorder, schedule = self.stepper, self.recorder, self.schedule
        self.bookmark, cancelled = Bookmark(stepper), CANCELLED.get()
        while True:
            saving = recorder.saved < len(schedule.save_steps)
            goal = int(schedule.save_steps[recorder.saved]) if saving else schedule.steps
            while stepper.steps < goal:
                if cancelled and cancelled.is_set():
                    raise KeyboardInterrupt
                self.bookmark.set()
                self.latest = None
                count(stepper._advance_briefly(goal - stepper.steps))
                if not stepper.is_finite():
                    return self._retreat(self.bookmark)
                recorder.tick(stepper)
            phi = self._observe()
            if not np.isfinite(phi).all():  # finite spectra can still overflow in space
                return self._retreat(self.bookmark)
            self.latest = phi
            if not saving:
                return "finished"
            recorder.keep()
            answer = self.callback(schedule.time_of(goal), phi.copy()) if self.callback else None
            if goal == schedule.steps:
                return "finished"
            if isinstance(answer, bool | np.bool_) and answer:
                return "stopped"

    def _observe(self) -> Complexes:
        """Put the present state into the recorder's slot."""
        slot = self.recorder.slot()
        if self.stepper.steps != self.first_step:
            return self.stepper.get_state(slot)
        slot[:] = self.first_state
        return slot

    def _retreat(self, bookmark: Bookmark) -> str:
        """Repeat the last stretch step by step, and stop at the last finite state."""
        stepper, failed = self.stepper, self.stepper.steps
        bookmark.go_back()
        while stepper.steps < failed and stepper.is_finite() and np.isfinite(self._observe()).all():
            bookmark.set()
            stepper.advance(1)
        bookmark.go_back()
        return "blew up"

    def _finish(self, status: str, started: float, error: BaseException | None) -> Solution:
        self.bookmark = None  # its memory serves the checkpoint
        stepper, recorder = self.stepper, self.recorder
        with uninterrupted():
            last, checkpoint = self._observe() if self.latest is None else self.latest, stepper._checkpoint()
            try:
                recorder.finish(checkpoint, status)
            except OSError as failure:
                if error is None:
                    error = failure
                    raise
                error.add_note(f"The last checkpoint could not be written: {failure}")
            finally:
                seconds = perf_counter() - started
                solution = Solution(
                    recorder.setup, recorder.snapshots(), last, stepper.steps, checkpoint, status, seconds
                )
                if error is not None:
                    with suppress(AttributeError):  # an exception may refuse attributes
                        error.solution = solution  # type: ignore[attr-defined]
                        error.add_note(f"The run reached t = {solution.t_final:g}; see this exception's .solution")
        return solution
