"""`sweep`: many runs on an executor, with a bounded number in flight."""

from collections.abc import Callable, Iterable, Mapping, Sized
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from fastdirac.basics import checks
from fastdirac.basics.interrupts import is_from_handler, relaying_sigterm
from fastdirac.solving.progress import checked_progress, progress_bar
from fastdirac.solving.solve import solve
from fastdirac.studies.failures import Failures
from fastdirac.studies.freezing import Freezer, Frozen, Order, checked_run, warn_of_late_binding
from fastdirac.studies.pools import AnyExecutor, Cancellation, Pool, open_pool
from fastdirac.studies.worker import Job, Notice, Reduce, Registry, Task, this_process, work

RESULTS_NOTE = "The sweep's results so far are in this exception's .results"
_POLL_SECONDS = 0.5  # how often a waiting sweep looks whether its cluster has grown or gone


class _Ledger:
    """The runs in flight, and what the others gave."""

    def __init__(self, pool: Pool, job: Job, freezer: Freezer | None, count: Callable[[int], object]) -> None:
        self.pending: dict[int, tuple[Future[Any], Frozen | None]] = {}  # by the run's number
        self.results: list[Any] = []
        self.failures = Failures(keep_solutions=job.reduce is None)
        self._pool, self._job, self._freezer, self._count = pool, job, freezer, count
        self._ended: SimpleQueue[int] = SimpleQueue()
        self._warned: dict[str, Registry] = {}
        self._size = pool.size()

    def submit(self, given: object) -> None:
        index, ended = len(self.results), self._ended
        self.results.append(None)
        try:
            order = self._freezer.order(checked_run(given)) if self._freezer else Order(checked_run(given))
            if order.alone:
                self.drain()
                return self._receive(index, partial(work, replace(self._job, cancellation=Cancellation()), order.run))
            future = self._pool.submit(work, self._job, order.run, order.packed or order.frozen)
        except Exception as error:  # a broken pool, or a run that cannot be sent
            self._fail(index, error)
        else:
            self.pending[index] = future, order.frozen
            future.add_done_callback(lambda _: ended.put(index))

    def verify(self) -> None:
        """Fail the runs on this process's threads whose world the generator has just changed under them."""
        for index, (future, frozen) in list(self.pending.items()) if self._pool.is_local else ():
            try:
                if frozen:
                    frozen.verify()
            except RuntimeError as error:
                future.cancel()
                del self.pending[index]
                self._fail(index, error)

    def _fail(self, index: int, error: Exception) -> None:
        """What a handler of this process raised is meant for the caller, and is no fault of a run."""
        if is_from_handler(error):
            raise error
        self.failures.add(index, error)
        self._count(1)

    def collect(self, timeout: float) -> None:
        """Take in the runs that have ended, waiting so long for the first."""
        with suppress(Empty):
            while True:
                index, timeout = self._ended.get(timeout=timeout), 0
                if index in self.pending:
                    self._receive(index, self.pending[index][0].result)
                    del self.pending[index]

    def _receive(self, index: int, outcome: Callable[[], tuple[object, list[Notice]]]) -> None:
        result, failure = None, None
        try:
            result, notices = outcome()
        except Exception as error:
            failure, notices = error, vars(error).pop("_notices", [])
        try:
            for notice in notices:
                notice.repeat(self._warned.setdefault(notice.filename, {}))
        except Warning as error:  # the caller's filters make it one
            failure = failure or error
        if failure is not None:
            return self._fail(index, failure)
        self.results[index] = result
        self._count(1)

    def wait_until_below(self, limit: Callable[[int], int]) -> None:
        """``limit`` makes the most runs in flight from the pool's present size."""
        self.collect(0)
        while len(self.pending) >= limit(self._size):
            self.collect(_POLL_SECONDS)
            if self.pending:
                self._size = self._pool.size()

    def drain(self) -> None:
        self.verify()
        self.wait_until_below(lambda _: 1)

    def cancel(self) -> None:
        try:
            self.collect(0)
        finally:
            self._pool.cancellation.set()
            for future, _ in self.pending.values():
                with suppress(Exception):  # its client may be gone
                    future.cancel()


