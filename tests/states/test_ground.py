"""Which state is the ground state. The values come from dense solvers and closed forms."""

from dataclasses import replace

import numpy as np
import pytest

import fastdirac as fd
from fastdirac.states.ground.search import GroundSearch
from fastdirac.states.operator.dirac_operator import operator_of
from fastdirac.states.operator.newton import Iterate
from tests.states import dense
from tests.states.problems import SHORT_LINE, C, square, trap, wells
from tests.support import sound_runs

pytestmark = sound_runs

FREE = fd.Dirac(fd.Grid(512, -30, 30), coupling=-1)


def place_of(state):
    return fd.mean_position(state.equation.grid, state.phi)


@pytest.mark.parametrize(
    ("distance", "right", "charge"), [(6, 0.39, 0.87715), (10, 0.39, 0.87715), (2.5, 0.3, 1.13654)]
)
def test_the_state_of_least_action_is_in_one_well(distance, right, charge):
    state = fd.stationary_state(wells(0.3, right, distance), 0.7)
    assert state.charge == pytest.approx(charge, abs=1e-5)
    assert abs(place_of(state)) == pytest.approx(distance, abs=0.2)


@pytest.mark.parametrize(("center", "charge"), [(2.5, 1.13654), (-2.5, 1.13654), (0, 1.75226)])
def test_a_centre_chooses_the_state(center, charge):
    state = fd.stationary_state(wells(0.3, 0.3, 2.5), 0.7, center=center)
    assert (state.charge, place_of(state)) == (pytest.approx(charge, abs=1e-5), pytest.approx(center, abs=0.2))


def test_a_centre_in_the_shallower_well_and_one_on_a_slope():
    assert place_of(fd.stationary_state(wells(0.3, 0.39, 6), 0.7, center=-6)) == pytest.approx(-6, abs=0.01)
    with pytest.warns(fd.AccuracyWarning, match="no state was found at the given center.*this one is at 6"):
        fd.stationary_state(wells(0.3, 0.39, 6), 0.7, center=9)


def test_a_well_across_the_boundary():
    equation = fd.Dirac(SHORT_LINE, -0.3 * np.exp(-((abs(SHORT_LINE.x) - 30) ** 2)), coupling=-1)
    assert fd.stationary_state(equation, 0.8).charge == pytest.approx(0.641837, abs=1e-6)


@pytest.mark.parametrize(("distance", "omega"), [(6, 0.92), (25, 0.965)])
def test_a_repelled_state_fills_each_well_that_its_frequency_reaches(distance, omega):
    def potential(x):
        return -0.3 / np.cosh(x - distance) ** 2 - 0.2 / np.cosh(x + distance) ** 2

    reference = dense.Problem(dense.Line(400, 60), dense.Terms(potential, lambda x: 0 * x, 1, 1, 1, 0, 0))
    exact = reference.newton(reference.space.vector(np.ones(401), np.zeros(401)), omega - 1, most=60)
    line = fd.Grid(512, -60, 60)
    state = fd.stationary_state(fd.Dirac(line, potential(line.x), coupling=1), omega)
    assert state.charge == pytest.approx(exact @ exact, rel=1e-5)


def test_the_symmetry_breaks_beyond_the_reach_of_the_descent():
    """Two narrow wells close together hold a symmetric state until it is strongly relativistic."""
    x = FREE.grid.x
    equation = replace(
        FREE, potential=0.6 * np.exp(-4 * x * x) - 0.4 * np.exp(-x * x / 4), coupling=0, density_coupling=-1
    )
    states = [fd.stationary_state(equation, -0.3, center=center) for center in (None, 0)]
    lowest, symmetric = (state.energy - state.omega * state.charge for state in states)
    assert lowest < 0.99 * symmetric


@pytest.mark.parametrize(
    ("grid", "strength", "energy", "charge"),
    [(fd.Grid(256, -16, 16), 31.371, 6.5527, 1.0000), (fd.Grid(128, -8, 8), 62.742, 10.369, 0.99993)],
)
def test_a_condensate_in_a_trap(grid, strength, energy, charge):
    assert fd.stationary_state(trap(grid, strength), C * C + energy).charge == pytest.approx(charge, abs=1e-5)
    state = fd.stationary_state(trap(grid, strength), charge=charge)
    assert (state.omega - C * C, state.charge) == (pytest.approx(energy, abs=1e-4), pytest.approx(charge, rel=1e-9))
    with pytest.raises(ValueError, match=r"needs omega above the level 18779\.365"):
        fd.stationary_state(trap(grid, strength), C * C + 0.2)


@pytest.mark.parametrize(("charge", "coupling"), [(0.7, -1), (10, -1), (1.5, +1)])
def test_solers_wave_of_a_given_charge(charge, coupling):
    state = fd.stationary_state(replace(FREE, coupling=coupling), charge=charge)
    assert state.omega == pytest.approx(-coupling * 2 / np.hypot(2, charge), abs=1e-7)
    assert state.residual <= 1e-10


