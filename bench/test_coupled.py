"""Dirac–Klein–Gordon and Maxwell–Dirac: a step, the time to a given accuracy on rough data, and the memory."""

from functools import partial

import numpy as np
import pytest

import fastdirac as fd
from bench.coupled_peer import with_scipy
from bench.test_own_terms import GRIDS, problem
from bench.test_process import PEAK, python
from bench.test_terms import DT

SYSTEMS = {"scalar": fd.DiracKleinGordon, "maxwell": partial(fd.MaxwellDirac, components=4)}
TARGET = 1e-3  # in H¹, for the spinor and the field


def rough_state(equation, theta):
    """The field is as rough as the spinor, and its rate one derivative rougher."""
    grid = equation.grid
    field, rate = (fd.rough_data(grid, each, seed, components=4).real for seed, each in ((1, theta), (2, theta - 1)))
    phi = fd.rough_data(grid, theta, 0, components=equation.components)
    if isinstance(equation, fd.MaxwellDirac):
        return fd.CoupledState(phi, equation.transverse_part(field[:3]), equation.transverse_part(rate[:3]))
    return fd.CoupledState(phi, field[0], rate[0])


def checked_peer(equation, start, dt):
    peer = with_scipy(equation, start, dt)
    assert abs(peer(4) - fd.strang(equation, start, 4 * dt, dt).field[-1]).max() < 1e-11
    return peer


@pytest.mark.cases(
    "system,grid",
    [("scalar", "line"), ("scalar", "plane"), ("scalar", "box"), ("maxwell", "line"), ("maxwell", "box")],
    [("scalar", "small"), ("maxwell", "small")],
)
def test_coupled_step(race, system, grid):
    plain, _ = problem("matrices" if system == "maxwell" else "soler", GRIDS[grid])
    equation = SYSTEMS[system](plain.grid, potential=plain.potential)
    start, steps = rough_state(equation, 3), 12 if grid == "box" else 48
    ours, bare = fd.stepper(equation, start, DT), fd.stepper(plain, start.phi, DT, "strang")
    jobs = ours.advance, bare.advance, checked_peer(equation, start, DT)
    own, of_plain, of_peer = ((partial(job, steps), steps) for job in jobs)
    race("coupled step", own, {"plain": of_plain, "SciPy": of_peer}, seconds=3, least=5)


@pytest.mark.cases("n", [2**15], [64])
@pytest.mark.parametrize("system", SYSTEMS)
def test_coupled_accuracy(race, benchmark, system, n):
    """Each scheme takes the fewest steps, on a ladder of ratio 2^¼, that reach the target at t = 1."""
    equation = SYSTEMS[system](fd.Grid(n))
    start = rough_state(equation, 1.4)
    exact = fd.echo4(equation, start, 1, 1 / min(n, 8192)).state()

    def study(scheme, *counts):
        return fd.convergence(equation, start, 1, [1 / count for count in counts], scheme, reference=exact)

    def fewest(scheme):
        """By bisection."""
        low, high = 4, 8
        while study(scheme, round(2 ** (high / 4))).errors[scheme][0] > TARGET:
            low, high = high, high + 4
        while high - low > 1:
            middle = (low + high) // 2
            is_enough = study(scheme, round(2 ** (middle / 4))).errors[scheme][0] <= TARGET
            low, high = (low, middle) if is_enough else (middle, high)
        return round(2 ** (high / 4))

    steps = {scheme: fewest(scheme) for scheme in ("strang", "echo2", "echo4")}
    counts = 17, 33, 67, 131, 263
    orders = {scheme: study(scheme, *counts).errors[scheme] for scheme in (*steps, "split4")}
    orders = {scheme: -np.polyfit(np.log(counts), np.log(errors), 1)[0] for scheme, errors in orders.items()}
    best = min(("echo2", "echo4"), key=lambda scheme: steps[scheme] * {"echo2": 2, "echo4": 6}[scheme])
    benchmark.extra_info.update(steps=steps, orders=orders, best=best)

    sample = min(steps["strang"], 256)  # of the peer's steps, which all cost the same
    peer = partial(checked_peer(equation, start, 1 / steps["strang"]), sample), sample / steps["strang"]
    job = partial(fd.solve, equation, start, 1, 1 / steps[best], best), 1
    race("coupled accuracy", job, {"SciPy": peer}, seconds=3)


SOLVE = """
import numpy as np, fastdirac as fd
def solve(n):
    box = fd.Grid3D(fd.Grid(n), fd.Grid(n), fd.Grid(n))
    start = fd.CoupledState(np.ones((4, n, n, n), complex), (np.sin(box.y + box.z), 0, np.cos(box.x)))
    fd.strang(fd.MaxwellDirac(box), start, t_end=0.04, dt=0.01).final
solve(16)
"""


@pytest.mark.cases("n", [128], [32])
def test_peak_memory_of_maxwell(benchmark, n):
    python(SOLVE)
    benchmark.group = "peak memory of Maxwell–Dirac (see extra_info)"
    before, after = map(int, benchmark.pedantic(python, (SOLVE + PEAK.format(n=n),)).split())
    benchmark.extra_info.update(bytes_a_point=(after - before) / n**3)
