"""`Levels.errors` against closed forms, and the cause that a warning names."""

import pickle
import warnings

import numpy as np
import pytest

import fastdirac as fd
from tests.states.problems import C, square
from tests.support import sound_runs

pytestmark = sound_runs


def shifted(n, half, axes):
    line = fd.Grid(n, -half + half / n, half + half / n)
    return (fd.Grid2D, fd.Grid3D)[axes - 2](*[line] * axes)


def radius(grid):
    return np.sqrt(sum(x * x for x in np.ix_(*(line.x for line in grid.axes))))


def coulomb_level(axes, strength, c):
    return c * np.sqrt(c * c - (strength * (4 - axes)) ** 2)


@pytest.mark.parametrize("kind", ["sampled", "on a point", "between points"])
@pytest.mark.parametrize(
    ("axes", "n", "half", "strength", "c"), [(2, 64, 10, 0.4, 1), (2, 48, 5, 1, C), (3, 18, 7, 1, C)]
)
def test_the_error_of_a_coulomb_well(axes, n, half, strength, c, kind):
    grid, exact = shifted(n, half, axes), coulomb_level(axes, strength, c)
    center = [half / n * (kind == "on a point")] * axes
    potential = -strength / radius(grid) if kind == "sampled" else fd.coulomb(grid, strength, center)
    with pytest.warns(fd.AccuracyWarning, match="grid is too coarse" + ".*coulomb" * (kind == "sampled")):
        levels = fd.levels(fd.Dirac(grid, potential, c=c), near=exact, count=1)
    assert 0.2 < levels.errors[0] / abs(levels.energies[0] - exact) < 10


def test_a_fine_grid_for_a_coulomb_well_gets_no_warning():
    plane = square(192, 4)
    levels = fd.levels(fd.Dirac(plane, fd.coulomb(plane, 1), c=C), near=C * C - 2, count=1)
    assert 0.2 < levels.errors[0] / abs(levels.energies[0] - coulomb_level(2, 1, C)) < 10


def test_the_grid_is_blamed_in_a_short_box_too_if_it_does_more_harm():
    plane = shifted(64, 5, 2)
    with pytest.warns(fd.AccuracyWarning, match="grid is too coarse"):
        fd.levels(fd.Dirac(plane, -0.4 / radius(plane)), near=0.6, count=1)


@pytest.mark.parametrize("grid", [fd.Grid(256, -40, 40), square(64, 16)])
def test_a_smooth_well_has_a_negligible_error(grid):
    levels = fd.levels(fd.Dirac(grid, -1.2 * np.exp(-(radius(grid) ** 2) / 8)), count=1)
    assert 0 < levels.errors[0] < 1e-8


@pytest.mark.parametrize("edge", [2.01, 2.03, 2.07])
def test_a_sampled_square_well_does_not_know_its_width(edge):
    def level(grid, sample):
        with warnings.catch_warnings(action="ignore"):
            return fd.levels(fd.Dirac(grid, sample(grid, lambda x: -0.8 * (abs(x) < edge))), near=0.35, count=1)

    coarse, fine = level(fd.Grid(256, -20, 20), lambda g, f: f(g.x)), level(fd.Grid(2048, -20, 20), fd.cell_average)
    assert coarse.errors > abs(coarse.energies - fine.energies) / 5


def poeschl_teller(half, **terms):
    """Its levels lie 0.0338 and 0.0018 below c²."""
    line = fd.Grid(256, -half, half)
    return fd.Dirac(line, -0.0598 / np.cosh(line.x / 5) ** 2, c=C, **terms)


@pytest.mark.parametrize(("half", "binding"), [(40, 0.0018), (55, 0.0018), (12, 0.0338)])
def test_the_error_of_a_short_box_also_for_a_state_with_a_node(half, binding):
    with pytest.warns(fd.AccuracyWarning, match="box is too short"):
        levels = fd.levels(poeschl_teller(half), near=C * C - binding, count=1)
    assert 0.2 < levels.errors[0] / abs(levels.energies[0] - C * C + binding) < 10


def test_the_node_of_a_nonlinear_state_is_not_taken_for_its_tail():
    equation = poeschl_teller(30, coupling=-1)
    with warnings.catch_warnings(action="ignore"):
        odd = fd.levels(equation, near=C * C - 0.0018, count=1).phi[0]
    with pytest.warns(fd.AccuracyWarning, match="box is too short"):
        fd.stationary_state(equation, C * C - 0.0025, guess=odd)


@pytest.mark.parametrize(("bloch_vector", "is_a_cell"), [(0.3, True), (-np.pi / 6, True), (3, False)])
def test_a_uniform_vector_potential_within_the_zone_is_a_bloch_vector(bloch_vector, is_a_cell):
    cell = fd.Grid(64, -3, 3)
    wells = sum(-0.8 * np.exp(-((cell.x - 6 * j) ** 2) * 4) for j in (-1, 0, 1))
    with warnings.catch_warnings(record=True, action="always") as caught:
        fd.levels(fd.Dirac(cell, wells, vector_potential=bloch_vector), near=0.7, count=1)
    assert ["box is too short" in str(each.message) for each in caught] == ([] if is_a_cell else [True])


def test_a_spike_is_named_at_once():
    box = fd.Grid3D(*[fd.Grid(12, -6, 6)] * 3)
    equation = fd.Dirac(box, -1 / np.maximum(radius(box), 1e-6), c=C, coupling=-1)
    for task in (fd.levels, lambda equation: fd.stationary_state(equation, charge=1)):
        with pytest.raises(ValueError, match=r"spike of 1e\+06.*\(0, 0, 0\).*coulomb"):
            task(equation)


def test_levels_that_were_pickled_without_errors_compute_them():
    levels = fd.levels(poeschl_teller(60), near=C * C - 0.0338, count=1)
    errors = vars(levels).pop("errors")
    assert pickle.loads(pickle.dumps(levels)).errors == pytest.approx(errors, rel=0.01, abs=1e-10)
