"""`tol=`, against an integrator that shares no code with the package."""

import io
import pickle
import signal
import sys
from functools import cache

import numpy as np
import pytest

import fastdirac as fd
from fastdirac.engine.core import Engine
from fastdirac.solving.tolerance.trials import sketch
from tests.memory import memory_usage
from tests.oracle import exact_states
from tests.storage.test_store import assert_same
from tests.support import every_scheme, small_problem, smooth_data

# tol is measured on the grid as it is, so that may be too coarse. The charge must hold.
pytestmark = pytest.mark.filterwarnings("error:the charge")

EQUATION, PHI0 = small_problem()
SMALL, FINE, LONG = fd.Grid(64), fd.Grid(256), fd.Grid(256, -32, 32)
KLEIN = fd.Dirac(LONG, 4.0 * (LONG.x > 0), coupling=0)


def pulse(t, x):
    return 60 * np.sin(x) * np.cos(np.pi * (t - 0.4137) / 0.01) ** 4 * (abs(t - 0.4137) < 0.005)


PROBLEMS = {  # equation, data, end, r
    "smooth": (EQUATION, PHI0, 2, 0),
    "rough": (fd.Dirac(FINE, 2 * np.sin(FINE.x)), fd.rough_data(FINE, 1.4, 0), 1, 1),
    "confined": (fd.Dirac(FINE, 2 * np.sin(FINE.x)), fd.rough_data(FINE, 1.4, 0, 63), 1, 1),
    "poisson": (fd.DiracPoisson(FINE), fd.rough_data(FINE, 1, 1), 1, 0),
    "backwards": (fd.DiracPoisson(SMALL), fd.rough_data(SMALL, 2.4, 1), -1, 2),
    "heavy": (fd.Dirac(SMALL, np.sin(SMALL.x), mass=200), PHI0, 0.5, 0),
    "strong": (fd.Dirac(FINE, 100 * np.sin(FINE.x)), smooth_data(FINE), 0.5, 0),
    "klein": (KLEIN, fd.wave_packet(KLEIN, 2, 2, -8), 10, 0),
    "fast mode": (EQUATION, PHI0 + 0.1 * np.exp(20j * SMALL.x), 1, 0),
    "pulse": (fd.Dirac(SMALL, pulse), PHI0, 1, 0),
}
FRACTIONS = np.array([0.1234, 0.61, 1])


@cache
def truth(name):
    equation, phi0, t_end, _ = PROBLEMS[name]
    return exact_states(equation, phi0, t_end * FRACTIONS, max_step=0.002 if name == "pulse" else np.inf)


def check(name, tol, scheme=None):
    equation, phi0, t_end, r = PROBLEMS[name]
    solution = fd.solve(equation, phi0, t_end, scheme=scheme, tol=tol, r=r, save_at=t_end * FRACTIONS)
    gaps, sizes = (fd.sobolev_norm(equation.grid, fields, r) for fields in (solution.phi - truth(name), truth(name)))
    error = (gaps / sizes).max()
    assert solution.t.tolist() == (t_end * FRACTIONS).tolist()
    assert solution.error <= tol
    assert error <= tol
    assert error <= 3 * solution.error + 1e-11  # the last term is the oracle's own error
    return solution


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_tolerance_is_met_and_the_estimate_is_honest(name):
    for tol in (1e-2, 1e-3, 1e-4, 1e-6, 1e-9):
        check(name, tol)


@every_scheme
def test_with_a_given_scheme(scheme):
    for name in ("smooth", "backwards", "fast mode"):
        assert check(name, 0.03 if fd.SCHEMES[scheme].order == 1 else 1e-3, scheme).scheme == scheme


@pytest.mark.parametrize("scheme", ["uli2", "picard2"])
def test_the_aliasing_floor_counts_though_all_trials_share_it(scheme):
    for tol in (0.1, 0.03, 0.01):
        check("rough", tol, scheme)


