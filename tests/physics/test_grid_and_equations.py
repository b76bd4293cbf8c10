import copy
import pickle

import numba
import numpy as np
import pytest

import fastdirac as fd
from tests.support import distance, noise, smooth_data

GRID = fd.Grid(8)


def test_grid():
    grid = fd.Grid(np.int32(5), -1, 4)
    assert (grid.n, grid.dx, grid.length) == (5, 1, 5)
    assert grid.x.tolist() == [-1, 0, 1, 2, 3]
    assert np.allclose(grid.k, 2 * np.pi * np.fft.fftfreq(5))
    assert GRID.k.tolist() == [0, 1, 2, 3, -4, -3, -2, -1]
    assert grid == fd.Grid(5, -1.0, 4.0)


def test_equations_are_immutable_and_survive_copies():
    potential = np.sin(GRID.x)
    equation = fd.Dirac(GRID, potential, mass=2, coupling=-3)
    potential[:] = 0
    for twin in (equation, copy.deepcopy(equation), pickle.loads(pickle.dumps(equation))):
        assert (twin.grid, twin.mass, twin.coupling) == (GRID, 2, -3)
        assert np.array_equal(twin.potential, np.sin(GRID.x))
        assert not twin.potential.flags.writeable
        assert not twin.grid.x.flags.writeable
    assert pickle.loads(pickle.dumps(fd.DiracPoisson(GRID, 2, 3))) == fd.DiracPoisson(GRID, 2, 3)
    with pytest.raises(AttributeError):
        equation.mass = 1


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: fd.Grid(3), ValueError, "at least 4"),
        (lambda: fd.Grid(8.5), TypeError, "integer"),
        (lambda: fd.Grid(8, 1, 1), ValueError, "stop - start"),
        (lambda: fd.Grid(8, 0, np.inf), ValueError, "finite"),
        (lambda: fd.Dirac(8), TypeError, "Grid"),
        (lambda: fd.Dirac(GRID, 1j), TypeError, "complex"),
        (lambda: fd.Dirac(GRID, np.ones(8, complex)), TypeError, r"\.real"),
        (lambda: fd.Dirac(GRID, np.ones(9)), ValueError, "right end point"),
        (lambda: fd.Dirac(GRID, np.ones((2, 8))), ValueError, "shape"),
        (lambda: fd.Dirac(GRID, np.nan), ValueError, "NaN"),
        (lambda: fd.Dirac(GRID, "sin"), TypeError, "numbers"),
        (lambda: fd.Dirac(GRID, lambda x: x), TypeError, r"V\(grid.x\)"),
        (lambda: fd.Dirac(GRID, lambda y, depth=2: y), TypeError, r"V\(grid.x\)"),
        (lambda: fd.Dirac(GRID, lambda x, t: x), TypeError, "time and then"),
        (lambda: fd.Dirac(GRID, np.vectorize(lambda y: y)), TypeError, r"V\(grid.x\)"),
        (lambda: fd.Dirac(GRID, np.sin), TypeError, r"V\(grid.x\)"),
        (lambda: fd.Dirac(GRID, numba.njit(lambda x: x)), TypeError, r"V\(grid.x\)"),
        (lambda: fd.Dirac(GRID, mass=np.nan), ValueError, "mass"),
        (lambda: fd.DiracPoisson(GRID, coupling=1j), TypeError, "coupling"),
        (lambda: fd.resample([1, 2], 8), ValueError, "at least 4"),
    ],
)
def test_refusals(make, error, words):
    with pytest.raises(error, match=words):
        make()


@pytest.mark.parametrize(("n", "m"), [(40, 64), (41, 50), (64, 40), (64, 41), (40, 40)])
def test_resample_interpolates(n, m):
    assert distance(fd.resample(smooth_data(fd.Grid(n)), fd.Grid(m)), smooth_data(fd.Grid(m))) < 1e-14


@pytest.mark.parametrize("n", [8, 9])
@pytest.mark.parametrize("part", [np.real, np.asarray])
def test_resample_there_and_back(n, part):
    field = part(noise(n))
    fine = fd.resample(field, 4 * n)
    assert fine.dtype == field.dtype
    assert distance(fine[:, ::4], field) < 1e-14
    assert distance(fd.resample(fine, n), field) < 1e-14
