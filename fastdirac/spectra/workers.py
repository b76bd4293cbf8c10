"""Spreading independent eigenvalue problems over the cores."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from fastdirac.basics import checks
from fastdirac.basics.machine import IS_WORKER, available_cores
from fastdirac.runs.observing.hooks import CANCELLED

Task = TypeVar("Task")
Answer = TypeVar("Answer")


def workers_for(tasks: int) -> int:
    return min(available_cores(), tasks)


def _on_threads(work: Callable[[Task], Answer], tasks: Sequence[Task]) -> list[Answer]:
    cancelled = threading.Event()

    def heeding(task: Task) -> Answer:
        CANCELLED.set(cancelled)
        IS_WORKER.set(True)
        return work(task)

    with ThreadPoolExecutor(workers_for(len(tasks))) as pool:
        futures = [pool.submit(copy_context().run, heeding, task) for task in tasks]
        try:
            return [future.result() for future in futures]
        finally:
            cancelled.set()
            pool.shutdown(cancel_futures=True)


def on_all_cores(work: Callable[[Task], Answer], tasks: Sequence[Task]) -> list[Answer]:
    """The work should call `heed_cancellation` now and then.

    BLAS gets one thread. Its matrices are small here, and on busy cores its threads would spend their time waiting.
    """
    checks.optional_module("scipy.linalg", "states")  # only a BLAS that is loaded can be limited
    with checks.optional_module("threadpoolctl", "states").threadpool_limits(1, "blas"):
        return _on_threads(work, tasks) if workers_for(len(tasks)) > 1 else list(map(work, tasks))
