"""The problems on which the time to an error is measured. A name is a kind and the points along a side."""

from functools import cache
from typing import NamedTuple

import numpy as np

import fastdirac as fd
from bench.jobs import problem
from fastdirac.physics.grid import grid_of, points_of


class Task(NamedTuple):
    equation: object
    phi0: np.ndarray
    t_end: float
    answer: np.ndarray


def _resolved(equation, phi0, t_end, dt):
    """The answer is from steps that resolve the highest mode."""
    return Task(equation, phi0, t_end, fd.split4(equation, phi0, t_end, dt).final)


def solitary_wave(grid, t):
    return fd.soliton(fd.Dirac(grid, coupling=-1), omega=0.8, velocity=0.5, t=t)


def wave(n):
    grid = fd.Grid(n, -48, 48)
    return Task(fd.Dirac(grid, coupling=-1), solitary_wave(grid, 0), 10, solitary_wave(grid, 10))


def rough(n):
    return _resolved(*problem("dirac", n, 1.4, n // 4 - 1), 1, min(2**-10, 4 / n))


def paper(n, theta=1.4):
    return _resolved(*problem("dirac", n, theta), 1, min(2**-10, 4 / n))


def plane(n):
    grid = fd.Grid2D(fd.Grid(n), fd.Grid(n))
    equation = fd.Dirac(grid, 2 * np.sin(grid.x) * np.cos(grid.y))
    return _resolved(equation, fd.rough_data(grid, 2.3, seed=0), 1, min(2**-8, 1 / n))


def box(n):
    grid = fd.Grid3D(fd.Grid(n), fd.Grid(n), fd.Grid(n))
    equation = fd.Dirac(grid, 2 * np.sin(grid.x) * np.cos(grid.y) * np.cos(grid.z))
    return _resolved(equation, fd.rough_data(grid, 2.8, seed=0), 1, 1 / 64)


def smoother(n):
    return paper(n, 2.2)


def terms(n):
    plain, phi0 = problem("dirac", n, 1.4)
    x = plain.grid.x
    fields = {"scalar_potential": np.cos(x), "vector_potential": np.sin(2 * x), "absorption": np.sin(x) ** 2 / 2}
    equation = fd.Dirac(plain.grid, plain.potential, **fields, density_coupling=0.6, current_coupling=-0.2)
    return _resolved(equation, phi0, 1, min(2**-10, 2 / n))


def barrier(n):
    grid = fd.Grid(n, -32, 32)
    equation = fd.Dirac(grid, 3.0 * (abs(grid.x) < 1), coupling=0)
    return _resolved(equation, fd.wave_packet(equation, 1.5, 2, -10), 20, grid.dx / 8)


def packet(n):
    grid = fd.Grid(n, -16, 16)
    equation = fd.Dirac(grid, np.cos(np.pi * grid.x / 4), coupling=0)
    return _resolved(equation, fd.wave_packet(equation, 20), 10, 2**-8)


def atom(n):
    """The answer is by diagonalisation."""
    grid, c = fd.Grid(n, -20, 20), 137.036
    equation = fd.Dirac(grid, -1 / np.sqrt(grid.x**2 + 2), coupling=0, c=c)
    kinetic = c * np.fft.ifft(grid.k[:, None] * np.fft.fft(np.eye(n), axis=0), axis=0)
    upper, lower = (np.diag(equation.potential + sign * c**2) for sign in (+1, -1))
    energies, states = np.linalg.eigh(np.block([[upper, kinetic], [kinetic, lower]]))
    phi0 = fd.wave_packet(equation, 0, 1)
    answer = states @ (np.exp(-10j * energies) * (states.conj().T @ phi0.ravel()))
    return Task(equation, phi0, 10, answer.reshape(2, n))


class Pulse(NamedTuple):
    """A packet in a well, under a smooth pulse that is given in two ways."""

    static: object  # the well alone
    plain: object
    modulated: object
    phi0: np.ndarray
    t_end: float = 6


def _well_and_pulse(t, *points):
    r2 = sum(axis**2 for axis in points)
    return -np.exp(-r2 / 8) + 0.1 * np.sin(t) * points[0] * np.exp(-r2 / 50)


@cache
def pulse(axes, n):
    half_length = 16 if axes == 3 else 20
    grid = grid_of([fd.Grid(n, -half_length, half_length)] * axes)
    r2 = sum(axis**2 for axis in points_of(grid))
    well = -np.exp(-r2 / 8)
    potentials = well, _well_and_pulse, fd.Modulated(0.1 * grid.x * np.exp(-r2 / 50), np.sin, static=well)
    equations = [fd.Dirac(grid, potential) for potential in potentials]
    return Pulse(*equations, fd.wave_packet(equations[0], width=2))


KINDS = {make.__name__: make for make in (wave, rough, paper, smoother, plane, box, terms, barrier, packet, atom)}


@cache
def task(name):
    kind, n = name.split("-")
    return KINDS[kind](int(n))
