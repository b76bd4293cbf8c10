"""`bands`, `floquet` and `energy_spectrum`, beside whole matrices in NumPy."""

from functools import partial

import numpy as np
import pytest

import fastdirac as fd

FREQUENCY, STRENGTH = 2.3, 0.3


def lattice(sides):
    lines = [fd.Grid(n, -8, 8) for n in sides]
    grid = lines[0] if len(lines) == 1 else fd.Grid2D(*lines)
    waves = [np.cos(np.pi * x / 8) for x in np.ix_(*(line.x for line in lines))]
    return fd.Dirac(grid, 0.5 * sum(waves) - np.exp(3 * (sum(waves) - len(waves))), coupling=0)


def whole_matrix(equation):
    """In modes, where T is block diagonal. It comes with the matrices that a Bloch vector multiplies."""
    sides, (alpha, beta) = equation.grid.shape, fd.dirac_matrices(2)
    numbers = np.indices(sides).reshape(len(sides), -1)
    of_potential = (np.fft.fftn(equation.potential) / np.prod(sides))[tuple(numbers[:, :, None] - numbers[:, None])]
    matrix = np.kron(np.eye(2), of_potential) + np.kron(equation.c**2 * beta, np.eye(len(of_potential)))
    for line, number, each in zip(equation.grid.axes, numbers, alpha, strict=False):
        matrix += np.kron(equation.c * each, np.diag(line.k[number]))
    return matrix, [np.kron(each, np.eye(len(of_potential))) for each in alpha[: len(sides)]]


def nearest(values, near, count):
    return np.argsort(abs(values - near))[:count]


@pytest.mark.cases("sides", [(256,), (48, 48)], [(32,)])
def test_bands(race, sides):
    equation = lattice(sides)
    momenta = np.linspace(np.zeros(len(sides)), np.pi / 8 * np.array([1, 0.5][: len(sides)]), 100)
    sample = momenta[5 :: 100 if len(sides) > 1 else 10]  # all cost the same
    matrix, slopes = whole_matrix(equation)
    exact = []

    def by_numpy():
        exact[:] = [np.linalg.eigvalsh(matrix + sum(map(np.multiply, vector, slopes))) for vector in sample]

    job = partial(fd.bands, equation, momenta, near=0.5, count=8)
    race("spectra", (job, 1), {"NumPy": (by_numpy, len(sample) / 100)}, least=1 if len(sides) > 1 else 3)
    found = fd.bands(equation, sample[:1], near=0.5, count=8).energies[0]
    assert found == pytest.approx(np.sort(exact[0][nearest(exact[0], 0.5, 8)]), abs=1e-9)


def floquet_by_numpy(static, drive, steps):
    """The commutator-free Magnus method of order four. Cosines that occur twice share their exponential."""
    dt, known, propagator = 2 * np.pi / FREQUENCY / steps, {}, np.eye(len(static), dtype=complex)
    nodes, weights = 0.5 + np.sqrt(3) / 6 * np.array([-1, 1]), 0.25 + np.sqrt(3) / 6 * np.array([1, -1])
    for step in range(steps):
        for order in (1, -1):
            envelope = round(weights[::order] @ np.cos(FREQUENCY * dt * (step + nodes)), 13)
            if envelope not in known:
                values, vectors = np.linalg.eigh(static / 2 + envelope * drive)
                known[envelope] = vectors * np.exp(-1j * dt * values) @ vectors.conj().T
            propagator = known[envelope] @ propagator
    return -np.angle(np.linalg.eig(propagator)[0]) * FREQUENCY / (2 * np.pi)


@pytest.mark.cases("n", [256], [32])
def test_floquet(race, n):
    equation = lattice((n,))
    drive = fd.Modulated(STRENGTH, lambda t: np.cos(FREQUENCY * t))
    driven = fd.Dirac(equation.grid, equation.potential, coupling=0, vector_potential=drive)
    job = partial(fd.floquet, driven, 2 * np.pi / FREQUENCY, near=0.5, count=8)
    (static, (slope,)), ours = whole_matrix(equation), job().energies
    peers = (partial(floquet_by_numpy, static, -STRENGTH * slope, steps) for steps in (8, 12, 16, 24, 32, 48, 64))
    peer = next(peer for peer in peers if abs(ours[:, None] - peer()).min(axis=1).max() < 1e-6)
    race("spectra", (job, 1), {"NumPy": (peer, 1)})


@pytest.mark.cases("c", [137.036, 1e5], [137.036])
@pytest.mark.cases("n", [1024], [256])
def test_energy_spectrum(race, n, c):
    grid = fd.Grid(n, -n / 4, n / 4)
    atom, kinetic = fd.Dirac(grid, -1 / np.sqrt(grid.x**2 + 2), c=c), np.linspace(-1, 1, 500)
    phi, resolution = fd.wave_packet(atom, momentum=1, width=2), 10 / n
    matrix, _ = whole_matrix(atom)

    def by_numpy():
        levels, states = np.linalg.eigh(matrix)
        weights = grid.dx * abs(states.conj().T @ np.fft.fft(phi, norm="ortho").ravel()) ** 2
        return np.exp(-(((c * c + kinetic[:, None] - levels) / resolution) ** 2) / 2) @ weights

    job = partial(fd.energy_spectrum, atom, phi, c * c + kinetic, resolution)
    race("spectra", (job, 1), {"NumPy": (by_numpy, 1)}, least=2)
    assert job().density * np.sqrt(2 * np.pi) * resolution == pytest.approx(by_numpy(), abs=1e-3)
