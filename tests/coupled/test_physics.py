"""Exact solutions, conservation laws, and solitary waves."""

from dataclasses import replace

import numpy as np
import pytest

import fastdirac as fd
from tests.attack import FIRST_COUPLED, attack
from tests.coupled.oracle import System, gap
from tests.coupled.problems import GRIDS, both_systems, plain, random_state, smooth_problem
from tests.support import distance, sound_runs

pytestmark = sound_runs
LINE = fd.Grid(512, -40, 40)


def solitary_wave(omega, velocity, t):
    """For y = 1, M = 2 and (g₂, g₃) = (6, 2), it is made from Soler's."""

    def spinor_and_field(t):
        phi = fd.soliton(fd.Dirac(LINE, coupling=-1), omega, velocity, t=t)
        return 2 * omega * phi, abs(phi[1]) ** 2 - abs(phi[0]) ** 2

    rate = spinor_and_field(t + 1e-4)[1] - spinor_and_field(t - 1e-4)[1]
    return fd.CoupledState(*spinor_and_field(t), rate / 2e-4)


@pytest.mark.parametrize("velocity", [0, 0.4])
def test_the_exact_solitary_wave(velocity):
    equation = fd.DiracKleinGordon(LINE, field_mass=2, self_interaction=(6, 2))
    found = fd.solve(equation, solitary_wave(0.8, velocity, 0), 5, tol=1e-8).state()
    for member, exact in zip(found, solitary_wave(0.8, velocity, 5), strict=True):
        assert member == pytest.approx(exact, abs=1e-7)


def test_the_exact_solution_in_circular_light():
    def state(t):
        phi = np.outer([np.exp(-1.5j * t) / 2, 0, 0, -np.exp(-1j * t) / 4], np.ones(8))
        cos, sin = np.cos(t / 2), np.sin(t / 2)
        return fd.CoupledState(phi, np.outer([cos, sin, 0], np.ones(8)), np.outer([-sin / 2, cos / 2, 0], np.ones(8)))

    found = fd.solve(fd.MaxwellDirac(fd.Grid(8), components=4), state(0), 10, tol=1e-9)
    assert gap(found.state(), state(10)) < 1e-9


@pytest.mark.parametrize(("c", "charge_squared"), [(10, 1), pytest.param(137.036, 4 * np.pi, marks=pytest.mark.slow)])
def test_the_plasma_frequency(c, charge_squared):
    equation, density = fd.MaxwellDirac(fd.Grid(4), c=c, charge_squared=charge_squared, mass=2), 0.25
    frequency = np.sqrt(charge_squared * density / 2)
    start = fd.CoupledState(np.outer([density**0.5, 0], np.ones(4)), rate=1e-3 * frequency)
    solution = fd.solve(equation, start, 2 * np.pi / frequency, tol=1e-4, save_at=8)
    assert solution.field[:, 0] == pytest.approx(1e-3 * np.sin(frequency * solution.t), abs=1e-6)


def test_a_free_pulse_of_light_takes_one_exact_step():
    def pulse(x):
        return np.exp(-(x**2) / 4) * np.cos(2 * x), -np.exp(-(x**2) / 4) * (x / 2 * np.cos(2 * x) + 2 * np.sin(2 * x))

    equation, (shape, slope) = fd.MaxwellDirac(LINE, c=3, components=4), pulse(LINE.x)
    start = fd.CoupledState(np.zeros((4, 512)), field=(0, shape, 0), rate=(0, -3 * slope, 0))
    state = fd.echo2(equation, start, 5, 5).state()
    shape, slope = pulse(LINE.x - 15)
    assert state.field == pytest.approx(np.outer([0, 1, 0], shape), abs=1e-12)
    assert fd.electric_field(equation, state) == pytest.approx(np.outer([0, 1, 0], slope), abs=1e-11)
    assert fd.magnetic_field(equation, state) == pytest.approx(np.outer([0, 0, 1], slope), abs=1e-11)
    assert fd.solve(equation, start, 5).field[-1] == pytest.approx(state.field, abs=1e-12)


@pytest.mark.filterwarnings("ignore::fastdirac.AccuracyWarning")
@pytest.mark.parametrize(("sides", "scheme"), [((9, 7), "echo4"), ((5, 7, 5), "split4")])
def test_gauss_law_and_the_energy_of_the_fields(sides, scheme):
    """On odd axes, no mode lacks a derivative."""
    grid = (fd.Grid2D, fd.Grid3D)[len(sides) - 2](*(fd.Grid(n, 0, n) for n in sides))
    equation = plain(fd.MaxwellDirac, grid)
    system, state = System(equation), fd.solve(equation, random_state(equation), 50, 0.1, scheme).state()
    electric, magnetic = fd.electric_field(equation, state), fd.magnetic_field(equation, state)
    divergence = sum(system.filtered(1j * k, part) for k, part in zip(system.ks, electric, strict=True))
    density = fd.density(state, grid)
    assert divergence == pytest.approx(1.7 * (density - density.mean()), abs=1e-13)

    of_spinor = fd.energy(fd.Dirac(grid, mass=0.8, coupling=0, c=1.2, vector_potential=tuple(state.field)), state.phi)
    of_fields = ((electric**2).sum() + (magnetic**2).sum()) / (2 * 1.7)
    assert fd.energy(equation, state) == pytest.approx(of_spinor + of_fields, rel=1e-12)


