"""Each generator is swept with all its runs read before the first starts, and compared with a plain loop."""
# ruff: noqa: B023

import gc
import multiprocessing
import os
import pickle
import threading
from argparse import Namespace
from collections import ChainMap, defaultdict, deque
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache, partial, wraps
from types import ModuleType, SimpleNamespace

import numba
import numpy as np
import pytest

import fastdirac as fd
from tests import support
from tests.support import small_problem

EQUATION, PHI0 = small_problem()
LOCK = threading.Lock()
LEVEL = CALLS = 0

pytestmark = pytest.mark.filterwarnings("ignore:Port .* is already in use")


def run(potential=0, **options):
    equation = fd.Dirac(EQUATION.grid, potential)
    return {"equation": equation, "phi0": PHI0, "t_end": 0.1, "dt": 0.025, "scheme": "strang", **options}


def sweep_late(runs):
    """The pool is busy until all runs are read, unless the sweep waits for it."""
    read = threading.Event()

    def all_runs():
        yield from runs
        read.set()

    with ThreadPoolExecutor(1) as pool:
        pool.submit(read.wait, 3)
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


@dataclass(slots=True)
class Slotted:
    a: float = 0

    @property
    def twice(self):
        return 2 * self.a


class Settings:
    a = 0


def containers():
    slotted, namespace, table, queue = Slotted(), Namespace(), defaultdict(float), deque([0])
    chain, members, raw, objects = ChainMap({}), set(), bytearray(1), np.empty(1, object)
    frozen = np.zeros(1)[:]
    frozen.flags.writeable = False
    for a in (1, 2, 3):
        slotted.a = namespace.a = table["a"] = queue[0] = chain["a"] = raw[0] = objects[0] = frozen.base[0] = (
            level.a
        ) = a
        members.add(a)
        yield from map(run, [lambda t, x: slotted.a * x, lambda t, x: slotted.twice * x, lambda t, x: namespace.a * x])
        yield from map(run, [lambda t, x: table["a"] * x, lambda t, x: queue[0] * x, lambda t, x: chain["a"] * x])
        yield from map(run, [lambda t, x: max(members) * x, lambda t, x: raw[0] * x, lambda t, x: objects[0] * x])
        yield from map(run, [lambda t, x: frozen * x, lambda t, x: level.a * x])


def ping(x, n):
    return pong(x, n - 1) if n else LEVEL * x


def pong(x, n):
    return ping(x, n)


def mutual():
    global LEVEL
    for LEVEL in (1, 2):  # noqa: B007
        yield run(lambda t, x: ping(x, 3))


def own_equation():
    for a in (1, 2):
        given = run(lambda t, x, b=1: a * b * given["equation"].grid.x)
        yield given


def noisy():
    random = np.random.default_rng(0)
    for _ in range(3):
        yield run(lambda t, x: random.normal() * x)


def seeded():
    for seed in (1, 2):
        np.random.seed(seed)  # noqa: NPY002
        yield run(lambda t, x: np.random.rand() * x)  # noqa: NPY002


@pytest.mark.parametrize(
    "runs",
    [
        cells,
        nested_globals,
        wrapped,
        changed_in_place,
        compiled,
        callbacks,
        steered,
        containers,
        mutual,
        own_equation,
        noisy,
        seeded,
    ],
)
def test_runs_see_what_they_would_in_a_plain_loop(runs, pool):
    expected = [fd.solve(**each).final for each in runs()]
    assert not np.array_equal(expected[0], expected[-1])
    found = sweep_late(runs()) if isinstance(pool, ThreadPoolExecutor) else fd.sweep(runs(), pool, max_pending=99)
    assert [j for j, (s, e) in enumerate(zip(found, expected, strict=True)) if not np.array_equal(s.final, e)] == []


def late(t, strength):
    """It is 0 at the times that a sweep samples."""
    return strength * (0.062 < t < 0.065)


def of_a_class():
    for Settings.a in (1, 2, 1):
        yield run(lambda t, x: late(t, Settings.a) * x)


def of_an_instance():
    instance = Settings()
    for Settings.a in (1, 2, 3):
        yield run(lambda t, x: late(t, instance.a) * x)


