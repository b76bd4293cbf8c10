"""The observers that keep no states: the diagnostics, a sweep's cancellation, the progress bar, and the user's own."""

import threading
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from typing import Any

from fastdirac.basics import checks
from fastdirac.basics.checks import Complexes
from fastdirac.basics.interrupts import heed_termination, is_terminating
from fastdirac.engine.core import Engine
from fastdirac.physics.whole_state import for_users
from fastdirac.runs.observing.base import AtSavedTimes, Observer, Stop
from fastdirac.runs.observing.logbook import Logbook
from fastdirac.runs.records import Setup

Callback = Callable[[float, Any], object]  # it gets a spinor, or a `CoupledState`
Observe = Mapping[str, Callback]

# Ctrl-C reaches only the main thread. A sweep passes it on to the runs on its own threads by this event.
CANCELLED: ContextVar[threading.Event | None] = ContextVar("cancelled", default=None)


def heed_cancellation() -> None:
    heed_termination()
    if (cancelled := CANCELLED.get()) and cancelled.is_set():
        raise KeyboardInterrupt


class DiagnosticsObserver(Observer):
    """The engine looks at the charge and the spectrum between these two calls by itself."""

    def begin(self, engine: Engine, phi: Complexes) -> None:
        engine.start_diagnostics()

    def end(self, engine: Engine) -> None:
        engine.look()


class CancellationObserver(Observer):
    def wants_a_pause(self) -> bool:
        cancelled = CANCELLED.get()
        return is_terminating() or bool(cancelled and cancelled.is_set())

    def within_step(self, fraction: float) -> None:
        heed_cancellation()

    def after_steps(self, engine: Engine, count: int) -> None:
        heed_cancellation()


class StepCounter(Observer):
    """``add`` gets the steps, and the fractions of a long one."""

    def __init__(self, add: Callable[[float], object]) -> None:
        self._add, self._ahead = add, 0.0

    def within_step(self, fraction: float) -> None:
        if fraction > self._ahead:
            self._add(fraction - self._ahead)
            self._ahead = fraction

    def after_steps(self, engine: Engine, count: int) -> None:
        self._add(count - self._ahead if self._ahead else count)
        self._ahead = 0.0


class CallbackObserver(AtSavedTimes):
    sees_whole_state = True

    def __init__(self, setup: Setup, saved: int, callback: Callback) -> None:
        super().__init__(setup, saved)
        self._callback = callback

    def at_stop(self, time: float, phi: Complexes) -> bool:
        self.saved += 1
        return checks.is_true(self._callback(time, for_users(self.setup.model.state, phi)))


class MeasuringObserver(Observer):
    """It calls the functions of ``observe``."""

    sees_whole_state = True

    def __init__(self, setup: Setup, logbook: Logbook, observe: Observe) -> None:
        assert setup.observing
        self._times, self._logbook, self._observe = setup.observing.times, logbook, observe
        self._steps, self._layout = setup.schedule.steps_for(self._times), setup.model.state

    def next_stop(self) -> Stop | None:
        row = self._logbook.count
        return Stop(int(self._steps[row]), float(self._times[row])) if row < len(self._times) else None

    def at_stop(self, time: float, phi: Complexes) -> bool:
        for name, function in self._observe.items():
            try:
                value = function(time, for_users(self._layout, phi))
            except Exception as error:
                error.add_note(f"while computing observe[{name!r}] at t = {time:g}")
                raise
            self._logbook.enter(name, time, value)
        self._logbook.count += 1
        return False