@both_systems
@pytest.mark.slow
def test_the_energy_does_not_drift_in_a_long_run(kind):
    equation, start = smooth_problem(kind, 64)
    start = fd.CoupledState(*(0.1 * member for member in start))  # a stronger current is unstable
    solution = fd.echo2(equation, start, 2000, 0.02, save_at=400)
    change = solution.energy() - fd.energy(equation, start)
    assert solution.steps == 10**5
    assert abs(change).max() < 1e-5
    assert abs(change[-100:].mean() - change[:100].mean()) < abs(change).max() / 3
    assert fd.energy(equation, fd.CoupledState(solution.phi, solution.field, solution.rate)) == pytest.approx(
        solution.energy(), rel=1e-13
    )


def test_a_heavy_field_approaches_solers_model():
    """With y = M, the field is −g/M, and the error falls as 1/M²."""
    soler = fd.Dirac(LINE, coupling=-1)
    phi = fd.wave_packet(soler, 0.3, 2)
    limit, errors = fd.solve(soler, phi, 2).final, []
    for mass in (10, 20, 40):
        start = fd.CoupledState(phi, (abs(phi[1]) ** 2 - abs(phi[0]) ** 2) / mass)
        errors.append(
            distance(fd.solve(fd.DiracKleinGordon(LINE, yukawa=mass, field_mass=mass), start, 2).final, limit)
        )
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.15) == errors[1] / errors[2]


def test_a_layer_absorbs_the_field_or_names_a_strength_that_does():
    def run(strength):
        equation = fd.DiracKleinGordon(LINE, field_mass=0.5, absorption=fd.absorbing_layer(LINE, 15, strength))
        return fd.strang(
            equation, fd.CoupledState(np.zeros((2, 512)), np.exp(-(LINE.x**2) / 8) * np.cos(4 * LINE.x)), 80, 0.05
        )

    with pytest.warns(fd.AccuracyWarning, match="of the field's energy passes through") as warned:
        leaky = run(0.1)
    assert leaky.energy()[1] > 0.05 * leaky.energy()[0]
    first, last = run(float(str(warned[0].message).split("strength of ")[1].split()[0])).energy()
    assert last < 1e-5 * first


@pytest.mark.parametrize(
    ("grid", "numbers", "omega"),
    [
        (LINE, {"yukawa": -1.5, "field_mass": 0.5, "c": 1.2}, 1.2),
        (LINE, {"yukawa": 2, "field_mass": 2, "coupling": 0.3, "potential": -0.1 * np.exp(-(LINE.x**2))}, 0.7),
        pytest.param(fd.Grid2D(*[fd.Grid(96, -24, 24)] * 2), {}, 0.8, marks=pytest.mark.slow),
    ],
)
def test_a_stationary_state_stays_with_its_field(grid, numbers, omega):
    equation = fd.DiracKleinGordon(grid, **numbers)
    state = fd.stationary_state(equation, omega)
    solution = fd.solve(equation, state, 3, tol=1e-7)
    assert distance(solution.final, state.phi * np.exp(-3j * omega)) < 1e-6
    assert distance(solution.field[-1], state.field) < 1e-6
    assert state.energy == pytest.approx(solution.energy()[-1], rel=1e-7)


def test_a_family_has_the_slope_that_its_frequency_gives():
    """dE/dQ = ω. For a heavy field the states are Soler's."""
    equation = fd.DiracKleinGordon(LINE, yukawa=1, field_mass=1)
    family = fd.family(equation, [0.801, 0.8, 0.799])
    assert (family.energy[2] - family.energy[0]) / (family.charge[2] - family.charge[0]) == pytest.approx(0.8, 1e-5)
    assert fd.stationary_state(equation, charge=family[1].charge).omega == pytest.approx(0.8)
    assert fd.continuation(family[1], (0.7, 0.85), direction=-1).omega[-1] == 0.7
    assert fd.stationary_state(replace(equation, yukawa=300, field_mass=300), 0.8).charge == pytest.approx(1.5, 1e-4)


def test_poissons_potential_may_attract():
    equation = fd.DiracPoisson(LINE, coupling=0, strength=-0.1)
    state = fd.stationary_state(equation, charge=1)
    assert distance(fd.solve(equation, state, 2).final, state.phi * np.exp(-2j * state.omega)) < 1e-5


@pytest.mark.filterwarnings("ignore::fastdirac.AccuracyWarning")
def test_levels_are_those_of_the_linear_part():
    well = -0.5 * np.cos(2 * np.pi * GRIDS[1].x / 7)
    expected = fd.levels(fd.Dirac(GRIDS[1], well), 1, 2).energies
    for kind in (fd.DiracKleinGordon, fd.MaxwellDirac):
        assert fd.levels(kind(GRIDS[1], potential=well), 1, 2).energies == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(FIRST_COUPLED, FIRST_COUPLED + 8))
def test_random_problems_meet_their_tolerance(seed):
    assert attack(seed)[0] < 1
