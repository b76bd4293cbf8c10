"""`tol` with fields that switch, pulse and oscillate."""

import numba
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm

import fastdirac as fd
from fastdirac.physics.equations import model_of
from fastdirac.runs.planning import plan_run
from fastdirac.solving.solution import result_of
from fastdirac.solving.tolerance.survey import Survey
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
@pytest.mark.slow
def test_random_problems(seed):
    assert attack.attack(seed)[0] <= 1


@pytest.mark.parametrize("seed", [47, 69, 179, 408, 865, 956])
@pytest.mark.slow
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
    monkeypatch.setattr("fastdirac.solving.tolerance.survey.Probe", None)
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
    equation = fd.Dirac(grid, np.cos(np.pi * grid.x / 4), coupling=1e-9)  # a linear one may end with chebyshev
    solution = fd.solve(equation, fd.wave_packet(equation, 20), 10, tol=1e-3, r=1)
    assert solution.scheme == "split4"


ROTOR = fd.Grid(32)
TURNING = np.array([np.exp(1j * ROTOR.x), 0 * ROTOR.x])


def kicked_rotor(begin, width, periods):
    """The exact state, from the matrix of one period."""
    derivative = np.fft.ifft(ROTOR.k[:, None] * np.fft.fft(np.eye(32), axis=0), axis=0)
    free = np.block([[np.eye(32), derivative], [derivative, -np.eye(32)]])
    kick = free + np.diag(np.tile(5 * np.cos(ROTOR.x), 2))
    period = expm(-1j * (1 - begin - width) * free) @ expm(-1j * width * kick) @ expm(-1j * begin * free)
    return (np.linalg.matrix_power(period, periods) @ TURNING.ravel()).reshape(2, 32)


@pytest.mark.parametrize(("width", "periods"), [(0.1, 300), (0.1, 200), (0.05, 30), (0.01, 100)])
def test_a_kicked_rotor(width, periods):
    equation = fd.Dirac(ROTOR, lambda t, x: 5 * np.cos(x) * (0.3 <= t % 1 < 0.3 + width), coupling=0)
    solution = fd.solve(equation, TURNING, periods, tol=1e-3)
    assert error_of(solution, kicked_rotor(0.3, width, periods)) < 1e-3
    assert len(breaks_of(solution)) == 2 * periods + 1
    assert solution.steps < 100 * periods


def test_gaussian_kicks():
    uniform(lambda t: 5 * np.exp(-(((t % 1 - 0.35) / 0.005) ** 2)), 60 * 0.025 * np.sqrt(np.pi), 60, tol=1e-6)


@pytest.mark.parametrize(
    "pulse", [lambda s: float(abs(s) < 0.5), lambda s: np.exp(-np.pi * s * s), lambda s: max(0, 1 - abs(s))]
)
def test_one_pulse_that_is_seen_reveals_another_as_narrow(pulse):
    """The first lies where two panels meet, and no sample of the first cover touches the second."""
    uniform(lambda t: 1e4 * (pulse((t - 1.0007 / 16) / 1e-4) + pulse((t - 0.7172) / 1e-4)), 2, 1, tol=1e-6)


def test_a_function_that_never_changes_is_looked_at_more_closely():
    uniform(lambda t: 2000.0 * (0.7172 <= t < 0.7177), 1, 1, tol=1e-6)


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.slow
def test_a_pulse_that_only_a_trial_touches(compiled):
    """It is put where a trial of the smooth drive takes a sample."""
    times = []
    fd.solve(linear(potential=lambda t, x: times.append(t) or np.cos(t) + 0 * x), PHI0, 5, 0.5, "split4", tol=1e-9)
    middle = times[600]  # after the survey's 528 samples
    assert min(abs(np.array(times[:530]) - middle)) > 2e-5

    def potential(t, x):
        return np.cos(t) + 1e5 * (abs(t - middle) < 1e-5) + 0 * x

    solution = fd.solve(
        linear(potential=numba.njit(potential) if compiled else potential), PHI0, 5, 0.5, "split4", tol=1e-9
    )
    assert error_of(solution, np.exp(-1j * (np.sin(5) + 2)) * fd.blocks.free_flow(PHI0, 5, GRID.length)) < 1e-9


def test_a_smooth_drive_costs_only_the_least_samples():
    for drive in (np.cos, lambda t: np.sin(50 * t), lambda t: np.exp(-((t - 2) ** 2))):
        survey = Survey(
            model_of(linear(potential=lambda t, x, f=drive: f(t) * WAVE)), plan_run(0, 2, None, None, True), 1e-6
        )
        assert survey.probe.count <= 16 * 33 + 2


def measured(count, noise):
    knots = np.linspace(0, 20, count)
    values = np.sin(knots) + noise * np.random.default_rng(count).normal(size=count)
    return lambda t: np.interp(t, knots, values), np.trapezoid(values, knots)


@pytest.mark.parametrize(
    ("count", "noise", "tol"),
    [(2001, 1e-2, 1e-3), (2001, 1e-6, 1e-3), pytest.param(10_000, 1e-3, 1e-6, marks=pytest.mark.slow)],
)
def test_measured_data(count, noise, tol):
    uniform(*measured(count, noise), 20, tol=tol)


def test_the_samples_for_measured_data_grow_no_faster_than_their_number():
    for count in (2000, 8000):
        drive, _ = measured(count, 1e-2)
        equation = linear(vector_potential=lambda t, x, drive=drive: drive(t))
        assert Survey(model_of(equation), plan_run(0, 20, None, None, True), 1e-6).probe.count < 15_000 + 15 * count


@pytest.mark.parametrize("seed", range(attack.FIRST_LONG, attack.FIRST_LONG + 3))
@pytest.mark.slow
def test_random_trains(seed):
    assert attack.attack(seed)[0] <= 1
