"""A user's function is only ever called with the user's own points, whatever other grids a run uses."""

import numba
import numpy as np
import pytest

import fastdirac as fd

GRID = fd.Grid(128, -8, 8)
WELL = -np.exp(-(GRID.x**2))
PACKET = fd.wave_packet(fd.Dirac(GRID, coupling=0), width=0.7)


@numba.njit
def from_a_table(t, x):
    values = np.empty(len(x))
    for j in range(len(x)):
        values[j] = WELL[j] * np.cos(t)
    return values


@pytest.mark.parametrize(
    ("potential", "formula"),
    [
        (lambda t, x: WELL if t > 0.5 else 0.0, lambda t, x: -np.exp(-x * x) * (t > 0.5)),
        (from_a_table, lambda t, x: -np.exp(-x * x) * np.cos(t)),
    ],
)
def test_the_check_of_the_grid(potential, formula):
    fine = fd.split4(fd.Dirac(GRID, potential, coupling=0), PACKET, 1, 0.1, check_grid=True)
    half = fd.Grid(64, -8, 8)
    coarse = fd.split4(fd.Dirac(half, formula, coupling=0), fd.resample(PACKET, half), 1, 0.1)
    gap = fd.sobolev_norm(GRID, fd.resample(coarse.final, GRID) - fine.final, r=0)
    assert fine.space_error == pytest.approx(gap, rel=1e-4)
    assert fine.space_error < 1e-6


def test_the_aliasing_floor():
    sizes = set()

    def potential(t, x):
        sizes.add(x.size)
        return WELL if t > 0.5 else 0.0

    equation, phi0 = fd.Dirac(GRID, potential, coupling=0), fd.rough_data(GRID, 1.2, seed=0)
    solution, exact = fd.uli2(equation, phi0, 1, tol=1e-2, r=1), fd.split4(equation, phi0, 1, 1e-3, breaks=0.5).final
    assert fd.sobolev_norm(GRID, solution.final - exact) < 1e-2 * fd.sobolev_norm(GRID, exact)
    assert sizes == {128}


def test_a_pair_in_the_plane():
    plane, shapes = fd.Grid2D(fd.Grid(16), fd.Grid(8)), set()

    def vector_potential(t, x, y):
        shapes.add((x.shape, y.shape))
        return np.sin(y) * t, 0.5

    fd.strang(fd.Dirac(plane, vector_potential=vector_potential), np.ones((2, 16, 8)), 0.1, 0.05, check_grid=True)
    assert shapes == {((16, 1), (1, 8))}
