"""What this process may use: cores and memory."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def memory_limit() -> int:
    """In bytes: the machine's memory, or its container's."""
    limits = [2**47]
    with suppress(AttributeError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def require_memory(size: int, what: str, cure: str) -> None:
    if size > memory_limit():
        raise ValueError(
            f"{what} need {size / 2**30:.3g} GiB of memory but there are {memory_limit() / 2**30:.3g} GiB; {cure}"
        )