def sweep(
    runs: Iterable[Mapping[str, object]],
    executor: AnyExecutor = None,
    *,
    reduce: Reduce | None = None,
    progress: bool | None = None,
    max_pending: int | None = None,
) -> list[Any]:
    """Call `solve` for many sets of arguments in parallel.

    Parameters
    ----------
    runs : iterable of mappings
        The keyword arguments of `solve` for each run. A generator is consumed as workers become free. Each run either
        gives the same result as it would in a plain loop, or fails with an error that explains what to change.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to execute the runs. The default is one thread for each available core. An executor that you pass is not
        shut down.
    reduce : callable, optional
        A function ``reduce(solution)`` that is applied on the worker. Its value is returned instead of the solution.
    progress : bool, optional
        As for `solve`. A single bar counts the completed runs.
    max_pending : int, optional
        The maximum number of runs that are submitted but not yet finished. The default is twice the number of workers.

    Returns
    -------
    list
        The solutions, or the values of ``reduce``, in the order of ``runs``.

    Raises
    ------
    SweepError
        If any run failed. It is raised after all runs have ended, but the first failure other than a blow-up is logged
        immediately. An exception that ends the sweep itself, such as KeyboardInterrupt, also holds the results so far
        in its attribute ``results``.

    Examples
    --------
    >>> import fastdirac as fd
    >>> grid = fd.Grid(64)
    >>> shared = dict(equation=fd.Dirac(grid), phi0=fd.rough_data(grid, 2, seed=0), t_end=1)
    >>> fd.sweep([dict(shared, dt=0.1), dict(shared, dt=0.05)], reduce=lambda solution: solution.steps)
    [10, 20]
    """
    if isinstance(runs, Mapping) or not isinstance(runs, Iterable):
        raise TypeError(f"runs must be a list or generator of mappings, not one {type(runs).__name__}")
    if reduce is not None and not callable(reduce):
        raise TypeError(f"reduce must be a function reduce(solution), not {type(reduce).__name__}")
    fixed = 0 if max_pending is None else checks.integer("max_pending", max_pending, 1)
    if isinstance(runs, list | tuple):
        warn_of_late_binding(runs)
    return solve_all(runs, executor, reduce, progress, fixed)


def solve_all(
    runs: Iterable[Mapping[str, object]],
    executor: AnyExecutor,
    reduce: Reduce | None,
    progress: bool | None,
    fixed: int = 0,
    quiet: bool = False,
    task: Task = solve,
) -> list[Any]:
    """`sweep` on checked arguments. ``quiet`` runs give no `AccuracyWarning`."""
    total, lazy = len(runs) if isinstance(runs, Sized) else None, not isinstance(runs, list | tuple)
    with (
        relaying_sigterm(),
        open_pool(executor) as pool,
        progress_bar(checked_progress(progress), "sweep", "run", total) as count,
    ):
        freezer = None if pool.is_local and fixed == 1 else Freezer(lazy, pool.is_local, pool.own_globals)
        ledger = _Ledger(pool, Job(reduce, pool.cancellation, this_process(), quiet, task), freezer, count)
        try:
            try:
                for run in runs:
                    ledger.verify()
                    ledger.submit(run)
                    ledger.wait_until_below(lambda size: fixed or 2 * size)
            except Exception as error:
                if not is_from_handler(error):  # if the generator failed, the runs that it gave are sound
                    ledger.drain()
                raise
            ledger.drain()
        except BaseException as error:
            ledger.cancel()
            error.results = ledger.results  # type: ignore[attr-defined]
            error.add_note(RESULTS_NOTE)
            raise
    ledger.failures.raise_if_any(ledger.results)
    return ledger.results
