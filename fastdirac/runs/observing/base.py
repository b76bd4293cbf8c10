"""The interface between the time loop and its observers."""

from typing import NamedTuple

from fastdirac.basics.checks import Complexes
from fastdirac.engine.core import Engine
from fastdirac.engine.polling import Listener
from fastdirac.runs.records import Setup


class Stop(NamedTuple):
    """A time at which the state is wanted, and the last step at or before it."""

    step: int
    time: float


class Observer(Listener):
    """It sees a run as it goes. Each method does nothing until it is overridden."""

    sees_whole_state = False  # or only the spinor

    def begin(self, engine: Engine, phi: Complexes) -> None:
        """The run starts, or goes on, from ``phi``."""

    def after_steps(self, engine: Engine, count: int) -> None:
        """Called about ten times a second, or every few dozen steps if those take longer, with a finite state."""

    def next_stop(self) -> Stop | None:
        return None

    def at_stop(self, time: float, phi: Complexes) -> bool:
        """The state at its `next_stop`, which it must not change. True ends the run."""
        return False

    def end(self, engine: Engine) -> None:
        """The run ends, for whatever reason."""


class AtSavedTimes(Observer):
    def __init__(self, setup: Setup, saved: int = 0) -> None:
        self.setup, self.saved = setup, saved

    def next_stop(self) -> Stop | None:
        steps, times = self.setup.schedule.save_steps, self.setup.schedule.save_times
        return Stop(int(steps[self.saved]), float(times[self.saved])) if self.saved < len(steps) else None
