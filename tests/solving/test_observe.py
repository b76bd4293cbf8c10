"""`observe`: in memory, in stores, through a resume and in sweeps."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import fastdirac as fd
from tests.support import small_problem

EQUATION, PHI0 = small_problem()
OBSERVE = {
    "x": lambda t, phi: fd.density(phi)[3],
    "t": lambda t, phi: phi[:, 5:7],
    "dQ/dt": lambda t, phi: np.nan if t < 0.3 else 1j * t if t > 0.6 else 1,
}


def assert_observed(solution, expected):
    assert solution.observed_t.tolist() == expected.t.tolist()
    assert list(solution.observed) == list(OBSERVE)
    for name, function in OBSERVE.items():
        np.testing.assert_array_equal(solution.observed[name], list(map(function, expected.t, expected.phi)))
    assert solution.observed["x"].dtype == float


@pytest.mark.parametrize("options", [{"dt": 0.0625}, {"dt": 0.0625, "breaks": [0.25], "t_start": 2}, {"tol": 1e-4}])
def test_they_equal_those_of_snapshots_and_cost_none(options):
    calls = []
    counting = {**OBSERVE, "x": lambda t, phi: (calls.append(t), OBSERVE["x"](t, phi), phi.fill(0))[1]}
    solution = fd.solve(EQUATION, PHI0, 0.125, **options, observe=counting, observe_at=2)
    expected = fd.solve(EQUATION, PHI0, 0.125, abs(solution.dt), solution.scheme, t_start=solution.t[0])
    assert (len(solution.t), calls) == (2, solution.observed_t.tolist())
    assert solution.observed["t"][-1] == pytest.approx(expected.final[:, 5:7], abs=1e-12)
    by_default = fd.solve(EQUATION, PHI0, 1, **options, observe=OBSERVE, save_at=4)
    assert_observed(pickle.loads(pickle.dumps(by_default)), fd.solve(EQUATION, PHI0, 1, **options, save_at=4))


def test_times_between_steps():
    exact = fd.solve(EQUATION, PHI0, 1, tol=1e-6, observe=OBSERVE, observe_at=[0.777, 0.01])
    assert exact.observed_t.tolist() == [0.01, 0.777]
    assert exact.observed["t"][1] == pytest.approx(fd.solve(EQUATION, PHI0, 0.777).final[:, 5:7], abs=1e-6)
    with pytest.warns(UserWarning, match="observe_at times lie between steps.*observed_t"):
        assert fd.solve(EQUATION, PHI0, 1, 0.25, observe=OBSERVE, observe_at=[0.3]).observed_t.tolist() == [0.25]


@pytest.mark.parametrize("options", [{"dt": 0.125}, {"dt": 0.125, "breaks": [0.5]}, {"tol": 1e-3}])
@pytest.mark.parametrize("fails_at", [0, 0.375, 0.5])
def test_they_survive_a_resume(options, fails_at, tmp_path):
    path, failing = tmp_path / "run", {**OBSERVE, "t": lambda t, phi: phi[:, 5:7] if t < fails_at else 1 / 0}
    whole = fd.strang(EQUATION, PHI0, 1, **options, observe=OBSERVE, observe_at=8, save_at=2)
    with pytest.raises(ZeroDivisionError, match=r"observe\['t'\]") as caught:
        fd.strang(EQUATION, PHI0, 1, **options, observe=failing, observe_at=8, save_at=2, output=path)
    assert len(caught.value.solution.observed_t) == len(fd.load(path).observed["x"]) == 8 * fails_at
    for wrong in (None, {"x": OBSERVE["x"]}):
        with pytest.raises(ValueError, match=r"observes 'x', 't', 'dQ/dt'.*pass observe= again"):
            fd.resume(path, observe=wrong)
    fd.resume(path, observe=OBSERVE)
    for again in (fd.resume(path), fd.load(path)):
        np.testing.assert_equal((again.observed, again.observed_t), (whole.observed, whole.observed_t))
    xr.testing.assert_identical(xr.open_zarr(path).load(), whole.to_xarray())


@pytest.mark.filterwarnings("ignore:Consolidated metadata is currently not part")
def test_an_extension_and_what_xarray_shows(tmp_path):
    fd.strang(EQUATION, PHI0, 1, 0.125, observe=OBSERVE, observe_at=4).save(path := tmp_path / "run")
    xr.Dataset({"mine": ("observed_t", np.ones(5))}).to_zarr(path, mode="a")
    for _ in range(2):
        longer = fd.resume(path, 2, observe=OBSERVE, observe_at=4)
        assert_observed(longer, fd.strang(EQUATION, PHI0, 2, 0.125, save_at=8))
    assert_observed(fd.resume(path, 1), fd.strang(EQUATION, PHI0, 1, 0.125, save_at=4))
    shown = xr.open_zarr(path)
    assert shown.observed_x.sel(observed_t=1.5) == longer.observed["x"][6]
    assert (shown.observed_t_.shape, shown.observed_dQ_dt[-1], shown.mine.count()) == ((9, 2, 2), 2j, 5)
    next((path / "checkpoint/observed").glob("c.*")).unlink()
    with pytest.raises(fd.StoreError, match="observed values"):
        fd.load(path)


def test_only_an_extension_can_begin_to_observe(tmp_path):
    fd.strang(EQUATION, PHI0, 1, 0.125, output=(path := tmp_path / "run"))
    with pytest.raises(ValueError, match="only an extension"):
        fd.resume(path, observe=OBSERVE)
    assert fd.resume(path, 2, observe=OBSERVE, save_at=2).observed_t.tolist() == [1.5, 2]


def test_in_a_sweep_each_run_has_its_own_functions():
    def runs():
        for j in range(4):
            observe = {"j": lambda t, phi: j * fd.charge(EQUATION, phi)}  # noqa: B023
            yield {"equation": EQUATION, "phi0": PHI0, "t_end": 1, "dt": 1e-3, "scheme": "strang", "observe": observe}

    with ThreadPoolExecutor(2) as pool:
        found = fd.sweep(runs(), pool, reduce=lambda solution: solution.observed["j"][-1])
    assert found == pytest.approx(np.arange(4) * fd.charge(EQUATION, PHI0))


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"observe": fd.density}, TypeError, "must be a dict"),
        ({"observe": {"a": lambda phi: 0}}, TypeError, r"observe\['a'\].*f\(t, phi\)"),
        ({"observe": {1: lambda t, phi: 0}}, TypeError, "a string"),
        ({"observe": {"a": lambda t, phi: None}}, TypeError, r"observe\['a'\] at t = 0"),
        ({"observe": {"a": lambda t, phi: np.ones(1 + int(t))}}, ValueError, "keep its shape"),
        ({"observe_at": 3}, ValueError, "nothing to observe"),
        ({"observe": OBSERVE, "observe_at": [2]}, ValueError, "observe_at holds 2"),
    ],
)
def test_bad_input(options, error, words):
    with pytest.raises(error, match=words):
        fd.strang(EQUATION, PHI0, 1, 0.5, **options)


def test_the_plot_has_a_curve_for_each_real_number():
    solution = fd.strang(EQUATION, PHI0, 1, 0.125, observe=OBSERVE, observe_at=8)
    assert len(solution.plot_observed(Figure().subplots()).lines) == 1 + 8 + 2
    (line,) = solution.plot_observed(Figure().subplots(), names="x").lines
    assert np.array_equal(line.get_ydata(), solution.observed["x"])
    with pytest.raises(ValueError, match="no observed values"):
        fd.strang(EQUATION, PHI0, 1, 0.5).plot_observed()


def test_a_name_that_begins_with_an_underscore_is_in_the_legend():
    observe = {"_hidden": lambda t, phi: t, "shown": lambda t, phi: -t}
    ax = fd.strang(*small_problem(), 0.1, 0.1, observe=observe).plot_observed(Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_hidden", "shown"]
