"""The echo schemes beside the splittings that have their order: a step, the set-up, and the memory."""

import math

import pytest

import fastdirac as fd
from bench.jobs import problem, steps_per_round
from fastdirac.engine.creation import bytes_needed
from fastdirac.physics.equations import model_of

DT = 2**-6  # a step that people take: the cost of the tables and of a kick's sines depends on it

grids = pytest.mark.cases(
    "kind,n",
    [*(("dirac", 2**power) for power in (10, 12, 15, 18)), ("plane", 256), ("plane", 1024)],
    [("dirac", 64), ("plane", 64)],
)


def stepping(scheme, kind, n):
    stepper, steps = fd.stepper(*problem(kind, n), DT, scheme), steps_per_round(n * n if kind == "plane" else n)
    steps = math.ceil(steps / (4 if scheme.endswith("4") else 1))
    return lambda: stepper.advance(steps), steps


@grids
@pytest.mark.parametrize(("scheme", "rival"), [("echo2", "strang"), ("echo4", "split4")])
def test_echo_step(race, benchmark, scheme, rival, kind, n):
    equation, phi0 = problem(kind, n)
    benchmark.extra_info["bytes_a_point"] = bytes_needed(model_of(equation), scheme, "auto") / phi0[0].size
    race("echo step", stepping(scheme, kind, n), {rival: stepping(rival, kind, n)}, seconds=1.5, least=5)


@grids
def test_echo_set_up(race, kind, n):
    """All of ``stepper``: the checks, the memory, the plan, the tables, and the data's transforms."""
    equation, phi0 = problem(kind, n)
    count = max(1, 2**15 // phi0[0].size)

    def set_up():
        for _ in range(count):
            fd.stepper(equation, phi0, DT, "echo4")

    race("echo set-up", (set_up, count), {"step": stepping("echo4", kind, n)}, seconds=1.5, least=5)
