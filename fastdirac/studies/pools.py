"""A common interface to the executors of a sweep, and the delivery of Ctrl-C to their workers."""

import atexit
import os
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from inspect import ismodule
from pathlib import Path
from types import FunctionType
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from fastdirac.basics import closures
from fastdirac.basics.machine import available_cores

if TYPE_CHECKING:
    from distributed import Client

AnyExecutor: TypeAlias = "Executor | Client | None"


class Cancellation(threading.Event):
    """An event that reaches the other processes of this machine too, as an empty file."""

    def __init__(self, marker: str | None = None) -> None:
        super().__init__()
        self._marker = marker

    def __reduce__(self) -> tuple[object, ...]:
        return Cancellation, (self._marker,)

    def set(self) -> None:
        super().set()
        if self._marker:
            atexit.register(Path(self._marker).unlink, missing_ok=True)  # a queued run may look long after
            with suppress(OSError):
                Path(self._marker).touch(exist_ok=False)

    def is_set(self) -> bool:
        return super().is_set() or (self._marker is not None and os.path.exists(self._marker))

    def withdraw(self) -> None:
        """Called by a run that has been cancelled."""


class _DaskCancellation(Cancellation):
    """Dask tells a worker that a task is cancelled, but leaves it to the task to stop."""

    def __reduce__(self) -> tuple[object, ...]:
        return _DaskCancellation, ()

    def is_set(self) -> bool:
        from distributed import get_worker

        worker = get_worker()
        task = worker.state.tasks.get(worker.get_current_task())
        return task is None or task.state == "cancelled" or worker.status.name in ("closing", "closed")

    def withdraw(self) -> None:
        """A worker that SIGTERM closes must not pass the run off as done."""
        from distributed import Reschedule

        raise Reschedule


class Pool(NamedTuple):
    submit: Callable[..., Future[Any]]  # Dask's futures have the same methods
    size: Callable[[], int]  # how many runs it can do at once
    cancellation: Cancellation
    is_local: bool  # its workers are threads of this process
    own_globals: frozenset[str] = frozenset()  # those that each worker sets for itself


def _dask_threads(client: "Client") -> int:
    if client.status in ("closing", "closed"):
        raise RuntimeError("executor is a Dask client that is closed; sweep inside its `with` block, or make a new one")
    return max(1, sum(client.nthreads().values()))


def _marker() -> str | None:
    try:
        return os.path.join(tempfile.gettempdir(), f"fastdirac-{uuid.uuid4().hex}.cancelled")
    except OSError:  # no folder is writable
        return None


def _data_named_by(initializer: object) -> frozenset[str]:
    if not isinstance(initializer, FunctionType):
        return frozenset()
    tools = (name for name, value in closures.named_globals(initializer).items() if callable(value) or ismodule(value))
    return closures.names_in(initializer.__code__).difference(tools)


@contextmanager
def open_pool(executor: AnyExecutor) -> Iterator[Pool]:
    if executor is None:
        with ThreadPoolExecutor(available_cores()) as threads:
            yield Pool(threads.submit, available_cores, Cancellation(), True)
    elif isinstance(executor, Executor):
        is_local, initializer = isinstance(executor, ThreadPoolExecutor), getattr(executor, "_initializer", None)
        size = getattr(executor, "_max_workers", None) or available_cores()
        theirs = frozenset() if is_local else _data_named_by(initializer)
        yield Pool(executor.submit, lambda: size, Cancellation(None if is_local else _marker()), is_local, theirs)
    elif hasattr(executor, "get_executor"):  # whose futures never end if a result cannot be fetched
        yield Pool(partial(executor.submit, pure=False), partial(_dask_threads, executor), _DaskCancellation(), False)
    else:
        raise TypeError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, not {type(executor).__name__}"
        )
