"""Random fields and seeds for `pair_creation`, against the full sum.

python -m tests.pairs.attack [first seed] [count]
"""

import os
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers fill the cores

import numpy as np

import fastdirac as fd
from tests.pairs.full_sum import FullSum

SEEDS_A_FIELD = 2


def draw(seed):
    """An equation, the saved times, and its breaks."""
    random = np.random.default_rng(seed)
    kind = random.choice(["line", "line", "line", "spin", "plane"])
    line = fd.Grid(*{"line": (128, -16, 16), "spin": (64, -10, 10), "plane": (12, -4, 4)}[kind])
    grid = fd.Grid2D(line, line) if kind == "plane" else line
    end, size = random.uniform(3, 8), np.exp(random.uniform(np.log(0.01), np.log(3)))
    width, center, frequency = random.uniform(0.7, 3), random.uniform(-2, 2), random.uniform(0.5, 3)
    switch = end * random.uniform(0.3, 0.7)
    envelopes = {
        "pulse": lambda t: np.exp(-((6 * t / end - 3) ** 2)) * np.cos(frequency * t),
        "oscillating": lambda t: 1 + np.sin(frequency * t),
        "switched": lambda t: 1.0 * (t > switch),
    }
    name = random.choice(list(envelopes))
    steepness = random.choice([2, 4])

    def field(t, x, y=0.0):
        return size * envelopes[name](t) * np.exp(-((np.hypot(x - center, y) / width) ** steepness))

    term = random.choice(["potential", "scalar_potential", "vector_potential"])
    value = field if kind == "plane" else lambda t, x: field(t, x)
    if term == "vector_potential" and kind != "line":
        value = (0, value, 0)[: 2 + (kind == "spin")]
    components = 4 if kind == "spin" else 2
    equation = fd.Dirac(grid, coupling=0, mass=random.choice([0.5, 1, 1, 2]), components=components, **{term: value})
    return equation, np.linspace(0, end, random.choice([2, 2, 5])), [switch] * (name == "switched")


def attack(seed):
    """For each of some seeds: the errors of the number, the occupation and the density over tol, and the runs."""
    equation, times, breaks = draw(seed)
    number, occupation, density = FullSum(equation)(times, 0.02, breaks=breaks)
    found = []
    for again in range(SEEDS_A_FIELD):
        tol = (1e-2, 1e-3)[again % 2]
        with warnings.catch_warnings(action="ignore", category=fd.AccuracyWarning), ThreadPoolExecutor(1) as one:
            pairs = fd.pair_creation(equation, times[-1], save_at=times, tol=tol, seed=9 * seed + again, executor=one)
        errors = [abs(pairs.number[1:] - number).max() / number.max()]
        for ours, exact in ((pairs.occupation, occupation), (pairs.density, density)):
            errors.append(max(abs(ours[1:] - exact).reshape(len(exact), -1).sum(axis=1)) / max(map(np.sum, exact)))
        found.append([*np.divide(errors, tol), pairs.runs])
    return found


def main(first=0, count=300):
    with ProcessPoolExecutor() as pool:
        rows = np.concatenate(list(pool.map(attack, range(first, first + count))))
    for row in np.flatnonzero(rows[:, 0] > 1):
        print(f"seed {first + row // SEEDS_A_FIELD}: {rows[row, 0]:.2g} of the tolerance")
    print(f"{len(rows)} results for {count} fields; {np.count_nonzero(rows[:, 0] > 1)} exceed tol")
    for name, column in zip(("number", "occupation", "density", "runs"), rows.T, strict=True):
        print(f"{name}: median {np.median(column):.3g}, worst {column.max():.3g}")
    return int(np.mean(rows[:, 0] > 1) >= 0.01)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