def test_a_product_that_leaps_over_the_highest_modes_has_a_floor_too():
    """The cube has the wavenumber 300, which the grid turns into 212. So the modes near 256 stay empty."""
    grid = fd.Grid(512)
    equation, phi0 = fd.Dirac(grid), np.cos(100 * grid.x) * np.array([[1], [0.3j]])
    solution, exact = fd.picard2(equation, phi0, 1, tol=1e-3, r=0), fd.split4(equation, phi0, 1, 2**-12).final
    assert np.linalg.norm(solution.final - exact) < 1e-3 * np.linalg.norm(exact)


def test_a_floor_well_below_the_tolerance_does_not_rule_out_picard2():
    grid = fd.Grid(2**11)
    equation, phi0 = fd.Dirac(grid, 2 * np.sin(grid.x)), fd.rough_data(grid, 1.4, 0)
    solution, exact = fd.picard2(equation, phi0, 1, tol=0.05, r=1), fd.split4(equation, phi0, 1, 2**-10).final
    assert solution.steps < 30
    assert fd.sobolev_norm(grid, solution.final - exact) < solution.error * fd.sobolev_norm(grid, exact)


def test_the_first_order_error_of_a_cut_off_is_counted():
    grid = fd.Grid(512)
    equation, phi0 = fd.Dirac(grid, 2 * np.sin(grid.x)), fd.rough_data(grid, 1.4, 3, 170)
    coarse, fine = (fd.split4(equation, phi0, 1, dt, dealias=True).final for dt in (1e-3, 5e-4))
    exact, solution = 2 * fine - coarse, fd.solve(equation, phi0, 1, tol=1e-4, r=1, dealias=True)
    assert fd.sobolev_norm(grid, solution.final - exact) < 1.5 * solution.error * fd.sobolev_norm(grid, exact)


def test_a_square_pulse():
    equation = fd.Dirac(SMALL, lambda t, x: 10 * np.sin(x) * (0.4137 < t < 0.4237))
    exact = PHI0
    for potential, span in ((0, 0.4137), (10 * np.sin(SMALL.x), 0.01), (0, 0.5763)):
        exact = exact_states(fd.Dirac(SMALL, potential), exact, [span])[0]
    for tol in (1e-2, 3e-3):
        assert np.linalg.norm(fd.solve(equation, PHI0, 1, tol=tol).final - exact) < tol * np.linalg.norm(exact)


def test_which_scheme_is_picked():
    grid = fd.Grid(2**13)
    rough = fd.Dirac(grid, 2 * np.sin(grid.x)), fd.rough_data(grid, 1.4, 0, 2**11 - 1)
    assert fd.solve(*rough, 1, tol=1e-3, r=1).scheme == "picard2"
    assert fd.solve(EQUATION, PHI0, 1, tol=1e-3, r=1).scheme == "split4"
    assert fd.solve(rough[0], fd.rough_data(grid, 1.4, 0), 1, tol=1e-3, r=1).scheme in ("echo2", "echo4")


def test_defaults_and_a_longest_step():
    assert "(tol 1e-06)" in str(fd.solve(EQUATION, PHI0, 1))
    assert fd.solve(EQUATION, PHI0, 1, 0.01).error is None
    assert fd.solve(EQUATION, PHI0, 1, 0.01).scheme == "uli2"
    assert fd.strang(EQUATION, PHI0, 1, 0.003, tol=0.1).dt <= 0.003


@pytest.mark.parametrize(("scale", "t_end"), [(0, 1), (1, 0)])
def test_zero_data_and_no_time(scale, t_end):
    solution = fd.solve(EQUATION, scale * PHI0, t_end, tol=1e-9)
    assert np.array_equal(solution.final, scale * PHI0)
    assert solution.error < 1e-14


def test_an_exact_scheme_and_tiny_data():
    free = fd.Dirac(SMALL, 0.5, coupling=0)
    solution = fd.solve(free, 1e-200 * PHI0, 50, tol=1e-12)
    assert abs(1e200 * solution.final - np.exp(-25j) * fd.blocks.free_flow(PHI0, 50)).max() < 1e-12
    assert solution.steps < 2000


