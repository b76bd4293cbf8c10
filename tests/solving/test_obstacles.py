"""A tolerance that cannot be met."""

import pickle
import re

import numpy as np
import pytest

import fastdirac as fd
from fastdirac.solving.tolerance import covering, runner, search
from tests.oracle import exact_states
from tests.support import small_problem

pytestmark = pytest.mark.filterwarnings("error:the charge")

EQUATION, PHI0 = small_problem()
SMALL = EQUATION.grid


@pytest.mark.parametrize(
    ("strength", "words"),
    [
        (lambda t: 1 / (1 - t) ** 2, "is singular at t = 1"),
        (lambda t: abs(1 - t) ** -0.5, "is singular at t = 1"),
        (lambda t: np.random.default_rng().normal(), "not a function of t.*outside the function"),
        (lambda t: np.sin(1 / (t - 1)) / (t - 1), "changes so fast.*up to t = 0.9999"),
    ],
)
def test_what_the_survey_finds_is_named(strength, words):
    times = []

    def potential(t, x):
        times.append(t)
        assert len(times) < 4 * 10**5
        return strength(t) * np.sin(x)

    with pytest.raises(fd.ToleranceError, match=words) as caught:
        fd.solve(fd.Dirac(SMALL, potential), PHI0, 1.7, tol=1e-8)
    assert caught.value.solution.t_final == 1.7


def test_chaos_is_named_soon():
    with pytest.raises(fd.ToleranceError, match=r"chaotic, and rounding errors grow") as caught:
        fd.solve(EQUATION, 6 * PHI0, 100)
    assert caught.value.solution.steps < 10**5


@pytest.fixture
def trials(monkeypatch):
    """The schedule of each. They may take two million steps together."""
    schedules, begin_run = [], runner.begin_run

    def counted(setup, *arguments):
        schedules.append(setup.schedule)
        assert sum(each.steps for each in schedules) < 2 * 10**6
        return begin_run(setup, *arguments)

    monkeypatch.setattr(runner, "begin_run", counted)
    return schedules


@pytest.mark.parametrize(
    ("coupling", "t_end", "scheme", "words"),
    [(1, 1e5, None, "chaotic"), (0, 4e6, "split4", r"1e\+08 steps"), (0, -2e7, None, r"1e\+08 steps")],
)
def test_a_hopeless_long_run_is_refused_soon(trials, coupling, t_end, scheme, words):
    with pytest.raises(fd.ToleranceError, match=words) as caught:
        fd.solve(fd.Dirac(SMALL, np.sin(SMALL.x), coupling=coupling), 2 * PHI0, t_end, scheme=scheme)
    assert caught.value.solution.t_final == t_end


def test_a_long_run_goes_on_once_its_start_has_passed(trials):
    grid, t_end = fd.Grid(8), 8000
    derivative = np.fft.ifft(grid.k[:, None] * np.fft.fft(np.eye(8), axis=0), axis=0)
    potential, one = np.diag(2 * np.sin(grid.x)), np.eye(8)
    energies, states = np.linalg.eigh(np.block([[potential + one, derivative], [derivative, potential - one]]))
    phi0 = states[:, 3] + states[:, 9]
    exact = states[:, [3, 9]] @ np.exp(-1j * t_end * energies[[3, 9]])
    solution = fd.split4(fd.Dirac(grid, np.diag(potential), coupling=0), phi0.reshape(2, 8), t_end, tol=1e-4)
    assert {each.t_end for each in trials} == {t_end / 16, t_end}
    assert np.linalg.norm(solution.final.ravel() - exact) < 1e-4 * np.linalg.norm(exact)


@pytest.mark.parametrize(
    ("scheme", "tol", "words", "reached"),
    [(None, 1e-17, "rounding", 1e-11), ("strang", 1e-12, "rounding", 1e-8), ("lie", 1e-11, "steps", 1e-4)],
)
def test_a_tolerance_out_of_reach(scheme, tol, words, reached):
    with pytest.raises(fd.ToleranceError, match=f"{words}.*best accuracy reached is about") as caught:
        fd.solve(EQUATION, PHI0, 1, scheme=scheme, tol=tol)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.error == error.solution.error < reached
    assert abs(error.solution.final - exact_states(EQUATION, PHI0, [1])[0]).max() < reached


@pytest.mark.parametrize(("scheme", "dt", "tol"), [("strang", 2e-4, 1e-8), ("split4", 2e-5, 1e-10)])
def test_a_first_trial_of_many_steps_is_not_taken_for_a_useless_one(monkeypatch, scheme, dt, tol):
    monkeypatch.setattr(search, "SPARE_WORK", 0)  # as on a large grid
    equation, phi0 = small_problem("driven" if scheme == "strang" else "given")
    exact = exact_states(equation, phi0, [1])[0]
    assert np.linalg.norm(fd.solve(equation, phi0, 1, dt, scheme, tol=tol).final - exact) < tol * np.linalg.norm(exact)


