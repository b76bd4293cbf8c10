"""SIGTERM, as a batch system sends it at the time limit."""

import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fastdirac as fd
from fastdirac.basics.interrupts import relaying_sigterm
from tests.storage.support import EQUATION, PHI0, assert_same, unbroken
from tests.support import run_python

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="the tests fork")


def run(path, callback):
    return fd.solve(EQUATION, PHI0, 1, 0.125, save_at=4, output=path, callback=callback)


def terminate_at(moment):
    return lambda t, phi: os.kill(os.getpid(), signal.SIGTERM) if t == moment else None


def exit_code(work):
    """That of a child process which does this work."""
    if not (child := os.fork()):
        try:
            signal.alarm(60)
            work()
            os._exit(0)
        finally:
            os._exit(1)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def on_the_main_thread(folder):
    assert exit_code(lambda: run(folder / "run", terminate_at(0.25))) == -signal.SIGTERM
    assert (fd.load(folder / "run").status, fd.load(folder / "run").steps) == ("interrupted", 2)
    assert exit_code(lambda: fd.resume(folder / "run", callback=terminate_at(1))) == -signal.SIGTERM
    assert_same(fd.load(folder / "run"), unbroken())
    assert fd.resume(folder / "run").status == "finished"


def on_other_threads(folder):
    paths, begun = [folder / "first", folder / "second"], threading.Barrier(3)

    def endless(path):
        fd.solve(EQUATION, PHI0, 1e6, 1e-3, output=path, callback=lambda t, phi: begun.wait())

    def work():
        with relaying_sigterm(), ThreadPoolExecutor(2) as pool:
            pool.map(endless, [*paths, folder / "queued"])
            begun.wait()
            os.kill(os.getpid(), signal.SIGTERM)

    assert exit_code(work) == -signal.SIGTERM
    for loaded in map(fd.load, paths):
        assert (loaded.status, loaded.steps > 0) == ("interrupted", True)
        assert np.array_equal(loaded.final, fd.solve(EQUATION, PHI0, loaded.t_final, 1e-3).final)
    assert not (folder / "queued").exists()


def in_a_child_of_the_run(folder):
    def child():
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(5)

    codes = set()
    run(folder / "parent", lambda t, phi: codes.add(exit_code(child)))
    assert codes == {-signal.SIGTERM}


def test_the_process_ends_after_a_checkpoint(tmp_path):
    code = """
        import sys, pathlib, zarr, tests.storage.test_sigterm as t
        t.unbroken()
        for case in (t.on_the_main_thread, t.on_other_threads, t.in_a_child_of_the_run):
            case(pathlib.Path(sys.argv[1]))
    """
    run_python("-c", code, tmp_path)


@pytest.fixture
def handle():
    previous = signal.getsignal(signal.SIGTERM)
    yield lambda handler: signal.signal(signal.SIGTERM, handler)
    signal.signal(signal.SIGTERM, previous)


def test_the_programs_handler_runs_after_the_checkpoint_and_the_run_goes_on(path, handle):
    seen = []

    def handler(number, frame):
        seen.append((number, fd.load(path)._result.checkpoint.steps))

    handle(handler)
    assert_same(run(path, terminate_at(0.25)), unbroken())
    assert seen == [(signal.SIGTERM, 4)]
    assert signal.getsignal(signal.SIGTERM) is handler


def test_the_programs_handler_may_exit(path, handle):
    handle(lambda *_: sys.exit(7))
    with pytest.raises(SystemExit, match="7"):
        run(path, terminate_at(0.25))
    assert fd.load(path)._result.checkpoint.steps == 4
    assert_same(fd.resume(path), unbroken())


def test_an_ignored_signal_stays_ignored(path, handle):
    handle(signal.SIG_IGN)
    assert_same(run(path, terminate_at(0.25)), unbroken())
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_IGN
