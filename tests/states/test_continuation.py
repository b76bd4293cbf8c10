"""A family keeps to its branch, and continuation passes folds."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

import fastdirac as fd
from tests.states.problems import SHORT_LINE, C, wells
from tests.support import sound_runs

pytestmark = sound_runs

FOLD = 0.86018  # of the state in the left well, by dense continuation


@pytest.fixture(scope="module")
def in_the_left_well():
    return fd.stationary_state(wells(0.3, 0.303, 2.5), 0.7, center=-2.5)


def test_a_fold_does_not_depend_on_where_the_steps_begin(in_the_left_well):
    folds = []
    for omega in (0.7, 0.75, 0.8, 0.83):
        with pytest.raises(fd.ConvergenceError, match="folds back") as caught:
            fd.family(in_the_left_well.equation, [omega, 0.9], in_the_left_well)
        folds.append(caught.value.state.omega)
    assert np.ptp(folds) < 1e-7


def test_a_family_stops_at_a_fold(in_the_left_well):
    with pytest.raises(fd.ConvergenceError, match=r"folds back at omega = 0\.8601.*continuation") as caught:
        fd.family(in_the_left_well.equation, [0.7, 0.86, 0.8954], in_the_left_well)
    assert caught.value.state.omega == pytest.approx(FOLD, abs=1e-5)
    assert fd.mean_position(SHORT_LINE, caught.value.family[1].phi) < -0.5


@pytest.mark.parametrize(
    ("right", "count", "charge"), [(0.3003, 5, 1.13567), (0.3003, 12, 1.13567), (0.300003, 2, 1.13653)]
)
def test_a_family_turns_where_a_slight_asymmetry_makes_it(right, count, charge):
    assert fd.family(wells(0.3, right, 2.5), np.linspace(0.896, 0.7, count)).charge[-1] == pytest.approx(
        charge, abs=1e-5
    )


def test_a_symmetric_family_goes_straight_through_its_branch_point():
    assert fd.family(wells(0.3, 0.3, 2.5), [0.896, 0.7]).charge[-1] == pytest.approx(1.75226, abs=1e-5)


def test_a_family_in_atomic_units():
    binding = np.array([0.2, 0.5])
    family = fd.family(fd.Dirac(fd.Grid(256, -20, 20), c=C, coupling=-1), C * C - binding)
    assert family.charge == pytest.approx(2 * C * np.sqrt(binding * (2 * C * C - binding)) / family.omega, rel=1e-7)


def test_a_family_that_will_not_fit_is_refused_before_any_work(monkeypatch):
    monkeypatch.setattr("fastdirac.basics.machine.memory_limit", lambda: 2**32)
    with pytest.raises(MemoryError, match=r"1000000 states of a family.*fewer omegas"):
        fd.family(wells(0.3, 0.3, 2.5), np.linspace(0.8, 0.7, 10**6))


def test_continuation_passes_a_fold(in_the_left_well):
    branch = pickle.loads(pickle.dumps(fd.continuation(in_the_left_well, (0.6, 0.9))))
    assert branch.folds == pytest.approx([FOLD], abs=1e-5)
    assert (branch.omega[0], branch.omega[-1]) == (0.7, 0.6)
    assert max(state.residual for state in branch) <= 1e-10
    two_humps = fd.stationary_state(in_the_left_well.equation, 0.6, center=0)
    assert branch.charge[-1] == pytest.approx(two_humps.charge, rel=1e-8)
    turn = branch.omega.argmax()
    assert (branch[: turn - 1].folds.size, branch[::-3].folds.size) == (0, 1)
    assert branch.plot(Figure().subplots()).lines[0].get_xdata().tolist() == branch.omega.tolist()


def test_continuation_ends_with_the_range_or_the_branch(in_the_left_well):
    short_of_the_fold = fd.continuation(in_the_left_well, (0.6, 0.86017))
    assert (short_of_the_fold.omega[-1], short_of_the_fold.folds.size) == (0.86017, 0)
    assert len(fd.continuation(in_the_left_well, (0.7, 0.8), direction=-1)) == 1
    equation = in_the_left_well.equation
    to_the_level = fd.continuation(fd.stationary_state(equation, 0.85), (0.6, 0.95))
    assert to_the_level.omega[-1] == pytest.approx(fd.levels(equation, 0.8, 1).energies[0], abs=1e-4)
    with pytest.warns(fd.AccuracyWarning, match="max_states = 3"):
        assert len(fd.continuation(in_the_left_well, (0.6, 0.9), max_states=3)) == 3


def test_a_branch_that_outgrows_its_box_keeps_its_states():
    state = fd.stationary_state(fd.Dirac(SHORT_LINE, coupling=-1), 0.9)
    with pytest.raises(fd.ConvergenceError, match=r"no longer fits its box.*lengthen the box") as caught:
        fd.continuation(state, (0.8, 1.1))
    assert caught.value.family.omega[-1] > 0.99


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (((0.8, 0.9),), ValueError, "widen the range"),
        ((0.9,), TypeError, "a pair"),
        (((0.6, 0.7, 0.9),), TypeError, "a pair"),
        (((0.6, 0.9), 0), ValueError, "direction is 0"),
        (((0.6, 0.9), 1, 0), ValueError, "max_states is 0"),
    ],
)
def test_bad_arguments(in_the_left_well, arguments, error, words):
    with pytest.raises(error, match=words):
        fd.continuation(in_the_left_well, *arguments)
