"""Times as people and libraries make them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastdirac as fd
from fastdirac.runs.planning import plan_run
from tests.storage.test_store import assert_same
from tests.support import small_problem

EQUATION, PHI0 = small_problem()

MAKERS = {
    "linspace": lambda start, dt, count: np.linspace(start, start + count * dt, count + 1),
    "arange": lambda start, dt, count: np.arange(start, start + (count + 0.5) * dt, dt),
    "cumsum": lambda start, dt, count: np.cumsum([start] + [dt] * count),
}


@pytest.mark.parametrize("maker", MAKERS)
@settings(max_examples=150)
@given(start=st.integers(-2000, 2000), step=st.integers(1, 999), count=st.integers(1, 20_000), exact=st.booleans())
def test_every_time_of_a_ladder_is_a_step(maker, start, step, count, exact):
    start, dt = start / 10, step / 1000
    times = MAKERS[maker](start, dt, count)
    for t_end, given_dt in ((times[-1], times[1] - times[0]), (start + count * dt, dt), (times[-1], dt)):
        schedule = plan_run(times[0], t_end, given_dt, times, exact)
        assert (schedule.steps, len(schedule.save_times)) == (count, count + 1)
        assert np.allclose(schedule.save_times, times, rtol=0, atol=1e-3 * dt)


@given(step=st.integers(1, 999), count=st.integers(1, 300))
def test_single_precision(step, count):
    dt = step / 1000
    times = np.float32(dt * np.arange(1, count + 1))
    for t_end, given_dt in ((count * dt, dt), (times[-1], dt), (count * dt, np.float32(dt))):
        assert plan_run(0, t_end, given_dt, times).save_steps.tolist() == list(range(1, count + 1))


def test_solve_takes_them():
    times = np.linspace(1, 2, 1001)
    assert fd.strang(EQUATION, PHI0, times[-1], times[1] - times[0], t_start=times[0]).steps == 1000
    assert fd.strang(EQUATION, PHI0, 0.3, 0.1, save_at=np.float32([0.1, 0.2, 0.3])).t.tolist() == [0.1, 0.2, 0.3]
    assert len(fd.strang(EQUATION, PHI0 / 9, 100, 0.01, save_at=np.cumsum([0.01] * 10000)).t) == 10000


def test_a_refusal_shows_enough_digits():
    with pytest.raises(ValueError, match=r"holds 0\.3000001, outside the run from 0 to 0\.3;"):
        fd.strang(EQUATION, PHI0, 0.3, 0.1, save_at=[0.3000001])


@pytest.mark.parametrize("answer", [True, np.True_, np.array(True), np.array([True])], ids=repr)
def test_any_true_stops_a_run(answer):
    assert fd.strang(EQUATION, PHI0, 1, 0.1, save_at=2, callback=lambda t, phi: answer).status == "stopped"


def test_a_requeued_script_gets_the_same_answers(tmp_path):
    fd.strang(EQUATION, PHI0, 1, 0.125, save_at=2, output=tmp_path / "run")
    fd.resume(tmp_path / "run", 2)
    fd.resume(tmp_path / "run", 3, save_at=2, callback=lambda t, phi: True)
    for _ in range(2):
        assert_same(fd.resume(tmp_path / "run", 2), fd.strang(EQUATION, PHI0, 2, 0.125, save_at=[0, 0.5, 1, 2]))
        expected = fd.strang(EQUATION, PHI0, 3, 0.125, save_at=[0, 0.5, 1, 2, 2.5, 3])
        assert_same(fd.resume(tmp_path / "run", 3, save_at=2), expected)


def test_a_requeued_script_that_asks_for_too_many_snapshots(tmp_path):
    fd.strang(EQUATION, PHI0, 1, 0.125, output=tmp_path / "run")
    with pytest.warns(UserWarning, match="nearest step"):
        first = fd.resume(tmp_path / "run", 2, save_at=200)
    assert_same(fd.resume(tmp_path / "run", 2, save_at=200), first)
