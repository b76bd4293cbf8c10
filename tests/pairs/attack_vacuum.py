"""Random problems on which the vacuum matters: static backgrounds, one field in two gauges, and massless equations.

python -m tests.pairs.attack_vacuum [first seed] [count]
"""

import os
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers fill the cores

import numpy as np

import fastdirac as fd
from tests.pairs.full_sum import FullSum, FullSumInFields

TOL = 1e-3
OF_THE_FREE_VACUUM = (
    0.3  # virtual pairs pass up to 2 % of the number, and their amplitudes interfere with the real ones
)
WRONG = "WRONG IN SILENCE"


def verdict(equation, end, right, allowed, **options):
    """And the error over the allowed one."""
    with warnings.catch_warnings(record=True, action="always") as caught, ThreadPoolExecutor(1) as one:
        try:
            number = fd.pair_creation(equation, end, tol=TOL, executor=one, **options).number[-1]
        except ValueError as error:
            if "fermi_energy" not in str(error):
                raise
            return "refused", 0
    ratio = abs(number - right) / (allowed * right + 1e-18)
    return ("right", ratio) if ratio <= 1 else ("warned", 0) if caught else (WRONG, ratio)


def in_both_vacua(name, equation, end, right, allowed=TOL):
    yield f"{name}, fields", *verdict(equation, end, right, allowed, vacuum="fields")
    yield f"{name}, free", *verdict(equation, end, right, OF_THE_FREE_VACUUM)


def log_uniform(random, low, high):
    return np.exp(random.uniform(np.log(low), np.log(high)))


def background(random):
    is_plane = random.random() < 0.25
    line = fd.Grid(14, -5, 5) if is_plane else fd.Grid(128, -16, 16)
    grid, end = fd.Grid2D(line, line) if is_plane else line, random.uniform(4, 9)
    r = np.hypot(grid.x, grid.y) if is_plane else grid.x
    name = random.choice(["potential", "potential", "scalar_potential", "vector_potential"])
    static = random.choice([-1, 1]) * log_uniform(random, 0.02, 2.5) * np.exp(-((r / random.uniform(1.2, 2.5)) ** 2))
    size, frequency = log_uniform(random, 0.002, 0.7), random.uniform(0.7, 2.5)

    def pulse(t, *points):
        return size * np.sin(np.pi * t / end) ** 2 * np.sin(frequency * t)

    along = (lambda t, *points: pulse(t) + static) if name == "vector_potential" else pulse
    fields = {name: static, "vector_potential": (along, 0) if is_plane else along}
    equation = fd.Dirac(grid, coupling=0, **fields)
    yield from in_both_vacua("background", equation, end, FullSumInFields(equation)([0, end], 0.01)[0][0])


def two_gauges(random):
    """V = g′(t) f(x), and A = c g(t) f′(x). The second remains after the pulse."""
    grid, end, c = fd.Grid(192, -16, 16), random.uniform(4, 8), random.choice([1, 1, 1.3])
    size, width, center = log_uniform(random, 0.02, 2), random.uniform(2, 3), random.uniform(-2, 2)
    profile = size * np.exp(-(((grid.x - center) / width) ** 2))
    slope = -2 * (grid.x - center) / width**2 * profile

    def potential(t, x):
        return np.sin(np.pi * t / end) ** 2 * profile

    def vector_potential(t, x):
        return c * (t / 2 - end * np.sin(2 * np.pi * t / end) / (4 * np.pi)) * slope

    make = partial(fd.Dirac, grid, coupling=0, c=c)
    right = FullSum(make(potential))([0, end], 0.005)[0][0]
    yield from in_both_vacua("gauge of V", make(potential), end, right, 2 * TOL)
    yield from in_both_vacua("gauge of A", make(vector_potential=vector_potential), end, right, 2 * TOL)


def massless(random):
    line, end = fd.Grid(14, -7, 7), random.uniform(3, 7)
    grid, size, frequency = fd.Grid2D(line, line), log_uniform(random, 0.003, 1), random.uniform(0.5, 2)
    profile = np.exp(-(grid.x**2 + grid.y**2) / random.uniform(3, 6)) if random.random() < 0.6 else 1.0

    def pulse(t, x, y):
        return size * np.sin(np.pi * t / end) ** 2 * np.sin(frequency * t) * profile

    fields = {"potential": pulse} if random.random() < 0.4 else {"vector_potential": (pulse, 0)}
    equation = fd.Dirac(grid, coupling=0, mass=0, **fields)
    yield "massless", *verdict(equation, end, FullSum(equation)([0, end], 0.01)[0][0], TOL)


def attack(seed):
    return list((background, two_gauges, massless)[seed % 3](np.random.default_rng(seed)))


def main(first=0, count=300):
    seeds = range(first, first + count)
    with ProcessPoolExecutor() as pool:
        rows = [(seed, *row) for seed, found in zip(seeds, pool.map(attack, seeds), strict=True) for row in found]
    for (kind, outcome), number in sorted(Counter(row[1:3] for row in rows).items()):
        worst = max(row[3] for row in rows if row[1:3] == (kind, outcome))
        print(f"{kind}: {number} {outcome}" + f", at worst {worst:.2g} of the allowed error" * bool(worst))
    wrong = [row for row in rows if row[2] == WRONG]
    print(*wrong, sep="\n")
    return int(bool(wrong))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
