"""Random problems of the kinds that are hardest for `levels` and for the search for a ground state.

    python -m tests.states.attack_hard [first seed] [count]

Each kind poses a problem, and returns the error of the answer over the tolerance.
"""

import os
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers fill the cores

import numpy as np

import fastdirac as fd
from tests.states import dense
from tests.states.attack import OUTCOMES, TOLERANCE
from tests.states.landscapes import log_uniform
from tests.states.shooting import radial_soler

C = 137.036


class FalseEstimate(Exception):
    """No warning excuses it."""


def grid_with(axes, n, half):
    line = fd.Grid(int(n), -half, half)
    return line if axes == 1 else (fd.Grid2D, fd.Grid3D)[axes - 2](*[line] * axes)


def distances(grid, center=(0, 0, 0)):
    points = np.ix_(*(line.x for line in grid.axes))
    return np.sqrt(sum((x - at) ** 2 for x, at in zip(points, center, strict=False)))


def reference(space, potential=np.zeros_like, scalar=np.zeros_like, c=1, coupling=0, density_coupling=0):
    return dense.Problem(space, dense.Terms(potential, scalar, c, coupling, 1, density_coupling, 0))


def deep_well(random):
    """The lower continuum is almost as near as the level, and the grid is too large for LAPACK."""
    axes, depth, width = random.choice([1, 2]), random.uniform(1.6, 2.4), random.uniform(2, 3.2)

    def potential(r):
        return -depth * np.exp(-((r / width) ** 2))

    spaces = [dense.Line(400, 40)] if axes == 1 else [dense.Disc(90, 25, number) for number in (-1, 0)]
    energies = 1 + np.concatenate([reference(space, potential).levels()[0] for space in spaces])
    exact = energies[energies > -0.98].min()
    near = -1 + random.uniform(0.51, 0.7) * (exact + 1)
    grid = grid_with(1, 2304, 60) if axes == 1 else grid_with(2, 48, random.uniform(12, 15))
    found = fd.levels(fd.Dirac(grid, potential(distances(grid))), near, 1).energies[0]
    return abs(found - exact) / (1 - abs(exact)) / TOLERANCE


def coulomb_well(random):
    axes, c = random.choice([2, 2, 2, 3]), random.choice([C, C, 10, 5, 3])
    n = random.choice([32, 48, 64, 96, 128] if axes == 2 else [16, 20, 24])
    grid = grid_with(axes, n, random.uniform(3, 6) * (axes - 1))
    center = grid.axes[0].dx * random.uniform(0.2, 0.8, axes)
    is_sampled = random.random() < 0.3
    on_a_point = random.random() < 0.4
    potential = -1 / distances(grid, center) if is_sampled else fd.coulomb(grid, 1, 0 if on_a_point else center)
    exact = c * np.sqrt(c * c - (4 - axes) ** 2)
    levels = fd.levels(fd.Dirac(grid, potential, c=c), exact, 1)
    error = abs(levels.energies[0] - exact)
    if levels.errors[0] < error / 5:
        raise FalseEstimate(f"the estimate is {levels.errors[0] / error:.2g} of the error")
    return error / (c * c - exact) / TOLERANCE