def test_a_failed_search_for_a_store_invents_no_snapshots(tmp_path):
    with pytest.raises(fd.ToleranceError) as caught:
        fd.solve(EQUATION, PHI0, 1, tol=1e-17, output=tmp_path / "run")
    caught.value.solution.save(tmp_path / "best")
    resumed = fd.resume(tmp_path / "best")
    assert (len(resumed.t), resumed.t_final) == (0, 1)


def test_data_on_which_every_run_overflows():
    with pytest.raises(fd.ToleranceError, match="No accuracy was reached") as caught:
        fd.uli2(EQUATION, 1e60 * PHI0, 1, tol=1e-3)
    assert np.isfinite(caught.value.solution.final).all()


def refusal(equation, phi0, t_end, **options):
    with pytest.raises(fd.ToleranceError) as caught:
        fd.solve(equation, phi0, t_end, **options)
    return caught.value.args[1], caught.value.args[3]


def driven_by(strength):
    return fd.Dirac(SMALL, lambda t, x: strength(t) * np.sin(x))


def is_met(equation, phi0, t_end, **options):
    return fd.solve(equation, phi0, t_end, **options).error < options.get("tol", 1e-6)


def test_the_cure_for_rounding():
    assert refusal(EQUATION, PHI0, 1, tol=1e-17)[1] == "ask for a larger tol"
    assert is_met(EQUATION, PHI0, 1, tol=1e-11)


def test_the_cures_for_too_many_steps():
    assert refusal(EQUATION, PHI0, 1, tol=1e-11, scheme="lie")[1] == "ask for a larger tol, or a scheme of higher order"
    assert is_met(EQUATION, PHI0, 1, tol=1e-3, scheme="lie") and is_met(EQUATION, PHI0, 1, tol=1e-11, scheme="split4")


def test_the_cure_for_chaos():
    assert refusal(EQUATION, 6 * PHI0, 100)[1] == "try an earlier t_end"
    assert is_met(EQUATION, 6 * PHI0, 0.2)


def test_the_cure_for_a_blow_up():
    gain = fd.Dirac(fd.Grid(8), absorption=-400.0, coupling=0, density_coupling=1e-300)
    assert refusal(gain, np.ones((2, 8)), 2, tol=1e-3)[1] == "try an earlier t_end"
    assert is_met(gain, np.ones((2, 8)), 0.5, tol=1e-3)


@pytest.mark.parametrize("strength", [lambda t: 1 / (1 - t) ** 2, lambda t: np.sin(1 / (t - 1)) / (t - 1)])
def test_the_cure_for_a_singularity(strength, monkeypatch):
    monkeypatch.setattr(covering, "_REVIEW", 10_000)
    assert refusal(driven_by(strength), PHI0, 1.7)[1] == "end the run before that"
    assert is_met(driven_by(strength), PHI0, 0.95)


def test_the_cures_for_a_fast_drive(monkeypatch):
    """With limits a hundred times lower, to save time."""
    for name, value in (("MOST_SAMPLES", 10_000), ("_REVIEW", 1000)):
        monkeypatch.setattr(covering, name, value)
    equation = driven_by(lambda t: np.cos(10_000 * t))
    cause, cure = refusal(equation, PHI0, 1, tol=1e-4)
    assert is_met(equation, PHI0, float(re.search(r"up to t = (.*)", cause)[1]), tol=1e-4)
    assert is_met(equation, PHI0, 1, tol=1e-4, dt=float(re.search(r"dt=(\S+)", cure)[1]))


def short_pulses(t):
    return float(0.3 <= 40 * t % 1 < 0.31)


@pytest.mark.parametrize("review", [4000, 8000])
def test_going_back_for_a_missed_pulse_is_not_a_slow_pace(review, monkeypatch):
    """A scan finds the pulses that the first panels missed, and the survey returns to them."""
    monkeypatch.setattr(covering, "MOST_SAMPLES", 100 * review)
    monkeypatch.setattr(covering, "_REVIEW", review)
    assert is_met(driven_by(short_pulses), PHI0, 1, tol=1e-3)


def test_the_limit_on_samples_holds_between_reviews(monkeypatch):
    monkeypatch.setattr(covering, "MOST_SAMPLES", 1000)
    assert "changes so fast" in refusal(driven_by(short_pulses), PHI0, 1, tol=1e-3)[0]


def test_the_cure_for_random_numbers():
    random = np.random.default_rng(0)
    assert "once, outside" in refusal(driven_by(lambda t: random.normal()), PHI0, 1)[1]
    knots, values = np.linspace(0, 1, 100), random.normal(size=100)
    assert is_met(driven_by(lambda t: np.interp(t, knots, values)), PHI0, 1, tol=1e-4)


def test_the_cure_for_samples_that_keep_contradicting(monkeypatch):
    monkeypatch.setattr("fastdirac.solving.tolerance.survey._MOST_REVISIONS", 0)
    equation = driven_by(lambda t: float(0.3 <= 40 * t % 1 < 0.32))
    assert "give a dt that resolves them" in refusal(equation, PHI0, 1, tol=1e-3)[1]
    assert is_met(equation, PHI0, 1, tol=1e-3, dt=2e-4)
