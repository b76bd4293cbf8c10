"""The observers that keep snapshots."""

from abc import ABC, abstractmethod

import numpy as np

from fastdirac.basics.checks import Complexes
from fastdirac.engine.core import Checkpoint
from fastdirac.runs.observing.base import AtSavedTimes
from fastdirac.runs.observing.logbook import Logbook
from fastdirac.runs.records import Result, Setup, Stack


class Recorder(AtSavedTimes, ABC):
    """The one observer that every run has. The loop puts each state straight into its slot."""

    sees_whole_state = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.logbook = Logbook(setup.observing)

    @abstractmethod
    def slot(self) -> Complexes: ...

    @abstractmethod
    def finish(self, checkpoint: Checkpoint, status: str) -> None:
        """The slot holds the last state, unless that is the last snapshot."""

    def amend(self, result: Result) -> None:
        """Something was learnt of the run after its end."""

    @abstractmethod
    def snapshots(self) -> dict[str, Stack]:
        """By the name of each member of the state."""


class MemoryRecorder(Recorder):
    """Without snapshots, it has one slot that it uses again and again."""

    def __init__(self, setup: Setup, with_snapshots: bool = True) -> None:
        super().__init__(setup)
        # One more, for a last state that is not on the schedule. Pages that stay unused cost nothing.
        rows = with_snapshots * len(setup.schedule.save_steps) + 1
        self._states = np.empty((rows, *setup.model.state_shape), complex)
        self._with_snapshots = with_snapshots

    def slot(self) -> Complexes:
        slot: Complexes = self._states[self._with_snapshots * self.saved]
        return slot

    def at_stop(self, time: float, phi: Complexes) -> bool:
        self.saved += 1
        return False

    def finish(self, checkpoint: Checkpoint, status: str) -> None:
        """A run that ends early gains its last state as a snapshot."""
        schedule, step = self.setup.schedule, checkpoint.steps
        if status != "finished" and self._with_snapshots and step not in schedule.save_steps[: self.saved]:
            longer = schedule.saving(np.array([step]), np.array([schedule.time_of(step)]))
            self.setup = self.setup._replace(schedule=longer)
            self.saved += 1

    def snapshots(self) -> dict[str, Stack]:
        saved = self._states[: self._with_snapshots * self.saved]
        return dict(self.setup.model.state.split(saved, is_stack=True))
