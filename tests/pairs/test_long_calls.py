"""Uniform fields, limits, interruptions and stores of `pair_creation`."""

import sys

import numpy as np
import pytest
import xarray as xr

import fastdirac as fd
from fastdirac.pairs.rounds import Rounds
from tests.pairs.full_sum import FullSum
from tests.support import run_python, sound_runs

pytestmark = sound_runs
LINE = fd.Grid(75, -15, 15)
ARRAYS = ("t", "number", "error", "occupation", "density", "runs")


def well(depth=1.5, offset=0):
    return fd.Dirac(LINE, lambda t, x: offset - depth * np.sin(t / 2) ** 2 * np.exp(-((x / 3) ** 2)), coupling=0)


def watch_rounds(monkeypatch, stop_at=None):
    """The list gets the number of states and of steps in each round that is computed."""
    rounds, computed = [], Rounds._computed

    def watched(self, transition, amplitudes):
        if len(rounds) == stop_at:
            raise KeyboardInterrupt
        rounds.append((len(amplitudes), transition.course.steps))
        return computed(self, transition, amplitudes)

    monkeypatch.setattr(Rounds, "_computed", watched)
    return rounds


def test_a_uniform_field_takes_one_state_a_round(monkeypatch):
    rounds = watch_rounds(monkeypatch)
    double = fd.Dirac(
        fd.Grid(32), coupling=0, vector_potential=lambda t, x: 12.775 * np.tanh(t / 51.1) + 0.02555 * np.tanh(t / 1.022)
    )
    assert fd.pair_creation(double, 511, t_start=-511).number[-1] == pytest.approx(1.24175e-4, rel=1e-3)
    assert [states for states, _ in rounds] == [1] * 5


@pytest.mark.slow
def test_a_field_that_is_briefly_not_uniform_couples_the_modes():
    def field(t, x):
        return np.sin(np.pi * t / 10) ** 2 / 10 + 20 * max(0, 1 - ((t - 5.05) / 0.04) ** 2) ** 4 * np.exp(-x * x / 4)

    equation = fd.Dirac(fd.Grid(64, -12, 12), coupling=0, vector_potential=field)
    right = FullSum(equation)([0, 10], 0.004)[0][0]
    with pytest.warns(fd.AccuracyWarning, match="too coarse"):  # so brief a pulse reaches all modes
        assert fd.pair_creation(equation, 10).number[-1] == pytest.approx(right, rel=1e-3)


def test_an_offset_of_the_potential_costs_nothing(monkeypatch):
    rounds = watch_rounds(monkeypatch)
    number = fd.pair_creation(well(), 2 * np.pi).number[-1]
    work, rounds[:] = sum(map(np.prod, rounds)), []
    assert fd.pair_creation(well(offset=1e4), 2 * np.pi).number[-1] == pytest.approx(number, rel=1e-3)
    assert sum(map(np.prod, rounds)) < 1.5 * work


@pytest.mark.parametrize(
    ("equation", "t_end", "words"),
    [
        (fd.Dirac(LINE, np.exp(-(LINE.x**2)), coupling=0), 1e15, r"terms.*1e\+10"),
        (fd.Dirac(LINE, np.exp(-(LINE.x**2)), coupling=0), 1e20, r"terms.*1e\+10"),
        (fd.Dirac(LINE, 1e25 * np.exp(-(LINE.x**2)), coupling=0), 1, r"terms.*1e\+10"),
        (well(), 1e12, "steps; end the run earlier"),
    ],
)
def test_endless_calls_are_refused(equation, t_end, words):
    with pytest.raises(ValueError, match=words):
        fd.pair_creation(equation, t_end)


def test_ctrl_c_gives_the_estimate_so_far(monkeypatch):
    whole = fd.pair_creation(well(), 2 * np.pi, tol=1e-5)
    rounds = watch_rounds(monkeypatch)
    fd.pair_creation(well(), 2 * np.pi, tol=1e-5)
    watch_rounds(monkeypatch, stop_at=len(rounds) - 1)
    with pytest.raises(KeyboardInterrupt) as caught:
        fd.pair_creation(well(), 2 * np.pi, tol=1e-5)
    so_far = caught.value.pairs
    assert abs(so_far.number[-1] - whole.number[-1]) < so_far.error[-1] < 0.1 * whole.number[-1]
    assert "estimate so far" in caught.value.__notes__[-1]


