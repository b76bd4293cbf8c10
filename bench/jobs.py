"""The things that get timed. A job is a function, and the number of units that a call does."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

import fastdirac as fd
from bench.libraries import fastest
from fastdirac.physics.grid import grid_of
from fastdirac.schemes import REGISTRY

KINDS = ("dirac", "poisson")
WITH_FIXED_COST = [name for name, scheme in REGISTRY.items() if not scheme.has_long_steps]
DT = 1e-6  # so small that no scheme blows up however long it is timed


def label(n):
    return f"2^{n.bit_length() - 1:02}" if n & (n - 1) == 0 else str(n)


def sides_of(kind, n):
    """The kinds "plane" and "box" are "dirac" on n × n or n × n × n points, or on a tuple of sides."""
    return (n,) * {"plane": 2, "box": 3}.get(kind, 1) if isinstance(n, int) else tuple(n)


@lru_cache(8)
def problem(kind, n, theta=2.2, max_mode=None):
    grid = grid_of([fd.Grid(side) for side in sides_of(kind, n)])
    equation = fd.DiracPoisson(grid) if kind == "poisson" else fd.Dirac(grid, 2 * np.sin(grid.x))
    return equation, fd.rough_data(grid, theta, seed=0, max_mode=max_mode)


def steps_per_round(n):
    """Some milliseconds' worth. In less, waking the vector units and refilling the caches would count."""
    return max(3, min(16, 2**21 // n), 2**19 // n)


def stepping(scheme, kind, n, steps=None, dt=DT, terms=None, **options):
    steps = steps or steps_per_round(math.prod(sides_of(kind, n)))
    equation, phi0 = problem(kind, n)
    stepper = fd.stepper(replace(equation, **terms or {}), phi0, dt, scheme, **options)
    return lambda: stepper.advance(steps), steps


def bare_transforms(scheme, kind, n, only=None):
    """The fastest library's name, and as a job a step's transforms alone, all on one array."""
    shape = sides_of(kind, n)
    name, run = fastest(shape, only)
    count = max(4, min(16, 2**22 // math.prod(shape)), 2**21 // math.prod(shape))
    transforms = REGISTRY[scheme].transforms[kind == "poisson"] * (2 if kind == "box" else 1)
    return name, (lambda: run(count), count / transforms)
