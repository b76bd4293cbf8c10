"""The stores of format 2 and the pickles of release 0.2, which every later release must read.

They were made from the equations and data below, so never change those either.
"""

import pickle
import shutil

import numpy as np
import pytest
import xarray as xr

import fastdirac as fd
from tests.oracle import exact_states
from tests.support import ROOT, distance, small_problem

FIXTURES = ROOT / "tests/fixtures"
LINE, PLANE = fd.Grid(48, -np.pi, np.pi), fd.Grid2D(fd.Grid(6, -np.pi, np.pi), fd.Grid(4, 0, np.pi))
NUMBERS = {"mass": 0.8, "coupling": -1.2, "c": 1.3, "density_coupling": 0.6, "current_coupling": -0.9, "power": 3}
TIMES = [0.1, 0.2, 0.3, 0.4]


def laser(t, x):
    return 0.8 * np.sin(x - 2 * t)


def laser_along_y(t, x, y):
    return laser(t, x)


def on_the_line(vector=laser):
    terms = {"scalar_potential": 0.7 * np.cos(LINE.x), "vector_potential": vector, "absorption": 0.25}
    equation = fd.Dirac(LINE, np.sin(LINE.x), **terms, **NUMBERS)
    return equation, np.array([np.exp(1j * LINE.x) / 2, (np.cos(LINE.x) + 1j) / 4])


def in_the_plane(along_y=laser_along_y):
    x, y = PLANE.x, PLANE.y
    terms = {"potential": np.sin(x + 2 * y), "scalar_potential": 0.4, "vector_potential": (np.cos(2 * y), along_y)}
    return fd.DiracPoisson(PLANE, **terms, **NUMBERS), np.array([np.exp(1j * x + 2j * y) / 2, np.cos(x - 2 * y) / 3])


def test_the_store_of_a_line_with_terms_tol_and_dealias(tmp_path):
    """Made with t_end=0.4, tol=1e-7, dealias=True and save_at=TIMES, and stopped at t = 0.2."""
    store, exact = shutil.copytree(FIXTURES / "format2.zarr", tmp_path / "run"), exact_states(*on_the_line(), TIMES)
    loaded = fd.load(store)
    assert (loaded.status, loaded.t.tolist(), loaded.dealias) == ("stopped", TIMES[:2], 2 / 3)
    assert 0 < loaded.error < 1e-7
    assert distance(loaded.phi[:], exact[:2]) < 1e-7
    assert distance(fd.resume(store, vector_potential=laser).phi[:], exact) < 1e-7


def test_the_store_of_a_plane(tmp_path):
    """Made by ei2 with t_end=0.4, dt=1e-4 and save_at=TIMES, and stopped at t = 0.2."""
    store, (equation, phi0) = shutil.copytree(FIXTURES / "format2-plane.zarr", tmp_path / "run"), in_the_plane()
    exact = exact_states(equation, phi0, TIMES)
    assert distance(fd.load(store).phi[:], exact[:2]) < 1e-7
    fd.resume(store, vector_potential=equation.vector_potential)
    assert distance(xr.open_zarr(store).phi.transpose("t", "component", "x", "y").values, exact) < 1e-7


@pytest.mark.parametrize(("name", "problem"), [("line", on_the_line), ("plane", in_the_plane)])
def test_the_pickles(name, problem, tmp_path):
    """A stepper (strang, dt=1e-4) and a solution (tol=1e-8) at t = 0.2, and the equation of the loaded store."""
    run, solution, loaded = pickle.loads((FIXTURES / "release2.pickle").read_bytes())[name]
    equation, phi0 = problem(0.5)
    halfway, end = exact_states(equation, phi0, [0.2, 0.4])
    run.advance(2000)
    assert distance(run.get_state(), end) < 1e-7
    assert distance(solution.final, halfway) < 1e-8
    assert solution.energy()[-1] == pytest.approx(fd.energy(equation, halfway))
    solution.save(tmp_path / "run")
    assert np.array_equal(fd.load(tmp_path / "run").phi, solution.phi)
    with pytest.raises(ValueError, match="vector_potential="):
        fd.energy(loaded, phi0, 0)


def test_a_size_that_had_only_rocket_fft_goes_on_with_it(tmp_path):
    """That release stored fft="rocket" for 1000 points, which now have the SIMD transform too."""
    equation, phi0 = small_problem(n=1000)
    whole = fd.solve(equation, phi0, 0.02, 0.001, "fd2", fft="rocket")
    fd.solve(equation, phi0, 0.01, 0.001, "fd2", fft="rocket", output=tmp_path / "run")
    assert np.array_equal(fd.resume(tmp_path / "run", t_end=0.02).final, whole.final)
    assert fd.solve(equation, phi0, 0.001, 0.001).fft == "simd"
