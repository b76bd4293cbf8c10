"""Several threads on one run: plain Python threads, each inside the same kernel."""

import threading

from fastdirac.engine import stepping
from fastdirac.engine.interrupts import uninterrupted
from fastdirac.engine.machine import available_cores
from fastdirac.fourier.plan import Shape
from fastdirac.lanes.kernel import Memory

_LEAST_WORK = 2**18  # points times steps: less does not pay for starting a thread


def team_size(threads: int, shape: Shape, count: int) -> int:
    """How many of the threads asked for will help."""
    if shape.n * count < _LEAST_WORK:
        return 1
    return max(1, min(threads, shape.rows // 2, available_cores()))


def advance_together(memory: Memory, count: int, team: int) -> bool:
    stepping.reset_barrier(memory)
    gate = threading.Barrier(team)  # nobody enters the kernel unless all do

    def assist(rank: int) -> None:
        try:
            gate.wait()
        except threading.BrokenBarrierError:
            return
        stepping.advance(memory, count, rank, team)

    helpers = [threading.Thread(target=assist, args=(rank,), daemon=True) for rank in range(1, team)]
    with uninterrupted():
        try:
            for helper in helpers:
                helper.start()
            gate.wait()
        except BaseException:
            gate.abort()
            raise
        complete: bool = stepping.advance(memory, count, 0, team)
        for helper in helpers:
            helper.join()
    return complete
