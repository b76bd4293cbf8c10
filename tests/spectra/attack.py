"""Random lattices, in natural and in atomic units: ``python -m tests.spectra.attack [first seed] [count]``.

The references are whole matrices. Those of the bands are on twice the points, so they show the error of the grid too.
"""

import sys
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np

import fastdirac as fd
from tests.drives import log_uniform
from tests.spectra import dense
from tests.support import random_matrix


class Lattice:
    """Its fields are a few harmonics, and sometimes a narrow well."""

    def __init__(self, seed, most_points):
        self.random = random = np.random.default_rng(seed)
        self.c, self.length = random.choice([1, 1, 137.036]), log_uniform(random, 3, 15)
        self.mass = 1 if self.c > 1 else random.choice([0, 0.3, 1])
        self.sides = (
            (8, 6) if random.random() < 0.25 and most_points > 32 else (int(random.choice([12, 16, most_points])),)
        )
        self.components = 4 if random.random() < 0.25 and len(self.sides) == 1 else 2
        self.start, self.phases = random.choice([0, -5.0]), random.uniform(0, 6, 4)
        self.sizes = [log_uniform(random, 0.05, 2) * (random.random() < chance) for chance in (1, 0.3, 0.4, 0.3, 0.3)]
        self.matrix = random_matrix(random, self.components)
        self.rest = self.mass * self.c**2
        self.near = random.choice([1, 1, -1]) * self.rest + random.uniform(-1, 1)
        self.count = int(random.integers(1, 6))

    def equation(self, factor=1):
        lines = [fd.Grid(factor * n, self.start, self.start + self.length * n / self.sides[0]) for n in self.sides]
        grid = lines[0] if len(lines) == 1 else fd.Grid2D(*lines)
        angles = np.ix_(*(2 * np.pi * line.x / line.length for line in lines))
        waves = [np.cos(sum(angles) + phase) for phase in self.phases]
        well, vector = np.exp(6 * (np.cos(angles[0]) - 1)), self.c * self.sizes[2] * waves[2] / 2
        directions = 3 if self.components == 4 else len(lines)
        return fd.Dirac(
            grid, self.sizes[0] * waves[0] - self.sizes[4] * well, self.mass, 0, c=self.c, components=self.components,
            scalar_potential=self.sizes[1] * waves[1],
            terms=[fd.MatrixPotential(self.matrix, self.sizes[3] * waves[3])],
            vector_potential=(0, vector, 0)[:directions] if directions > 1 else vector,
        )  # fmt: skip


def try_bands(seed):
    lattice = Lattice(seed, 64)
    equation, random = lattice.equation(), lattice.random
    zone = np.array([np.pi / line.length for line in equation.grid.axes])
    momenta = np.linspace(*random.uniform(-1, 1, (2, len(zone))) * zone, 5)
    found = fd.bands(equation, momenta, lattice.near, lattice.count)
    exact = dense.bands(lattice.equation(2), momenta, lattice.near, lattice.count)
    gaps = np.sort(abs(found.energies - lattice.near)) - np.sort(
        abs(exact - lattice.near)
    )  # a near tie may fall either way
    on_this_grid = dense.bands(equation, momenta, lattice.near, lattice.count)
    unit = sum(lattice.sizes) + zone.min() ** 2
    return abs(found.energies - on_this_grid).max() < 1e-8 and abs(gaps).max() < 0.01 * unit


def try_floquet(seed):
    lattice = Lattice(seed, 24)
    equation, random = lattice.equation(), lattice.random
    frequency, strength = log_uniform(random, 0.5, 6), log_uniform(random, 0.02, 0.6)

    def drive(profile):
        return fd.Modulated(strength * profile, lambda t: np.cos(frequency * t))

    if random.random() < 0.5 or lattice.components == 4:
        shape = np.sin(2 * np.pi * equation.grid.x / lattice.length)
        equation = replace(equation, potential=equation.potential + drive(shape))
    else:
        equation = replace(equation, vector_potential=equation.vector_potential + drive(lattice.c))
    found = fd.floquet(equation, 2 * np.pi / frequency, near=lattice.near, count=lattice.count)
    reference = dense.floquet if lattice.c == 1 else dense.floquet_by_harmonics
    energies, means = reference(equation, frequency, lattice.near, lattice.count)
    misses = abs((found.energies - energies + frequency / 2) % frequency - frequency / 2)
    return (
        (misses <= found.errors + 1e-8).all()
        and misses.max() < 2e-5 * frequency
        and (abs(found.mean_energies - means).max() < 2e-3 * (frequency + strength))
    )


def try_spectrum(seed):
    lattice = Lattice(seed, 64)
    equation, random = lattice.equation(), lattice.random
    phi = random.normal(size=(lattice.components, *lattice.sides, 2)) @ [1, 1j]
    energies, resolution = lattice.near + np.linspace(-1, 1, 40), log_uniform(random, 1e-3, 0.3)
    found = fd.energy_spectrum(equation, phi, energies, resolution).density
    exact = dense.spectrum(equation, phi, energies, resolution)
    return abs(found - exact).max() < 1e-7 * fd.charge(equation, phi) / resolution


TRIALS = try_bands, try_floquet, try_spectrum


def outcome(trial, seed):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fd.AccuracyWarning)
        is_right = trial(seed)
    return "warned" if any(each.category is fd.AccuracyWarning for each in caught) else "right" if is_right else "wrong"


def main(first=0, count=100):
    wrong = 0
    for trial in TRIALS:
        outcomes = {seed: outcome(trial, seed) for seed in range(first, first + count)}
        seeds = [seed for seed, found in outcomes.items() if found == "wrong"]
        print(trial.__name__, dict(Counter(outcomes.values())), *seeds, flush=True)
        wrong += len(seeds)
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
