import os
import random
import signal
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from distributed import Client, LocalCluster

import fastdirac as fd
from fastdirac.studies import failures, freezing
from tests.memory import memory_usage
from tests.studies.conftest import LOOPBACK
from tests.support import noise, small_problem

EQUATION, PHI0 = small_problem()
RUNS = [
    {"equation": EQUATION, "phi0": noise(64, seed), "t_end": 0.2, "dt": 0.01, "scheme": scheme}
    for seed, scheme in enumerate(fd.SCHEMES)
]
EXPLODING = {**RUNS[1], "phi0": 9 * PHI0, "t_end": 50, "dt": 0.5}
AMPLITUDE = 0

pytestmark = pytest.mark.filterwarnings("ignore:Port .* is already in use")


def assert_as_serial(solutions, runs=RUNS):
    for solution, run in zip(solutions, runs, strict=True):
        assert np.array_equal(solution.phi, fd.solve(**run).phi)


def test_threads_and_processes(processes):
    assert_as_serial(fd.sweep(RUNS))
    assert_as_serial(fd.sweep(iter(RUNS), processes))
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


def swaying(t, x):
    return AMPLITUDE * np.sin(x + t)


def test_a_generator_may_rebind_a_global(pool):
    def runs():
        global AMPLITUDE
        for AMPLITUDE in (1, 2, 3):  # noqa: B007
            yield {**RUNS[3], "equation": fd.Dirac(EQUATION.grid, swaying)}

    assert_as_serial(fd.sweep(runs(), pool, max_pending=4), runs())


def complain(t, phi):
    warnings.warn(f"at {t}", FutureWarning, stacklevel=1)


def test_warnings_reach_the_caller_once_each(pool):
    runs = [
        {**run, "save_at": [t], "callback": complain} for run, t in ((RUNS[3], 0.1), (RUNS[3], 0.2), (EXPLODING, 0))
    ]
    for _ in range(2):  # a worker must not think that it has said so already
        with pytest.warns(FutureWarning) as caught, pytest.raises(fd.SweepError, match="1 of 3"):
            fd.sweep(runs, pool)
        heard = [(str(w.message), w.filename) for w in caught if w.category is FutureWarning]
        assert sorted(heard) == [(f"at {t}", __file__) for t in (0.0, 0.1, 0.2)]
    with warnings.catch_warnings(), pytest.raises(fd.SweepError, match=r"1 of 2.*\n.*run 1: FutureWarning: at 0.2"):
        warnings.filterwarnings("ignore", "at 0.1")
        warnings.filterwarnings("error", "at 0.2", module=__name__)
        fd.sweep(runs[:2], pool)


def mark(folder, t, phi):
    (folder / str(os.getpid())).touch()


def test_ctrl_c_frees_the_workers_of_the_users_pool(pool, tmp_path):
    workers = 2 if isinstance(pool, Client) else 1

    def press():
        while len(list(tmp_path.iterdir())) < workers:
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=press, daemon=True).start()
    long = {**RUNS[3], "t_end": 3e5, "callback": partial(mark, tmp_path)}  # half a minute or more
    with pytest.raises(KeyboardInterrupt):
        fd.sweep([long] * 6, pool)
    pressed = time.perf_counter()
    if isinstance(pool, Client):
        after = [pool.submit(os.getpid, workers=[worker], pure=False) for worker in pool.nthreads()]
    else:
        after = [pool.submit(os.getpid)]
    assert {str(future.result(20)) for future in after} == {path.name for path in tmp_path.iterdir()}
    assert time.perf_counter() - pressed < 2


@pytest.mark.parametrize("equation", [EQUATION, fd.Dirac(EQUATION.grid, swaying)])
def test_a_run_goes_to_the_pool_though_another_thread_draws_a_random_number(processes, monkeypatch, tmp_path, equation):
    """Dask's client does so after each submission."""
    samples, draws = freezing._samples, [threading.Thread(target=random.random)]

    def samples_during_a_draw(run, times):
        if draws:
            draws[0].start()
            draws.pop().join()
        return samples(run, times)

    monkeypatch.setattr(freezing, "_samples", samples_during_a_draw)
    fd.sweep([{**RUNS[3], "equation": equation, "callback": partial(mark, tmp_path)}], processes)
    assert [path.name for path in tmp_path.iterdir()] == [str(processes.submit(os.getpid).result())]


