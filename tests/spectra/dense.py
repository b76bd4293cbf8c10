"""The three spectra from whole matrices, which `tests.oracle` builds."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import schur

from tests.oracle import MATRICES, rate_of


def matrix_of(equation, t=0.0, bloch=()):
    shape = (equation.components, *equation.grid.shape)
    rate, units = rate_of(equation, np.zeros(shape)), np.eye(np.prod(shape), dtype=complex)
    matrix = 1j * np.array([rate(t, column) for column in units]).T
    for part, alpha in zip(np.ravel(bloch), MATRICES[equation.components], strict=False):
        matrix += equation.c * part * np.kron(alpha, np.eye(np.prod(shape[1:])))
    return matrix


def nearest(values, near, count):
    """Their indices, in ascending order of the values."""
    chosen = np.argsort(abs(values - near), kind="stable")[:count]
    return chosen[np.argsort(values[chosen])]


def bands(equation, momenta, near, count):
    rows = [np.linalg.eigvalsh(matrix_of(equation, bloch=bloch)) for bloch in momenta]
    return np.array([row[nearest(row, near, count)] for row in rows])


def spectrum(equation, phi, energies, resolution):
    levels, states = np.linalg.eigh(matrix_of(equation))
    cell = np.prod([line.dx for line in equation.grid.axes])
    weights = cell * abs(states.conj().T @ np.ravel(phi)) ** 2
    peaks = np.exp(-(((energies[:, None] - levels) / resolution) ** 2) / 2) / (np.sqrt(2 * np.pi) * resolution)
    return peaks @ weights


def _propagator(static, drive, frequency):
    """U(T) for H = static + drive · cos Ωt, by DOP853; and the mean of U†HU."""
    size, period = len(static), 2 * np.pi / frequency

    def rate(t, y):
        return -1j * ((static + np.cos(frequency * t) * drive) @ y.reshape(size, size)).ravel()

    times = np.linspace(0, period, 65)
    found = solve_ivp(rate, (0, period), np.eye(size, dtype=complex).ravel(), "DOP853", times, rtol=1e-10, atol=1e-11)
    path = found.y.T.reshape(-1, size, size)
    energies = [each.conj().T @ (1j * rate(t, each).reshape(size, size)) for t, each in zip(times, path, strict=True)]
    return path[-1], (sum(energies) - (energies[0] + energies[-1]) / 2) / 64


def floquet(equation, frequency, near, count, bloch=()):
    """The quasi-energies and the mean energies, for fields that go with cos Ωt."""
    static = matrix_of(equation, np.pi / 2 / frequency, bloch)
    propagator, mean = _propagator(static, matrix_of(equation, 0, bloch) - static, frequency)
    triangle, states = schur(propagator, "complex")
    means = (states.conj() * (mean @ states)).sum(axis=0).real
    chosen = nearest(means, near, count)
    return -np.angle(triangle.diagonal()[chosen]) * frequency / (2 * np.pi), means[chosen]


def floquet_by_harmonics(equation, frequency, near, count, harmonics=12):
    """The same from Shirley's matrix, which is not stiff. One copy of each state has its mean harmonic within ±½."""
    static = matrix_of(equation, np.pi / 2 / frequency) - near * np.eye(
        equation.components * np.prod(equation.grid.shape)
    )
    drive = matrix_of(equation) - near * np.eye(len(static)) - static
    numbers = np.arange(-harmonics, harmonics + 1)
    neighbours = np.eye(len(numbers), k=1) + np.eye(len(numbers), k=-1)
    photons = np.repeat(numbers * frequency, len(static))
    values, states = np.linalg.eigh(
        np.kron(np.eye(len(numbers)), static) + np.kron(neighbours, drive / 2) + np.diag(photons)
    )
    of_photons = photons @ abs(states) ** 2
    is_kept = abs(of_photons) < frequency / 2
    means = (values - of_photons)[is_kept]
    chosen = nearest(means, 0, count)
    return near + values[is_kept][chosen], near + means[chosen]
