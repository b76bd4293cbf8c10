"""The things that get timed. A job is a function, and the number of units that a call does."""

import timeit
from functools import cache

import numba
import numpy as np
import pyfftw
from rocket_fft import c2c

import fastdirac as fd
from fastdirac.schemes import REGISTRY

KINDS = ("dirac", "poisson")
DT = 1e-6  # so small that no scheme blows up however long it is timed


def label(n):
    return f"2^{n.bit_length() - 1:02}" if n & (n - 1) == 0 else str(n)


@cache
def problem(kind, n, theta=2.2, max_mode=None):
    """The kind "plane" is "dirac" on n × n points."""
    grid = fd.Grid2D(fd.Grid(n), fd.Grid(n)) if kind == "plane" else fd.Grid(n)
    equation = fd.DiracPoisson(grid) if kind == "poisson" else fd.Dirac(grid, 2 * np.sin(grid.x))
    return equation, fd.rough_data(grid, theta, seed=0, max_mode=max_mode)


def steps_per_round(n):
    """Some milliseconds' worth. In less, waking the vector units and refilling the caches would count."""
    return max(3, min(16, 2**21 // n), 2**19 // n)


def stepping(scheme, kind, n, steps=None, **options):
    steps, stepper = (
        steps or steps_per_round(n * n if kind == "plane" else n),
        fd.stepper(*problem(kind, n), DT, scheme, **options),
    )
    return lambda: stepper.advance(steps), steps


@cache
def fftw_plan(n, plane=False):
    """The fastest plan, in place or not. Small transforms go in batches, to hide Python's call."""
    source, target = (pyfftw.empty_aligned((1, n, n) if plane else (max(1, 1024 // n), n), complex) for _ in range(2))
    plans = []
    for out in (source, target) * (3 if source.size <= 2**18 else 1):  # a busy machine misleads the planner
        pyfftw.forget_wisdom()
        plans.append(pyfftw.FFTW(source, out, range(1, source.ndim), flags=["FFTW_MEASURE"], threads=1))
    source[:] = 0  # the time does not depend on the values, and zeros never overflow
    number = max(1, 2**16 // source[0].size)
    rounds = [[timeit.timeit(plan.execute, number=number) for plan in plans] for _ in range(15)]
    return plans[np.argmin(np.median(rounds, axis=0))]


def _transforms(scheme, kind):
    return REGISTRY[scheme].transforms[kind == "poisson"]


def bare_fftw(scheme, kind, n):
    """A step's transforms and nothing else, all on one array that stays in cache if it can."""
    plan, n = fftw_plan(n, kind == "plane"), n * n if kind == "plane" else n
    calls = max(4, min(16, 2**22 // n), 2**21 // n) // plan.input_shape[0]

    def transform():
        for _ in range(calls):
            plan.execute()

    return transform, calls * plan.input_shape[0] / _transforms(scheme, kind)


@numba.njit(cache=True)
def _rocket(values, count):
    axes = np.zeros(1, np.int64)
    for _ in range(count):
        c2c(values, values, axes, True, 1.0, 1)


def bare_rocket(scheme, kind, n):
    values, count = np.zeros(n, complex), max(8, 2**18 // n)
    return lambda: _rocket(values, count), count / _transforms(scheme, kind)
