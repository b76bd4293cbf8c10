"""The store of format 3 and the pickles of release 0.3, which every later release must read.

They were made from the equations and data below, so never change those either.
"""

import pickle
import shutil
from functools import cache

import numpy as np
import pytest
import xarray as xr

import fastdirac as fd
from tests.oracle import exact_states
from tests.support import ROOT, distance

FIXTURES = ROOT / "tests/fixtures"
GRID, SWITCH, TIMES = fd.Grid(72, -np.pi, np.pi), 0.13, [0.1, 0.2, 0.3, 0.4]
PHI0 = np.array([np.exp(1j * GRID.x) / 2, (np.cos(GRID.x) + 1j) / 4])
OBSERVE = {"peak": lambda t, phi: abs(phi).max(), "first point": lambda t, phi: phi[:, 0]}


def switched(t, x):
    return np.sin(x) * (1 if t < SWITCH else -2)


def equation_with(potential):
    return fd.Dirac(GRID, potential, mass=0.8, coupling=-1.2)


@cache
def exact():
    """At `TIMES`."""
    first, at_switch = exact_states(equation_with(np.sin(GRID.x)), PHI0, [TIMES[0], SWITCH])
    return np.array([first, *exact_states(equation_with(-2 * np.sin(GRID.x)), at_switch, TIMES[1:], SWITCH)])


def assert_right(solution, count):
    assert solution.t.tolist() == solution.observed_t.tolist() == TIMES[:count]
    assert distance(solution.phi[:], exact()[:count]) < 1e-8
    assert solution.observed["peak"] == pytest.approx(abs(exact()[:count]).max((1, 2)), abs=1e-8)
    assert solution.observed["first point"] == pytest.approx(exact()[:count, :, 0], abs=1e-8)


@pytest.fixture(scope="module")
def pickled():
    return pickle.loads((FIXTURES / "release3.pickle").read_bytes())


def test_the_store(tmp_path):
    """Made by echo4 with t_end=0.4, tol=1e-8, check_grid, save_at=TIMES and OBSERVE, and stopped at t = 0.2."""
    store = shutil.copytree(FIXTURES / "format3.zarr", tmp_path / "run")
    loaded = fd.load(store)
    assert (loaded.status, loaded.scheme) == ("stopped", "echo4")
    assert 0 < loaded.error < 1e-8
    assert 0 <= loaded.space_error < 1e-7
    assert_right(loaded, 2)
    assert_right(fd.resume(store, potential=switched, observe=OBSERVE), 4)
    assert xr.open_zarr(store).observed_peak.values == pytest.approx(abs(exact()).max((1, 2)), abs=1e-8)


def test_the_pickled_solution(pickled, tmp_path):
    """The whole of that run, in memory."""
    assert_right(pickled["solution"], 4)
    pickled["solution"].save(tmp_path / "run")
    assert_right(fd.load(tmp_path / "run"), 4)


def test_the_pickled_stepper(pickled):
    """echo2 with dt=1e-4 and the V from before the switch, at t = 0.05."""
    pickled["stepper"].advance(500)
    assert distance(pickled["stepper"].get_state(), exact()[0]) < 1e-7


def test_the_pickled_states(pickled):
    """Soler's waves with ω = 0.8 and 0.7, the stability of the first, and the two lowest levels of the free box."""
    family, spectrum, levels = (pickled[name] for name in ("family", "spectrum", "levels"))
    assert family.omega.tolist() == [0.8, 0.7]
    assert family.charge == pytest.approx(2 * np.sqrt(1 - family.omega**2) / family.omega, rel=1e-6)
    wave = fd.soliton(fd.Dirac(fd.Grid(320, -48, 48), coupling=-1), 0.8)[:, 80:240]  # in a box twice as long
    assert distance(abs(family[0].phi), abs(wave)) < 1e-5
    assert (spectrum.stable, spectrum.growth_rate, spectrum.mode, spectrum.state.omega) == (True, 0, None, 0.8)
    assert (spectrum.verdict, family.folds.size, family[:1].folds.size) == ("stable", 0, 0)
    assert spectrum.errors.tolist() == [np.inf] * len(spectrum.eigenvalues)
    assert levels.energies == pytest.approx([-1, 1])
    assert fd.charge(levels.equation, levels.phi[1]) == pytest.approx(1)
