"""For each rule of the search that no other test needs, a problem on which it is wrong or slower without that rule."""

from types import SimpleNamespace

import numpy as np
import pytest

import fastdirac as fd
from fastdirac.physics.equations import model_of
from fastdirac.runs.planning import plan_run
from fastdirac.schemes import REGISTRY
from fastdirac.solving.tolerance import choice, estimate, features, forecast, pieces, probe, runner, search, survey
from fastdirac.solving.tolerance.difference import Difference, Mark
from tests import attack
from tests.oracle import exact_states

GRID = fd.Grid(64)


@pytest.fixture
def work(monkeypatch):
    """Make a call, and count the transforms of its trials and the samples of its survey."""
    counts, begin_run, sample = [], runner.begin_run, probe.Probe.at

    def counted_run(setup, *arguments):
        counts.append(setup.schedule.steps * REGISTRY[setup.scheme].step_cost)
        return begin_run(setup, *arguments)

    monkeypatch.setattr(runner, "begin_run", counted_run)
    monkeypatch.setattr(probe.Probe, "at", lambda self, t: counts.append(len(t)) or sample(self, t))

    def measured(call):
        counts.clear()
        call()
        return sum(counts)

    return measured


def solved(problem, **options):
    times = problem.times
    options = problem.options | options
    return fd.solve(problem.equation, problem.phi0, times[-1], t_start=times[0], save_at=times[1:], **options)


