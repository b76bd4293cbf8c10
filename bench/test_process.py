"""What a new process pays: start-up and memory."""

import os
import subprocess
import sys
import tempfile

import pytest

SOLVE = """
import numpy as np, fastdirac as fd
def solve(n):
    grid = fd.Grid(n)
    fd.solve(fd.Dirac(grid, 2 * np.sin(grid.x)), fd.rough_data(grid, 2.2, seed=0), t_end=0.03, dt=0.01)
solve(1024)
"""

PEAK = """
import resource, sys
def peak():
    if sys.platform == "linux":  # there, ru_maxrss starts from the parent's
        return 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
before = peak()
solve({n})
print(before, peak())
"""


def python(code, **environment):
    return subprocess.check_output([sys.executable, "-c", code], env={**os.environ, **environment}, text=True)


def test_cold_start(benchmark):
    def start():
        with tempfile.TemporaryDirectory() as empty:
            python(SOLVE, NUMBA_CACHE_DIR=empty)

    benchmark.group = "first answer"
    benchmark.pedantic(start, rounds=2)


def test_warm_start(race):
    race(
        "first answer", (lambda: python(SOLVE), 1), {"import": (lambda: python("import numba, rocket_fft"), 1)}, least=3
    )


@pytest.mark.cases("n", [2**20, 2**21, 2**22], [2**14])
def test_peak_memory(benchmark, n):
    python(SOLVE)  # compiling would raise the baseline
    benchmark.group = "peak memory of uli2 (see extra_info)"
    before, after = map(int, benchmark.pedantic(python, (SOLVE + PEAK.format(n=n),)).split())
    benchmark.extra_info.update(bytes_a_point=(after - before) / n, with_interpreter=after / n)
