"""A strang step in three dimensions."""

import numpy as np
import pytest

import fastdirac as fd
from bench import peers
from bench.jobs import bare_transforms, problem, stepping
from bench.test_process import PEAK, python
from fastdirac.engine.creation import bytes_needed
from fastdirac.physics.equations import model_of

DT = 2**-4


@pytest.mark.cases("n", [32, 48, 64, 96, 128, 256], [16])
def test_step_in_a_box(race, benchmark, n):
    winner, rival = bare_transforms("strang", "box", n)
    benchmark.extra_info.update(
        winner=winner, stepper_bytes=bytes_needed(model_of(problem("box", n)[0]), "strang", "auto")
    )
    race(
        f"one step, {n}³",
        stepping("strang", "box", n, max(8, 2**22 // n**3), DT),
        {"fastest": rival},
        seconds=2,
        least=2,
    )


@pytest.mark.cases("n", [64, 96], [16])
@pytest.mark.parametrize("peer", peers.IN_A_BOX)
def test_peer_in_a_box(race, peer, n):
    equation, phi0 = problem("box", n)
    run = peers.IN_A_BOX[peer](equation, phi0, DT)
    assert np.abs(run(2) - fd.strang(equation, phi0, 2 * DT, DT).final).max() < 1e-12
    race(f"peers, {n}³", (lambda: run(8), 8), {"fastdirac": stepping("strang", "box", n, 8, DT)}, seconds=1)


@pytest.mark.cases("n", [128], [16])
def test_two_threads_in_a_box(race, n):
    one, two = (stepping("strang", "box", n, 16, DT, threads=threads) for threads in (1, 2))
    two[0]()  # the stepper first tries both sizes of the team
    race("threads=2", two, {"one thread": one}, seconds=3, least=5)


@pytest.mark.cases("n", [128], [16])
def test_a_whole_run_in_a_box(race, n):
    """All of ``solve``, with its set-up and its checks, over as many bare steps."""
    equation, phi0 = problem("box", n)
    job = lambda: fd.strang(equation, phi0, 64 * DT, DT), 64
    race("solve in a box", job, {"steps": stepping("strang", "box", n, 16, DT)}, least=5)


SOLVE = """
import numpy as np, fastdirac as fd
def solve(n):
    box = fd.Grid3D(fd.Grid(n), fd.Grid(n), fd.Grid(n))
    phi0 = np.ones((4, n, n, n), complex)
    fd.strang(fd.Dirac(box, np.sin(box.x) * np.cos(box.y + box.z)), phi0, t_end=0.04, dt=0.01).final
solve(16)
"""


@pytest.mark.cases("n", [256], [32])
def test_peak_memory_in_a_box(benchmark, n):
    python(SOLVE)
    benchmark.group = "peak memory in a box (see extra_info)"
    before, after = map(int, benchmark.pedantic(python, (SOLVE + PEAK.format(n=n),)).split())
    benchmark.extra_info.update(bytes_a_point=(after - before) / n**3)
