"""The store of format 4 and the pickles of release 0.4, which every later release must read.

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
BOX = fd.Grid3D(fd.Grid(4), fd.Grid(6, -np.pi, np.pi), fd.Grid(16, 0, 4 * np.pi))
PHI0 = np.multiply.outer([0.4, 0.1j, -0.2, 0.1], 1 + np.cos(BOX.x + BOX.y) * np.exp(0.5j * BOX.z) / 3)
SWITCH, TIMES = 0.33, [0.1, 0.2]


def switched(t, x, y, z):
    return np.sin(z / 2) * (1 if t < SWITCH else -2)


def sauter(t, x):
    """The pickled pairs refer to it."""
    return -np.tanh(t / 2)


def equation_with(potential):
    return fd.Dirac(BOX, potential, mass=0.8, coupling=-1.2, vector_potential=(0, 0.2, 0.3 * np.cos(BOX.x)))


@cache
def exact():
    """At `TIMES`, and at t = 0.4."""
    *saved, at_switch = exact_states(equation_with(np.sin(BOX.z / 2)), PHI0, [*TIMES, SWITCH])
    return np.array([*saved, *exact_states(equation_with(-2 * np.sin(BOX.z / 2)), at_switch, [0.4], SWITCH)])


@pytest.fixture(scope="module")
def pickled():
    return pickle.loads((FIXTURES / "release4.pickle").read_bytes())


def test_the_store(tmp_path):
    """Made by split4 with t_end=0.2, dt=0.02, save_at=TIMES, and a break at the switch, which lies beyond that end."""
    store = shutil.copytree(FIXTURES / "format4.zarr", tmp_path / "run")
    loaded = fd.load(store)
    assert (loaded.grid, loaded.equation.components, loaded.t.tolist()) == (BOX, 4, TIMES)
    assert distance(loaded.phi[:], exact()[:2]) < 1e-8
    assert xr.open_zarr(store).z.values == pytest.approx(BOX.z.ravel())
    assert distance(fd.resume(store, t_end=0.4, potential=switched).final, exact()[2]) < 1e-8


def test_the_pickled_solution(pickled):
    """The same run, in memory."""
    assert distance(pickled["solution"].phi, exact()[:2]) < 1e-8
    assert pickled["solution"].equation.potential_at(1)[0, 0] == pytest.approx(-2 * np.sin(BOX.z.ravel() / 2))


def test_the_pickled_stepper(pickled):
    """split4 with dt=0.01 and the V from before the switch, at t = 0.05."""
    pickled["stepper"].advance(5)
    assert distance(pickled["stepper"].get_state(), exact()[0]) < 1e-8


def test_the_pickled_pairs(pickled):
    """Of Sauter's pulse with E = 0.5 and τ = 2, on a grid whose mode 1 has k = 0.3."""
    pairs = pickled["pairs"]
    assert pairs.occupation[-1, 1] == pytest.approx(4.478472e-3, rel=1e-3)
    assert pairs.density[-1].sum() * pairs.equation.grid.dx == pytest.approx(pairs.number[-1])


def test_the_pickled_states(pickled):
    """Soler's branch from ω = 0.8 down to 0.7, the stability of its first state, and free levels with spin."""
    branch, spectrum, levels = (pickled[name] for name in ("branch", "spectrum", "levels"))
    assert branch.omega[0] == 0.8 > branch.omega[-1]
    assert branch.charge == pytest.approx(2 * np.sqrt(1 - branch.omega**2) / branch.omega, rel=1e-6)
    assert (branch.folds.size, spectrum.verdict, len(spectrum.errors)) == (0, "stable", len(spectrum.eigenvalues))
    assert levels.energies == pytest.approx([-1, -1, 1, 1])
    assert levels.phi.shape == (4, 4, 16)