@pytest.mark.parametrize(
    ("module", "name", "switched_off", "seed"),
    [
        (forecast, "_AIM", 1, 218),
        (forecast, "_FAR_AIM", 1, 20),
        (forecast, "_FIRST_SHARE", 0, 147),
        (forecast, "_FIRST_MOST", 10**4, 22),
        (forecast, "_HOPED_ORDER", 4, 143),
        (forecast, "_STRAY", 0, 218),
        (forecast, "_SECOND_RATIO", forecast.RATIO, 148),
        (forecast, "_STRIDE", forecast._LEAP, 34),
        (forecast, "_LEAP", forecast._STRIDE, 42),
        (choice, "_WORTH_PROBING", np.inf, 142),
        (choice, "_ROOM", 0, 10_039),
        (survey, "_OFF_ROUND", 1, 456),
        (features, "_THERE_AND_BACK", 0, 142),
        (probe, "_GROUPS", 1, 429),
        (pieces, "_WASTE", 30, 450),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.slow
def test_a_rule_saves_more_than_a_tenth(monkeypatch, work, module, name, switched_off, seed):
    with_it = work(lambda: solved(attack.draw(seed)))
    monkeypatch.setattr(module, name, switched_off)
    assert work(lambda: solved(attack.draw(seed))) > 1.1 * with_it


@pytest.mark.parametrize(
    ("owner", "name", "switched_off", "theta", "tol"),
    [
        (forecast.TrialSeries, "remaining_cost", forecast.TrialSeries.cost, 1.8, 1e-5),
        (forecast, "_ALL_OVER_LAST", 1, 1.6, 3e-5),
        (forecast, "_SECOND_ROUGH_RATIO", forecast._SECOND_RATIO, 1.4, 1e-4),
        (estimate, "_FAR", 1, 1.8, 3e-5),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.slow
def test_a_rule_saves_more_than_a_tenth_on_rough_data(monkeypatch, work, owner, name, switched_off, theta, tol):
    grid = fd.Grid(1024)

    def call():
        fd.solve(fd.Dirac(grid, 2 * np.sin(grid.x)), fd.rough_data(grid, theta, 0), 1, tol=tol, r=1, threads=1)

    with_it = work(call)
    monkeypatch.setattr(owner, name, switched_off)
    assert work(call) > 1.1 * with_it


@pytest.mark.parametrize(("seed", "factor"), [(183, 30), (10_035, 100), (10_047, 1)])
def test_trials_that_line_up_by_chance(seed, factor):
    problem = attack.draw(seed)
    problem.options["tol"] = min(factor * problem.options["tol"], 0.1)
    assert attack.error_over_tol(problem, solved(problem), attack.reference_for(seed)) < 1


STEPS = np.array([100, 187, 350])


def estimate_for(errors, data_turns=0, has_cut_off=False, steps=STEPS):
    """After trials of split4 whose errors are numbers or vectors."""
    scales = SimpleNamespace(tol=1e-9, slow_turns=0, data_turns=data_turns, has_cut_off=has_cut_off, least_share=0)
    scales.least = scales.rounding = lambda *_, **__: 0
    series, marks = estimate.ErrorEstimate(REGISTRY["split4"], scales), [[Mark(np.atleast_1d(e), 1)] for e in errors]
    for count, before, after in zip(steps, [None, *marks], marks, strict=False):
        series.add(count, Difference(before, after))
    return estimate.SAFETY * series.error


@pytest.mark.parametrize(
    ("errors", "options"),
    [
        (1e6 / STEPS**4 + 0.03 / STEPS, {}),
        (1e6 / STEPS**4 + 1.1e-3, {"data_turns": 10**4}),
        (1e3 / STEPS**2 + 0.03, {"has_cut_off": True}),
        (np.array([1e-2, 1.01e-4, 1e-4]), {}),
    ],
    ids=["a first order behind the fourth", "rough data", "a cut-off", "two errors that are alike"],
)
def test_the_estimate_covers_an_error_that_the_distances_hide(errors, options):
    assert estimate_for(errors, **options) > errors[-1]


@pytest.mark.parametrize("steps", [STEPS, np.array([100, 157, 220]), np.array([30, 240, 700])])
@pytest.mark.parametrize("angle", [0, 1, np.pi / 2, 2, np.pi])
@pytest.mark.parametrize("share", [0.1, 1, 10, 100])
def test_no_error_of_first_order_passes_for_one_of_the_fourth(monkeypatch, steps, angle, share):
    """Crediting the fourth order never takes an estimate below the error, whichever way the two parts point."""
    fall = (steps[-1] / steps)[:, None]
    errors = 1e-9 * (fall**4 * [1, 0] + share * fall * [np.cos(angle), np.sin(angle)])
    credited = estimate_for(errors, steps=steps)
    monkeypatch.setattr(estimate.ErrorEstimate, "has_high_order", False)
    assert credited >= min(np.linalg.norm(errors[-1]), estimate_for(errors, steps=steps))


def test_errors_that_follow_the_order_at_every_point_are_credited_with_it():
    errors = 100 / STEPS[:, None] ** 4.0 * [0.6, 0.8]
    assert estimate_for(errors) == pytest.approx(estimate.SAFETY * np.linalg.norm(errors[-1]), rel=1e-4)
    turning = 100 / STEPS[:, None] ** 4.0 * np.array([[1, 0], [0, 1], [1, 0]])
    assert estimate_for(turning) > 4 * estimate_for(errors)


def test_no_distance_above_the_tolerance_is_accepted_after_a_leap():
    """The last trial has a resonance, and the one before it none."""
    assert estimate_for(np.array([[1e-3, 0], [1e-9, 0], [0, 1e-6]]), steps=[30, 100, 800]) >= 1e-6


def test_the_order_of_unrelated_errors_does_not_depend_on_the_ratios():
    steps = np.array([30, 100, 145])
    errors = np.diag(steps**-1.4)
    assert estimate_for(errors, data_turns=10**5, steps=steps) < 15 * errors[-1, -1]


def test_a_floor_that_leaves_almost_no_room_is_removed(monkeypatch):
    monkeypatch.setattr(search, "aliasing_floor", lambda *_: 1e-3 * (2 / 3 - 1e-7))
    assert fd.uli2(fd.Dirac(GRID, np.sin(GRID.x)), fd.rough_data(GRID, 3, 0), 1, tol=1e-3).steps < 1000


def test_the_steps_land_on_evenly_spaced_times():
    solution = fd.split4(fd.Dirac(GRID, np.sin(GRID.x)), fd.rough_data(GRID, 4, 0), 10, tol=1e-6, save_at=13)
    assert solution.steps % 13 == 0


def test_a_pulse_that_the_start_cuts_off_reveals_another():
    def pulses(t, x):
        return 50.0 * (t < 2e-4 or 0.61803 < t < 0.61833) + 0 * x

    phi0 = fd.rough_data(GRID, 4, 0)
    exact = np.exp(-50j * 5e-4) * exact_states(fd.Dirac(GRID, coupling=0), phi0, [1])[0]
    assert abs(fd.solve(fd.Dirac(GRID, pulses, coupling=0), phi0, 1).final - exact).max() < 1e-5


def surveyed(field, t_start, t_end, tol, grid=GRID):
    model = model_of(fd.Dirac(grid, field, coupling=0))
    return survey.Survey(model, plan_run(t_start, t_end, None, None, True), tol).stretches()


def test_the_rounding_of_single_precision_excuses_no_jump():
    stretches = surveyed(lambda t, x: np.float32(t > 1e4 + 0.377) * np.ones(64, np.float32), 1e4, 1e4 + 1, 1e-4)
    assert any(each.is_cut and abs(each.start - 1e4 - 0.377) < 1e-6 for each in stretches)


def test_the_steps_across_measured_data_follow_the_field_and_not_its_sums():
    knots, values = np.linspace(0, 20, 2001), 1e-2 * np.random.default_rng(0).normal(size=2001)
    stretches = surveyed(lambda t, x: np.interp(t, knots, values) * np.cos(x), 0, 20, 1e-3, fd.Grid(1024))
    assert np.median([each.longest_step for each in stretches if each.longest_step < np.inf]) > 0.003
