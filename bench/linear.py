"""Static linear problems."""

import numpy as np

import fastdirac as fd


def _barrier(absorbs=False):
    grid = fd.Grid(1024, -64, 64)
    layer = fd.absorbing_layer(grid, 16) if absorbs else 0
    equation = fd.Dirac(grid, fd.cell_average(grid, lambda x: 5.0 * (abs(x) < 0.17)), coupling=0, absorption=layer)
    return equation, fd.wave_packet(equation, 0.7, 5, -25), 150 if absorbs else 75


def _step():
    grid = fd.Grid(1024, -64, 64)
    equation = fd.Dirac(grid, 2 * (np.tanh(2 * grid.x) - np.tanh((grid.x - 55) / 2)), coupling=0)
    return equation, fd.wave_packet(equation, 2, 3, -20), 50


def _orbit():
    plane = fd.Grid2D(fd.Grid(128, -16, 16), fd.Grid(128, -20, 12))
    equation = fd.Dirac(plane, mass=0, coupling=0, vector_potential=(-plane.y / 4, plane.x / 4))
    return equation, fd.wave_packet(equation, momentum=(2, 0), width=1.4), 10


def _dot():
    plane = fd.Grid2D(fd.Grid(256, -40, 40), fd.Grid(256, -40, 40))
    equation = fd.Dirac(plane, 1.5 * np.exp(-(plane.x**2 + plane.y**2) / 20), mass=0, coupling=0)
    return equation, fd.wave_packet(equation, (1, 0), 4, (-20, 0)), 40


def _atom():
    grid = fd.Grid(256, -20, 20)
    equation = fd.Dirac(grid, -1 / np.sqrt(grid.x**2 + 2), coupling=0, c=137.036)
    return equation, fd.wave_packet(equation), 10


PROBLEMS = {
    "barrier": _barrier,
    "step": _step,
    "orbit": _orbit,
    "dot": _dot,
    "layers": lambda: _barrier(absorbs=True),
    "atom": _atom,
}
