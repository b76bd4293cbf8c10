"""For each rule that no other test needs, a problem that is wrong or slower without that rule."""

import warnings

import numpy as np
import pytest

import fastdirac as fd
from fastdirac.states.ground import candidates, trial_functions
from fastdirac.states.operator import newton
from fastdirac.states.operator.dirac_operator import Operator
from fastdirac.states.stability import time_evolution, verdict
from tests.states.attack import Trial, outcome

LINE = fd.Grid(256, -30, 30)


def random_problem(seed, form):
    trial = Trial(seed)
    return lambda: getattr(trial, trial.task)(trial.disguises[form])


def weakly_pinned_state():
    equation = fd.Dirac(LINE, 1e-4 * np.cos(np.pi * LINE.x / 30), coupling=-1)
    fd.stationary_state(equation, 0.8, guess=fd.soliton(fd.Dirac(LINE, coupling=-1), 0.8, center=4))


def state_in_a_box():
    fd.stationary_state(fd.Dirac(fd.Grid3D(*[fd.Grid(32, -16, 16)] * 3), coupling=-1), 0.9)


def vortex():
    fd.stationary_state(fd.Dirac(fd.Grid2D(*[fd.Grid(96, -24, 24)] * 2), coupling=-1), 0.6, vorticity=3)


def hopeless_state():
    with pytest.raises(fd.ConvergenceError):
        fd.stationary_state(fd.Dirac(LINE, coupling=-1), 0.8, tol=1e-30)


def stable_state():
    fd.stability(fd.stationary_state(fd.Dirac(fd.Grid(128, -20, 20), coupling=-1), 0.6))


def _never_a_saddle(*arguments, is_saddle, descended=candidates._descended):
    return descended(*arguments, is_saddle=False)


@pytest.mark.parametrize(
    ("module", "name", "switched_off", "job"),
    [
        (candidates, "_PROMISING", np.inf, random_problem(6, 0)),
        (trial_functions, "_EQUAL", 0, random_problem(78, 0)),
        (newton, "moved", lambda _, modes, step: modes + step, weakly_pinned_state),
        pytest.param(newton, "_TIGHTEST", 0, state_in_a_box, marks=pytest.mark.slow),
        (newton, "_PATIENCE", 1000, hopeless_state),
        (candidates, "_descended", _never_a_saddle, vortex),
        (verdict, "_SECOND_LOOK", 1, stable_state),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.slow
def test_a_rule_saves_more_than_a_tenth(monkeypatch, module, name, switched_off, job):
    """The work is counted in transforms and in legs."""
    calls = []
    monkeypatch.setattr(verdict, "_DENSE", 0)
    for owner, method in ((Operator, "to_space"), (time_evolution.FlowSpectrum, "_advance")):
        original = getattr(owner, method)
        monkeypatch.setattr(owner, method, lambda *given, f=original: calls.append(1) or f(*given))
    with warnings.catch_warnings(action="ignore"):
        job()
        with_it = len(calls)
        monkeypatch.setattr(module, name, switched_off)
        job()
    assert len(calls) - with_it > 1.1 * with_it


@pytest.mark.parametrize(
    ("seed", "form", "expected"),
    [(31, 1, "warned"), (357, 0, "right")],
    ids=["fields that the grid misses", "two tails that meet"],
)
def test_random_problems_that_need_a_rule(seed, form, expected):
    trial = Trial(seed)
    assert outcome(trial, trial.disguises[form])[0] == expected


def test_a_wave_far_from_a_well_may_lie_above_its_level():
    grid = fd.Grid(512, -60, 60)
    state = fd.stationary_state(fd.Dirac(grid, -0.8 * np.exp(-(grid.x**2)), coupling=-1), 0.8, center=40)
    assert state.charge == pytest.approx(1.5, rel=1e-6)


def test_of_two_states_with_one_charge_the_lower_lies_beyond_the_least_charge():
    equation = fd.Dirac(fd.Grid(1024, -40, 40), coupling=-1, power=6)
    upper = fd.stationary_state(equation, 0.85)
    lower = fd.stationary_state(equation, charge=upper.charge)
    assert lower.energy < upper.energy - 1e-3
