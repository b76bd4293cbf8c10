"""Several threads on one run: plain Python threads, each inside the same kernel."""

import threading
from concurrent.futures import ThreadPoolExecutor

from fastdirac.basics.interrupts import uninterrupted
from fastdirac.engine import timeloop
from fastdirac.engine.header import BARRIER_AT
from fastdirac.lanes.kernel import Memory

_BROKEN = -(2**62)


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
            try:
                helpers = [pool.submit(work, rank) for rank in range(1, team)]
            except RuntimeError:  # the process may have no more threads
                gate.abort()
                return bool(timeloop.advance(memory, count, 0, 1))
            return all([work(0), *(helper.result() for helper in helpers)])
        finally:
            gate.abort()