def test_of_two_states_with_a_charge_the_lower_is_taken():
    """With the power 3, the charge is least at ω = 0.8526."""
    equation = replace(FREE, power=3)
    lower = fd.stationary_state(equation, charge=fd.stationary_state(equation, 0.92).charge)
    assert lower.omega < 0.85
    with pytest.raises(fd.ConvergenceError, match="with charge = 1:"):
        fd.stationary_state(equation, charge=1)


def test_a_charge_with_wells_a_guess_or_in_the_plane():
    equation = wells(0.3, 0.3, 2.5)
    assert fd.stationary_state(equation, charge=1.13654).omega == pytest.approx(0.7, abs=1e-5)
    symmetric = fd.stationary_state(equation, 0.8, center=0)
    for guess in (symmetric, symmetric.phi):
        assert fd.stationary_state(equation, charge=1.75226, guess=guess).omega == pytest.approx(0.7, abs=1e-5)
    plane = fd.Dirac(square(64, 16), coupling=-1)
    assert fd.stationary_state(plane, charge=fd.stationary_state(plane, 0.8).charge).omega == pytest.approx(0.8)


@pytest.mark.parametrize("arguments", [{}, {"omega": 0.8, "charge": 1}])
def test_exactly_one_of_frequency_and_charge(arguments):
    with pytest.raises(TypeError, match="exactly one of omega and charge"):
        fd.stationary_state(FREE, **arguments)


def test_a_huge_constant_in_the_potential_costs_no_digits():
    state = fd.stationary_state(replace(FREE, potential=2.0**30), 2.0**30 + 0.75)
    assert state.charge == pytest.approx(2 * np.sqrt(1 - 0.75**2) / 0.75, rel=1e-9)


def test_a_charge_beyond_the_end_of_the_branch():
    """Thirring's waves have the charge 2 arccos ω."""
    thirring = fd.Dirac(fd.Grid(1024, -60, 60), coupling=0, density_coupling=-1, current_coupling=1)
    assert fd.stationary_state(thirring, charge=5).omega == pytest.approx(np.cos(2.5))
    with pytest.raises(fd.ConvergenceError, match=r"leaves the gap at omega = -1, with the charge 6\.2"):
        fd.stationary_state(thirring, charge=6.5)


def test_a_charge_below_the_least_names_that():
    with pytest.raises(fd.ConvergenceError, match=r"the least charge on the branch is 2\.5226.*ask for a charge"):
        fd.stationary_state(replace(FREE, power=3), charge=2.4)


def walls(**couplings):
    line = fd.Grid(256, -30, 30)
    return fd.Dirac(line, mass=0, scalar_potential=np.tanh(line.x + 15) - np.tanh(line.x - 15) - 1, **couplings)


@pytest.mark.parametrize("center", [0, None, 30])
def test_an_ordinary_wave_between_domain_walls(center):
    assert fd.stationary_state(walls(coupling=-1), 0.8, center=center).charge == pytest.approx(1.5, abs=1e-5)


@pytest.mark.parametrize(("sign", "center"), [(-1, -15), (+1, 15), (-1, None)])
def test_a_state_at_one_domain_wall(sign, center):
    state = fd.stationary_state(walls(coupling=0, density_coupling=sign), sign * 0.166049, center=center)
    assert state.charge == pytest.approx(0.5, abs=1e-5)
    assert (place_of(state) if center else abs(place_of(state))) == pytest.approx(center or 15)


def test_a_centre_far_from_the_well_has_an_ordinary_wave():
    equation = replace(FREE, potential=-0.5 * np.exp(-((abs(FREE.grid.x) - 30) ** 2)))
    assert fd.stationary_state(equation, 0.85, center=0).charge == pytest.approx(2 * np.sqrt(1 - 0.85**2) / 0.85, 1e-5)


def test_an_artefact_of_the_grid_loses_to_any_other_state():
    operator = operator_of(FREE, "a test")
    wave, spike = fd.soliton(FREE, 0.8), np.eye(2, 512, 100) * [[1], [0]]
    spike, wave = (Iterate(operator.to_modes(phi), 0.8) for phi in (spike, wave))
    search = GroundSearch(operator, 0, None)
    assert search._best_of_first([[(0.1, spike)], [(0.2, spike), (1.0, wave)]], "") is wave
    assert search._best_of_first([[(0.1, spike)], []], "") is spike


@pytest.mark.slow
def test_solers_state_in_three_dimensions_needs_no_guess():
    """The action of a bump falls all the way as it shrinks."""
    box = fd.Grid3D(*[fd.Grid(32, -11, 11)] * 3)
    with pytest.warns(fd.AccuracyWarning, match="box is too short"):
        assert fd.stationary_state(fd.Dirac(box, coupling=-1), 0.8).charge == pytest.approx(68.63, rel=2e-3)
