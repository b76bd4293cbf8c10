"""Several threads on one run: plain Python threads, each inside the same kernel."""

import threading
from concurrent.futures import ThreadPoolExecutor

from fastdirac.basics.interrupts import uninterrupted
from fastdirac.basics.machine import available_cores
from fastdirac.engine import timeloop
from fastdirac.engine.header import BARRIER_AT
from fastdirac.lanes.kernel import Memory

_LEAST_WORK = 2**18  # points times steps: less does not pay for starting a thread
_OPENING, _TRIAL_INTERVAL = 5, 10  # in stretches
_BROKEN = -(2**62)


class TeamSizer:
    """Decides how many threads take the next stretch of steps.

    Cores that share no cache, or are busy, make a team slower than one thread. The bits are the
    same either way, so the choice can follow the clock: the slower way gets only a rare trial.
    """

    def __init__(self, threads: int, points: int, tiles: int) -> None:
        self._points, self._most = points, min(threads, tiles, available_cores()) if threads > 1 else 1
        self._pace = {self._most: 0.0, 1: 0.0}  # seconds a step, by size
        self._stretches = 0
        self.is_trying = False  # whether the last size was given only to measure its pace

    def size(self, count: int) -> int:
        self.is_trying = False
        if self._most == 1 or self._points * count < _LEAST_WORK:
            return 1
        self._stretches += 1
        if self._stretches <= _OPENING:  # the first ones also pay for fresh pages and cold caches
            self.is_trying = True
            return self._most if self._stretches % 2 else 1
        faster, slower = sorted(self._pace, key=self._pace.__getitem__)
        self.is_trying = self._stretches % _TRIAL_INTERVAL == 0
        return slower if self.is_trying else faster

    def note(self, size: int, count: int, pace: float) -> None:
        if self._points * count >= _LEAST_WORK:
            self._pace[size] = pace


def advance_together(memory: Memory, count: int, team: int) -> bool:
    barrier = memory[BARRIER_AT:].view("i8")
    barrier[0] = 0
    gate = threading.Barrier(team)  # nobody enters the kernel unless all do

    def work(rank: int) -> bool:
        gate.wait()
        try:
            return bool(timeloop.advance(memory, count, rank, team))
        except Exception:
            barrier[0] = _BROKEN
            raise

    with uninterrupted(), ThreadPoolExecutor(team - 1) as pool:
        try:
            helpers = [pool.submit(work, rank) for rank in range(1, team)]
            return all([work(0), *(helper.result() for helper in helpers)])
        finally:
            gate.abort()