@pytest.mark.parametrize("vacuum", ["free", "fields"])
@pytest.mark.parametrize("stop_at", [0, 2, 5])
@pytest.mark.slow
def test_a_store_goes_on_from_its_last_round(tmp_path, monkeypatch, vacuum, stop_at):
    options = {"save_at": [6, 2 * np.pi], "vacuum": vacuum, "tol": 1e-4}
    all_rounds = watch_rounds(monkeypatch)
    expected = fd.pair_creation(well(), 2 * np.pi, **options)
    monkeypatch.undo()
    watch_rounds(monkeypatch, stop_at)
    with pytest.raises(KeyboardInterrupt):
        fd.pair_creation(well(), 2 * np.pi, output=tmp_path / "pairs.zarr", **options)
    for wanted in (all_rounds[stop_at:], []):
        monkeypatch.undo()
        rounds = watch_rounds(monkeypatch)
        pairs = fd.pair_creation(well(), 2 * np.pi, output=tmp_path / "pairs.zarr", **options)
        assert rounds == wanted
        assert all(np.array_equal(getattr(pairs, name), getattr(expected, name)) for name in ARRAYS)
    assert np.array_equal(xr.open_zarr(tmp_path / "pairs.zarr").density, expected.density)


@pytest.mark.slow
def test_a_store_survives_a_kill_in_the_middle_of_a_round(tmp_path):
    script = """
        import os, sys
        import numpy as np, fastdirac as fd, fastdirac.pairs.store as store
        from tests.pairs.test_long_calls import well

        write = store.write_sealed
        store.write_sealed = lambda group, record: os._exit(0) if group.name == "4" else write(group, record)
        fd.pair_creation(well(), 2 * np.pi, output=sys.argv[1])
        sys.exit("it was not killed")
    """
    run_python("-c", script, tmp_path / "pairs.zarr")
    pairs, expected = (fd.pair_creation(well(), 2 * np.pi, output=path) for path in (tmp_path / "pairs.zarr", None))
    assert np.array_equal(pairs.density, expected.density)


def test_a_store_of_another_problem_is_refused(tmp_path):
    path = tmp_path / "pairs.zarr"
    number = fd.pair_creation(well(), 2 * np.pi, output=path).number
    for equation, options, words in [(well(1.501), {}, "potential"), (well(), {"seed": 1, "tol": 0.1}, "tol, seed")]:
        with pytest.raises(fd.StoreError, match=f"another problem, which differs in {words}"):
            fd.pair_creation(equation, 2 * np.pi, output=path, **options)
    with pytest.raises(fd.StoreError, match="holds a pair creation"):
        fd.load(path)
    with pytest.raises(fd.StoreError, match="not the store of a pair creation"):
        fd.pair_creation(well(), 2 * np.pi, output=tmp_path)
    assert np.array_equal(fd.pair_creation(well(), 2 * np.pi, output=path).number, number)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize("vacuum", ["free", "fields"])
@pytest.mark.slow
def test_the_check_of_memory_holds_with_many_saved_times(vacuum):
    script = f"""
        import re
        import numpy as np, fastdirac as fd, fastdirac.pairs.counting as counting

        def status(name):
            return 1024 * int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1])

        def count(n, times):
            grid = fd.Grid(n, -n / 2, n / 2)
            equation = fd.Dirac(grid, lambda t, x: np.sin(t) * np.exp(-x * x / 16), coupling=0)
            fd.pair_creation(equation, 0.5, save_at=times, tol=0.1, vacuum="{vacuum}")

        count(2048, 1)
        asked = []
        counting.require_memory = lambda size, *words: asked.append(size)
        open("/proc/self/clear_refs", "w").write("5")
        before = status("VmRSS")
        count(4096, 120)
        print((status("VmHWM") - before) / asked[0])
    """
    assert 0.05 < float(run_python("-c", script)) < 1
