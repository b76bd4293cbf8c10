"""Levels whose values are known."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import brentq

import fastdirac as fd
from fastdirac.states.levels import eigensolver
from fastdirac.states.operator.dirac_operator import operator_of
from tests.oracle import rate_of
from tests.states import dense
from tests.states.problems import C, square
from tests.support import sound_runs

pytestmark = sound_runs


@pytest.mark.parametrize("n", [256, 2048])
def test_jackiw_and_rebbis_walls(n):
    """A periodic box has two, so each level is double."""
    grid = fd.Grid(n, -24, 24)
    wall = 2 * np.tanh(grid.x) * np.tanh(24 - abs(grid.x))
    levels = fd.levels(fd.Dirac(grid, mass=0, scalar_potential=wall, coupling=5))
    assert levels.energies == pytest.approx(np.sqrt(3) * np.array([-1, -1, 0, 0, 1, 1]), abs=1e-7)
    rows = levels.phi.reshape(6, -1)
    assert rows.conj() @ rows.T * grid.dx == pytest.approx(np.eye(6), abs=1e-10)
    rate = rate_of(fd.Dirac(grid, mass=0, scalar_potential=wall, coupling=0), levels.phi[0])
    assert max(abs(1j * rate(0, row) - e * row).max() for e, row in zip(levels.energies, rows, strict=True)) < 1e-6
    assert len(levels.plot(Figure().subplots()).collections) == 6


def test_a_square_well():
    depth, half, grid = 0.8, 3, fd.Grid(4096, -24, 24)

    def mismatch(energy, number):
        ratio = np.sqrt((1 - energy) / (1 + energy) * (energy + depth + 1) / (energy + depth - 1))
        return half * np.sqrt((energy + depth) ** 2 - 1) - np.arctan(ratio) - number * np.pi / 2

    exact = [brentq(mismatch, 1 - depth + 1e-9, 1, number) for number in range(3)]
    equation = fd.Dirac(grid, fd.cell_average(grid, lambda x: -depth * (abs(x) < half)))
    assert fd.levels(equation, near=0.4, count=3).energies == pytest.approx(exact, abs=2e-5)


@pytest.mark.parametrize(("mass", "near", "level"), [(0, 0, 0), (0.5, -1.5, -1.5)])
def test_landaus_levels(mass, near, level):
    """±√(m² + 2nB), with B = 1."""
    plane = fd.Grid2D(fd.Grid(64, -8, 8), fd.Grid(40, -8, 8))
    levels = fd.levels(fd.Dirac(plane, mass=mass, vector_potential=(0, plane.x)), near, count=4)
    assert levels.energies == pytest.approx([level] * 4, abs=2e-4)
    assert fd.charge(levels.equation, levels.phi) == pytest.approx([1] * 4)


def test_levels_at_equal_distances_on_either_side_are_parted():
    plane = fd.Grid2D(fd.Grid(48), fd.Grid(48))
    levels = fd.levels(fd.Dirac(plane, mass=0.5), count=3)
    assert sorted(abs(levels.energies)) == pytest.approx([0.5, 0.5, 1.25**0.5], abs=1e-9)
    with pytest.raises(ValueError, match="only 8 levels"):
        fd.levels(fd.Dirac(fd.Grid(4)), count=9)


def atom(grid):
    return fd.Dirac(grid, -1 / np.sqrt(grid.x**2 + 2), c=C)


@pytest.mark.parametrize(("n", "half", "near"), [(4096, 40, 0), (4096, 100, C * C - 0.5), (256, 40, 0)])
def test_an_atom_in_atomic_units(n, half, near):
    energies = fd.levels(atom(fd.Grid(n, -half, half)), near, count=4).energies
    assert energies - C * C == pytest.approx([-0.5000, -0.2329, -0.1338, -0.0848], abs=1e-4)


def test_an_atom_in_the_plane():
    plane, potential = square(80, 26), lambda r: -1 / np.sqrt(r * r + 2)
    terms = dense.Terms(potential, lambda r: 0 * r, C, 0, 1, 0, 0)
    spectra = [dense.Problem(dense.Disc(120, 40, number), terms).levels()[0] for number in (0, 1, -1)]
    exact = sorted(energies[energies > -1].min() for energies in spectra)
    energies = fd.levels(fd.Dirac(plane, potential(np.hypot(plane.x, plane.y)), c=C), count=3).energies
    assert energies - C * C == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("n", [64, 1024])
def test_ties_and_a_shift_on_a_level(n):
    assert fd.levels(fd.Dirac(fd.Grid(n)), count=3).energies == pytest.approx([-1, 1, np.sqrt(2)])
    k, free = np.pi / 20, fd.Dirac(fd.Grid(n, -20, 20))
    assert fd.levels(replace(free, mass=0)).energies == pytest.approx(k * np.array([-1, -1, 0, 0, 1, 1]), abs=1e-10)
    assert fd.levels(free, near=1, count=3).energies == pytest.approx(np.hypot(1, [0, k, k]))


def test_a_steep_trap_in_the_plane(monkeypatch):
    """Without the zones of its preconditioner, the iteration needs several times the steps."""
    monkeypatch.setattr(eigensolver, "_MOST_STEPS", 100)
    monkeypatch.setattr(eigensolver, "_DENSE", 0)
    plane = square(48, 7)
    energies = fd.levels(fd.Dirac(plane, (plane.x**2 + plane.y**2) / 2, c=C), C * C, count=3).energies
    assert energies - C * C == pytest.approx([1, 2, 2], abs=1e-4)


def test_the_massless_plane():
    assert fd.levels(fd.Dirac(square(32, np.pi), mass=0), count=3).energies == pytest.approx([0, 0, 1], abs=1e-10)


@pytest.mark.parametrize(
    ("grid", "terms", "near", "words"),
    [
        (fd.Grid(64, -40, 40), lambda g: {"potential": -1.5 / np.cosh(2 * g.x) ** 2}, 0, "grid is too coarse"),
        (fd.Grid(256, -160, 160), lambda g: {"potential": -0.1 / np.cosh(2 * g.x) ** 2}, 0.9, "for the fields"),
        (fd.Grid(256, -20, 20), lambda g: {"potential": -0.01 * np.exp(-(g.x**2) / 4)}, 0.99, "box is too short"),
        (fd.Grid(128, -3, 3), lambda g: {"potential": g.x**2 / 2, "c": C}, C * C, "box is too short"),
        (fd.Grid(256, -8, 8), lambda g: {"potential": g.x**2 / 2, "c": C}, 0, "potential has a kink at the boundary"),
        (square(20, 6), lambda g: {"mass": 0, "vector_potential": (-g.y / 2, g.x / 2)}, 0.7, "vector_potential jumps"),
    ],
)
def test_a_spoilt_level_comes_with_its_cause(grid, terms, near, words):
    with pytest.warns(fd.AccuracyWarning, match=words):
        fd.levels(fd.Dirac(grid, **terms(grid)), near, count=1)


def test_bands_and_scattering_states_are_not_meant_to_be_bound():
    ring, line = fd.Grid(64), fd.Grid(256, -20, 20)
    assert len(fd.levels(fd.Dirac(ring, 0.4 * np.sin(ring.x))).energies) == 6
    assert fd.levels(fd.Dirac(line, 0.5 * np.exp(-(line.x**2))), near=1.1).energies.min() > 1


def test_the_signs_depend_neither_on_rounding_nor_on_the_solver_nor_on_the_place():
    def states(depth, n=256, shift=0):
        line = fd.Grid(n, -20, 20)
        equation = fd.Dirac(line, np.roll(-depth * np.exp(-(line.x**2) / 9), shift))
        return np.roll(fd.levels(equation, near=0.4, count=2).phi, -shift, axis=2)[..., :: n // 256]

    first = states(0.8)
    for other in (*map(states, np.linspace(0.8, 0.81, 5)), states(0.8, 1024), states(0.8, shift=125)):
        assert abs(other - first).max() < 0.01


def test_a_degenerate_level_has_the_same_states_with_either_solver():
    def states(n):
        line = fd.Grid(n, -24, 24)
        wall = 2 * np.tanh(line.x - 8) * np.tanh(line.x + 8)
        return fd.levels(fd.Dirac(line, mass=0, scalar_potential=wall), count=2).phi[..., :: n // 256]

    assert abs(states(256) - states(1024)).max() < 1e-5


def test_levels_that_have_not_converged_are_not_passed_off(monkeypatch):
    monkeypatch.setattr(eigensolver, "_DENSE", 0)
    monkeypatch.setattr(eigensolver, "_ROUND", 1)
    monkeypatch.setattr(eigensolver, "_MOST_STEPS", 1)
    with pytest.raises(fd.ConvergenceError, match="known only to"):
        fd.levels(atom(fd.Grid(4096, -100, 100)), count=4)
    monkeypatch.setattr(eigensolver, "_USELESS", np.inf)
    with pytest.warns(fd.AccuracyWarning) as record:
        fd.levels(atom(fd.Grid(4096, -100, 100)), count=4)
    assert "known only to" in str(record[0].message)


def test_a_large_c_costs_no_digits_but_those_of_the_energy_itself():
    equation = replace(atom(fd.Grid(2048, -100, 100)), c=1e5)
    assert fd.levels(equation, 1e10 - 0.5, count=2).energies - 1e10 == pytest.approx([-0.5, -0.232904], abs=1e-5)


def deep_well(n):
    line = fd.Grid(n, -60, 60)
    return fd.Dirac(line, -2.32 / (1 + np.exp((np.hypot(line.x, 0.5) - 2) / 0.4)))


def test_a_level_near_the_lower_continuum_is_not_missed():
    plane = square(48, 14)
    well = fd.Dirac(plane, -2.3 * np.exp(-(plane.x**2 + plane.y**2) / 8))
    assert fd.levels(well, near=-0.79, count=1).energies == pytest.approx([-0.606867], abs=1e-6)
    assert fd.levels(deep_well(2304), near=-0.95, count=1).energies == pytest.approx([-0.906126], abs=1e-6)


def test_a_start_without_the_nearest_level_still_finds_it(monkeypatch):
    """The iteration starts from the four levels that come next, so it has converged at once."""
    equation = deep_well(768)
    monkeypatch.setattr(eigensolver, "_lapack_in_steps", lambda *_: 0)
    others = fd.levels(equation, near=-0.95, count=5).phi[:4]
    monkeypatch.setattr(eigensolver.Eigensolver, "_start", lambda *_: np.fft.fft(others).reshape(4, -1))
    monkeypatch.setattr(eigensolver, "_ROUND", 0)
    monkeypatch.setattr(eigensolver, "_DENSE", 0)
    monkeypatch.setattr(eigensolver, "_lapack_in_steps", lambda *_: 1e9)
    solver = eigensolver.Eigensolver(operator_of(equation, "levels"), -0.95)
    omission = solver._omission

    def then_iterate(*given):
        monkeypatch.setattr(eigensolver, "_ROUND", 10)
        return omission(*given)

    solver._omission = then_iterate
    assert solver.nearest(1).pairs.offsets - 0.95 == pytest.approx([-0.906126], abs=1e-5)


def test_many_levels_go_to_lapack_at_once(monkeypatch):
    monkeypatch.delattr(eigensolver, "Davidson")
    free = fd.Dirac(fd.Grid(512, -60, 60))
    exact = np.sort(np.hypot(1, free.grid.k))[:49]
    assert fd.levels(free, count=98).energies == pytest.approx([*-exact[::-1], *exact], abs=1e-12)


@pytest.mark.slow
def test_the_level_that_an_impurity_splits_off_a_landau_level():
    plane = square(48, 9)
    impurity = -0.8 * np.exp(-(plane.x**2 + plane.y**2) / 0.6)
    with pytest.warns(fd.AccuracyWarning, match="jumps at the boundary"):
        levels = fd.levels(fd.Dirac(plane, impurity, vector_potential=(-plane.y / 2, plane.x / 2)), near=1.5)
    at_impurity = fd.density(levels.phi, plane)[:, 24, 24].argmax()
    assert (levels.energies[at_impurity], levels.residuals.max() < 1e-6) == (pytest.approx(1.626043, abs=1e-5), True)


@pytest.mark.slow
def test_the_oscillator_in_three_dimensions():
    """The spare vectors end within the d shell. The p shell is split by the spin–orbit term ω²(l·s)/2c²."""
    line = fd.Grid(16, -7, 7)
    x, y, z = np.ix_(line.x, line.x, line.x)
    equation = fd.Dirac(fd.Grid3D(line, line, line), (x * x + y * y + z * z) / 8, coupling=0, c=C)
    energies = fd.levels(equation, C * C, 8).energies - C * C
    assert energies == pytest.approx([0.75] * 2 + [1.25] * 6, abs=3e-5)
    assert energies[4:] - energies[2] == pytest.approx(0.25 * 1.5 / (2 * C * C), rel=0.02)
