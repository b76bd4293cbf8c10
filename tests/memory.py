"""Measuring the memory that some work needs."""

import gc
import tracemalloc
from typing import NamedTuple


class Usage(NamedTuple):
    peak: int  # bytes
    held: int  # bytes, while the result is alive
    result: object


def _traced(work):
    tracemalloc.start()
    try:
        result = work()
        gc.collect()
        held, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    return Usage(peak=peak, held=held, result=result)


def memory_usage(work):
    """The smaller figures of two calls.

    `tracemalloc` counts the whole process. That includes what the interpreter allocates only once, such as the source
    lines for tracebacks or a larger table of strings, which can be a megabyte and depends on the tests that ran before.
    """
    first, second = _traced(work), _traced(work)
    return Usage(peak=min(first.peak, second.peak), held=min(first.held, second.held), result=second.result)