@every_scheme
def test_side_steps_leave_the_trajectory_alone(scheme):
    solution = fd.solve(*small_problem("driven"), 0.2, scheme=scheme, tol=1e-2, save_at=[0.01234, 0.0124, 0.1717])
    assert np.array_equal(solution.final, fd.solve(*small_problem("driven"), 0.2, solution.dt, scheme).final)


def test_a_callback_and_a_store_see_one_run_which_resumes(tmp_path):
    options, seen = {"tol": 1e-5, "r": 1, "save_at": [0, 0.31, 0.3101, 0.77, 1], "dealias": True}, []
    whole = fd.solve(EQUATION, PHI0, 1, **options, callback=lambda t, phi: seen.append(t))
    assert seen == options["save_at"]
    assert_same(whole, fd.solve(EQUATION, PHI0, 1, **options))
    stopped = fd.solve(EQUATION, PHI0, 1, **options, output=tmp_path / "run", callback=lambda t, phi: t > 0.3)
    for part in (stopped, fd.load(tmp_path / "run")):
        assert (part.status, part.t_final) == ("stopped", 0.31)
        assert np.array_equal(part.final, whole.phi[1])
    for again in (fd.resume(tmp_path / "run"), fd.load(tmp_path / "run"), pickle.loads(pickle.dumps(whole))):
        assert_same(again, whole)
        assert (again.error, again.dealias, again.scheme) == (whole.error, 2 / 3, whole.scheme)


def test_an_extension_says_that_it_is_not_checked(tmp_path):
    fd.solve(EQUATION, PHI0, 1, tol=1e-6, output=tmp_path / "run")
    with pytest.warns(fd.AccuracyWarning, match="not estimated"):
        longer = fd.resume(tmp_path / "run", 1.2345)
    assert (longer.error, longer.t_final, fd.load(tmp_path / "run").t.tolist()) == (None, 1.2345, [0, 1, 1.2345])
    assert abs(longer.final - exact_states(EQUATION, PHI0, [1.2345])[0]).max() < 1e-6
    assert_same(fd.resume(tmp_path / "run", 1.2345), longer)


def test_sketches_keep_distances():
    rng = np.random.default_rng(1)
    for values in (rng.normal(size=10**5), np.ones(10**5), rng.normal(size=10**5) / np.arange(1, 10**5 + 1)):
        assert np.linalg.norm(sketch(values)) == pytest.approx(np.linalg.norm(values), rel=0.06)


def test_many_large_snapshots():
    equation, phi0 = small_problem(n=4096)
    solution = fd.solve(equation, phi0, 1, tol=1e-4, save_at=50)
    exact = fd.resample(exact_states(EQUATION, PHI0, solution.t[1:]), 4096)
    error = (
        fd.sobolev_norm(equation.grid, solution.phi[1:] - exact, 0) / fd.sobolev_norm(equation.grid, phi0, 0)
    ).max()
    assert error < 3 * solution.error <= 1e-4


def test_in_a_sweep():
    runs = [{"equation": EQUATION, "phi0": PHI0, "t_end": 1, "tol": tol} for tol in (1e-3, 1e-8)]
    assert fd.sweep(runs, reduce=lambda solution: solution.error) == [fd.solve(**run).error for run in runs]


def test_trials_that_blow_up_are_only_too_coarse():
    with pytest.raises(fd.BlowUpError):
        fd.fd2(EQUATION, 3 * PHI0, 5, 0.25)
    solution, exact = fd.uli2(EQUATION, 3 * PHI0, 5, tol=0.5), exact_states(EQUATION, 3 * PHI0, [5])[0]
    assert np.linalg.norm(solution.final - exact) < 0.5 * np.linalg.norm(exact)


def test_ctrl_c_while_the_floor_is_measured_leaves_a_run_on_the_users_grid(monkeypatch):
    def potential(t, x):
        return np.sin(x + t)

    def pressing(engine, *arguments, advance=Engine.advance_briefly):
        if engine.shape != FINE.shape:
            raise KeyboardInterrupt
        return advance(engine, *arguments)

    monkeypatch.setattr(Engine, "advance_briefly", pressing)
    with pytest.raises(KeyboardInterrupt) as caught:
        fd.picard2(fd.Dirac(FINE, potential), fd.rough_data(FINE, 1.4, 0), 1, tol=0.03, r=1)
    assert caught.value.solution.grid.n == FINE.n


