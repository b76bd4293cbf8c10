"""Chebyshev's propagator against dense matrix exponentials, and `tol` with it."""

import signal
import warnings

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import jv

import fastdirac as fd
from fastdirac.engine.core import Engine
from fastdirac.engine.team import advance_together
from fastdirac.schemes.series import plan_series
from tests.oracle import rate_of
from tests.support import all_terms, box_of, distance

LINE = fd.Grid(96, -12, 12)
BARRIER = 5.0 * (abs(LINE.x) < 0.5)
LAYER = fd.absorbing_layer(LINE, 4)


def dense(equation, phi0, t, dealias=1):
    """The cut-off P makes the equation that of PLP, for the data PΦ."""
    rate, axes = rate_of(equation, phi0), tuple(range(-phi0.ndim + 1, 0))
    numbers = np.meshgrid(*(abs(np.fft.fftfreq(n)) for n in phi0.shape[1:]), indexing="ij")
    kept = np.max(numbers, axis=0) <= dealias / 2 + 1e-12

    def cut(vector):
        return np.fft.ifftn(kept * np.fft.fftn(vector.reshape(phi0.shape), axes=axes), axes=axes).ravel()

    matrix = np.array([cut(rate(0, cut(column))) for column in np.eye(phi0.size, dtype=complex)]).T
    return (expm(t * matrix) @ cut(phi0)).reshape(phi0.shape)


def linear(equation):
    terms = {name: value for name, value in vars(equation).items() if name != "_model"}
    return fd.Dirac(**terms | {"coupling": 0, "density_coupling": 0, "current_coupling": 0, "power": 1})


def noise_for(equation):
    return fd.rough_data(equation.grid, 0, seed=0, components=equation.components)


EQUATIONS = {
    "barrier": fd.Dirac(LINE, BARRIER, coupling=0),
    "layer": fd.Dirac(LINE, BARRIER, coupling=0, absorption=LAYER),
    "strong layer": fd.Dirac(LINE, BARRIER, coupling=0, absorption=40 * LAYER),
    "gain and loss": fd.Dirac(LINE, BARRIER, coupling=0, absorption=0.1 * np.sin(LINE.x)),
    "all on a padded grid": linear(all_terms("given", fd.Grid(37))),
    "all in the plane": linear(all_terms("given", fd.Grid2D(fd.Grid(6), fd.Grid(10)))),
    "all in a box": linear(all_terms("given", box_of(4, 5, 4))),
    "nothing": fd.Dirac(fd.Grid(8), mass=0, coupling=0),
}


@pytest.mark.parametrize("name", EQUATIONS)
@pytest.mark.parametrize("steps", [1, 7])
def test_it_is_exact_with_any_step(name, steps):
    equation = EQUATIONS[name]
    phi0 = noise_for(equation)
    assert distance(fd.chebyshev(equation, phi0, 12, 12 / steps).final, dense(equation, phi0, 12)) < 5e-13


@pytest.mark.parametrize("name", ["barrier", "gain and loss", "all in the plane"])
@pytest.mark.filterwarnings("ignore::fastdirac.AccuracyWarning")
def test_backward_and_with_a_cut_off(name):
    equation = EQUATIONS[name]
    phi0 = noise_for(equation)
    assert distance(fd.chebyshev(equation, phi0, -5, 5).final, dense(equation, phi0, -5)) < 5e-13
    assert distance(fd.chebyshev(equation, phi0, 5, 5, dealias=0.6).final, dense(equation, phi0, 5, 0.6)) < 5e-13


@pytest.mark.parametrize("angle", [1e-8, 1e-3, 1, 3.9, 4.1, 50, 16000])
def test_the_series_ends_where_the_bessel_functions_do(angle):
    series = plan_series(angle, 1.0, 0.0)
    assert (series.last, series.beyond) == pytest.approx(jv(series.terms + np.arange(2), angle), rel=1e-9, abs=1e-21)
    assert abs(series.last) > 1e-19 and abs(series.beyond) < 1e-16


