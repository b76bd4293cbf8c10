"""Where a run's snapshots go: the interface, and the recorder that keeps them in memory."""

from typing import Any, Protocol

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.engine.core import Checkpoint, Engine
from fastdirac.solving.solution import Setup


class Recorder(Protocol):
    setup: Setup
    saved: int

    def begin(self, engine: Engine, phi: Complexes) -> None:
        """A new run starts from ``phi``."""

    def slot(self) -> Complexes:
        """An array for the next state."""

    def keep(self) -> None:
        """The slot holds the next snapshot."""

    def tick(self, engine: Engine) -> None:
        """Called between stretches of steps, with a finite state."""

    def finish(self, checkpoint: Checkpoint, status: str) -> None:
        """The slot holds the last state."""

    def snapshots(self) -> Any:
        """The snapshots so far."""


class MemoryRecorder:
    """Without snapshots, it has one slot that it uses again and again."""

    def __init__(self, setup: Setup, with_snapshots: bool = True) -> None:
        self.setup, self.saved = setup, 0
        # One more, for a last state that is not on the schedule. Pages that stay unused cost nothing.
        self._phi = np.empty(
            (with_snapshots * len(setup.schedule.save_steps) + 1, 2, *setup.equation.grid.shape), complex
        )
        self._with_snapshots = with_snapshots

    def begin(self, engine: Engine, phi: Complexes) -> None:
        """Memory needs no preparation."""

    def slot(self) -> Complexes:
        slot: Complexes = self._phi[self._with_snapshots * self.saved]
        return slot

    def keep(self) -> None:
        self.saved += 1

    def tick(self, engine: Engine) -> None:
        """Memory needs no checkpoints."""

    def finish(self, checkpoint: Checkpoint, status: str) -> None:
        """A run that ends early gains its last state as a snapshot."""
        schedule, step = self.setup.schedule, checkpoint.steps
        if status != "finished" and self._with_snapshots and step not in schedule.save_steps[: self.saved]:
            longer = schedule.saving(np.array([step]), np.array([schedule.time_of(step)]))
            self.setup = self.setup._replace(schedule=longer)
            self.keep()

    def snapshots(self) -> Complexes:
        return self._phi[: self._with_snapshots * self.saved]