def lock_if_short(solution):
    return threading.Lock() if solution.steps == 10 else solution.steps


@pytest.mark.parametrize("pool", ["processes", "dask"], indirect=True)
def test_a_result_that_cannot_be_fetched_is_that_runs_error(pool):
    with pytest.raises(fd.SweepError, match=r"(?s)1 of 2.*run 0: .*(pickle|serialize)") as caught:
        fd.sweep([{**RUNS[3], "t_end": 0.1}, RUNS[3]], pool, reduce=lock_if_short)
    assert caught.value.results == [None, 20]


def test_dask_cluster_even_if_a_worker_is_killed(dask, tmp_path):
    fatal = {**RUNS[4], "callback": partial(die_once, tmp_path / "killed")}
    assert_as_serial(fd.sweep([*RUNS[:4], fatal, *RUNS[5:]], dask))
    assert (tmp_path / "killed").exists()
    with pytest.raises(fd.SweepError, match="run 1: BlowUpError") as caught:
        fd.sweep([RUNS[0], EXPLODING], dask, reduce=lambda solution: os.getpid())
    assert caught.value.results[0] not in (None, os.getpid())
    studies = [fd.convergence(EQUATION, PHI0, 1, [0.1, 0.05], executor=executor) for executor in (dask, None)]
    assert studies[0].orders == studies[1].orders
    dask.wait_for_workers(2)


def test_dask_takes_closures_and_scattered_data(dask):
    def runs(phi0):
        return ({**RUNS[3], "phi0": phi0, "equation": fd.Dirac(EQUATION.grid, lambda t, x: a * t)} for a in (1, 2))  # noqa: B023

    assert_as_serial(fd.sweep(runs(dask.submit(np.copy, PHI0)), dask), runs(PHI0))


def test_a_closed_dask_client():
    with LocalCluster(n_workers=0, processes=False, protocol="tcp://", **LOOPBACK) as cluster:
        client = Client(cluster, set_as_default=False)

        def runs():
            yield RUNS[0]
            client.close()

        with pytest.raises(RuntimeError, match=r"closed|Cancelled"):
            fd.sweep(runs(), client)
        with pytest.raises(RuntimeError, match="Dask client that is closed"):
            fd.sweep(RUNS, client)


def test_the_first_failure_is_reported_at_once(caplog):
    def runs():
        yield RUNS[3]
        assert "Run 0 of the sweep failed" in caplog.text and "finl" in caplog.text
        yield RUNS[3]

    with pytest.raises(fd.SweepError, match="2 of 2"):
        fd.sweep(runs(), reduce=lambda solution: solution.finl, max_pending=1)
    assert len(caplog.records) == 1


@pytest.mark.parametrize(
    ("run", "words"),
    [({}, "solution.finl"), ({"callback": lambda t, phi: 1 / 0}, "1 / 0"), ({"phi0": noise(1024) * 1e200}, "blew up")],
)
def test_failures_do_not_fill_the_memory(run, words, monkeypatch):
    monkeypatch.setattr(failures, "_ROOM", 2**19)
    equation, phi0 = small_problem(n=1024)
    run = {"equation": equation, "phi0": phi0, "t_end": 0.1, "dt": 0.1, "scheme": "ei1", **run}
    fd.solve(equation, phi0, 0.1, 0.1, "ei1")

    def failed_sweep():
        with pytest.raises(fd.SweepError, match="60 of 60") as caught:
            fd.sweep([run] * 60, reduce=lambda solution: solution.finl)
        return caught.value

    usage = memory_usage(failed_sweep)
    assert usage.held < 60 * phi0.nbytes
    last = usage.result.errors[59]
    assert words in "".join([str(last), *last.__notes__])
