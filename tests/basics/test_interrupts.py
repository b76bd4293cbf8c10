"""What a signal's handler raises reaches the caller as itself, wherever the run was."""

import os
import signal
import subprocess
import sys
import textwrap
import time
import traceback
from contextlib import suppress
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

import fastdirac as fd
from fastdirac.basics import interrupts
from fastdirac.basics.interrupts import uninterrupted
from tests.storage.support import assert_same
from tests.support import ROOT, environment, moving_potential, run_python, small_problem

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="it needs POSIX timers")

DRIVEN, PHI0 = small_problem("driven")


def is_in_a_finalizer(frame):
    codes = [each.f_code for each, _ in traceback.walk_stack(frame)]
    return any(code.co_name == "__del__" or "weakref" in code.co_filename for code in codes)


@pytest.fixture(params=[TimeoutError, ValueError])
def alarm(request):
    """The exception, and a function that sets the timer. It counts processor time: pytest-timeout has the other."""

    def handler(number, frame):
        if is_in_a_finalizer(frame):  # where Python would drop the exception
            signal.setitimer(signal.ITIMER_PROF, 1e-3)
        else:
            raise request.param("time is up")

    previous = signal.signal(signal.SIGPROF, handler)
    yield request.param, lambda seconds: signal.setitimer(signal.ITIMER_PROF, seconds)
    signal.setitimer(signal.ITIMER_PROF, 0)
    signal.signal(signal.SIGPROF, previous)


def hang():
    """Until a signal ends it.

    The timer's signal may reach any thread. Python 3.11 then runs its handler only when the main thread next takes the
    GIL, which a loop that never gives it up does not do.
    """
    deadline = time.monotonic() + 20
    while time.monotonic() < deadline:
        sum(range(10**5))  # the timer counts processor time
        time.sleep(0)
    pytest.fail("the signal never arrived")


def caught_at(alarm, seconds, work):
    kind, start = alarm
    with pytest.raises(kind, match="time is up") as caught:
        start(seconds)
        work()
    assert caught.type is kind
    return caught.value


@pytest.mark.parametrize("block", [uninterrupted, interrupts.relaying_sigterm])
def test_the_handlers_come_back_wherever_their_exchange_is_interrupted(block, alarm, monkeypatch):
    """A signal that is not yet held, or no longer, can raise as any call returns."""
    handlers = {number: signal.getsignal(number) for number in signal.valid_signals()}

    def interrupted(function):
        def call(*arguments):
            result = function(*arguments)
            if next(calls) == unlucky:
                raise TimeoutError
            return result

        return call

    real = interrupts._signal
    exchange = SimpleNamespace(getsignal=interrupted(real.getsignal), signal=interrupted(real.signal))
    monkeypatch.setattr(interrupts, "_signal", exchange)
    for unlucky in count():  # noqa: B007
        calls, is_finished = count(), False
        with suppress(TimeoutError):
            with block():
                pass
            is_finished = True
        assert {number: signal.getsignal(number) for number in handlers} == handlers
        if is_finished:
            break
    assert unlucky > 3


def test_in_a_python_field(alarm):
    fd.strang(DRIVEN, PHI0, 0.1, 0.1)
    for seconds in np.linspace(0.02, 0.03, 8):
        solution = caught_at(alarm, seconds, lambda: fd.strang(DRIVEN, PHI0, 2**10, 2**-14)).solution
        assert solution.status == "interrupted"
        assert np.array_equal(solution.final, fd.strang(DRIVEN, PHI0, solution.t_final, 2**-14).final)


def test_in_the_survey_and_the_trials(alarm):
    fd.solve(DRIVEN, PHI0, 0.1)
    for seconds in np.geomspace(0.001, 0.1, 12):
        caught_at(alarm, seconds, lambda: fd.solve(DRIVEN, PHI0, 30, tol=1e-9))


def test_in_a_field_that_hangs(alarm):
    def stuck(t, x):
        if t > 0.5:
            hang()
        return x

    fd.strang(DRIVEN, PHI0, 0.1, 0.1)
    assert caught_at(alarm, 0.1, lambda: fd.strang(fd.Dirac(DRIVEN.grid, stuck), PHI0, 1, 0.25)).solution.t_final == 0.5


def test_in_writes_and_reads(alarm, tmp_path):
    options = {"t_end": 1, "dt": 2**-7, "save_at": 128}
    whole = fd.strang(DRIVEN, PHI0, **options)
    fd.strang(DRIVEN, PHI0, 1, 1, output=(path := tmp_path / "run"))

    def wait_near_the_end(t, phi):
        """A fast machine would finish before the timer rings."""
        if t > 0.95:
            hang()

    stored = {**options, "output": path, "overwrite": True, "callback": wait_near_the_end}
    for seconds in (0.06, 0.09):
        error = caught_at(alarm, seconds, lambda: fd.strang(DRIVEN, PHI0, **stored))
        assert fd.load(path).steps == error.solution.steps
        assert_same(fd.resume(path, potential=moving_potential), whole)
        caught_at(alarm, seconds / 4, lambda: [fd.load(path).phi[:] for _ in range(10**4)])


