"""A field that evolves, with the other features of a run."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numba
import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot

import fastdirac as fd
from tests.coupled.oracle import exact_states, gap
from tests.coupled.problems import GRIDS, are_equal, both_systems, plain, random_state, smooth_problem
from tests.support import sound_runs

pytestmark = sound_runs
on_coarse_grids = pytest.mark.filterwarnings("ignore::fastdirac.AccuracyWarning")
CASES = [
    (fd.DiracKleinGordon, 1, 2, "strang"),
    (fd.MaxwellDirac, 1, 2, "split4"),
    (fd.MaxwellDirac, 1, 4, "echo2"),
    (fd.DiracKleinGordon, 2, 2, "echo4"),
    (fd.MaxwellDirac, 3, 4, "split4"),
]
every_shape = pytest.mark.parametrize(("kind", "axes", "components", "scheme"), CASES)


@both_systems
def test_tol_holds_for_a_field_that_starts_at_zero(kind):
    equation, (phi, *_) = smooth_problem(kind)
    times = [0.01, 0.1 * np.pi, 1]
    solution = fd.solve(equation, 1e-3 * phi, 1, tol=1e-7, save_at=times)
    for row, exact in enumerate(exact_states(equation, fd.CoupledState(1e-3 * phi), times, rtol=3e-14)):
        assert gap(solution.state(row)[:2], exact[:2]) < 1e-6


def test_tol_copes_with_a_field_that_stays_at_zero_or_returns_to_it():
    grid = fd.Grid(64)
    standing = fd.solve(fd.MaxwellDirac(grid), [np.exp(np.cos(grid.x)) / 4, 0 * grid.x], 1, tol=1e-9)
    assert abs(standing.field).max() < 1e-14 and standing.steps < 200
    swinging = fd.solve(fd.DiracKleinGordon(grid), np.outer([1, 0], np.ones(64)), 2 * np.pi, save_at=2)
    assert swinging.field[:, 0] == pytest.approx([0, -2, 0], abs=1e-6)
    again = fd.solve(standing.equation, standing.state(), 2, t_start=1)  # its rounding errors are not transverse
    assert again.status == "finished"


def test_a_weak_field_has_its_own_tolerance():
    """It is too weak to show in the spinor."""
    equation, (phi, field, _) = smooth_problem(fd.DiracKleinGordon, yukawa=0, self_interaction=(0, 1e14))
    start = fd.CoupledState(phi, 1e-6 * field)
    found, exact = fd.solve(equation, start, 2).state(), fd.split4(equation, start, 2, 1e-3).state()
    assert gap(found, exact) < 3e-6


@on_coarse_grids
@every_shape
def test_a_store_resumes_bitwise_and_opens_in_xarray(kind, axes, components, scheme, tmp_path):
    equation = plain(kind, GRIDS[axes], components=components)
    start, path = random_state(equation), tmp_path / "run"
    whole = fd.solve(equation, start, 1, 0.125, scheme, save_at=2)
    fd.solve(equation, start, 1, 0.125, scheme, save_at=2, output=path, callback=lambda t, state: t > 0)
    resumed = pickle.loads(pickle.dumps(fd.resume(path)))
    whole.save(tmp_path / "copy")
    assert are_equal(whole.state(0), start)
    assert repr(resumed.equation) == repr(equation)
    for other in (resumed, fd.load(tmp_path / "copy"), pickle.loads(pickle.dumps(whole))):
        assert all(are_equal(other.state(row), whole.state(row)) for row in range(3))
        assert are_equal(other.final_state, whole.state())
        assert np.array_equal(other.field[1:, ..., 2], whole.field[1:, ..., 2])
        assert np.array_equal(other.energy(), whole.energy())
    dataset = xr.open_zarr(path)
    assert dataset.rate.shape == (3, *start.rate.shape) and dataset.field.dtype == float
    assert ("direction" in dataset.field.dims) == (start.field.ndim > axes)
    xr.testing.assert_equal(dataset, whole.to_xarray())
    assert fd.resume(path, 2).t[-1] == 2


def test_a_store_keeps_poissons_strength(tmp_path):
    equation = fd.DiracPoisson(fd.Grid(64), strength=-2)
    fd.solve(equation, np.ones((2, 64)), 0.1, 0.05, output=tmp_path / "run")
    assert fd.load(tmp_path / "run").equation == equation != replace(equation, strength=1)
    assert repr(equation).endswith("strength=-2.0)")


@numba.njit
def _kicked(run, out):
    run.advance(3)
    phi, field, rate = run.get_state()
    run.set_state(fd.CoupledState(phi, 2 * field, rate))
    run.advance(2)
    return run.get_state(out), run


@numba.njit
def _set(run, state):
    run.set_state(state)


@on_coarse_grids
@pytest.mark.parametrize(
    ("kind", "axes", "components", "scheme"), [CASES[0], pytest.param(*CASES[-1], marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_a_stepper_in_compiled_code(kind, axes, components, scheme):
    equation = plain(kind, GRIDS[axes], components=components)
    start = random_state(equation)
    runs = [fd.stepper(equation, start, 0.1, scheme) for _ in range(2)]
    (compiled, returned), (expected, _) = (
        drive(run, run.get_state()) for drive, run in zip((_kicked, _kicked.py_func), runs, strict=True)
    )
    assert are_equal(compiled, expected) and are_equal(returned.get_state(), expected)

    faults = {"must have a spinor of shape": start.field[..., 1:].copy(), "NaN": np.nan * start.field}
    faults |= {"must be transverse": start.field[::-1].copy()} if kind is fd.MaxwellDirac else {}
    for words, field in faults.items():
        with pytest.raises(ValueError, match=words):
            _set(runs[0], start._replace(field=field))
    assert are_equal(runs[0].get_state(), expected)


@on_coarse_grids
@every_shape
def test_a_stepper_gives_the_same_bits_in_any_portions_and_after_a_pickle(kind, axes, components, scheme):
    equation = plain(kind, GRIDS[axes], components=components)
    start = random_state(equation)
    run = fd.stepper(equation, start, 0.125, scheme)
    assert gap(run.get_state(), start) < 1e-14
    for count in (1, 4, 3):
        run.advance(count)
        run.get_state()
        run = pickle.loads(pickle.dumps(run))
    assert are_equal(run.get_state(), fd.solve(equation, start, 1, 0.125, scheme).state())
    run.set_state(start.phi)
    assert not run.get_state().field.any()


def test_a_new_potential_closes_the_pending_kick_of_the_field_too():
    equation, start = smooth_problem(fd.DiracKleinGordon)
    run = fd.stepper(equation, start, 0.1)
    run.advance(3)
    middle = run.get_state()
    run.set_potential(0.5)
    run.advance(3)
    assert gap(run.get_state(), fd.solve(replace(equation, potential=0.5), middle, 0.3, 0.1).state()) < 1e-13


def _largest_rate(t, state):
    return abs(state.rate).max()


@both_systems
def test_observers_and_sweeps(kind):
    equation, start = smooth_problem(kind)
    run = {"equation": equation, "phi0": start, "t_end": 1, "dt": 0.1, "scheme": "echo2", "save_at": 2}
    observe = {"rate": _largest_rate, "energy": lambda t, state: fd.energy(equation, state)}
    solution = fd.solve(**run, observe=observe)
    assert solution.observed["rate"].tolist() == [abs(rate).max() for rate in solution.rate]
    assert solution.observed["energy"].tolist() == solution.energy().tolist()
    assert fd.charge(equation, solution.state()) == solution.charge()[-1]
    assert are_equal(fd.sweep({**run, "observe": observe} for _ in range(2))[1].state(), solution.state())


@pytest.mark.slow
def test_a_sweep_on_processes():
    equation, start = smooth_problem(fd.MaxwellDirac)
    run = {"equation": equation, "phi0": start, "t_end": 1, "dt": 0.1, "scheme": "echo2"}
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        (solution,) = fd.sweep([{**run, "observe": {"rate": _largest_rate}}], pool)
    assert are_equal(solution.state(), fd.solve(**run).state())


def test_convergence_measures_the_field_too():
    equation, start = smooth_problem(fd.DiracKleinGordon, yukawa=0)  # the spinor is then exact
    stack = fd.CoupledState(np.array([start.phi] * 2), np.array([start.field, -start.field]), start.rate)
    study = fd.convergence(equation, stack, 1, [0.1, 0.05, 0.025], ["strang", "split4"])
    assert study.orders == pytest.approx({"strang": 2, "split4": 4}, abs=0.1)


def test_the_checks_of_the_grid_see_the_field():
    grid = fd.Grid(64)
    phi, equation = np.zeros((2, 64)), fd.DiracKleinGordon(grid, self_interaction=(0, 4))
    gentle = fd.strang(equation, fd.CoupledState(phi, 0.1 * np.cos(grid.x)), 1, 0.01, check_grid=True)
    assert max(gentle.space_error, gentle.grid_error) < 1e-12
    with pytest.warns(fd.AccuracyWarning, match="half as many points.*no longer resolves the field"):
        strong = fd.strang(equation, fd.CoupledState(phi, 10 * np.cos(10 * grid.x)), 1, 0.001, check_grid=True)
    assert strong.grid_error > 0.01
    with pytest.warns(fd.AccuracyWarning, match="the field's data lie at the edge"):
        fd.strang(equation, fd.CoupledState(phi, 0.1 * np.cos(31 * grid.x)), 1, 0.01)
    with pytest.warns(fd.AccuracyWarning, match="the initial field jumps"):
        fd.strang(equation, fd.CoupledState(phi, np.tanh(grid.x - np.pi)), 0.1, 0.01)
    with pytest.warns(fd.AccuracyWarning, match="dealias removes"):
        cut = fd.echo2(equation, fd.CoupledState(phi, np.cos(grid.x) + np.cos(25 * grid.x)), 1, 0.01, dealias=True)
    assert abs(np.fft.rfft([cut.field[-1], cut.rate[-1]])[:, 22:]).max() < 1e-12


@both_systems
def test_steps_that_are_too_long_for_the_field_are_named(kind):
    """Such a run keeps its charge, and its spinor looks well."""
    grid = fd.Grid(64, -16, 16)
    equation = kind(grid, c=30)
    phi = fd.wave_packet(equation, 1, 1.5)
    with pytest.warns(fd.AccuracyWarning, match="the field may be far off") as warned:
        wrong = fd.strang(equation, phi, 1, 1 / 41)
    with pytest.warns(fd.AccuracyWarning, match="the field may be far off"):
        fd.stepper(equation, phi, 0.01)
    right = fd.solve(equation, phi, 1, tol=1e-4)
    safe = float(str(warned[0].message).split("well below ")[1].split(",")[0]) / 10
    assert gap(wrong.state()[1:], right.state()[1:]) > 0.3
    assert gap(fd.split4(equation, phi, 1, safe).state(), right.state()) < 1e-3
    assert gap(fd.split4(equation, phi, 1, 2.5 / 900).state()[1:], right.state()[1:]) < 1e-2  # and no warning


@on_coarse_grids
@every_shape
def test_pictures(kind, axes, components, scheme):
    equation = plain(kind, GRIDS[axes], components=components)
    solution = fd.solve(equation, random_state(equation), 1, 0.125, scheme, save_at=2)
    ax, field = solution.plot_field(1, **({"along": "y", "at": 0} if axes == 3 else {})), solution.field[1]
    if axes == 1:
        assert np.array_equal([line.get_ydata() for line in ax.lines], np.atleast_2d(field))
    else:
        expected = field if axes == 2 else np.linalg.norm(field, axis=0)[:, 0]
        assert pytest.approx(expected) == np.asarray(ax.images[0].get_array()).T

    animation = solution.animate()
    panel = animation._fig.axes[1]
    animation.to_jshtml()
    last = solution.plot_field()
    if axes == 1:
        assert np.array_equal(panel.lines[0].get_ydata(), last.lines[0].get_ydata())
    else:
        assert np.array_equal(panel.images[0].get_array(), last.images[0].get_array())
    assert len(solution.plot_drift().lines) == 2
    pyplot.close("all")
