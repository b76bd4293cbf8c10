"""`sweep`: many runs on an executor, with a bounded number in flight."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

import numpy as np

from fastdirac.basics import checks
from fastdirac.basics.machine import available_cores
from fastdirac.solving.driver import CANCELLED
from fastdirac.solving.progress import checked_progress, progress_bar
from fastdirac.solving.solution import Solution
from fastdirac.solving.solve import solve

Reduce = Callable[[Solution], Any]

_POLL_SECONDS = 1.0  # how often a waiting sweep looks whether its cluster has grown
_NAMED_FAILURES = 5


class SweepError(RuntimeError):
    """Some runs failed. ``errors`` maps their numbers to their exceptions, and ``results`` holds None for them."""

    def __init__(self, results: list[Any], errors: dict[int, BaseException]) -> None:
        super().__init__(results, errors)
        self.results, self.errors = results, errors

    def __str__(self) -> str:
        named = [f"\n  run {index}: {type(error).__name__}: {error}" for index, error in self.errors.items()]
        return (
            f"{len(self.errors)} of {len(self.results)} runs failed; see this error's .results and .errors"
            + "".join(named[:_NAMED_FAILURES])
        )


def _frozen(run: Any) -> dict[str, Any]:
    """A copy, since a generator may change one mapping, or one array, again and again."""
    if not isinstance(run, Mapping):
        raise TypeError(f"each run must be a mapping of solve's arguments, not {type(run).__name__}")
    return {
        key: deepcopy(value) if isinstance(value, np.ndarray | list | tuple) else value for key, value in run.items()
    }


def _work(run: dict[str, Any], reduce: Reduce | None) -> Any:
    solution = solve(**{"progress": False, **run})
    return solution if reduce is None else reduce(solution)


@contextmanager
def _workers(executor: Any) -> Iterator[tuple[Executor, Callable[[], int]]]:
    """An executor, and a function that tells how many runs it can do at once."""
    if executor is None:
        cancelled = threading.Event()
        with ThreadPoolExecutor(available_cores(), initializer=CANCELLED.set, initargs=(cancelled,)) as pool:
            try:
                yield pool, available_cores
            finally:
                cancelled.set()
    elif isinstance(executor, Executor):
        yield executor, lambda: getattr(executor, "_max_workers", None) or available_cores()
    elif hasattr(executor, "get_executor"):
        yield executor.get_executor(pure=False), lambda: max(1, sum(executor.nthreads().values()))
    else:
        raise TypeError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, not {type(executor).__name__}"
        )


class _Ledger:
    """The runs in flight, and what the others gave."""

    def __init__(self, count: Callable[[int], object]) -> None:
        self.pending: dict[Future[Any], int] = {}
        self.results: list[Any] = []
        self.errors: dict[int, BaseException] = {}
        self._count = count

    def submit(self, pool: Executor, run: Any, reduce: Reduce | None) -> None:
        index = len(self.results)
        self.results.append(None)
        try:
            self.pending[pool.submit(_work, _frozen(run), reduce)] = index
        except Exception as error:  # a broken pool, or a run that cannot be sent
            self.errors[index] = error
            self._count(1)

    def collect(self, timeout: float) -> None:
        for future in wait(self.pending, timeout, FIRST_COMPLETED).done:
            index = self.pending.pop(future)
            try:
                self.results[index] = future.result()
            except Exception as error:
                self.errors[index] = error
            self._count(1)

    def drain(self) -> None:
        while self.pending:
            self.collect(_POLL_SECONDS)


def sweep(
    runs: Iterable[Mapping[str, Any]],
    executor: Any = None,
    *,
    reduce: Reduce | None = None,
    progress: bool | None = None,
    max_pending: int | None = None,
) -> list[Any]:
    """Solve many runs, and return their solutions in order.

    Parameters
    ----------
    runs : iterable of mappings
        Each holds the keyword arguments of one `solve`. A generator is read as workers come free.
    executor : concurrent.futures.Executor or distributed.Client, optional
        By default, a thread for each available core. Yours is left open.
    reduce : function reduce(solution), optional
        Applied on the worker. Its value is returned in the place of the solution.
    progress : bool, optional
        As for `solve`; one bar counts the runs.
    max_pending : int, optional
        The most runs in flight. By default, twice the executor's workers.

    Raises
    ------
    SweepError
        After all runs have ended, if any failed. An exception that ends the sweep itself, such as
        KeyboardInterrupt, also has the results so far in its attribute ``results``.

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
    total = len(runs) if isinstance(runs, Sized) else None
    with _workers(executor) as (pool, size), progress_bar(checked_progress(progress), "sweep", "run", total) as count:
        ledger, limit = _Ledger(count), fixed or 2 * size()
        try:
            for run in runs:
                ledger.submit(pool, run, reduce)
                while len(ledger.pending) >= limit:
                    ledger.collect(_POLL_SECONDS)
                    limit = fixed or 2 * size()
            ledger.drain()
        except BaseException as error:
            if isinstance(error, Exception):  # the generator failed; the runs that it gave are sound
                ledger.drain()
            ledger.collect(0)
            for future in ledger.pending:
                future.cancel()
            error.results = ledger.results  # type: ignore[attr-defined]
            error.add_note("The sweep's results so far are in this exception's .results")
            raise
    if ledger.errors:
        errors = dict(sorted(ledger.errors.items()))
        raise SweepError(ledger.results, errors) from next(iter(errors.values()))
    return ledger.results
