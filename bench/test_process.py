"""What a new process pays: start-up and memory."""

import os
import re
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path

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


FLOOR = """
import numba, rocket_fft
numba.njit(cache=True)(lambda x: x + 1)(1.0)
"""
README = re.search(r"```python\n(.*?)```", (Path(__file__).parents[1] / "README.md").read_text("utf-8"), re.S)[1]
BYTECODE = tempfile.TemporaryDirectory()  # an installed package has its bytecode, and so a checkout gets it here


def python(code, **environment):
    """From a file, without which Numba has no cache."""
    script = Path(BYTECODE.name, f"script{zlib.crc32(code.encode())}.py")
    if not script.exists():
        script.write_text(code, "utf-8")
    usual = {
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPYCACHEPREFIX": BYTECODE.name,
        "PYTHONPATH": str(Path(__file__).parents[1]),
    }
    return subprocess.check_output([sys.executable, script], env={**os.environ, **usual, **environment}, text=True)


def test_warm_start(race):
    race("first answer", (lambda: python(README), 1), {"floor": (lambda: python(FLOOR), 1)}, least=31)


def test_cold_start(benchmark):
    def start():
        with tempfile.TemporaryDirectory() as empty:
            python(README, NUMBA_CACHE_DIR=empty)

    benchmark.group = "first answer"
    benchmark.pedantic(start)


@pytest.mark.cases("n", [2**21], [2**14])
def test_peak_memory(benchmark, n):
    python(SOLVE)  # compiling would raise the baseline
    benchmark.group = "peak memory of uli2 (see extra_info)"
    before, after = map(int, benchmark.pedantic(python, (SOLVE + PEAK.format(n=n),)).split())
    benchmark.extra_info.update(bytes_a_point=(after - before) / n, with_interpreter=after / n)
