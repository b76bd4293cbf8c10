"""Equations that several files of these tests use."""

import numpy as np

import fastdirac as fd

C = 137.036
GRATING = {"coupling": 0, "density_coupling": -1.5, "current_coupling": 0.5}
SHORT_LINE = fd.Grid(192, -30, 30)


def square(n, half):
    return fd.Grid2D(fd.Grid(n, -half, half), fd.Grid(n, -half, half))


def wells(left, right, distance):
    x = SHORT_LINE.x
    potential = -left * np.exp(-((x + distance) ** 2)) - right * np.exp(-((x - distance) ** 2))
    return fd.Dirac(SHORT_LINE, potential, coupling=-1)


def trap(grid, strength):
    """A condensate in the units of its trap, where the Dirac equation is that of Gross and Pitaevskii."""
    return fd.Dirac(grid, grid.x**2 / 2, c=C, coupling=0, density_coupling=strength)