def test_the_bounds_follow_the_potential():
    phi0 = noise_for(EQUATIONS["barrier"])
    stepper = fd.stepper(fd.Dirac(LINE, 0 * BARRIER, coupling=0), phi0, 1.0, "chebyshev")
    stepper.set_potential(-60 * BARRIER)
    stepper.advance()
    assert distance(stepper.get_state(), dense(fd.Dirac(LINE, -60 * BARRIER, coupling=0), phi0, 1)) < 5e-13


def test_a_constant_in_the_potential_costs_nothing_on_a_grid_with_padding():
    grid, phi0 = fd.Grid(37), np.ones((2, 37))
    final = fd.chebyshev(fd.Dirac(grid, 1e12, coupling=0), phi0, 1, 1).final
    assert abs(final) == pytest.approx(abs(fd.chebyshev(fd.Dirac(grid, coupling=0), phi0, 1, 1).final), abs=1e-13)


def test_threads_keep_the_bits():
    equation = EQUATIONS["all in a box"]
    alone, together = (fd.stepper(equation, noise_for(equation), 3.0, "chebyshev") for _ in range(2))
    alone.advance(2)
    assert advance_together(together._memory, 2, 2)
    assert np.array_equal(alone.get_state(), together.get_state())


def test_ctrl_c_and_progress_within_a_step_that_would_take_an_hour(monkeypatch):
    shown = []

    def counting(_, fraction):
        shown.append(fraction)
        if len(shown) == 3:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("fastdirac.runs.observing.hooks.StepCounter.within_step", counting)
    equation = EQUATIONS["barrier"]
    with pytest.raises(KeyboardInterrupt) as caught:
        fd.chebyshev(equation, phi0 := noise_for(equation), 1e8, 1e8)
    assert 0 < shown[0] < shown[1] < shown[2] < 1e-3
    assert (caught.value.solution.status, caught.value.solution.t_final) == ("interrupted", 0)
    assert np.array_equal(caught.value.solution.final, phi0)


@pytest.fixture
def runs(monkeypatch):
    """The scheme of every run that begins."""
    begun, start = [], Engine.start_diagnostics
    monkeypatch.setattr(Engine, "start_diagnostics", lambda self: (begun.append(self.scheme), start(self)))
    return begun


@pytest.mark.parametrize("name", ["barrier", "layer", "gain and loss"])
@pytest.mark.parametrize(("save_at", "r"), [(None, 0), (5, 1), ([0.1, np.pi, 11.5], 0)])
@pytest.mark.filterwarnings("ignore::fastdirac.AccuracyWarning")
def test_tol_needs_no_trial_and_its_error_is_a_bound(name, save_at, r, runs):
    equation, phi0 = EQUATIONS[name], fd.wave_packet(EQUATIONS["barrier"], 1, 1, -4)
    solution = fd.solve(equation, phi0, 12, save_at=save_at, r=r)
    assert runs == ["chebyshev"]
    exact = np.array([dense(equation, phi0, t) for t in solution.t])
    assert (fd.sobolev_norm(LINE, solution.phi - exact, r) / fd.sobolev_norm(LINE, exact, r)).max() < solution.error
    assert solution.error < 1e-9


def test_observed_times_are_steps_and_a_store_resumes(tmp_path):
    equation, phi0 = EQUATIONS["barrier"], fd.wave_packet(EQUATIONS["barrier"], 1, 1, -4)
    observe, times = {"middle": lambda t, phi: phi[0, 48]}, np.geomspace(0.01, 2, 9)
    solution = fd.solve(equation, phi0, 2, observe=observe, observe_at=times, output=tmp_path / "run")
    assert (solution.scheme, solution.steps) == ("chebyshev", 9)
    assert solution.observed["middle"] == pytest.approx([dense(equation, phi0, t)[0, 48] for t in times], abs=1e-13)
    with warnings.catch_warnings(action="error", category=fd.AccuracyWarning):
        assert distance(fd.resume(tmp_path / "run", 3, observe=observe).final, dense(equation, phi0, 3)) < 1e-13


ATOM = fd.Dirac(LINE, -1 / np.sqrt(LINE.x**2 + 2), coupling=0, c=137.036)


