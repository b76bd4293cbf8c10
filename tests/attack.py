"""Random problems that try to make `tol` lie: ``python -m tests.attack [first seed] [count]``.

The references come from SciPy, which is told every true break and the time scale between them.
"""

import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import fastdirac as fd
from tests import attack_atomic
from tests.coupled import attack as attack_coupled
from tests.drives import (
    Problem,
    chirp,
    fast_drive,
    kinks,
    late_pulse,
    log_uniform,
    measurements,
    nothing,
    smooth_train,
    square_pulse,
    square_train,
    square_wave,
    switch,
)
from tests.oracle import rate_of

DRIVES = (switch, square_pulse, square_wave, kinks, late_pulse, chirp, fast_drive, nothing, nothing)
LONG_DRIVES = (square_train, smooth_train, square_train, smooth_train, measurements)
FIRST_LONG = 2000  # the seeds from here on draw those
FIRST_ATOMIC = 10_000  # and from here on, the problems of attack_atomic.py
FIRST_COUPLED = 20_000  # and those with a field that evolves
ALL_SEEDS = (*range(2200), *range(FIRST_ATOMIC, FIRST_ATOMIC + 600), *range(FIRST_COUPLED, FIRST_COUPLED + 300))


def draw(seed):
    random = np.random.default_rng(seed)
    if seed >= FIRST_COUPLED:
        return attack_coupled.draw(random)
    if seed >= FIRST_ATOMIC:
        return attack_atomic.draw(random)
    drives = DRIVES if seed < FIRST_LONG else LONG_DRIVES
    make = drives[random.integers(len(drives))]
    drive, is_plane, length = make(random), random.random() < 0.2, log_uniform(random, 6, 40)
    line = fd.Grid(16 if is_plane else int(random.choice([32, 48, 64, 128])), -length / 2, length / 2)
    grid = fd.Grid2D(line, fd.Grid(8, -length / 4, length / 4)) if is_plane else line
    x = grid.x + (2 * grid.y if is_plane else 0)
    is_linear = random.random() < 0.55
    c = random.choice([1, 1, 10, 137.036] if is_linear and drive.is_flat else [1, 1, 1, 1, 4])
    span = log_uniform(random, 0.5, 100 if is_linear and drive.is_flat and c == 1 else 10 if c in (1, 137.036) else 2)
    start, span = random.choice([0, 0, random.uniform(-20, 20)]), span * random.choice([1, 1, 1, -1])

    def profile():
        middle, mode = random.uniform(-2, 2), random.integers(1, 4)
        shapes = 1 + 0 * x, np.cos(2 * np.pi * mode * x / length), np.exp(-((x - middle) ** 2) / 4)
        return shapes[random.integers(3)] * log_uniform(random, 0.1, 2)

    terms = {}
    for name in random.choice(["potential", "scalar_potential", "vector_potential"], random.integers(3), False):
        is_barrier = random.random() < 0.35
        terms[name] = log_uniform(random, 1, 10) * (abs(x - 1) < 1.3 * line.dx) if is_barrier else profile()
    if drive.function:
        name = random.choice(["potential", "scalar_potential", "vector_potential", "absorption"])
        shape = profile() * random.choice([1, 1 / max(1e-3, min(1, drive.duration * abs(span)))])
        shape = shape * np.sign(span) / max(1, drive.duration * abs(span)) / 2 if name == "absorption" else shape
        terms[name] = lambda t, *_: shape * drive.function((t - start) / span)
    if is_plane and "vector_potential" in terms:
        terms["vector_potential"] = (terms["vector_potential"], 0)[:: random.choice([1, -1])]
    kind = fd.Dirac if is_linear or "absorption" in terms or random.random() < 0.8 else fd.DiracPoisson
    numbers = {"mass": random.choice([0, 1, 1, 1, 3]), "coupling": 0 if is_linear else random.choice([-1, 1]), "c": c}
    equation = kind(grid, **terms, **numbers)
    with warnings.catch_warnings(action="ignore"):
        momentum = random.uniform(-0.4, 0.4) * np.pi / line.dx
        packet = fd.wave_packet(equation, (momentum, 0) if is_plane else momentum, length / 12, local=False)
    phi0 = packet if random.random() < 0.5 else fd.rough_data(grid, random.uniform(1, 4), seed) / 2
    saved = [[1], [1], np.arange(1, 5) / 4, np.sort([1, *random.uniform(0, 1, 3)])][random.integers(4)]
    options = {"tol": log_uniform(random, 1e-6 if c > 100 else 1e-8, 3e-2), "r": int(random.integers(2))}
    if random.random() < 0.2 and c == 1:
        options["scheme"] = random.choice([name for name, each in fd.SCHEMES.items() if each.serves(equation)])
        lowest = {1: 1e-2, 2: 1e-4, 4: 0}[fd.SCHEMES[options["scheme"]].order]
        options["tol"] = max(options["tol"], lowest)
    name = f"{make.__name__}, {'plane' if is_plane else 'line'}, c = {c:g}"
    return Problem(name, equation, phi0, drive, start + span * np.append(0, saved), options)


