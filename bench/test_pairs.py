"""Pair creation beside the usual script, which runs every negative-energy state with Strang's splitting in SciPy.

The script's cost is proportional to its states, so one batch of them is timed, and scaled up. Batches that stay in the
cache are faster than all states at once. Both sides have the accuracy 1e-3, and call a plain Python field.
"""

from itertools import pairwise

import numpy as np
import pytest
from scipy import fft

import fastdirac as fd
from fastdirac.physics.grid import grid_of, k_squared, points_of

TOL = 1e-3


def well(t, x):
    return -1.47 * (1 + np.sin(1.3 * t)) * (np.tanh((x + 5) / 0.3) - np.tanh((x - 5) / 0.3)) / 2


def pulse(t, x, y, z=0.0):
    return 3 * np.exp(-(x * x + y * y + z * z) / 9) * np.exp(-(((t - 6) / 2) ** 2)) * np.cos(1.5 * t)


def problem(n, axes):
    """A line gets longer with its points, so that its resolution stays."""
    if axes == 1:
        return fd.Dirac(fd.Grid(n, -n / 16, n / 16), well, coupling=0), 20
    return fd.Dirac(grid_of([fd.Grid(n, -12, 12)] * axes), pulse, coupling=0), 12


class Script:
    def __init__(self, equation, t_end):
        self.equation, self.t_end, grid = equation, t_end, equation.grid
        self.k = grid.k + 0j if len(grid.shape) == 1 else grid.kx + 1j * grid.ky
        self.omega, self.axes = np.hypot(abs(self.k), 1), range(-len(grid.shape), 0)
        self.negative = np.array([-self.k.conj(), self.omega + 1]) / np.sqrt(2 * self.omega * (self.omega + 1))
        self.positive = np.array([self.omega + 1, self.k]) / np.sqrt(2 * self.omega * (self.omega + 1))

    def kicks(self, steps):
        dt, points = self.t_end / steps, points_of(self.equation.grid)
        return [np.exp(-1j * dt * self.equation.potential((step + 0.5) * dt, *points)) for step in range(steps)]

    def numbers(self, amplitudes, kicks):
        """For each state. The half flights at the two ends only turn the phases of free states."""
        dt, modes = self.t_end / len(kicks), amplitudes[:, None] * self.negative
        sine = -1j * np.sin(dt * self.omega) / self.omega
        diagonal = np.array([np.cos(dt * self.omega) + sine, np.cos(dt * self.omega) - sine])
        corners, other = sine * np.array([self.k.conj(), self.k]), np.empty_like(modes)
        for kick in kicks:
            np.multiply(corners, modes[:, ::-1], out=other)
            modes *= diagonal
            phi = fft.ifftn(np.add(modes, other, out=modes), axes=self.axes, overwrite_x=True)
            modes = fft.fftn(np.multiply(phi, kick, out=phi), axes=self.axes, overwrite_x=True)
        return (abs((self.positive.conj() * modes).sum(axis=1)) ** 2).reshape(len(modes), -1).sum(axis=1)

    def fewest_steps(self, probes):
        """The sum over random states has the error of the full sum."""
        ladder = np.unique(np.geomspace(16, 4096, 33).astype(int))[::-1]
        exact = self.numbers(probes, self.kicks(ladder[0])).sum()
        for before, steps in pairwise(ladder[3:]):
            if abs(self.numbers(probes, self.kicks(steps)).sum() / exact - 1) > TOL:
                return int(before)
        return int(ladder[-1])


def states_within_the_cut_off(equation, t_end):
    """The fewest that leave out half of the tolerance. A run backwards tells what each state contributes.

    Aliasing makes a few pairs at the highest wavenumbers. The script need not reproduce those.
    """
    shares = fd.pair_creation(equation, 0, t_start=t_end, antiparticles=True).occupation[-1].ravel()
    by_momentum = shares[np.argsort(k_squared(equation.grid), axis=None)]
    physical = by_momentum[: len(by_momentum) // 2]
    left_out = 1 - np.cumsum(physical) / physical.sum()
    return 1 + int(np.count_nonzero(left_out > TOL / 2))


@pytest.mark.cases("n,axes", [(1024, 1), (2048, 1), (64, 2)], [(128, 1)])
def test_pairs(race, benchmark, n, axes):
    equation, t_end = problem(n, axes)
    script, states, batch = Script(equation, t_end), n**axes, 2**14 // n**axes
    probes = np.exp(2j * np.pi * np.random.default_rng(0).random((batch, *equation.grid.shape)))
    kicks = script.kicks(steps := script.fewest_steps(probes[:4]))
    pairs = fd.pair_creation(equation, t_end)
    assert script.numbers(probes, kicks).mean() == pytest.approx(pairs.number[-1], rel=0.8)
    within = states_within_the_cut_off(equation, t_end)
    benchmark.extra_info.update(runs=pairs.runs, states=states, script_steps=steps, within_cut_off=within)
    rival = lambda: script.numbers(probes, kicks), batch / states
    race("pair creation", (lambda: fd.pair_creation(equation, t_end), 1), {"script": rival}, seconds=1)


@pytest.mark.cases("n", [48], [8])
@pytest.mark.filterwarnings("ignore::fastdirac.AccuracyWarning")
def test_pairs_in_a_box(benchmark, n):
    benchmark.group = "pair creation"
    pairs = benchmark.pedantic(fd.pair_creation, problem(n, 3), {"tol": 0.5 if benchmark.disabled else 1e-2})
    benchmark.extra_info.update(runs=pairs.runs, states=2 * n**3)


@pytest.mark.cases("n,axes", [(512, 1), (4096, 1), (64, 2)], [(128, 1)])
@pytest.mark.filterwarnings("ignore::fastdirac.AccuracyWarning")  # the free vacuum is the wrong one here
def test_the_vacuum_of_the_fields(race, n, axes):
    def weak(t, *points):
        return 0.05 * np.sin(np.pi * t / 20) ** 2 * np.sin(1.6 * t)

    grid = grid_of([fd.Grid(n, -max(n / 16, 12), max(n / 16, 12))] * axes)
    static = -0.8 * np.exp(-sum(x * x for x in points_of(grid)) / 4)
    equation = fd.Dirac(grid, static, coupling=0, vector_potential=weak if axes == 1 else (weak, 0))
    free = lambda: fd.pair_creation(equation, 20), 1
    race("pair creation", (lambda: fd.pair_creation(equation, 20, vacuum="fields"), 1), {"free": free}, seconds=1)


def double_pulse(t, x):
    return 12.775 * np.tanh(t / 51.1) + 0.02555 * np.tanh(t / 1.022)


@pytest.mark.cases("n,axes", [(32, 1), (64, 3)], [(8, 3)])
@pytest.mark.filterwarnings("ignore::fastdirac.AccuracyWarning")
def test_pairs_in_a_uniform_field(benchmark, n, axes):
    benchmark.group = "pair creation"
    if axes == 1:
        equation, end = fd.Dirac(fd.Grid(n), coupling=0, vector_potential=double_pulse), 511
    else:
        sauter = (0, 0, lambda t, x, y, z: -np.tanh(t))
        equation, end = fd.Dirac(grid_of([fd.Grid(n, -20, 20)] * 3), coupling=0, vector_potential=sauter), 8
    pairs = benchmark.pedantic(fd.pair_creation, (equation, end), {"t_start": -end}, rounds=2)
    benchmark.extra_info.update(runs=pairs.runs)
