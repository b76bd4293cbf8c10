"""Two threads on one run, and a sweep on all cores."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import fastdirac as fd
from bench.jobs import problem, stepping


@pytest.mark.cases("n", [2**8, 2**12, 2**15, 2**18], [64])
@pytest.mark.parametrize("scheme", ["uli2", "picard2"])
def test_two_threads(race, scheme, n):
    one, two = (stepping(scheme, "dirac", n, min(2**21 // n, 2048), threads=threads) for threads in (1, 2))
    race("threads=2", two, {"one thread": one}, seconds=3 if n >= 2**15 else 0.1, least=7)


@pytest.mark.cases("n", [2**12], [64])
def test_sweep(race, n):
    equation, phi0 = problem("dirac", n)
    runs = [{"equation": equation, "phi0": phi0, "t_end": 1, "dt": 1e-3}] * 16
    with ThreadPoolExecutor(1) as one:
        race("sweep", (lambda: fd.sweep(runs), 16), {"one thread": (lambda: fd.sweep(runs, one), 16)}, least=5)