def odd_state(random):
    """The second level of Pöschl and Teller's well, or the state that starts from it, in a box that may be short."""
    width, order, c = random.uniform(2, 5), random.uniform(1.25, 1.9), random.choice([C, 5])

    def potential(x):
        return -order * (order + 1) / (2 * (width * np.cosh(x / width)) ** 2)

    decay_length = width / (order - 1)
    grid = grid_with(1, 256, log_uniform(random, 2, 10) * decay_length)
    problem = reference(dense.Line(500, 12 * decay_length), potential, c=c, coupling=-1)
    energies, vectors = problem.levels()
    exact, vector = energies[len(energies) // 2 + 1], vectors[:, len(energies) // 2 + 1]
    equation = fd.Dirac(grid, potential(grid.x), c=c, coupling=-1)
    if random.random() < 0.5:
        return abs((fd.levels(equation, c * c + exact, 1).energies[0] - c * c) / exact - 1) / TOLERANCE

    omega = exact * random.uniform(1.1, 1.4)
    state = problem.newton(vector * np.sqrt((omega - exact) / (vector @ problem.nonlinear(vector))), omega)
    with warnings.catch_warnings(action="ignore"):
        guess = fd.levels(equation, c * c + exact, 1).phi[0]
    return abs(fd.stationary_state(equation, c * c + omega, guess=guess).charge / (state @ state) - 1) / TOLERANCE


def domain_wall(random):
    """Soler's ordinary wave away from the walls, or a state of the density's term at one of them."""
    half, width = random.uniform(30, 40), random.uniform(0.7, 1.5)
    grid, wall = grid_with(1, random.choice([256, 384]), half), half * random.uniform(0.45, 0.55)

    def mass(x):
        return np.tanh((x + wall) / width) - np.tanh((x - wall) / width) - 1

    if random.random() < 0.4:
        omega = random.uniform(0.55, 0.85)
        equation = fd.Dirac(grid, mass=0, scalar_potential=mass(grid.x), coupling=-1)
        found = fd.stationary_state(equation, omega, center=random.choice([0, half]))
        return abs(found.charge * omega / (2 * np.sqrt(1 - omega**2)) - 1) / TOLERANCE

    sign, side = random.choice([-1, 1], 2)
    omega, space = sign * random.uniform(0.05, 0.3), dense.Line(400, half)
    problem = reference(space, scalar=lambda x: mass(x) - 1, density_coupling=sign)
    energies, vectors = problem.levels()
    modes = vectors[:, np.argsort(abs(energies + 1))[:2]]
    vector = modes @ np.linalg.eigh(modes.T @ (np.tile(space.x, 2)[:, None] * modes))[1][:, 0]
    state = problem.newton(vector * np.sqrt(omega / (vector @ problem.nonlinear(vector))), omega - 1)
    equation = fd.Dirac(grid, mass=0, scalar_potential=mass(grid.x), coupling=0, density_coupling=sign)
    found = fd.stationary_state(equation, omega, center=side * wall)
    miss = abs(fd.mean_position(grid, found.phi) - side * wall)
    return max(abs(found.charge / (state @ state) - 1) / TOLERANCE, miss)


def ground_state_in_a_box(random):
    omega = random.uniform(0.72, 0.93)
    grid = grid_with(3, random.choice([32, 36, 40, 48]), random.uniform(5.5, 7.5) / np.sqrt(1 - omega**2))
    return abs(fd.stationary_state(fd.Dirac(grid, coupling=-1), omega).charge / radial_soler(omega)[0] - 1) / TOLERANCE


KINDS = [deep_well, coulomb_well, odd_state, domain_wall] * 4 + [ground_state_in_a_box]


def attack(seed):
    """Its kind, one of `OUTCOMES`, and the details. An answer with a warning counts as warned only if it is wrong."""
    kind = KINDS[seed % len(KINDS)]
    with warnings.catch_warnings(record=True, action="always", category=fd.AccuracyWarning) as caught:
        try:
            ratio = kind(np.random.default_rng(seed))
        except (ValueError, fd.ConvergenceError) as refusal:
            return kind.__name__, "refused", str(refusal)
        except FalseEstimate as fault:
            return kind.__name__, "wrong", str(fault)
    is_warned = any(each.category is fd.AccuracyWarning for each in caught)
    return kind.__name__, "right" if ratio <= 1 else "warned" if is_warned else "wrong", f"{ratio:.2g} of the tolerance"


def main(first=0, count=340):
    seeds, counts = range(first, first + count), Counter()
    with ProcessPoolExecutor() as pool:
        for seed, (kind, outcome, details) in zip(seeds, pool.map(attack, seeds), strict=True):
            counts[kind, outcome] += 1
            if outcome in ("refused", "wrong"):
                print(f"seed {seed} ({kind}) {outcome}: {details[:200]}", flush=True)
    for kind in dict.fromkeys(kind.__name__ for kind in KINDS):
        print(f"{kind}:", ", ".join(f"{counts[kind, outcome]} {outcome}" for outcome in OUTCOMES))
    return int(any(outcome == "wrong" for _, outcome in +counts))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
