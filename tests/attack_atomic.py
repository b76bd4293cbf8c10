"""The problems of attack.py that have a large c, and their references where SciPy would take too long."""

import warnings
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

import fastdirac as fd
from tests import drives
from tests.drives import Problem, log_uniform
from tests.oracle import MATRICES, rate_of

FOR_DOP853, FOR_SPLIT4 = 10, 150  # the largest c at which each is the reference
ADIABATIC = (drives.square_pulse, drives.square_wave, drives.kinks, drives.carrier, drives.carrier, drives.nothing)
SUDDEN = (drives.switch, drives.late_pulse, drives.chirp)  # they may make pairs, which `in_two_frames` would drop
NONLINEAR = (
    {"coupling": 1},
    {"coupling": -1},
    {"coupling": -1, "power": 2},
    {"density_coupling": 1},
    {"density_coupling": -1, "current_coupling": 1},
    {"coupling": 0.5, "current_coupling": -1},
)


def _data(random, equation, length):
    """On one branch, on the upper components alone, or on both branches."""
    axes, kind = len(equation.grid.shape), random.choice(["one branch", "one branch", "upper", "both", "both"])

    def packet(sign):
        momentum, center = (random.uniform(-size, size, axes).squeeze() for size in (1.5, 1))
        momentum = np.clip(momentum, -3 / equation.grid.axes[0].dx, 3 / equation.grid.axes[0].dx)
        return fd.wave_packet(equation, momentum, length / 12, center, sign, local=False)

    with warnings.catch_warnings(action="ignore"):
        phi0 = packet(random.choice([1, 1, -1]) if kind == "one branch" else 1)
        if kind == "both":
            phi0 += log_uniform(random, 0.01, 1) * packet(-1)
    if kind == "upper":
        phi0[len(phi0) // 2 :] = 0
    return kind, phi0 * log_uniform(random, 0.5, 2)


def draw(random):
    c = log_uniform(random, 5, FOR_SPLIT4) if random.random() < 0.6 else log_uniform(random, FOR_SPLIT4, 1e4)
    makers = ADIABATIC + SUDDEN * (c <= FOR_SPLIT4)
    make, length = makers[random.integers(len(makers))], log_uniform(random, 10, 20)
    drive, shape = make(random), random.choice(["line", "line", "line", "spin", "plane"])
    line = fd.Grid({"line": 32, "spin": 16, "plane": 8}[shape], -length / 2, length / 2)
    grid = fd.Grid2D(line, fd.Grid(4, -length / 4, length / 4)) if shape == "plane" else line
    x = grid.x + (2 * grid.y if shape == "plane" else 0)
    start = random.choice([0, 0, random.uniform(-20, 20)])
    span = log_uniform(random, 0.5, 5 if not 40 < c <= FOR_SPLIT4 else 2) * random.choice([1, 1, 1, -1])

    def profile(name):
        shapes = 1 + 0 * x, np.cos(2 * np.pi * x / length), np.exp(-((x - random.uniform(-2, 2)) ** 2) / 4)
        size = {"vector_potential": c, "absorption": np.sign(span) / 4}.get(name, 1)
        return shapes[random.integers(3)] * log_uniform(random, 0.1, 1.5) * size

    names = ["potential", "scalar_potential", "vector_potential"]
    terms = {name: profile(name) for name in random.choice(names, random.integers(4), False)}
    if drive.function:
        name = random.choice([*names, "absorption", "vector_potential", "vector_potential", "vector_potential"])
        values = profile(name)
        terms[name] = lambda t, *_: values * drive.function((t - start) / span)
    if shape != "line" and "vector_potential" in terms:
        parts = [terms["vector_potential"], 0, 0][: 3 if shape == "spin" else 2]
        terms["vector_potential"] = tuple(parts[j] for j in random.permutation(len(parts)))
    numbers = {"coupling": 0, **(NONLINEAR[random.integers(len(NONLINEAR))] if random.random() < 0.45 else {})}
    kind = fd.DiracPoisson if "absorption" not in terms and random.random() < 0.08 else fd.Dirac
    components = 4 if shape == "spin" else 2
    equation = kind(grid, mass=random.choice([1, 1, 1, 0.5, -1]), c=c, components=components, **terms, **numbers)
    data, phi0 = _data(random, equation, length)

    saved = [[1], [1], np.arange(1, 5) / 4, np.sort([1, *random.uniform(0, 1, 3)])][random.integers(4)]
    options = {"tol": log_uniform(random, 1e-6, 1e-2), "r": int(random.integers(2))}
    if c > FOR_SPLIT4 and "current_coupling" in numbers:  # below its floor, a run would have to resolve mc²
        options["tol"] = max(options["tol"], 300 / c**2)
    elif c < 40 and random.random() < 0.3:
        options["scheme"] = "rotating4"
    name = f"{make.__name__}, {shape}, {data}, c = {c:.4g}, {kind.__name__} {numbers}"
    return Problem(name, equation, phi0, drive, start + span * np.append(0, saved), options)


def _stretches(problem):
    """From each break or saved time to the next, with the longest step that resolves the drive there."""
    drive, times = problem.drive, problem.times
    start, span = times[0], times[-1] - times[0]
    inner = [*drive.breaks, *(end for window in drive.windows for end in window[:2])]
    ends = {*times, *(start + span * s for s in inner if 1e-12 < s < 1 - 1e-12)}
    for begin, end in pairwise(sorted(ends, reverse=bool(span < 0))):
        middle = ((begin + end) / 2 - start) / span
        yield begin, end, min([np.inf, *(step * abs(span) for a, b, step in drive.windows if a < middle < b)])


def _radau_iia(stages=4):
    nodes = (1 + legendre.legroots([0] * (stages - 1) + [-1, 1])) / 2
    powers = np.arange(1, stages + 1)
    return nodes, (nodes[:, None] ** powers / powers) @ np.linalg.inv(nodes[:, None] ** (powers - 1))


def in_two_frames(equation, phi, begin, end, longest):
    """A linear equation, by dense matrices and an implicit method that damps whatever is fast in a frame."""
    rest, size, (nodes, coefficients) = equation.mass * equation.c**2, phi.size, _radau_iia()
    rate, unit = rate_of(replace(equation, mass=0), phi), np.eye(size)
    beta = np.kron(MATRICES[len(phi)][-1], np.eye(size // len(phi)))

    # The drives of one stretch are smooth, so a polynomial in time stands for the matrices.
    parts = int(np.ceil(abs(end - begin) / longest)) or 1
    for first, last in pairwise(np.linspace(begin, end, parts + 1)):
        places = np.polynomial.chebyshev.chebpts1(10)
        samples = [[1j * rate(first + (last - first) * (1 + s) / 2, each) for each in unit] for s in places]
        series = legendre.legfit(places, np.reshape(samples, (len(places), -1)), len(places) - 1)

        def without_mass(fraction, series=series):
            return legendre.legval(2 * fraction - 1, series).reshape(size, size).T

        sign = beta + without_mass(0) / rest
        for _ in range(8):
            sign = (sign + np.linalg.inv(sign)) / 2
        plus, minus = (unit + sign) / 2, (unit - sign) / 2
        change = without_mass(0, legendre.legder(series)) * 2 / (last - first) if abs(last - first) > 1e-9 else 0 * unit
        lag = -1j * (minus @ change @ plus - plus @ change @ minus) @ phi.ravel() / (2 * rest) ** 2
        frames = {+1: plus @ phi.ravel() + lag, -1: minus @ phi.ravel() - lag}

        steps = 4 + int(60 * abs(last - first))
        for step in range(steps):
            matrices = np.array([without_mass((step + node) / steps) for node in nodes])
            for side, psi in frames.items():
                blocks = np.einsum("ij,jab->iajb", coefficients, matrices + rest * (beta - side * unit))
                system = np.eye(4 * size) + 1j * (last - first) / steps * blocks.reshape(4 * size, -1)
                frames[side] = np.linalg.solve(system, np.tile(psi, 4))[-size:]
        phi = sum(np.exp(-1j * side * rest * (last - first)) * psi for side, psi in frames.items()).reshape(phi.shape)
    return phi


def is_linear(equation):
    return isinstance(equation, fd.Dirac) and not (equation.coupling or equation.density_coupling)


def reference(problem):
    """The states at the saved times. Only a nonlinear equation with a c beyond `FOR_SPLIT4` needs rotating4 itself."""
    equation, state, states = problem.equation, problem.phi0, {}
    for begin, end, longest in _stretches(problem):
        with warnings.catch_warnings(action="ignore"):
            if equation.c <= FOR_SPLIT4:
                step = min(0.08 / abs(equation.mass) / equation.c**2, longest / 8, 2e-4)
                state = fd.split4(equation, state, end, step, t_start=begin).final
            elif is_linear(equation):
                state = in_two_frames(equation, state, begin, end, longest)
            else:
                options = {"t_start": begin, "breaks": [begin]}
                state = fd.rotating4(equation, state, end, min(5e-4, longest / 50), **options).final
        states[end] = state
    return np.array([states[t] for t in problem.times[1:]])
