"""Random fields for `tests.states.attack`, in units where the mass is 1.

Each takes a generator, half the length of the box, whether the field is a function of the radius in the plane, and c.
"""

from typing import NamedTuple

import numpy as np


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


class Landscape(NamedTuple):
    name: str
    field: object  # of x or r
    sites: tuple  # where states may sit
    is_scalar: bool = False
    period: float = 0
    edge: float = 0  # of the continuum


def wells(random, half, is_round, c):
    count = 1 if is_round else random.integers(1, 4)
    sites = (0,) if is_round else tuple(random.uniform(-0.35, 0.35, count) * half)
    depths = random.uniform(0.15, 0.7, count) * (1 + is_round)
    if random.random() < 0.4:
        depths = depths[0] * (1 + random.choice([1e-1, 1e-2, 1e-3]) * np.arange(count))
    width = log_uniform(random, 0.7, 2.5) * (1 + is_round)
    shape = (lambda y: np.exp(-y * y), lambda y: 1 / np.cosh(np.clip(y, -99, 99)) ** 2)[random.integers(2)]

    def field(x):
        return -sum(depth * shape((x - site) / width) for depth, site in zip(depths, sites, strict=True))

    return Landscape(f"{count} wells", field, sites, is_scalar=random.random() < 0.25)


def walls(random, half, is_round, c):
    depth, inner, width = random.uniform(0.2, 0.9), random.uniform(0.1, 0.55) * half, log_uniform(random, 0.5, 1.5)
    return Landscape(
        "walls", lambda x: -depth * (np.tanh((x + inner) / width) - np.tanh((x - inner) / width)) / 2, (0,)
    )


def mass_walls(random, half, is_round, c):
    """The mass changes its sign twice."""
    inner, width = random.uniform(0.15, 0.4) * half, log_uniform(random, 0.7, 2)
    field = lambda x: -c * c * (np.tanh((x + inner) / width) - np.tanh((x - inner) / width))  # noqa: E731
    return Landscape("mass walls", field, (-inner, inner), is_scalar=True)


def trap(random, half, is_round, c):
    stiffness = log_uniform(random, 2, 30) / half**2
    return Landscape("trap", lambda x: stiffness * x * x, (0,), is_scalar=c < 10, edge=stiffness * half**2 / 2)


def lattice(random, half, is_round, c):
    period, depth, shift = 2 * half / random.integers(5, 13), random.uniform(0.05, 0.5), random.random()
    field = lambda x: -depth * np.cos(2 * np.pi * (x / period - shift))  # noqa: E731
    return Landscape("lattice", field, (shift * period, (shift - 0.5) * period), period=period, edge=-depth / 2)


def nothing(random, half, is_round, c):
    return Landscape("free", lambda x: 0 * x, (0,))
