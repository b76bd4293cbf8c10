"""Equations with random matrices and responses."""

import numpy as np

import fastdirac as fd
from tests.oracle import rate_of
from tests.support import random_matrix

SIGMA = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
SPIN = np.array([np.kron(np.eye(2), sigma) for sigma in SIGMA])
ALPHA, BETA = fd.dirac_matrices()
GRIDS = {1: fd.Grid(16), 2: fd.Grid2D(fd.Grid(8), fd.Grid(6)), 3: fd.Grid3D(fd.Grid(4), fd.Grid(6), fd.Grid(4))}


def saturable(d):
    return d / (1 + d * d)


def data_on(grid, components, seed=0):
    return np.random.default_rng(seed).normal(size=(components, *grid.shape, 2)) @ [0.3, 0.3j]


def wave(grid, random):
    return np.cos(sum(np.ix_(*(line.x for line in grid.axes))) + random.uniform(0, 6))


def with_every_kind(axes, components, seed=0, **keywords):
    """All seeds give the same form."""
    grid, random = GRIDS[axes], np.random.default_rng(seed)
    shape = wave(grid, random)
    terms = [
        fd.MatrixPotential(random_matrix(random, components, is_hermitian=False), wave(grid, random) / 2),
        fd.MatrixPotential(random_matrix(random, components), fd.Modulated(shape, np.cos, static=0.3)),
        fd.MatrixPotential(np.diag([1, 0, 0, 1][:components]), lambda t, *_: shape * np.sin(2 * t)),
        fd.Nonlinearity(random_matrix(random, components), saturable, strength=wave(grid, random)),
    ]
    return fd.Dirac(grid, components=components, terms=terms, **{"c": 1.2, **keywords})


def dense(equation):
    """T + H of a static linear equation."""
    phi0 = data_on(equation.grid, equation.components)
    rate = rate_of(equation, phi0)
    return 1j * np.array([rate(0, column) for column in np.eye(phi0.size, dtype=complex)]).T


def twisted_bilayer(strength, bloch=(0, 0)):
    """H = [[0, D†], [D, 0]], with the sublattice as the outer index and the layer as the inner."""
    grid = fd.Grid2D(fd.Grid(12, 0, 4 * np.pi / np.sqrt(3)), fd.Grid(24, 0, 4 * np.pi))
    unitary = fd.change_of_basis([np.kron(sigma, np.eye(2)) for sigma in SIGMA[:2]])
    vectors = (0, -1), (np.sqrt(3) / 2, 0.5), (-np.sqrt(3) / 2, 0.5)
    terms = []
    for sign, hop in ((+1, [[0, 1], [0, 0]]), (-1, [[0, 0], [1, 0]])):
        u = sum(np.exp(2j * np.pi * n / 3 - 1j * sign * (x * grid.x + y * grid.y)) for n, (x, y) in enumerate(vectors))
        entry = unitary @ np.kron([[0, 0], [1, 0]], hop) @ unitary.conj().T
        terms.append(fd.MatrixPotential(entry + entry.conj().T, strength * u.real))
        terms.append(fd.MatrixPotential(1j * (entry - entry.conj().T), strength * u.imag))
    return fd.Dirac(grid, mass=0, components=4, vector_potential=(*bloch, 0), terms=terms)
