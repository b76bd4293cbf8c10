"""What this process may use: cores and memory."""

import ctypes
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from decimal import Decimal
from functools import cache
from pathlib import Path, PurePosixPath

from fastdirac.basics.interrupts import suppress_unless_signal

_ROOT = Path("/")
_SMALL = 2**24  # bytes, for which it is not worth asking how much the process has taken
_RESERVE = 2**27  # of the address space, for the compiler, which aborts the process if it gets none


def _read(path: Path) -> str:
    with suppress_unless_signal(OSError):
        return path.read_text(errors="replace")
    return ""


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroups and of all above them, whose limits bind it too. Only Linux has any."""
    groups = {}
    for line in _read(_ROOT / "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _read(_ROOT / "proc/self/mountinfo").splitlines():
        mount, _, system = (part.split() for part in line.partition(" - "))
        kind = system[0] if system else ""
        if kind in groups and (kind == "cgroup2" or controller in system[-1].split(",")):
            # In a container the mount shows only a branch of the tree.
            branch, folder, group = mount[3], _ROOT / mount[4].lstrip("/"), groups[kind]
            below = group.relative_to(branch) if group.is_relative_to(branch) else PurePosixPath()
            yield from (folder / level for level in (below, *below.parents))


@cache
def _cpu_quota() -> float:
    """In cores."""
    quotas = [math.inf]
    for folder in _control_groups("cpu"):
        text = _read(folder / "cpu.max") or " ".join(_read(folder / f"cpu.cfs_{f}_us") for f in ("quota", "period"))
        with suppress_unless_signal(ValueError, ZeroDivisionError):  # "max", or no such files
            quota, period = map(int, text.split())
            quotas.append(quota / period if quota > 0 else math.inf)
    return min(quotas)


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, _cpu_quota()))


IS_WORKER = ContextVar("is_worker", default=False)  # this run is one of several that share the cores


def _is_on_dask() -> bool:
    get_worker = getattr(sys.modules.get("distributed"), "get_worker", None)
    with suppress_unless_signal(ValueError):  # outside a task
        return get_worker is not None and get_worker() is not None
    return False


def _threads_in(variable: str) -> float:
    """OpenMP allows a list, whose first number is for the outermost level."""
    first = os.environ.get(variable, "").partition(",")[0].strip()
    return int(first) if first.isdecimal() and int(first) else math.inf


def default_threads() -> int:
    """The most that a run takes unless it is told. A fraction of a core would stall the other threads."""
    if IS_WORKER.get() or _is_on_dask():
        return 1
    limits = available_cores(), _cpu_quota(), _threads_in("OMP_NUM_THREADS"), _threads_in("NUMBA_NUM_THREADS")
    return max(1, math.floor(min(limits)))


def _windows_memory() -> int:
    """The physical memory, from GlobalMemoryStatusEx; AttributeError on any other system."""
    status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX begins with its own length, and its second word is the total
    succeeded = getattr(ctypes, "windll").kernel32.GlobalMemoryStatusEx(status)  # noqa: B009
    return int(status[1]) if succeeded else 0


@cache
def memory_limit() -> int:
    """In bytes: the machine's memory, or what a container or a batch job is allowed."""
    limits = [2**47]
    with suppress_unless_signal(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(AttributeError):
        limits.append(_windows_memory())
    for folder in _control_groups("memory"):
        with suppress_unless_signal(ValueError):  # "max", or no such file
            limits.append(int(_read(folder / "memory.max") or _read(folder / "memory.limit_in_bytes")))
    return min(limit for limit in limits if limit > 0)


def _room() -> tuple[int, str]:
    """The bytes that are left under the tightest limit, and that limit in words."""
    pages = [int(word) * os.sysconf("SC_PAGE_SIZE") for word in _read(_ROOT / "proc/self/statm").split()] or [0] * 7
    mapped, resident, shared, _, _, data, _ = pages
    limits = [(memory_limit(), resident - shared, "this machine or container has")]
    with suppress(ImportError):  # Windows has no such limits
        import resource

        for kind, taken, flag in ((resource.RLIMIT_AS, mapped, "v"), (resource.RLIMIT_DATA, data, "d")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                limits.append((limit, taken + _RESERVE, f"ulimit -{flag} allows"))
    return min(
        (max(limit - taken, 0), f"of the {limit / 2**30:.3g} GiB that {words}") for limit, taken, words in limits
    )


class MemoryLimitError(MemoryError, ValueError):
    """It states the limit, and the cure."""


def require_memory(size: int, what: str, cure: str) -> None:
    if size > min(_SMALL, memory_limit()) and size > (room := _room())[0]:
        needed = size / 2**30 if size < 2**1000 else Decimal(size) / 2**30
        raise MemoryLimitError(
            f"{what} need {needed:.3g} GiB of memory but there are {room[0] / 2**30:.3g} GiB; {cure}. "
            f"That is what is left {room[1]}"
        )


@contextmanager
def naming_the_limit() -> Iterator[None]:
    """For memory that runs out although the checks passed, as when a user's function or another thread takes it."""
    try:
        yield
    except MemoryLimitError:
        raise
    except MemoryError as error:
        left, limit = _room()
        cure = "use a coarser grid, or save fewer times"
        named = MemoryLimitError(f"memory ran out ({error}), with {left / 2**30:.3g} GiB left {limit}; {cure}")
        vars(named).update(vars(error))  # the work so far, and the notes
        raise named from error
