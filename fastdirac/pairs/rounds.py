"""A batch of runs, distributed over the workers of an executor by the machinery of `sweep`."""

from collections.abc import Callable, Sequence

from fastdirac.basics.checks import Complexes
from fastdirac.pairs.batch import Course, Measured, joined, run_batch
from fastdirac.physics.equations import Equation
from fastdirac.studies.failures import SweepError
from fastdirac.studies.pools import AnyExecutor, open_pool
from fastdirac.studies.sweep import solve_all

_LARGEST_BATCH = 8  # states that a worker holds at a time


class Rounds:
    """``runs`` counts the states that have been run."""

    def __init__(self, equation: Equation, executor: AnyExecutor, count: Callable[[float], object]) -> None:
        self._equation, self._executor, self._count = equation, executor, count
        self.runs = 0

    def workers(self) -> int:
        with open_pool(self._executor) as pool:
            return pool.size()

    def run(self, course: Course, sign: int, amplitudes: Complexes, kept: Sequence[int] = ()) -> Measured:
        """Batches of 2ʲ states keep the sums the same, to the bit, on any executor."""
        share = -(-len(amplitudes) // self.workers())
        size = min(1 << (share - 1).bit_length(), _LARGEST_BATCH)
        shared = {
            "equation": self._equation,
            "t_start": course.spans[0].start,
            "t_end": course.spans[-1].end,
            "course": course,
            "sign": sign,
            "kept": tuple(kept),
        }
        batches = [{**shared, "amplitudes": amplitudes[j : j + size]} for j in range(0, len(amplitudes), size)]
        try:
            measured = solve_all(batches, self._executor, reduce=None, progress=False, task=run_batch)
        except SweepError as failure:
            raise next(iter(failure.errors.values())) from None
        self.runs += len(amplitudes)
        self._count(len(amplitudes))
        return joined(measured)
