"""`floquet`, against exact results and whole matrices."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from scipy.linalg import expm

import fastdirac as fd
from tests.spectra import dense
from tests.support import distance, sound_runs

pytestmark = sound_runs
CELL = fd.Grid(32)
SHAKEN = fd.Dirac(CELL, np.cos(CELL.x), coupling=0, vector_potential=lambda t, x: 0.4 * np.cos(2.3 * t))
PERIOD = 2 * np.pi / 2.3


def test_circular_light_opens_a_gap():
    cell = fd.Grid2D(fd.Grid(4, 0, 1), fd.Grid(4, 0, 1))
    lit = fd.Dirac(
        cell, mass=0, coupling=0, vector_potential=lambda t, x, y: (0.5 * np.cos(3 * t), 0.5 * np.sin(3 * t))
    )
    found = fd.floquet(lit, 2 * np.pi / 3, [(0, 0), (0.2, 0), (0, 0.2)], count=2)
    half_gap = np.hypot(0.5, 1.5) - 1.5
    assert np.sort(found.energies[0]) == pytest.approx([-half_gap, half_gap], abs=1e-6)
    assert found.energies[1] == pytest.approx(found.energies[2], abs=1e-6)
    assert len(found.plot().lines[0].get_ydata()) == 6
    pyplot.close("all")


def test_a_state_comes_back_with_its_phase_in_any_zone():
    found = fd.floquet(SHAKEN, PERIOD, momenta=[0.2, 2.2], near=1, count=3)
    energies, means = dense.floquet(SHAKEN, 2.3, 1, 3, bloch=0.2)
    assert found.energies == pytest.approx(np.array([energies] * 2), abs=1e-6)
    assert found.mean_energies == pytest.approx(np.array([means] * 2), abs=1e-4)
    assert fd.charge(SHAKEN, found.phi) == pytest.approx(np.ones((2, 3)))
    boosted = replace(SHAKEN, vector_potential=lambda t, x: 0.4 * np.cos(2.3 * t) - 2.2)
    state, phase = found.phi[1, 0], np.exp(-1j * found.energies[1, 0] * PERIOD)
    assert distance(fd.solve(boosted, state, PERIOD).final, phase * state) < 1e-4


def test_a_drive_that_jumps():
    first, second = (fd.Dirac(CELL, height * np.cos(CELL.x), coupling=0) for height in (1, -0.3))
    switched = replace(first, potential=fd.Modulated(np.cos(CELL.x), lambda t: 1 if t % 1 < 0.3 else -0.3))
    found = fd.floquet(switched, 1, near=1, count=2)
    early, late = map(dense.matrix_of, (first, second))
    for phi, energy, mean in zip(found.phi.reshape(2, -1), found.energies, found.mean_energies, strict=True):
        middle = expm(-0.3j * early) @ phi
        assert distance(expm(-0.7j * late) @ middle, np.exp(-1j * energy) * phi) < 1e-4
        assert mean == pytest.approx(CELL.dx * (0.3 * np.vdot(phi, early @ phi) + 0.7 * np.vdot(middle, late @ middle)))


def test_equal_quasi_energies_are_told_apart_by_their_mean_energies():
    """Without mass, every level of this cell is a multiple of the frequency."""
    found = fd.floquet(fd.Dirac(CELL, fd.Modulated(1, np.cos), mass=0, coupling=0), 2 * np.pi, near=2.1, count=4)
    assert pickle.loads(pickle.dumps(found)).plot().lines[0].get_xdata() == pytest.approx([2, 2, 3, 3], abs=1e-5)
    assert found.energies == pytest.approx(np.zeros(4), abs=1e-6)
    pyplot.close("all")


def test_the_basis_follows_a_drive_that_moves_all_levels():
    """The levels of t = 0 that are nearest are exact Floquet states here, but not the ones that were asked for."""
    grid = fd.Grid(64)
    found = fd.floquet(fd.Dirac(grid, fd.Modulated(9, np.cos), coupling=0), 2 * np.pi, near=1, count=1)
    assert found.mean_energies == pytest.approx([1], abs=1e-5)


def test_a_basis_that_cannot_grow_is_named(monkeypatch):
    monkeypatch.setattr("fastdirac.spectra.floquet_search._MOST_LEVELS", 8)
    with pytest.warns(fd.AccuracyWarning, match="have converged only to.*basis of 8 levels"):
        found = fd.floquet(SHAKEN, PERIOD, near=1, count=1)
    assert abs(found.energies - dense.floquet(SHAKEN, 2.3, 1, 1)[0]) < found.errors
    with pytest.warns(fd.AccuracyWarning, match="may not be the nearest"):
        fd.floquet(fd.Dirac(CELL, fd.Modulated(9, np.cos), coupling=0), 2 * np.pi, near=1, count=1)


@pytest.mark.parametrize(
    ("static", "profile", "momenta", "words"),
    [
        (0, 0.05 * CELL.x, [0], "the potential is not periodic in the cell"),
        (0, 0.05 * CELL.x, None, "the potential jumps at the boundary"),
        (-0.3 * np.exp(-((CELL.x - 3) ** 2)), 0.01, None, "the box is too short"),
        (-6.0 * (abs(CELL.x - 3) < 0.3), 0.01, [0], "the grid is too coarse"),
    ],
)
def test_a_warning(static, profile, momenta, words):
    with pytest.warns(fd.AccuracyWarning, match=words):
        fd.floquet(fd.Dirac(CELL, fd.Modulated(profile, np.cos, static), coupling=0), 2 * np.pi, momenta, 0.8, 1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((SHAKEN, 2.3), "the vector_potential does not have the period 2.3"),
        ((SHAKEN, round(PERIOD, 3)), "does not have the period"),
        ((SHAKEN, 0), "period is 0"),
        ((fd.Dirac(CELL), 1), "floquet needs a linear equation.*coupling=0"),
        ((fd.MaxwellDirac(CELL), 1), "floquet needs a linear equation"),
        ((replace(SHAKEN, absorption=1), PERIOD), "without absorption"),
        ((fd.Dirac(fd.Grid(2**20), coupling=0), 1, None, 0, 10**5), "100000"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(ValueError, match=words):
        fd.floquet(*arguments)
