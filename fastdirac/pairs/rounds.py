"""A round of runs, distributed over the workers of an executor by the machinery of `sweep`."""

from collections.abc import Callable

from fastdirac.basics.checks import Complexes
from fastdirac.pairs.batch import Gaps, Measured, Transition, joined, run_batch
from fastdirac.pairs.store import PairStore
from fastdirac.physics.equations import Equation
from fastdirac.studies.failures import SweepError
from fastdirac.studies.pools import AnyExecutor, open_pool
from fastdirac.studies.sweep import RESULTS_NOTE, solve_all

LARGEST_BATCH = 8  # states that a worker holds at a time


def workers_of(executor: AnyExecutor) -> int:
    with open_pool(executor) as pool:
        return pool.size()


class Rounds:
    """``runs`` counts the states that have been run. A round that the store holds is read, and not run again."""

    def __init__(
        self,
        equation: Equation,
        gaps: Gaps,
        executor: AnyExecutor,
        store: PairStore | None,
        count: Callable[[float], object],
    ) -> None:
        self._equation, self._gaps, self._executor, self._store, self._count = equation, gaps, executor, store, count
        self.runs = 0

    def _computed(self, transition: Transition, amplitudes: Complexes) -> Measured:
        """Batches of 2ʲ states keep the sums the same, to the bit, on any executor."""
        share = -(-len(amplitudes) // workers_of(self._executor))
        size = min(1 << (share - 1).bit_length(), LARGEST_BATCH)
        shared = {
            "equation": self._equation,
            "t_start": transition.course.spans[0].start,
            "t_end": transition.course.spans[-1].end,
            "transition": transition,
            "gaps": self._gaps,
        }
        batches = [{**shared, "amplitudes": amplitudes[j : j + size]} for j in range(0, len(amplitudes), size)]
        try:
            return joined(solve_all(batches, self._executor, reduce=None, progress=False, task=run_batch))
        except SweepError as failure:
            raise next(iter(failure.errors.values())) from None
        except BaseException as error:  # the user has started no sweep
            if vars(error).pop("results", None) is not None:
                error.__notes__.remove(RESULTS_NOTE)
            raise

    def run(self, transition: Transition, amplitudes: Complexes) -> Measured:
        measured = self._store.next_round(transition, amplitudes) if self._store else None
        if measured is None:
            measured = self._computed(transition, amplitudes)
            if self._store:
                self._store.add_round(transition, amplitudes, measured)
        self.runs += len(amplitudes)
        self._count(len(amplitudes))
        return measured
