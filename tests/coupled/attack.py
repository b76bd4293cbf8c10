"""The problems of ``tests.attack`` that have a field that evolves."""

import warnings

import numpy as np

import fastdirac as fd
from tests.coupled.oracle import System, exact_states
from tests.drives import Problem, log_uniform


def _grid(random):
    length, axes = log_uniform(random, 6, 30), random.choice([1, 1, 1, 1, 1, 2, 2, 3])
    sides = [(int(random.choice([24, 32, 64])),), (12, 8), (6, 4, 5)][axes - 1]
    lines = [fd.Grid(n, -length * n / sides[0] / 2, length * n / sides[0] / 2) for n in sides]
    return (lambda line: line, fd.Grid2D, fd.Grid3D)[axes - 1](*lines)


def _equation(random, grid):
    x, c = sum(np.ix_(*(line.x for line in grid.axes))), random.choice([1, 1, 1, 0.5, 4])
    numbers = {"mass": random.choice([0, 1, 1, 3]), "c": c, "coupling": random.choice([0, 0, 0, -1])}
    numbers["components"] = 4 if len(grid.axes) == 3 or random.random() < 0.4 else 2
    well, frequency = log_uniform(random, 0.1, 2) * np.exp(-(x**2) / 4), log_uniform(random, 0.3, 20)
    numbers["potential"] = [0, -well, fd.Modulated(well, lambda t: np.sin(frequency * t))][random.integers(3)]
    if random.random() < 0.5:
        return fd.MaxwellDirac(grid, charge_squared=log_uniform(random, 0.01, 4 * np.pi), **numbers)
    cubic = random.choice([0, 0, log_uniform(random, 0.1, 4)])
    return fd.DiracKleinGordon(
        grid,
        yukawa=random.choice([-1, 1]) * log_uniform(random, 0.03, 3),
        field_mass=random.choice([0, 0.1, 1, 1, 2, 20 / c**2]),
        self_interaction=(random.uniform(-1, 1) * cubic, cubic),
        absorption=[0, 0, well][random.integers(3)],
        **numbers,
    )


def _spinor(random, equation):
    """Rough, a packet, or at rest and uniform, which drives no current and makes the field swing through zero."""
    grid, choice = equation.grid, random.random()
    if choice < 0.45:
        draws = (fd.rough_data(grid, random.uniform(1, 4), random.integers(1000)) for _ in range(2))
        return np.vstack(list(draws))[: equation.components] / 2
    if choice < 0.9:
        momentum = [random.uniform(-0.4, 0.4) * np.pi / line.dx for line in grid.axes]
        with warnings.catch_warnings(action="ignore"):
            return fd.wave_packet(equation, np.squeeze(momentum), grid.axes[0].length / 12, local=False)
    return np.multiply.outer(np.eye(equation.components)[0], np.full(grid.shape, 0.5))


def _fields(random, system):
    """None, rough ones, or a fast wave."""
    choice, size, c = random.random(), log_uniform(random, 1e-3, 1), system.equation.c
    if choice < 0.4:
        return 0, 0
    theta, highest = random.uniform(1, 4), np.sqrt(system.k2.max())
    envelope = (1 + system.k2) ** (-theta / 2) if choice < 0.8 else np.exp(-((np.sqrt(system.k2) - highest / 2) ** 2))
    field, rate = system.filtered(envelope, random.normal(size=(2, *system.shape)))
    parts = field, c * system.filtered(np.sqrt(1 + system.k2), rate)
    parts = [system.transverse(part) if system.is_maxwell else part for part in parts]
    return [size / abs(field).max() * part.reshape(system.users_shape) for part in parts]


def draw(random):
    equation = _equation(random, _grid(random))
    start = fd.CoupledState(_spinor(random, equation), *_fields(random, System(equation)))
    span = log_uniform(random, 0.05, 10 if equation.c <= 1 else 2) * random.choice([1, 1, 1, -1])
    span = abs(span) if np.any(equation.absorption) else span
    saved = [[1], [1], np.arange(1, 5) / 4, np.sort([1, *random.uniform(0, 1, 3)])][random.integers(4)]
    options = {"tol": log_uniform(random, 1e-8, 3e-2), "r": int(random.integers(2))}
    if random.random() < 0.25:
        options["scheme"] = random.choice([name for name, each in fd.SCHEMES.items() if each.serves(equation)])
        options["tol"] = max(options["tol"], {1: 1e-2, 2: 1e-4, 4: 0}[fd.SCHEMES[options["scheme"]].order])
    name = f"{type(equation).__name__}, {equation.grid.shape}, c = {equation.c:g}"
    return Problem(name, equation, start, None, random.choice([0, 0, 7]) + span * np.append(0, saved), options)


def error_over_tol(problem, solution):
    """In the norms that the manual gives."""
    equation, times, tol = problem.equation, problem.times, problem.options["tol"]
    system, c = System(equation), equation.c
    weights = (1 + system.k2) ** (problem.options["r"] / 2)
    lowest = max(2 * np.pi * c / max(line.length for line in equation.grid.axes), 1 / abs(times[-1] - times[0]))
    omega = np.maximum(c * np.sqrt(system.k2 + (getattr(equation, "field_mass", 0) * c) ** 2), lowest)

    def size(values, symbol=1):
        return np.linalg.norm(weights * symbol * np.fft.fftn(values, axes=system.axes))

    def size_of_field(field, rate):
        return np.hypot(size(field), size(rate, 1 / omega))

    strength = equation.charge_squared if system.is_maxwell else abs(equation.yukawa)
    least = 1e-3 * size(c**2 * strength * (abs(problem.phi0.phi) ** 2).sum(0), 1 / omega**2)
    errors = []
    for row, exact in enumerate(exact_states(equation, problem.phi0, times[1:], times[0], max(1e-13, tol * 1e-6))):
        phi, field, rate = map(np.subtract, solution.state(row), exact)
        errors += [size(phi) / size(exact.phi), size_of_field(field, rate) / max(size_of_field(*exact[1:]), least)]
    return float(max(errors) / tol)
