"""The stores of format 5 and the pickles of release 0.5, which every later release must read.

They were made from the equations and data below, so never change those either.
"""

import pickle
import shutil
from functools import cache

import numpy as np
import pytest
import xarray as xr

import fastdirac as fd
from fastdirac.pairs.store import PairStore
from tests.coupled.attack import exact_states as exact_coupled_states
from tests.oracle import exact_states
from tests.support import ROOT, distance

FIXTURES = ROOT / "tests/fixtures"
LINE = fd.Grid(16)
PHI0 = np.multiply.outer([0.5, 0.2j], 1 + np.exp(1j * LINE.x) / 3)
TIMES = [0.1, 0.2]
SIGMA_Y, SIGMA_Z = np.array([[0, -1j], [1j, 0]]), np.diag([1.0, -1])


def saturable(density):
    """The pickles refer to it."""
    return density / (1 + density**2)


def own_terms():
    return [fd.MatrixPotential(SIGMA_Y, np.sin(LINE.x)), fd.Nonlinearity(SIGMA_Z, saturable, strength=0.7)]


def laser():
    return fd.Modulated(np.cos(LINE.x), np.sin, static=0.2)


WITH_TERMS = fd.Dirac(LINE, laser(), coupling=0, terms=own_terms())
ATOM = fd.Dirac(LINE, -np.cos(LINE.x), coupling=0, c=20, vector_potential=3.0)
SCALAR = fd.DiracKleinGordon(LINE, yukawa=0.8, field_mass=1.5, self_interaction=(0.1, 0.2))
MAXWELL = fd.MaxwellDirac(LINE, charge_squared=0.5, components=4)
WITH_FIELD = fd.CoupledState(PHI0, 0.3 * np.cos(LINE.x), 0.1 * np.sin(2 * LINE.x))
WITH_SPIN = fd.CoupledState(np.concatenate([PHI0, PHI0[::-1] / 2]))

# The equation, its data, its scheme and what `resume` must be given. Each has t_end=0.2, dt=0.005 and save_at=TIMES.
RUNS = {
    "terms": (WITH_TERMS, PHI0, "split4", {"potential": laser(), "terms": own_terms()}),
    "frames": (ATOM, PHI0, "rotating4", {}),
    "scalar": (SCALAR, WITH_FIELD, "split4", {}),
    "maxwell": (MAXWELL, WITH_SPIN, "echo4", {}),
}


@cache
def exact(name):
    """The spinor at `TIMES` and at t = 0.4, and the field at those times if there is one."""
    equation, start, *_ = RUNS[name]
    if isinstance(start, fd.CoupledState):
        states = exact_coupled_states(equation, start, [*TIMES, 0.4], 0, 1e-12)
        return np.array([each.phi for each in states]), np.array([each.field for each in states])
    return np.array(exact_states(equation, start, [*TIMES, 0.4])), None


def assert_is_exact(solution, name, count):
    phi, field = exact(name)
    assert distance(solution.phi[:], phi[:count]) < 1e-6
    assert field is None or distance(solution.field[:], field[:count]) < 1e-6


@pytest.fixture(scope="module")
def pickled():
    return pickle.loads((FIXTURES / "release5.pickle").read_bytes())


@pytest.mark.parametrize("name", RUNS)
def test_a_store(tmp_path, name):
    store = shutil.copytree(FIXTURES / f"format5-{name}.zarr", tmp_path / "run")
    assert xr.open_zarr(store).attrs["format_version"] == 5
    assert_is_exact(fd.load(store), name, count=2)
    assert_is_exact(fd.resume(store, t_end=0.4, **RUNS[name][3]), name, count=3)


@pytest.mark.parametrize("name", RUNS)
def test_a_pickled_solution_and_stepper(pickled, name):
    """The same run in memory, and its stepper at t = 0.1."""
    solution, stepper = pickled[name]
    assert_is_exact(solution, name, count=2)
    stepper.advance(20)
    state = stepper.get_state()
    assert distance(getattr(state, "phi", state), exact(name)[0][1]) < 1e-6
    assert type(solution.equation) is type(RUNS[name][0])


def test_the_pickled_spectra(pickled):
    """Of the free equation: two bands at q = 0.3, two Floquet states of period 1, and the spectrum of PHI0."""
    bands, floquet, spectrum, levels = (pickled[name] for name in ("bands", "floquet", "spectrum", "levels"))
    assert bands.energies[0] == pytest.approx([-np.hypot(1, 0.3), np.hypot(1, 0.3)])
    assert floquet.energies == pytest.approx([-1, 1], abs=1e-6)
    assert np.trapezoid(spectrum.density, spectrum.energies) == pytest.approx(fd.charge(ATOM, PHI0), rel=1e-3)
    assert spectrum.rest_energy == 1
    assert levels.energies == pytest.approx([-1, 1])
    assert levels.errors.max() < 1e-8


SAUTER_LINE = fd.Grid(32, 0, 2 * np.pi / 0.3)


def sauter_pairs(**options):
    """Sauter's pulse with E = 0.5 and τ = 2. The grid's mode 1 has k = 0.3."""
    equation = fd.Dirac(SAUTER_LINE, coupling=0, vector_potential=lambda t, x: -np.tanh(t / 2))
    return fd.pair_creation(equation, 20, t_start=-20, **options)


@pytest.mark.parametrize("name", ["pairs", "pairs-unfinished"])
def test_a_store_of_pairs(tmp_path, monkeypatch, name):
    """The second has all its rounds, but not yet the result."""
    store = shutil.copytree(FIXTURES / f"format5-{name}.zarr", tmp_path / "pairs")
    monkeypatch.setattr(PairStore, "add_round", lambda *_: pytest.fail("a stored round was computed again"))
    assert sauter_pairs(output=store).occupation[-1, 1] == pytest.approx(4.478472e-3, rel=1e-3)