def test_a_very_short_run_keeps_both_its_ends():
    assert fd.solve(EQUATION, PHI0, 1e-200).t.tolist() == [0, 1e-200]


@pytest.mark.parametrize("during", ["advance_briefly", "checkpoint", "set_state"])
def test_progress_and_ctrl_c_during_the_trials(monkeypatch, during):
    """In the steps of the second trial, while it is wound up, and before it begins."""
    method, engines = getattr(Engine, during), set()

    def pressing(engine, *arguments):
        engines.add(engine)
        if len(engines) == 2:
            monkeypatch.setattr(Engine, during, method)
            signal.raise_signal(signal.SIGINT)
        return method(engine, *arguments)

    monkeypatch.setattr(Engine, during, pressing)
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    with pytest.raises(KeyboardInterrupt) as caught:
        fd.solve(EQUATION, PHI0, 1, progress=True)
    assert caught.value.solution.status == "interrupted"
    assert "choosing the step" in stream.getvalue()


@pytest.mark.parametrize(
    ("options", "words"),
    [({"tol": 0}, "tol is 0"), ({"tol": 2}, "below 1"), ({"tol": np.nan}, "tol"), ({"r": 300}, "overflows")],
)
def test_bad_tolerances(options, words):
    with pytest.raises(ValueError, match=words):
        fd.solve(EQUATION, PHI0, 1, **options)


@pytest.mark.parametrize(
    ("charge", "softening", "reach", "t_end", "tol"), [(10, 0.05, 6, 1, 3e-5), (1, 2, 40, 10, 1e-5)]
)
def test_an_atom_in_atomic_units(charge, softening, reach, t_end, tol):
    """Steps far longer than 1/mc² serve here, but their errors are erratic. The truth is by diagonalisation."""
    grid, c = fd.Grid(256, -reach, reach), 137.036
    well = -charge / np.sqrt(grid.x**2 + softening)
    momentum = np.fft.ifft(grid.k[:, None] * np.fft.fft(np.eye(grid.n), axis=0), axis=0)
    matrix = np.block([[np.diag(well + c**2), c * momentum], [c * momentum, np.diag(well - c**2)]])
    energies, states = np.linalg.eigh(matrix)
    ground = states[:, grid.n].reshape(2, grid.n)
    solution = fd.solve(fd.Dirac(grid, well, coupling=0, c=c), ground, t_end, tol=tol)
    error = np.linalg.norm(solution.final - np.exp(-1j * energies[grid.n] * t_end) * ground)
    assert error <= tol
    assert error <= 3 * solution.error + 1e-9  # the last term is the rounding of the energy


@pytest.mark.slow
def test_the_trials_for_a_store_keep_little_however_many_snapshots_there_are(tmp_path, monkeypatch):
    """Each of them has 16 kB."""
    grid = fd.Grid(512)
    equation, phi0 = fd.Dirac(grid), np.array([np.exp(1j * grid.x), 0 * grid.x])
    fd.solve(equation, phi0, 0.1)  # which compiles
    monkeypatch.setattr("fastdirac.solving.solve.run_plan", lambda *_: 1 / 0)

    def trials():
        with pytest.raises(ZeroDivisionError):
            fd.solve(equation, phi0, 1, tol=1e-3, save_at=3000, output=tmp_path / "run")

    assert memory_usage(trials).peak < 30e6


def test_thousands_of_saved_times_all_meet_the_tolerance():
    grid = fd.Grid(256, -24, 24)
    equation = fd.Dirac(grid, coupling=-1)
    solution = fd.solve(equation, fd.soliton(equation, 0.6, 0.3), 5, tol=1e-5, save_at=2000)
    exact = np.array([fd.soliton(equation, 0.6, 0.3, t=t) for t in solution.t])
    worst = (fd.sobolev_norm(grid, solution.phi - exact, 0) / fd.sobolev_norm(grid, exact, 0)).max()
    assert worst < solution.error < 1e-5