def test_a_tolerance_below_the_bound_reports_the_exact_run_as_the_best():
    grid = fd.Grid(128, -20, 20)
    equation = fd.Dirac(grid, -0.5 * np.exp(-(grid.x**2)), coupling=0)
    packet = fd.wave_packet(equation, width=2)
    with pytest.raises(fd.ToleranceError, match="by chebyshev") as caught:
        fd.solve(equation, packet, 2, tol=1e-16)
    assert caught.value.error == fd.solve(equation, packet, 2).error < 1e-13


def test_an_atom_goes_on_with_trials(runs):
    fd.solve(ATOM, fd.wave_packet(ATOM), 10)
    assert len(runs) > 2 and "chebyshev" not in runs


def test_trials_that_turn_out_dear_spend_no_more_than_it_costs(monkeypatch):
    work, advance = {"chebyshev": 0, "others": 0}, Engine.advance_briefly

    def counting(engine, *arguments):
        count = advance(engine, *arguments)
        per_step = 5 * engine.setting("dt") * (np.hypot(np.pi / LINE.dx, 1) + 2.5)
        is_exact = engine.scheme == "chebyshev"
        work["chebyshev" if is_exact else "others"] += count * (per_step if is_exact else 8)
        return count

    monkeypatch.setattr(Engine, "advance_briefly", counting)
    monkeypatch.setattr("fastdirac.solving.tolerance.meeting._TRIALS_COST", 0)
    solution = fd.solve(EQUATIONS["barrier"], fd.wave_packet(EQUATIONS["barrier"], 1, 1, -4), 200, tol=1e-9)
    assert solution.scheme == "chebyshev"
    assert 0 < work["others"] < work["chebyshev"]


def test_the_boundary_is_still_watched():
    ramp = fd.Dirac(LINE, 0.02 * LINE.x, coupling=0)
    with pytest.warns(fd.AccuracyWarning, match="potential jumps"):
        assert fd.solve(ramp, fd.wave_packet(ramp, 3, 1), 24, scheme="chebyshev").scheme == "chebyshev"


@pytest.mark.parametrize("name", ["barrier", "layer"])
def test_the_exact_run_is_made_once_and_stored_from_its_start(name, runs, tmp_path):
    equation, phi0, seen = EQUATIONS[name], fd.wave_packet(EQUATIONS["barrier"], 1, 1, -4), []

    def look(t, phi):
        seen.append(fd.load(tmp_path / "run").status)

    stored = fd.solve(
        equation, phi0, 6, save_at=3, callback=look, observe={"t": lambda t, _: t}, output=tmp_path / "run"
    )
    assert (runs, seen) == (["chebyshev"], ["unfinished"] * 4)
    assert fd.load(tmp_path / "run").error == stored.error == fd.solve(equation, phi0, 6, save_at=3).error


@pytest.mark.parametrize("equation", [EQUATIONS["barrier"], ATOM], ids=["barrier", "atom"])
def test_many_saved_times_make_trials_too_dear(equation, runs):
    fd.solve(equation, fd.wave_packet(equation), 10, save_at=10_000)
    assert runs == ["chebyshev"]


@pytest.mark.parametrize("scheme", [None, "split4"])
@pytest.mark.parametrize("save_at", [3, 1e6 + np.array([0.3, 0.3 + 2e-10, 1])])
def test_far_from_zero_the_states_belong_to_their_rounded_times(scheme, save_at):
    grid, energy = fd.Grid(64), np.hypot(20, 1)
    wave = np.array([[1], [20 / (energy + 1)]]) * np.exp(20j * grid.x)
    run = fd.solve(fd.Dirac(grid, coupling=0), wave, 1e6 + 1, None, scheme, t_start=1e6, save_at=save_at, tol=1e-10)
    error = distance(run.phi, np.multiply.outer(np.exp(-1j * energy * (run.t - 1e6)), wave))
    assert error < (1e-13 if scheme else run.error) < 1e-12


def test_an_endless_series_is_refused_at_once():
    equation = EQUATIONS["barrier"]
    phi0 = fd.wave_packet(equation)
    for call in (
        lambda: fd.chebyshev(equation, phi0, 1e15, 1e15),
        lambda: fd.stepper(equation, phi0, 1e15, "chebyshev"),
    ):
        with pytest.raises(ValueError, match=r"terms.* the limit is 1e\+10"):
            call()
