"""`tol` with fields that switch, pulse and oscillate."""

import numpy as np
import pytest
from scipy.integrate import quad

import fastdirac as fd
from fastdirac.solving.solution import result_of
from tests import attack
from tests.oracle import exact_states

GRID = fd.Grid(128, -32, 32)
PHI0 = fd.wave_packet(fd.Dirac(GRID, coupling=0), momentum=1, width=2)
WAVE = np.cos(np.pi * GRID.x / 32)


def linear(**terms):
    return fd.Dirac(GRID, coupling=0, **terms)


def breaks_of(solution):
    return [piece.start for piece in result_of(solution).setup.schedule.pieces]


def error_of(solution, exact):
    return np.linalg.norm(solution.final - exact) / np.linalg.norm(exact)


def uniform(strength, area, t_end, **options):
    """A uniform V only turns the phase by its integral, so each trial's error is that of a quadrature."""
    solution = fd.solve(linear(potential=lambda t, x: strength(t)), PHI0, t_end, **options)
    assert error_of(solution, np.exp(-1j * area) * fd.blocks.free_flow(PHI0, t_end, GRID.length)) < options["tol"]
    return solution


@pytest.mark.parametrize("seed", range(40))
def test_random_problems(seed):
    assert attack.attack(seed)[0] <= 1


@pytest.mark.parametrize("seed", [47, 69, 179, 408, 865, 956])
def test_random_problems_that_need_a_rule(seed):
    """Thin layers at an end and kinks, whose small area still counts; and steps too long for even the slow modes."""
    assert attack.attack(seed)[0] <= 1


@pytest.mark.parametrize(("width", "tol"), [(0.002, 1e-6), (0.01, 1e-5)])
def test_a_field_that_is_switched_on(width, tol):
    equation = linear(potential=lambda t, x: 0.5 * np.tanh(t / width) * WAVE)
    solution = fd.solve(equation, PHI0, 100, tol=tol)
    assert error_of(solution, exact_states(equation, PHI0, [30 * width, 100])[1]) < tol
    assert solution.steps < 3000


def test_a_square_pulse_takes_a_few_hundred_steps():
    solution, exact = (
        fd.solve(linear(vector_potential=lambda t, x: 10.0 * (1 <= t < 1.1)), PHI0, 2, 0.01, tol=1e-3),
        PHI0,
    )
    for field, span in ((0, 1), (10, 0.1), (0, 0.9)):
        exact = exact_states(linear(vector_potential=field), exact, [span])[0]
    assert error_of(solution, exact) < 1e-3
    assert solution.steps < 500
    assert solution.dt <= 0.01
    assert breaks_of(solution) == pytest.approx([0, 1, 1.1], abs=1e-14)


def test_the_jumps_of_a_square_wave_are_found_to_rounding():
    solution = fd.solve(linear(potential=lambda t, x: np.sign(np.sin(2.2 * t)) * WAVE), PHI0, 10)
    assert breaks_of(solution) == pytest.approx(np.arange(8) * np.pi / 2.2, abs=1e-13)


def test_a_fast_drive_is_not_aliased():
    uniform(lambda t: 30 * np.cos(2000 * np.pi * t), 0, 1, tol=1e-2, save_at=10)


def test_a_weak_ripple_on_a_strong_field():
    uniform(lambda t: 1 + 1e-4 * np.cos(2 * np.pi * 1024 * t), 1, 1, tol=1e-9)


def test_a_late_pulse_costs_short_steps_only_where_it_is():
    solution = uniform(lambda t: 5 * np.exp(-(((t - 370) / 0.5) ** 2)), 2.5 * np.sqrt(np.pi), 1000, tol=1e-8)
    assert solution.steps < 2000  # equal steps as short as those in the pulse would be 50,000


@pytest.mark.parametrize("begin", np.linspace(0, 1 - 1 / 300, 23))
def test_the_shortest_pulse_that_is_sure_to_be_seen(begin):
    uniform(lambda t: 300.0 * (begin <= t <= begin + 1 / 300), 1, 1, tol=1e-6)


@pytest.mark.parametrize("options", [{"dt": 1e-4}, {"breaks": [0.412, 0.4135]}])
def test_dt_or_breaks_show_a_shorter_one(options):
    uniform(lambda t: 1e4 * (0.4123 <= t <= 0.4124), 1, 1, tol=1e-6, **options)


def test_a_jump_at_the_start_is_not_sampled():
    assert breaks_of(uniform(lambda t: 1.0 + 1e3 * (t == 0), 1, 1, tol=1e-6, scheme="lie")) == [0]


def test_formulas_that_fail_at_one_time_or_have_an_integrable_pole():
    uniform(lambda t: float(np.sin(t)) / t, quad(np.sinc, 0, 2 / np.pi)[0] * np.pi, 2, tol=1e-8)
    uniform(lambda t: abs(t - 1) ** -0.5, 4, 2, tol=1e-2)


def test_single_precision_is_not_taken_for_detail():
    assert uniform(lambda t: np.cos(np.float32(t)), np.sin(5), 5, tol=1e-5).steps < 200


def test_a_smooth_field_is_one_piece_and_a_static_one_is_not_surveyed(monkeypatch):
    assert breaks_of(uniform(np.cos, np.sin(5), 5, tol=1e-8)) == []
    monkeypatch.setattr("fastdirac.solving.tolerance.survey._Probe", None)
    assert fd.solve(linear(potential=WAVE), PHI0, 1).status == "finished"


def test_an_atom_takes_a_few_thousand_steps():
    grid, c = fd.Grid(256, -20, 20), 137.036
    atom = fd.Dirac(grid, -1 / np.sqrt(grid.x**2 + 2), coupling=0, c=c)
    problem = attack.Problem("", atom, fd.wave_packet(atom, 0, 1), attack.nothing(None), np.array([0, 10]), {})
    solution = fd.solve(atom, problem.phi0, 10)
    assert error_of(solution, attack.reference(problem)[0]) < 1e-6
    assert solution.steps < 5000


def test_a_long_run_on_rough_data_without_mass():
    grid = fd.Grid(128, -30, 30)
    equation, phi0 = fd.Dirac(grid, 0.3 * np.cos(4 * np.pi * grid.x / 30), 0, 0), fd.rough_data(grid, 1.2, seed=44)
    problem = attack.Problem("", equation, phi0, attack.nothing(None), np.array([0, 180]), {})
    assert error_of(fd.solve(equation, phi0, 180, tol=1e-2), attack.reference(problem)[0]) < 1e-2


def test_a_fast_packet_is_not_taken_for_rough_data():
    grid = fd.Grid(1024, -16, 16)
    equation = fd.Dirac(grid, np.cos(np.pi * grid.x / 4), coupling=0)
    solution = fd.solve(equation, fd.wave_packet(equation, 20), 10, tol=1e-3, r=1)
    assert solution.scheme == "split4"
