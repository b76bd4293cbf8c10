"""A strang step in the plane."""

import numpy as np
import pytest

import fastdirac as fd
from bench import peers
from bench.jobs import problem, stepping
from bench.test_process import PEAK, python


@pytest.mark.cases("n", [256, 1024], [64])
@pytest.mark.parametrize("peer", peers.IN_THE_PLANE)
def test_peer_in_the_plane(race, peer, n):
    """On the linear equation without mass, which all of them solve."""
    if peer == "dirac-wavepacket":
        pytest.importorskip("dirac_wavepacket")
    nonlinear, phi0 = problem("plane", n)
    equation = fd.Dirac(nonlinear.grid, nonlinear.potential, mass=0, coupling=0)
    run, steps = peers.IN_THE_PLANE[peer](equation, phi0, 0.01), max(4, 2**20 // n**2)
    agreement = 1e-5 if peer == "dirac-wavepacket" else 1e-12  # it computes in single precision
    assert np.abs(run(3) - fd.strang(equation, phi0, 0.03, 0.01).final).max() < agreement
    stepper = fd.stepper(equation, phi0, 0.01, "strang")
    race(f"peers, {n}²", (lambda: run(steps), steps), {"fastdirac": (lambda: stepper.advance(steps), steps)}, seconds=1)


@pytest.mark.cases("n", [512, 1024], [64])
def test_two_threads_in_the_plane(race, n):
    one, two = (stepping("strang", "plane", n, min(2**23 // n**2, 64), threads=threads) for threads in (1, 2))
    race("threads=2", two, {"one thread": one}, seconds=3, least=7)


SOLVE = """
import numpy as np, fastdirac as fd
def solve(n):
    plane = fd.Grid2D(fd.Grid(n), fd.Grid(n))
    phi0 = np.ones((2, n, n), complex)
    fd.strang(fd.Dirac(plane, np.sin(plane.x) * np.cos(plane.y)), phi0, t_end=0.03, dt=0.01).final
solve(64)
"""


@pytest.mark.cases("n", [2048], [256])
def test_peak_memory_in_the_plane(benchmark, n):
    python(SOLVE)
    benchmark.group = "peak memory in the plane (see extra_info)"
    before, after = map(int, benchmark.pedantic(python, (SOLVE + PEAK.format(n=n),)).split())
    benchmark.extra_info.update(bytes_a_point=(after - before) / n**2, with_interpreter=after / n**2)
