"""One face for the executors that a sweep runs on, and the way Ctrl-C gets to their workers."""

import atexit
import os
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from fastdirac.basics import closures
from fastdirac.basics.machine import available_cores


class Cancellation(threading.Event):
    """An event that reaches the other processes of this machine too, as an empty file."""

    def __init__(self, marker: str | None = None) -> None:
        super().__init__()
        self._marker = marker

    def __reduce__(self) -> tuple[Any, ...]:
        return Cancellation, (self._marker,)

    def set(self) -> None:
        super().set()
        if self._marker:
            atexit.register(Path(self._marker).unlink, missing_ok=True)  # a queued run may look long after
            with suppress(OSError):
                Path(self._marker).touch(exist_ok=False)

    def is_set(self) -> bool:
        return super().is_set() or (self._marker is not None and os.path.exists(self._marker))


class _DaskCancellation(Cancellation):
    """Dask tells a worker that a task is cancelled, but leaves it to the task to stop."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _DaskCancellation, ()

    def is_set(self) -> bool:
        from distributed import get_worker

        worker = get_worker()
        task = worker.state.tasks.get(worker.get_current_task())
        return task is None or task.state == "cancelled"


class Pool(NamedTuple):
    submit: Callable[..., Any]  # returns a future, of concurrent.futures or of Dask
    size: Callable[[], int]  # how many runs it can do at once
    cancellation: Cancellation
    own_globals: frozenset[str] = frozenset()  # those that each worker sets for itself


def _dask_threads(client: Any) -> int:
    if client.status in ("closing", "closed"):
        raise RuntimeError("executor is a Dask client that is closed; sweep inside its `with` block, or make a new one")
    return max(1, sum(client.nthreads().values()))


def _marker() -> str | None:
    try:
        return os.path.join(tempfile.gettempdir(), f"fastdirac-{uuid.uuid4().hex}.cancelled")
    except OSError:  # no folder is writable
        return None


@contextmanager
def open_pool(executor: Any) -> Iterator[Pool]:
    if executor is None:
        with ThreadPoolExecutor(available_cores()) as threads:
            yield Pool(threads.submit, available_cores, Cancellation())
    elif isinstance(executor, Executor):
        initializer = getattr(executor, "_initializer", None)
        yield Pool(
            executor.submit,
            lambda: getattr(executor, "_max_workers", None) or available_cores(),
            Cancellation(None if isinstance(executor, ThreadPoolExecutor) else _marker()),
            closures.assigned_globals(initializer) if initializer and hasattr(initializer, "__code__") else frozenset(),
        )
    elif hasattr(executor, "get_executor"):  # whose futures never end if a result cannot be fetched
        yield Pool(partial(executor.submit, pure=False), partial(_dask_threads, executor), _DaskCancellation())
    else:
        raise TypeError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, not {type(executor).__name__}"
        )
