"""How many threads a run takes, and that its result does not depend on them."""

import threading
import time

import numpy as np
import pytest
from distributed import Client

import fastdirac as fd
from fastdirac.basics import machine
from fastdirac.engine import core, team_size
from fastdirac.engine.team_size import Clock, TeamSizer
from fastdirac.solving.tolerance import runner

LINE = fd.Grid(1024, -48, 48)
SOLER = fd.Dirac(LINE, coupling=-1)
WAVE = fd.soliton(SOLER, 0.8, 0.5)


@pytest.fixture(autouse=True)
def eight_free_cores(monkeypatch):
    for variable in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
        monkeypatch.delenv(variable, raising=False)
    for module in (machine, team_size, runner):
        monkeypatch.setattr(module, "available_cores", lambda: 8)
    monkeypatch.setattr(machine, "_cpu_quota", lambda: np.inf)
    team_size._experience.cache_clear()
    yield
    team_size._experience.cache_clear()


@pytest.mark.parametrize(
    ("variables", "threads"),
    [
        ({}, 8),
        ({"OMP_NUM_THREADS": "3"}, 3),
        ({"OMP_NUM_THREADS": " 4,2"}, 4),
        ({"OMP_NUM_THREADS": "6", "NUMBA_NUM_THREADS": "2"}, 2),
        ({"OMP_NUM_THREADS": "64"}, 8),
        ({"OMP_NUM_THREADS": ""}, 8),
        ({"OMP_NUM_THREADS": "0"}, 8),
    ],
)
def test_the_default_follows_the_environment(monkeypatch, variables, threads):
    with monkeypatch.context() as patch:  # Numba reads its variable again when it compiles
        for name, value in variables.items():
            patch.setenv(name, value)
        assert machine.default_threads() == threads


@pytest.fixture
def threads_given(monkeypatch):
    given, begin = [], TeamSizer.__init__
    monkeypatch.setattr(TeamSizer, "__init__", lambda self, **k: given.append(k["threads"]) or begin(self, **k))
    return given


def test_solve_resume_and_the_wrappers_take_the_cores(threads_given, tmp_path):
    fd.strang(SOLER, WAVE, 0.1, 0.1, output=tmp_path / "run")
    fd.resume(tmp_path / "run", 0.2)
    fd.solve(SOLER, WAVE, 0.1, 0.1, "strang", threads=3)
    assert threads_given == [8, 8, 3]


def test_a_sweep_and_dask_take_one(threads_given):
    run = {"equation": SOLER, "phi0": WAVE, "t_end": 0.1, "dt": 0.1, "scheme": "strang"}
    fd.sweep([run, run])
    with Client(
        processes=False, n_workers=1, protocol="tcp://", host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as client:
        client.submit(fd.solve, **run).result()
        fd.solve(**run)
    assert threads_given == [1, 1, 1, 8]


class Machine:
    """A clock for a `TeamSizer`. A step takes 10 ms on one thread."""

    def __init__(self, monkeypatch, gain, own_share=1.0):
        self.gain, self.own_share, self.wall, self.thread = gain, own_share, 0.0, 0.0
        monkeypatch.setattr(Clock, "now", lambda: Clock(self.wall, self.thread))

    def wait(self, seconds):
        self.wall += seconds
        self.thread += seconds * self.own_share

    def run(self, steps, values=2**18):
        """The time, over that of the better choice."""
        sizer, began, left = TeamSizer(threads=2, tiles=64, values=values, transforms=24), self.wall, steps
        self.wait(1e-3)
        while left:
            team, most = sizer.begin(count := min(left, 10))
            count = min(count, most)
            self.wait(0.01 * count / (self.gain if team > 1 else 1))
            sizer.end(team, count)
            left -= count
        return (self.wall - began) / (0.01 * steps / max(self.gain, 1))


@pytest.mark.parametrize("values", [2**15, 2**18])
@pytest.mark.parametrize("gain", [1.8, 0.9, 0.3])
def test_short_runs_learn_together_whether_a_team_pays(monkeypatch, gain, values):
    machine = Machine(monkeypatch, gain)
    assert np.mean([machine.run(40, values) for _ in range(100)]) < 1.05


def test_the_choice_follows_a_machine_that_changes(monkeypatch):
    machine = Machine(monkeypatch, 0.5)
    machine.run(1000)
    machine.gain = 1.8
    assert machine.run(20_000) < 1.05


def test_a_thread_that_shares_its_core_starts_no_team(monkeypatch):
    assert Machine(monkeypatch, gain=0.1, own_share=0.5).run(30) < 1.01


@pytest.mark.parametrize("scheme", [None, "echo2", "rotating4"])
def test_a_team_gives_the_same_bits(monkeypatch, scheme):
    side = fd.Grid(64, -8, 8)
    plane = fd.Grid2D(side, side)
    equation = fd.Dirac(plane, lambda t, x, y: np.sin(t) * np.exp(-(x**2) - y**2))
    phi0, teams, together = fd.wave_packet(equation), [], core.advance_together
    alone = fd.solve(equation, phi0, 1, scheme=scheme, tol=1e-4, threads=1)
    monkeypatch.setattr(TeamSizer, "begin", lambda self, steps: team_size.Shift(team=2, most_steps=3))
    monkeypatch.setattr(core, "advance_together", lambda *a: teams.append(a[-1]) or together(*a))
    assert np.array_equal(fd.solve(equation, phi0, 1, scheme=scheme, tol=1e-4).phi, alone.phi)
    assert teams


def test_a_run_goes_on_alone_if_no_thread_can_be_started(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    alone = fd.solve(SOLER, WAVE, 100, tol=1e-7, threads=1)
    monkeypatch.setattr(TeamSizer, "begin", lambda self, steps: team_size.Shift(team=2))
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert np.array_equal(fd.solve(SOLER, WAVE, 100, tol=1e-7).phi, alone.phi)


@pytest.fixture
def trials(monkeypatch):
    """The steps of each, and whether it ran on the calling thread."""
    made, begin_run, caller = [], runner.begin_run, threading.current_thread()

    def noted(setup, *arguments):
        made.append((setup.schedule.steps, threading.current_thread() is caller))
        return begin_run(setup, *arguments)

    monkeypatch.setattr(runner, "begin_run", noted)
    return made


def test_a_spare_core_runs_the_last_trial_in_advance(trials):
    alone = fd.solve(SOLER, WAVE, 100, tol=1e-8, threads=1)
    made_alone = sorted(steps for steps, _ in trials)
    trials.clear()
    together = fd.solve(SOLER, WAVE, 100, tol=1e-8)
    assert (together.steps, False) in trials
    assert sorted(steps for steps, _ in trials) == made_alone
    assert np.array_equal(together.phi, alone.phi)
    assert together.error == alone.error


def test_ctrl_c_ends_the_trial_in_advance_too(monkeypatch):
    run, before = runner.TrialRunner.run, set(threading.enumerate())

    def interrupted(self, *arguments):
        if self._in_advance:
            pressed.append(time.perf_counter())
            raise KeyboardInterrupt
        return run(self, *arguments)

    pressed = []
    monkeypatch.setattr(runner.TrialRunner, "run", interrupted)
    monkeypatch.setattr("fastdirac.solving.tolerance.forecast.TrialSeries.last_steps_after_next", lambda self: 1e7)
    with pytest.raises(KeyboardInterrupt):
        fd.solve(SOLER, WAVE, 100, tol=1e-7)
    for thread in set(threading.enumerate()) - before:
        thread.join(20)
    assert time.perf_counter() - pressed[0] < 20  # the trial would take minutes