def reference(problem):
    """The states at the saved times."""
    _, equation, phi0, drive, times, _ = problem
    rate, start, span = rate_of(equation, phi0), times[0], times[-1] - times[0]
    inner = [
        start + span * s for s in (*drive.breaks, *(end for window in drive.windows for end in window[:2])) if 0 < s < 1
    ]
    propagators = {}
    state, states, rtol = phi0.ravel(), {}, max(1e-13, problem.options.get("tol", 0) * 1e-5)
    for begin, end in pairwise(sorted({*times, *inner}, reverse=bool(span < 0))):
        middle, low, high = (begin + end) / 2, min(begin, end) + 1e-13, max(begin, end) - 1e-13
        if drive.is_flat and attack_atomic.is_linear(equation):
            key = drive.function and drive.function((middle - start) / span), f"{end - begin:.10e}"
            if key not in propagators:  # a train has only a few different ones
                matrix = np.array([rate(middle, column) for column in np.eye(state.size)]).T
                propagators[key] = end - begin, matrix, expm((end - begin) * matrix)
            length, matrix, propagator = propagators[key]
            state = propagator @ (state + (end - begin - length) * (matrix @ state))
        else:
            steps = [step * abs(span) for a, b, step in drive.windows if a < (middle - start) / span < b]
            found = solve_ivp(
                lambda t, y, low=low, high=high: rate(min(max(t, low), high), y), (begin, end), state, "DOP853",
                rtol=rtol, atol=rtol / 100, max_step=min([np.inf, *steps]),
            )  # fmt: skip
            state = found.y[:, -1]
        states[end] = state.reshape(phi0.shape)
    return np.array([states[t] for t in times[1:]])


def reference_for(seed):
    problem = draw(seed)
    is_dear = seed >= FIRST_ATOMIC and problem.equation.c > attack_atomic.FOR_DOP853
    return attack_atomic.reference(problem) if is_dear else reference(problem)


def error_over_tol(problem, solution, exact):
    grid, r = problem.equation.grid, problem.options["r"]
    gaps, sizes = (fd.sobolev_norm(grid, fields, r) for fields in (solution.phi - exact, exact))
    return float((gaps / sizes).max() / problem.options["tol"])


def attack(seed):
    """The true error over the tolerance, or the refusal; and the solution."""
    problem = draw(seed)
    equation, times = problem.equation, problem.times
    try:
        with warnings.catch_warnings(action="ignore", category=fd.AccuracyWarning):
            solution = fd.solve(
                equation, problem.phi0, times[-1], t_start=times[0], save_at=times[1:], **problem.options
            )
    except fd.ToleranceError as error:
        return error.args[1], error.solution
    if seed >= FIRST_COUPLED:
        return attack_coupled.error_over_tol(problem, solution), solution
    return error_over_tol(problem, solution, reference_for(seed)), solution


def outcome(seed):
    return attack(seed)[0]


def main(first=None, count=100):
    seeds, ratios, refusals = ALL_SEEDS if first is None else range(first, first + count), [], Counter()
    with ProcessPoolExecutor() as pool:
        for seed, found in zip(seeds, pool.map(outcome, seeds), strict=True):
            if isinstance(found, str) or found > 1:
                print(f"seed {seed} ({draw(seed).name}): {found}", flush=True)
            refusals.update([found]) if isinstance(found, str) else ratios.append(found)
    print(f"{len(ratios)} accepted; error over tol: median {np.median(ratios):.2g}, worst {max(ratios):.2g}")
    print(f"{refusals.total()} refused", *(f"{count}: {cause}" for cause, count in refusals.items()), sep="\n  ")
    return int(max(ratios) > 1)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