def test_in_a_sweep(alarm):
    runs = ({"equation": DRIVEN, "phi0": PHI0, "t_end": 1, "dt": 1e-3} for _ in range(10**6))
    assert isinstance(caught_at(alarm, 0.2, lambda: fd.sweep(runs)).results, list)


def test_while_a_signature_is_read(alarm):
    class Slow:
        def __call__(self, t, x):
            return x

        @property
        def __signature__(self):
            hang()

    caught_at(alarm, 0.05, lambda: fd.Dirac(DRIVEN.grid, Slow()))


def test_handlers_wait_for_a_block_and_are_put_back(alarm):
    handler, done = signal.getsignal(signal.SIGPROF), []
    with pytest.raises(alarm[0]), uninterrupted(), uninterrupted():
        signal.raise_signal(signal.SIGPROF)
        done.append(True)
    assert (done, signal.getsignal(signal.SIGPROF)) == ([True], handler)


def started(*arguments):
    command = [sys.executable, *(textwrap.dedent(str(argument)) for argument in arguments)]
    return subprocess.Popen(command, cwd=ROOT, env=environment(), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)


def test_sigterm_ends_every_phase(tmp_path):
    """A phase that ignored it would last for minutes."""
    code = """
        import os, signal, sys, time, zarr, numpy as np, fastdirac as fd
        from tests.storage.test_sigterm import EQUATION, PHI0, exit_code

        def stuck_in(phase):
            def potential(t, x):
                files, frame = [], sys._getframe()
                while frame := frame.f_back:
                    files.append(os.path.basename(frame.f_code.co_filename))
                if phase in files and (phase != "search.py" or "driver.py" in files):
                    os.kill(os.getpid(), signal.SIGTERM)
                    time.sleep(300)
                return np.sin(x)

            equation = fd.Dirac(EQUATION.grid, potential)
            fd.strang(equation, PHI0, 1, tol=1e-3, check_grid=True, output=f"{sys.argv[1]}/{phase}")

        stuck_in("none")
        print(*(exit_code(lambda: stuck_in(phase)) for phase in ("survey.py", "search.py", "grid_check.py")))
    """
    assert started("-c", code, tmp_path).communicate()[0].split() == [b"-15"] * 3
    assert sorted(path.name for path in tmp_path.glob("[!.]*")) == ["grid_check.py", "none"]
    assert fd.load(tmp_path / "grid_check.py").status == "finished"


@pytest.mark.filterwarnings("ignore:Port .* is already in use")
def test_sigterm_on_a_dask_worker_leaves_a_checkpoint(tmp_path):
    from concurrent.futures import ThreadPoolExecutor

    from distributed import Client, LocalCluster

    equation, path = small_problem()[0], tmp_path / "run"
    run = {"equation": equation, "phi0": PHI0, "t_end": 1e6, "dt": 1e-3, "output": path, "overwrite": True}
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with ThreadPoolExecutor(1) as pool, LocalCluster(n_workers=0, processes=False, **local) as cluster:
        flags = ["--no-nanny", "--no-dashboard", "--host", "127.0.0.1", "--nthreads", "1"]
        worker = started("-m", "distributed.cli.dask_worker", cluster.scheduler_address, *flags)
        try:
            with Client(cluster) as client:
                sweeping = pool.submit(fd.sweep, [run], client)
                while not path.exists():
                    assert worker.poll() is None and not sweeping.done()
                    time.sleep(0.1)
                os.kill(worker.pid, signal.SIGTERM)
                worker.wait(20)
                assert not sweeping.done()  # it waits for another worker, and takes no half run for a result
        finally:
            worker.kill()
    assert fd.load(path).status == "interrupted"


@pytest.mark.parametrize("name", ["SIGUSR1", "SIGTERM"])
def test_a_handler_of_c_code_in_front_of_pythons_stays(name, tmp_path):
    code = f"""
        import faulthandler, signal, sys, numpy as np, fastdirac as fd
        signal.signal(signal.{name}, lambda *_: print("Python's handler"))
        faulthandler.register(signal.{name}, sys.stdout, chain=True)
        fd.strang(fd.Dirac(fd.Grid(64)), np.ones((2, 64)), 0.1, 0.1, output={str(tmp_path / "run")!r})
        signal.raise_signal(signal.{name})
    """
    printed = run_python("-c", code)
    assert "most recent call first" in printed and "Python's handler" in printed
