"""``solve(equation, phi0, t_end)``, beside the steps that suffice, and on all cores."""

import subprocess
import sys
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest

import fastdirac as fd
from bench.tasks import pulse, task
from fastdirac.basics.machine import available_cores
from fastdirac.solving.request import DEFAULT_TOL

GRIDS = [(1, 1024), (2, 256), (3, 64)]


@cache
def answer(axes, n):
    _, _, equation, phi0, t_end = pulse(axes, n)
    return fd.split4(equation, phi0, t_end, t_end / 120).final


def error_of(phi, axes, n):
    return np.linalg.norm(phi - answer(axes, n)) / np.linalg.norm(answer(axes, n))


@cache
def steps_that_suffice(axes, n):
    """The fewest, and their scheme. A step costs the same in both."""
    _, _, equation, phi0, t_end = pulse(axes, n)
    for steps in range(16, 60):
        for scheme in ("split4", "echo4"):
            if error_of(fd.solve(equation, phi0, t_end, t_end / steps, scheme).final, axes, n) <= DEFAULT_TOL:
                assert steps > 16
                return steps, scheme
    raise AssertionError("the reference is too coarse")


@pytest.mark.cases("axes,n", GRIDS, [(1, 256)])
@pytest.mark.parametrize("field", ["plain", "modulated"])
def test_default_call(race, benchmark, field, axes, n):
    problem, (steps, scheme) = pulse(axes, n), steps_that_suffice(axes, n)
    call = partial(fd.solve, getattr(problem, field), problem.phi0, problem.t_end)
    hindsight = partial(fd.solve, problem.static, problem.phi0, problem.t_end, problem.t_end / steps, scheme)
    solution, _ = call(), hindsight()
    assert error_of(solution.final, axes, n) <= DEFAULT_TOL
    benchmark.extra_info.update(steps=solution.steps, best_steps=steps)
    race("the default call", (call, 1), {"hindsight": (hindsight, 1)}, seconds=3)


@pytest.mark.cases("axes,n", GRIDS, [(1, 256)])
@pytest.mark.parametrize("field", ["plain", "modulated"])
def test_default_call_on_all_cores(race, all_cores, field, axes, n):
    problem = pulse(axes, n)
    call = partial(fd.solve, getattr(problem, field), problem.phi0, problem.t_end)
    race("the default call on all cores", (call, 1), {"one thread": (partial(call, threads=1), 1)}, seconds=3)


@pytest.mark.cases("t_end", [100], [1])
def test_trials_side_by_side(race, all_cores, t_end):
    """Long runs on a grid that is too small for a team."""
    equation, phi0, *_ = task("wave-1024")

    def calls(threads=None):
        for tol in (1e-5, 1e-6, 1e-7, 1e-8, 1e-9):
            fd.solve(equation, phi0, t_end, tol=tol, threads=threads)

    race("the default call on all cores", (calls, 1), {"one thread": (partial(calls, threads=1), 1)}, seconds=3)


CROWD = """
import sys
import fastdirac as fd
from bench.tasks import pulse

_, _, equation, phi0, t_end = pulse({axes}, {n})
for line in sys.stdin:
    fd.solve(equation, phi0, t_end, threads=int(line) or None)
    print(flush=True)
"""


@pytest.mark.cases("axes,n", [(2, 256), (3, 48)], [(1, 256)])
def test_crowded_cores(race, axes, n):
    """Twice as many processes as there are cores, each with the default call."""
    command = [sys.executable, "-c", CROWD.format(axes=axes, n=n)]
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": Path(__file__).parents[1]}
    processes = [subprocess.Popen(command, **options) for _ in range(2 * available_cores())]

    def all_solve(threads):
        for process in processes:
            print(threads, file=process.stdin, flush=True)
        assert all(process.stdout.readline() for process in processes)

    try:
        race("crowded cores", (partial(all_solve, 0), 1), {"one thread": (partial(all_solve, 1), 1)}, least=7)
    finally:
        for process in processes:
            process.communicate()
