"""Real kills and failed writes."""

import errno
import itertools
import os
import shutil
import signal
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fastdirac as fd
from tests.storage.support import assert_same
from tests.support import run_python, small_problem

PROBLEM = small_problem("poisson", 2048)
RUN = {"t_end": 0.5, "dt": 2.5e-4, "scheme": "ei2", "save_at": 10}


def check_partial(path, expected):
    """What is there is right, and what is not there is NaN."""
    loaded, shown = fd.load(path), xr.open_zarr(path).phi.values
    saved = len(loaded.t)
    assert np.array_equal(loaded.phi, expected.phi[:saved])
    assert np.array_equal(shown[:saved], expected.phi[: min(saved, len(shown))])
    assert np.isnan(shown[saved:]).all()
    return loaded


def work(path):
    """Start or finish the run, and then extend it."""
    if not path.exists():
        fd.solve(*PROBLEM, **RUN, output=path, checkpoint_every=0.01)
    return fd.resume(path, t_end=1, save_at=10, checkpoint_every=0.01)


def kill_again_and_again(folder):
    expected, rng = fd.solve(*PROBLEM, **{**RUN, "t_end": 1, "save_at": 20}), np.random.default_rng(0)
    start = time.perf_counter()
    work(folder / "unbroken")
    duration, kills = time.perf_counter() - start, 0
    for number in itertools.count():
        path = folder / f"run{number}"
        while True:
            if not (child := os.fork()):
                try:
                    work(path)
                    os._exit(0)
                finally:
                    os._exit(1)
            time.sleep(rng.uniform(0, 0.6) * duration)
            os.kill(child, signal.SIGKILL)
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            assert status in (0, -signal.SIGKILL)
            if path.exists():
                check_partial(path, expected)
            if status == 0:
                break
            kills += 1
            if kills % 5 == 0:
                work(path)
                break
        assert_same(fd.load(path), expected)
        if kills >= 30:
            return


@pytest.mark.slow
def test_sigkill_at_seeded_moments(tmp_path):
    code = "import sys, pathlib, tests.storage.test_crashes as t; t.kill_again_and_again(pathlib.Path(sys.argv[1]))"
    run_python("-c", code, tmp_path)


@pytest.fixture
def budget(monkeypatch):
    """A list of one number: how many more files fit on the disk. A whole draft counts as one."""
    left, replace = [np.inf], Path.replace

    def limited(self, target):
        if ".draft" not in f"{self} {target}" or target.match("checkpoint/zarr.json"):
            left[0] -= 1
        if left[0] < 0:
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", limited)
    return left


def test_a_disk_that_fills_at_any_write(tmp_path, budget):
    problem, run = small_problem(), {"t_end": 0.2, "dt": 0.1, "scheme": "fd2", "checkpoint_every": 0}
    expected = fd.solve(*problem, **run)
    for writes in itertools.count():
        path, budget[0] = tmp_path / f"run{writes}", writes
        try:
            fd.solve(*problem, **run, output=path)
            break
        except OSError as error:
            assert error.errno == errno.ENOSPC
            budget[0] = np.inf
            if writes == 0:
                assert [file.suffix for file in tmp_path.iterdir()] in ([], [".lock"])
                continue
            assert np.array_equal(error.solution.final, fd.fd2(*problem, error.solution.t_final, 0.1).final)
        check_partial(path, expected)
        assert_same(fd.resume(path), expected)
    assert writes > 8


@pytest.mark.filterwarnings("ignore:Consolidated metadata is currently not part")
@pytest.mark.slow
def test_an_extension_that_fails_at_any_write(finished, tmp_path, budget):
    xr.Dataset({"charge": ("t", np.ones(5))}).to_zarr(finished, mode="a")
    expected = fd.solve(*small_problem(), 1.25, 0.125, save_at=5)
    for writes in itertools.count():
        path, budget[0] = shutil.copytree(finished, tmp_path / f"run{writes}"), writes
        with suppress(OSError):
            fd.resume(path, t_end=1.25)
            break
        budget[0] = np.inf
        check_partial(path, expected)
        assert fd.resume(path).t.tolist() == xr.open_zarr(path).t.values.tolist()
        assert_same(fd.resume(path, t_end=1.25), expected)
    assert writes > 15


def test_ctrl_c_writes_a_checkpoint(tmp_path):
    def press(t, phi):
        if t == 0.25:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        fd.solve(*PROBLEM, **RUN, output=tmp_path / "run", callback=press)
    loaded = fd.load(tmp_path / "run")
    assert (loaded.status, loaded._result.checkpoint.steps) == ("interrupted", 1000)
    assert_same(fd.resume(tmp_path / "run"), fd.solve(*PROBLEM, **RUN))


@pytest.mark.parametrize(("interval", "steps"), [(0, [0, 1, 2]), (3600, [0, 0, 0])])
def test_checkpoint_interval(tmp_path, interval, steps):
    seen = []

    def look(t, phi):
        seen.append(fd.load(tmp_path / "run")._result.checkpoint.steps)

    fd.solve(*small_problem(), 0.2, 0.1, save_at=2, output=tmp_path / "run", checkpoint_every=interval, callback=look)
    assert seen == steps
