"""The things that get timed. A job is a function, and the number of units that a call does."""

import math
from functools import cache

import numpy as np

import fastdirac as fd
from bench.libraries import fastest
from fastdirac.schemes import REGISTRY

KINDS = ("dirac", "poisson")
DT = 1e-6  # so small that no scheme blows up however long it is timed


def label(n):
    return f"2^{n.bit_length() - 1:02}" if n & (n - 1) == 0 else str(n)


def sides_of(kind, n):
    """The kind "plane" is "dirac" on n × n points, or on a pair of sides."""
    return (n,) if kind != "plane" else (n, n) if isinstance(n, int) else tuple(n)


@cache
def problem(kind, n, theta=2.2, max_mode=None):
    grid = fd.Grid2D(*map(fd.Grid, sides_of(kind, n))) if kind == "plane" else fd.Grid(n)
    equation = fd.DiracPoisson(grid) if kind == "poisson" else fd.Dirac(grid, 2 * np.sin(grid.x))
    return equation, fd.rough_data(grid, theta, seed=0, max_mode=max_mode)


def steps_per_round(n):
    """Some milliseconds' worth. In less, waking the vector units and refilling the caches would count."""
    return max(3, min(16, 2**21 // n), 2**19 // n)


def stepping(scheme, kind, n, steps=None, **options):
    steps = steps or steps_per_round(math.prod(sides_of(kind, n)))
    stepper = fd.stepper(*problem(kind, n), DT, scheme, **options)
    return lambda: stepper.advance(steps), steps


def bare_transforms(scheme, kind, n, only=None):
    """The fastest library's name, and as a job a step's transforms alone, all on one array."""
    shape = sides_of(kind, n)
    name, run = fastest(shape, only)
    count = max(4, min(16, 2**22 // math.prod(shape)), 2**21 // math.prod(shape))
    return name, (lambda: run(count), count / REGISTRY[scheme].transforms[kind == "poisson"])