def of_a_module():
    for support.STRENGTH in (1, 2, 3):
        yield run(lambda t, x: late(t, support.STRENGTH) * x)


def of_a_new_module():
    module = ModuleType("settings")
    for module.a in (1, 2, 3):
        yield run(lambda t, x: late(t, module.a) * x)


class Reader:
    def __call__(self, t, x):
        return late(t, LEVEL) * x


def of_a_method():
    global LEVEL
    for LEVEL in (1, 2, 3):  # noqa: B007
        yield run(Reader())


def of_the_environment():
    for os.environ["STRENGTH"] in "123":
        yield run(lambda t, x: float(os.getenv("STRENGTH", "0")) * x)


def behind_a_cache():
    for a in (1, 2):
        shift = lru_cache(lambda t: a * t)
        yield run(lambda t, x: shift(t))


@pytest.mark.parametrize(
    "runs", [of_a_class, of_an_instance, of_a_module, of_a_new_module, of_a_method, of_the_environment, behind_a_cache]
)
def test_what_cannot_be_copied_gives_the_right_run_or_an_error_with_its_cure(runs, pool):
    expected = [fd.solve(**each).final for each in runs()]
    assert not np.array_equal(expected[0], expected[1])
    is_local = isinstance(pool, ThreadPoolExecutor)
    try:
        found, errors = sweep_late(runs()) if is_local else fd.sweep(runs(), pool, max_pending=99), {}
    except fd.SweepError as error:
        found, errors = error.results, error.errors
    for j, (solution, final) in enumerate(zip(found, expected, strict=True)):
        assert "max_pending=1" in str(errors[j]) if j in errors else np.array_equal(solution.final, final)
    assert np.array_equal([solution.final for solution in fd.sweep(runs(), max_pending=1)], expected)


def test_classes_and_modules_that_stay_as_they_are_do_no_harm(pool):
    instance = Reader()
    runs = [run(lambda t, x, a=a: a * support.moving_potential(t, x) + instance(t, x)) for a in (1, 2)]
    global LEVEL
    LEVEL = 0
    for given in (runs, iter(runs)):
        assert np.array_equal([each.final for each in fd.sweep(given, pool)], [fd.solve(**each).final for each in runs])


def test_runs_with_copies_go_side_by_side():
    meeting, slotted = threading.Barrier(2, timeout=20), Slotted()
    runs = (run(lambda t, x: slotted.a * x) for slotted.a in (1, 2))
    with ThreadPoolExecutor(2) as pool:
        assert sorted(fd.sweep(runs, pool, reduce=lambda _: meeting.wait())) == [0, 1]


def counting(t, x):
    global CALLS
    CALLS += 1
    return step(x)


step = np.vectorize(lambda x: 0 if x < 1 else 0.5)


@pytest.mark.parametrize("kind", [list, iter])
def test_a_count_of_calls_is_that_of_a_plain_loop(kind):
    before = CALLS
    fd.sweep(kind([run(counting), run(counting)]))
    assert CALLS - before == 8


def test_a_write_that_no_trial_shows_fails_the_run():
    seen = []
    with pytest.raises(fd.SweepError, match=r"change what they read.*max_pending=1"):
        fd.sweep(run(lambda t, x: late(t, 1) and (seen.append(t) or 0)) for _ in range(2))


def set_level():
    global LEVEL
    LEVEL = 7


def test_a_global_that_the_workers_set_for_themselves():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), set_level) as pool:
        (solution,) = fd.sweep(iter([run(lambda t, x: LEVEL * x)]), pool)
    assert np.array_equal(solution.final, fd.solve(**run(lambda t, x: 7 * x)).final)


def test_a_function_pickled_by_release_two_has_its_values():
    old = b"cfastdirac.basics.closures\nFrozenFunction\n(ctests.studies.test_freezing\nping\ntR"
    old += b"(Vvalues\n(VLEVEL\nI5\nddb."
    assert pickle.loads(old)(2, 0) == 10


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


def test_solutions_pickle_with_their_own_values():
    def runs():
        global LEVEL
        for LEVEL in (1, 2):  # noqa: B007
            yield run(level)

    data = pickle.dumps(sweep_late(runs()))
    gc.collect()  # so that they are really unpacked
    solutions = pickle.loads(data)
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
