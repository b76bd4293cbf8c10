"""Each generator is swept with all its runs read before the first starts, and compared with a plain loop."""
# ruff: noqa: B023

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial, wraps
from types import SimpleNamespace

import numba
import numpy as np
import pytest

import fastdirac as fd
from tests.support import small_problem

EQUATION, PHI0 = small_problem()
LOCK = threading.Lock()
LEVEL = CALLS = 0


def run(potential=0, **options):
    equation = fd.Dirac(EQUATION.grid, potential)
    return {"equation": equation, "phi0": PHI0, "t_end": 0.1, "dt": 0.025, "scheme": "strang", **options}


def sweep_late(runs):
    read = threading.Event()

    def all_runs():
        yield from runs
        read.set()

    with ThreadPoolExecutor(1) as pool:
        pool.submit(read.wait, 20)
        return fd.sweep(all_runs(), pool, max_pending=99)


SHAPES = {"line": lambda x: sum(LEVEL * x**power for power in (0, 1))}


def level(t, x):
    with LOCK:
        return SHAPES["line"](x)


def decorated(function):
    return wraps(function)(lambda *arguments: function(*arguments))


class Model:
    def potential(self, t, x):
        return self.a * x

    __call__ = potential


def cells():
    return (run(lambda t, x: a * np.sin(x + t)) for a in (1, 2, 3))


def nested_globals():
    global LEVEL
    for LEVEL in (1, 2, 3):  # noqa: B007
        yield run(lambda t, x: level(t, x))


def wrapped():
    for a in (1, 2, 3):

        def power(x, n):
            return a * x * power(x, n - 1) if n else 1

        yield run(partial(lambda f, t, x: f(x, 2) / 40, power))
        yield run(partial(lambda t, x, f: f(x, 1), f=power))
        yield run(np.vectorize(lambda t, x: 0 if x < 1 else a / 2))
        step = np.vectorize(lambda x: 0 if x < 1 else a / 2)
        yield run(lambda t, x: step(x))
        yield run(decorated(lambda t, x: a * x))


def changed_in_place():
    array, table, record, model = np.zeros(1), {"a": [0]}, SimpleNamespace(), Model()
    for a in (1, 2, 3):
        array[0] = table["a"][0] = record.a = model.a = a
        yield from map(run, [lambda t, x: array * x, lambda t, x: table["a"][0] * x, lambda t, x: record.a * x])
        yield from map(run, [model, model.potential, partial(lambda b, t, x: b * x, array)])
        yield run(lambda t, x, b=array: b * x)


def compiled():
    return (run(numba.njit(lambda t, x: a * t)) for a in (1, 2))


def callbacks():
    return (run(save_at=4, callback=lambda t, phi: t > end) for end in (0.01, 0.04, 0.06))


def steered():
    def one(a):
        gain, state = 0, [0]

        def steer(t, phi):
            nonlocal gain
            gain += a
            np.copyto(array, t)
            state[0] += 1

        array = np.zeros(1)
        return run(lambda t, x: (gain + state[0] + array) * x, save_at=4, callback=steer)

    return map(one, (1, 2))


@pytest.mark.parametrize("runs", [cells, nested_globals, wrapped, changed_in_place, compiled, callbacks, steered])
def test_runs_see_what_they_would_in_a_plain_loop(runs):
    expected = [fd.solve(**each).final for each in runs()]
    assert not np.array_equal(expected[0], expected[-1])
    assert [np.array_equal(s.final, e) for s, e in zip(sweep_late(runs()), expected, strict=True)] == [True] * len(
        expected
    )


def test_what_runs_write_is_seen():
    seen, times, total, before = [], [], 0, CALLS

    def potential(t, x):
        times.append(t)
        return 0

    def runs():
        for a in (1, 2):

            def callback(t, phi):
                global CALLS
                nonlocal total
                CALLS, total = CALLS + 1, total + a
                list.append(seen, a)

            yield run(potential, callback=callback)

    sweep_late(runs())
    assert (seen, total, CALLS - before) == ([1, 1, 2, 2], 6, 4)
    assert len(times) >= 8


def test_a_variable_that_cannot_be_frozen_fails_the_run():
    def runs():
        for a in (1, 2):
            shift = lru_cache(lambda t: a * t)
            yield run(lambda t, x: shift(t))

    with pytest.raises(fd.SweepError, match=r"1 of 2.*\n.*run 0: .*changed 'a'.*a=a") as caught:
        sweep_late(runs())
    expected = [fd.solve(**each).final for each in runs()]
    assert np.array_equal(caught.value.results[1].final, expected[1])
    assert np.array_equal([solution.final for solution in fd.sweep(runs(), max_pending=1)], expected)


def test_solutions_pickle_with_their_own_values():
    def runs():
        global LEVEL
        for LEVEL in (1, 2):  # noqa: B007
            yield run(level)

    solutions = pickle.loads(pickle.dumps(sweep_late(runs())))
    assert [solution.equation.potential_at(0)[0] for solution in solutions] == [1, 2]


def test_a_table_that_stays_the_same_is_copied_once():
    table = np.ones(64)
    solutions = sweep_late(run(lambda t, x: table) for _ in range(3))
    assert len({id(solution.equation.potential(0, 0)) for solution in solutions}) == 1


def test_a_list_of_closures_over_its_loop_gets_a_warning():
    with pytest.warns(UserWarning, match="last value that its loop gave to 'a'.*a=a") as caught:
        fd.sweep([run(lambda t, x: a * x) for a in (1, 2)])
    assert caught[0].filename == __file__
    script = "runs = []\nfor j in (1, 2):\n    b = j / 2\n    runs.append(run(lambda t, x: b * x))\nfd.sweep(runs)"
    with pytest.warns(UserWarning, match="gave to 'b'"):
        exec(script, {"fd": fd, "run": run})


@pytest.mark.filterwarnings("ignore::fastdirac.AccuracyWarning", "error:.*its loop gave")
def test_sound_lists_get_none():
    fd.sweep([run(lambda t, x, a=a: a * x) for a in (1, 2)])
    fd.sweep([(lambda a: run(lambda t, x: a * x))(a) for a in (1, 2)])
    for b in (1, 2):
        fd.sweep([run(lambda t, x: b * x, dt=dt) for dt in (0.1, 0.05)])
        fd.sweep([run(lambda t, x: b * x), run(lambda t, x: b * t)])
