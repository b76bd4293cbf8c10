import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from distributed import Client, LocalCluster

import fastdirac as fd
from tests.support import noise, small_problem

EQUATION, PHI0 = small_problem()
RUNS = [
    {"equation": EQUATION, "phi0": noise(64, seed), "t_end": 0.2, "dt": 0.01, "scheme": scheme}
    for seed, scheme in enumerate(fd.SCHEMES)
]
EXPLODING = {**RUNS[1], "phi0": 9 * PHI0, "t_end": 50, "dt": 0.5}


def assert_as_serial(solutions, runs=RUNS):
    for solution, run in zip(solutions, runs, strict=True):
        assert np.array_equal(solution.phi, fd.solve(**run).phi)


def test_threads_and_processes():
    assert_as_serial(fd.sweep(RUNS))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_as_serial(fd.sweep(iter(RUNS), pool))
    assert fd.sweep([]) == []


def test_work_in_flight_is_bounded_and_reduced_on_the_worker():
    finished, ahead = [], []

    def runs():
        run = dict(RUNS[0])
        for steps in range(1, 60):
            ahead.append(steps - len(finished))
            run["t_end"] = steps / 100  # one mapping, changed again and again
            yield run

    def reduce(solution):
        finished.append(threading.current_thread())
        return solution.steps

    with ThreadPoolExecutor(2) as pool:
        assert fd.sweep(runs(), pool, reduce=reduce) == list(range(1, 60))
    assert max(ahead) <= 4
    assert threading.main_thread() not in finished


def test_a_generator_may_reuse_its_arrays():
    def runs():
        phi0, save_at = PHI0.copy(), [0.0]
        for j in range(1, 9):
            phi0[:], save_at[0] = j * PHI0 / 8, j / 100
            yield {**RUNS[3], "phi0": phi0, "save_at": save_at}

    with ThreadPoolExecutor(1) as pool:
        pool.submit(time.sleep, 0.2)  # so that all runs are read before one starts
        assert_as_serial(fd.sweep(runs(), pool, max_pending=20), runs())


def test_failures_do_not_lose_the_others():
    with pytest.raises(
        fd.SweepError, match=r"(?s)3 of 5.*run 1: BlowUpError.*run 2: ValueError.*run 3: Type"
    ) as caught:
        fd.sweep([RUNS[0], EXPLODING, {**RUNS[0], "dt": -1}, "run", RUNS[2]])
    assert caught.value.results[1:4] == [None] * 3
    assert_as_serial(caught.value.results[::4], [RUNS[0], RUNS[2]])
    assert caught.value.errors[1].solution.status == "blew up"


def test_a_failing_generator_keeps_the_runs_it_gave():
    def runs():
        yield from RUNS[:3]
        raise KeyError

    with pytest.raises(KeyError) as caught:
        fd.sweep(runs())
    assert_as_serial(caught.value.results, RUNS[:3])


def test_ctrl_c_ends_the_runs_in_flight():
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    endless = {**RUNS[3], "t_end": 1e7, "callback": lambda t, phi: timer.start()}
    with pytest.raises(KeyboardInterrupt) as caught:
        fd.sweep([RUNS[3], endless])
    assert_as_serial(caught.value.results[:1], RUNS[3:4])
    assert caught.value.results[1] is None


@pytest.mark.parametrize("options", [{"runs": RUNS[0]}, {"executor": 4}, {"reduce": "final"}, {"max_pending": 1.5}])
def test_bad_arguments(options):
    with pytest.raises(TypeError, match=next(iter(options))):
        fd.sweep(**{"runs": RUNS, **options})


def die_once(marker, t, phi):
    if t > 0 and not marker.exists():
        marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.filterwarnings("ignore:Port .* is already in use")
def test_dask_cluster_even_if_a_worker_is_killed(tmp_path):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "local_directory": tmp_path}
    with LocalCluster(processes=True, dashboard_address="127.0.0.1:0", **options) as cluster, Client(cluster) as client:
        fatal = {**RUNS[4], "callback": partial(die_once, tmp_path / "killed")}
        assert_as_serial(fd.sweep([*RUNS[:4], fatal, *RUNS[5:]], client))
        assert (tmp_path / "killed").exists()
        with pytest.raises(fd.SweepError, match="run 1: BlowUpError") as caught:
            fd.sweep([RUNS[0], EXPLODING], client, reduce=lambda solution: os.getpid())
        assert caught.value.results[0] not in (None, os.getpid())
        studies = [fd.convergence(EQUATION, PHI0, 1, [0.1, 0.05], executor=executor) for executor in (client, None)]
        assert studies[0].orders == studies[1].orders
