"""What the general equation's terms cost, what a function of time costs, and what the watch costs."""

import timeit

import numba
import numpy as np
import pytest

import fastdirac as fd
from bench.jobs import problem

DT = 2**-8  # a step that people take: the cost of a kick's sines depends on it


def job(equation, phi0, scheme, steps):
    stepper = fd.stepper(equation, phi0, DT, scheme)

    def run():
        stepper.set_state(phi0)  # or absorption would leave nothing
        stepper.advance(steps)

    return run, steps


@pytest.mark.cases("n", [2**12, 2**15], [64])
@pytest.mark.parametrize("case", ["strang-fields", "strang-all", "uli2-all"])
def test_terms(race, case, n):
    (plain, phi0), (scheme, terms) = problem("dirac", n), case.split("-")
    x = plain.grid.x
    fields = {"scalar_potential": np.cos(x), "vector_potential": np.sin(2 * x), "absorption": np.sin(x) ** 2}
    cubic = {"density_coupling": 0.6, "current_coupling": -0.2} if terms == "all" else {}
    general, steps = fd.Dirac(plain.grid, plain.potential, **fields, **cubic), 128
    race("terms", job(general, phi0, scheme, steps), {"plain": job(plain, phi0, scheme, steps)}, seconds=1)


def ramp(t, x):
    return t * x


@pytest.mark.cases("n", [2**8, 2**10, 2**12, 2**15], [64])
def test_compiled_function(race, n):
    (static, phi0), steps = problem("dirac", n), min(256, 2**22 // n)
    driven = fd.Dirac(static.grid, numba.njit(lambda t, x: x * (0.3 * np.sin(t))))
    race("V(t, x)", job(driven, phi0, "strang", steps), {"static": job(static, phi0, "strang", steps)}, seconds=0.5)


@pytest.mark.cases("n", [2**10], [64])
def test_plain_function(race, benchmark, n):
    static, phi0 = problem("dirac", n)
    plain, compiled = (job(fd.Dirac(static.grid, each), phi0, "strang", 256) for each in (ramp, numba.njit(ramp)))
    own = min(timeit.repeat(lambda: ramp(0.5, static.grid.x), number=256, repeat=20)) / 256
    race("V(t, x)", plain, {"compiled": compiled}, seconds=1)
    if not benchmark.disabled:
        step = float(np.median(benchmark.stats.stats.data))
        benchmark.extra_info["seconds_a_call"] = step - step / benchmark.extra_info["over"]["compiled"] - own


@pytest.mark.cases("n", [2**8, 2**12, 2**15], [64])
@pytest.mark.parametrize("scheme", ["uli2", "strang"])
def test_diagnostics(race, scheme, n):
    """100 steps of one stepper, with and without the looks at the start, on the way and at the end."""
    equation, phi0 = problem("dirac", n)
    engine = fd.stepper(equation, phi0, 1e-6, scheme)._engine

    def watched():
        engine.start_diagnostics(None)
        engine.advance(100)
        engine.look()

    def unwatched():
        engine._header["look_every"] = 0
        engine.advance(100)

    race("watch", (watched, 1), {"unwatched": (unwatched, 1)}, seconds=1, least=9)
