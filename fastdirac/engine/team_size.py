"""How many threads take the next stretch of steps.

Cores that share no cache, or are busy, make a team slower than one thread. The bits are the same either way, so the
choice can follow the clock. Now and then a *comparison* times a short stretch with the team, and another without it.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from time import perf_counter, thread_time
from typing import NamedTuple

from fastdirac.basics.machine import available_cores

_LEAST_WORK = 2**21  # values times transforms: less does not pay for starting a thread
_COMPARED_WORK, _COMPARED_TRANSFORMS = 2**23, 32  # at least, in each stretch of a comparison
_LARGE = 2**17  # values of a state, from which a team is presumed to pay
_COMPARING = 0.02  # the share of the time that comparisons may lose
_OWN_CORE = 0.75  # a thread that runs for less of the time has to share its core


class Shift(NamedTuple):
    """The threads that take a stretch."""

    team: int
    most_steps: float = math.inf


class Clock(NamedTuple):
    wall: float
    thread: float  # for how long this thread has run

    @classmethod
    def now(cls) -> "Clock":
        return cls(perf_counter(), thread_time())


@dataclass
class _Experience:
    """What the runs of one size have shown in this process. The trials of `tol` are too short to learn it alone."""

    does_team_pay: bool
    seconds_to_comparison: float = 0.0


@lru_cache(64)
def _experience(values: int, team: int) -> _Experience:
    return _Experience(does_team_pay=values >= _LARGE)


class TeamSizer:
    """For a state of so many ``values``, and a step of so many ``transforms``."""

    def __init__(self, threads: int, tiles: int, values: int, transforms: int) -> None:
        self._most = min(threads, tiles, available_cores()) if threads > 1 else 1
        self._step_work = values * transforms
        self._compared_steps = math.ceil(max(_COMPARED_WORK / values, _COMPARED_TRANSFORMS) / transforms)
        self._experience = _experience(values, self._most)
        self._paces: dict[int, float] = {}  # seconds a step in the present comparison, by the size of the team
        self._is_first, self._is_comparing, self._is_busy = True, False, False
        self._began = Clock.now() if self._most > 1 else Clock(0.0, 0.0)

    def _lap(self) -> float:
        """The seconds since the stretch began. They show whether other programs need the cores."""
        now = Clock.now()
        seconds = now.wall - self._began.wall
        self._is_busy = now.thread - self._began.thread < _OWN_CORE * seconds
        return seconds

    def begin(self, steps: int) -> Shift:
        """A stretch of at most so many steps."""
        if self._most == 1:
            return Shift(team=1)
        if self._is_first:
            self._lap()
        self._began, self._is_comparing = Clock.now(), False
        if self._is_busy or steps * self._step_work < _LEAST_WORK:
            return Shift(team=1)
        usual, other = (self._most, 1) if self._experience.does_team_pay else (1, self._most)
        if self._is_first or self._experience.seconds_to_comparison > 0:  # the first also pays for fresh pages
            return Shift(usual)
        self._is_comparing = True
        return Shift(other if usual in self._paces else usual, self._compared_steps)

    def end(self, team: int, steps: int) -> None:
        if self._most == 1:
            return
        seconds, experience = self._lap(), self._experience
        self._is_first = False
        experience.seconds_to_comparison -= seconds
        if self._is_comparing and steps:
            self._paces[team] = seconds / steps
        if len(self._paces) == 2:
            alone, together = self._paces.pop(1), self._paces.pop(self._most)
            experience.does_team_pay = together < alone
            lost = max(abs(together - alone), min(together, alone) / 4) * steps  # a short stretch is slower anyway
            experience.seconds_to_comparison = lost / _COMPARING
