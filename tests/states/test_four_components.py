"""States, verdicts and levels with spin, and in three dimensions."""

import numpy as np
import pytest

import fastdirac as fd
from fastdirac.physics.equations import model_of
from fastdirac.states.operator.dirac_operator import Operator
from fastdirac.states.operator.linear_maps import norm
from fastdirac.states.operator.symmetries import null_directions
from tests.oracle import rate_of
from tests.states.shooting import radial_soler
from tests.support import cube

LINE = fd.Grid(128, -20, 20)


def test_solers_ground_state_and_not_a_spike_of_the_grid():
    with pytest.warns(fd.AccuracyWarning, match="box is too short"):
        state = fd.stationary_state(fd.Dirac(cube(32, 11), coupling=-1), 0.92)
    assert (state.charge, abs(state.phi).max()) == pytest.approx(radial_soler(0.92), rel=0.01)
    assert state.residual < 1e-10


@pytest.mark.slow
@pytest.mark.timeout(600)
@pytest.mark.parametrize(("omega", "half", "growth"), [(0.95, 20, 0.05482), (0.92, 16, 0)])
def test_the_stability_of_solers_ground_state(omega, half, growth):
    """The rate is that of round perturbations, from the radial equation."""
    spectrum = fd.stability(fd.stationary_state(fd.Dirac(cube(48, half), coupling=-1), omega))
    assert spectrum.verdict == ("unstable" if growth else "stable")
    assert spectrum.growth_rate == pytest.approx(growth, rel=0.05)


@pytest.mark.slow
def test_levels_have_their_full_degeneracy():
    box = cube(20, 10)
    levels = fd.levels(fd.Dirac(box, -1.2 * np.exp(-(box.x**2 + box.y**2 + box.z**2) / 8)), near=0.5, count=8)
    assert levels.energies == pytest.approx(np.repeat([0.48075289, 0.75255129, 0.81593891], [2, 2, 4]), abs=3e-4)


def test_the_levels_of_a_magnetic_field_across_the_line():
    """Landau's: √(1 + 2nB), where all but the lowest have both spins."""
    line = fd.Grid(160, -12, 12)
    equation = fd.Dirac(line, components=4, vector_potential=(0, 0.8 * line.x * (1 - (line.x / 12) ** 30), 0))
    energies = fd.levels(equation, near=2, count=12).energies
    for n in (1, 2):
        assert np.count_nonzero(abs(energies - np.sqrt(1 + 1.6 * n)) < 1e-6) == 2


def test_a_level_that_the_jump_of_the_vector_potential_binds_is_named():
    line = fd.Grid(128, -12, 12)
    with pytest.warns(fd.AccuracyWarning, match=r"\(index \d\) lies there; it is an artefact") as caught:
        levels = fd.levels(fd.Dirac(line, components=4, vector_potential=(0, line.x / 2, 0)), near=1.1, count=4)
    index = int(str(caught[0].message).split("index ")[1][0])
    assert abs(line.x[fd.density(levels.phi[index], line).argmax()]) > 11


def test_a_wave_on_the_line_keeps_its_charge_and_its_growth():
    line = fd.Grid(256, -36, 36)
    state = fd.stationary_state(fd.Dirac(line, coupling=-1, power=3, components=4), 0.9)
    two = fd.Dirac(line, coupling=-1, power=3)
    assert state.charge == pytest.approx(fd.charge(two, fd.soliton(two, 0.9)), rel=1e-4)
    assert fd.stability(state).growth_rate == pytest.approx(0.114, abs=1e-3)


@pytest.mark.parametrize(
    ("direction", "spin"), [((0, 1, 0), (0, 0, 1)), ((0, -1, 0), (0, 0, -1)), ((0, 0.6, 0.8), (0, -0.8, 0.6))]
)
def test_the_ground_state_has_its_spin_along_the_field(direction, spin):
    profile = 0.2 * np.tanh(LINE.x / 2) * np.tanh((20 - abs(LINE.x)) / 2)
    vector = tuple(part * profile for part in direction)
    equation = fd.Dirac(LINE, -0.3 * np.exp(-(LINE.x**2) / 4), coupling=-1, components=4, vector_potential=vector)
    state = fd.stationary_state(equation, 0.65)
    found = fd.mean_spin(LINE, state.phi)
    assert found / np.linalg.norm(found) == pytest.approx(spin, abs=1e-6)
    assert abs(1j * rate_of(equation, state.phi)(0, state.phi.ravel()) - 0.65 * state.phi.ravel()).max() < 1e-9


def test_a_vector_potential_across_the_line_widens_the_gap():
    equation = fd.Dirac(
        fd.Grid(256, -30, 30), coupling=0, density_coupling=-1, components=4, vector_potential=(0, 0.75, 0)
    )
    heavier = fd.Dirac(equation.grid, mass=1.25, coupling=0, density_coupling=-1)
    assert fd.stationary_state(equation, 1.1).charge == pytest.approx(fd.charge(heavier, fd.soliton(heavier, 1.1)))


@pytest.mark.parametrize(("terms", "count"), [({}, 4), ({"potential": -0.2 * np.exp(-(LINE.x**2))}, 3)])
def test_turning_the_spin_adds_two_null_directions(terms, count):
    state = fd.stationary_state(fd.Dirac(LINE, coupling=-1, components=4, **terms), 0.8)
    operator = Operator(model_of(state.equation))
    modes = operator.to_modes(state.phi)
    directions = null_directions(operator, modes)
    assert len(directions) == count
    assert max(norm(operator.jacobian(modes, 0.8)(each)) for each in directions) < 1e-4


def test_a_family_and_a_charge_with_spin():
    equation = fd.Dirac(fd.Grid(256, -40, 40), coupling=-1, components=4)
    assert fd.family(equation, [0.8, 0.7]).charge == pytest.approx([1.5, 2 * np.sqrt(0.51) / 0.7])
    assert fd.stationary_state(equation, charge=1.5).omega == pytest.approx(0.8)


def test_vortices_are_for_the_plane():
    with pytest.raises(ValueError, match="vorticity is for two dimensions"):
        fd.stationary_state(fd.Dirac(cube(8, 5), coupling=-1), 0.9, vorticity=1)
