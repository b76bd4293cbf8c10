"""Problems in atomic and SI units."""

import numpy as np

import fastdirac as fd

C = 137.036
HBAR, ELECTRON_MASS, LIGHT, ELEMENTARY_CHARGE = 1.054571817e-34, 9.1093837e-31, 299792458.0, 1.602176634e-19


def square(n, half):
    return fd.Grid2D(*[fd.Grid(n, -half, half)] * 2)


def atom_in_a_pulse(c=C, offset=0.0, n=256):
    """To be run to t = 20."""
    grid = fd.Grid(n, -40, 40)

    def pulse(t, x):
        return 0.5 * c * np.sin(np.pi * t / 20) ** 2 * np.sin(0.6 * t)

    equation = fd.Dirac(grid, offset - 1 / np.sqrt(grid.x**2 + 2), coupling=0, c=c, vector_potential=pulse)
    return equation, fd.wave_packet(equation, width=1.2)


def magnetic_orbit(c=C):
    """At the time t, the packet is at (sin t, cos t − 1)."""
    plane = square(48, 10)
    equation = fd.Dirac(plane, coupling=0, c=c, vector_potential=(-c * plane.y / 2, c * plane.x / 2))
    return equation, fd.wave_packet(equation, (1, 0), 1, local=True)


def electron_in_a_magnet(n=128, half=250e-9):
    """In SI, with 2 T and a speed of 1e-4 c."""
    plane, mass, b = square(n, half), ELECTRON_MASS / HBAR, -ELEMENTARY_CHARGE * 2 / HBAR
    field = -LIGHT * b * plane.y / 2, LIGHT * b * plane.x / 2
    upper = np.exp(-(plane.x**2 + plane.y**2) / (2 * 20e-9**2) + 1j * mass * 1e-4 * LIGHT * plane.x)
    return fd.Dirac(plane, mass=mass, coupling=0, c=LIGHT, vector_potential=field), np.array([upper, 0 * upper])


def on_both_branches(equation, share=1.0):
    axes = len(equation.grid.shape)
    width = equation.grid.axes[0].length / 16
    momentum = np.ones(axes) if axes > 1 else 1
    packets = [fd.wave_packet(equation, sign * momentum, width, sign=sign, local=False) for sign in (+1, -1)]
    return packets[0] + share * packets[1]


def error_of(phi, expected):
    return np.linalg.norm(phi - expected) / np.linalg.norm(expected)
