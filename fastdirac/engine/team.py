"""Several threads on one run: plain Python threads, each inside the same kernel."""

import threading
from concurrent.futures import ThreadPoolExecutor

from fastdirac.engine import stepping
from fastdirac.engine.interrupts import uninterrupted
from fastdirac.engine.machine import available_cores
from fastdirac.fourier.plan import Shape
from fastdirac.lanes.kernel import Memory

_LEAST_WORK = 2**18  # points times steps: less does not pay for starting a thread
_BROKEN = -(2**62)


def team_size(threads: int, shape: Shape, count: int) -> int:
    """How many of the threads asked for will help."""
    if shape.n * count < _LEAST_WORK:
        return 1
    return max(1, min(threads, shape.rows // 2, available_cores()))


def advance_together(memory: Memory, count: int, team: int) -> bool:
    stepping.set_barrier(memory, 0)
    gate = threading.Barrier(team)  # nobody enters the kernel unless all do

    def work(rank: int) -> bool:
        gate.wait()
        try:
            return bool(stepping.advance(memory, count, rank, team))
        except Exception:
            stepping.set_barrier(memory, _BROKEN)
            raise

    with uninterrupted(), ThreadPoolExecutor(team - 1) as pool:
        try:
            helpers = [pool.submit(work, rank) for rank in range(1, team)]
            return all([work(0), *(helper.result() for helper in helpers)])
        finally:
            gate.abort()
