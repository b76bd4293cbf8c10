"""Fields that depend on time: compiled functions by their address, and plain ones through Python."""

import copy
import os
import signal
import threading
import time

import numba
import numpy as np
import pytest
from numba.core import event

import fastdirac as fd
from tests.support import distance, every_scheme, moving_potential, noise, small_problem

GRID, PHI0 = fd.Grid(64), small_problem()[1]
COMPILED = numba.njit(moving_potential)


def finals(function, scheme="strang", grid=GRID, phi0=PHI0, name="potential", native=True):
    runs = [fd.stepper(fd.Dirac(grid, **{name: each}), phi0, 0.05, scheme) for each in (function, function.py_func)]
    assert [any(type(call.owner) is tuple for call in run._engine._sampler._calls.values()) for run in runs] == [
        not native,
        True,
    ]
    for run in runs:
        run.advance(10)
    return [run.get_state() for run in runs]


@every_scheme
def test_a_compiled_function_gives_what_its_python_twin_gives(scheme):
    assert distance(*finals(COMPILED, scheme)) < 1e-14


def spoiling(t, x):
    x *= t
    return x


@pytest.mark.parametrize(
    ("function", "native"),
    [
        (numba.njit(lambda t, x: np.cos(t)), True),
        (numba.njit(lambda t, x, depth=2.0: depth * t * x), True),
        (numba.njit(lambda t, x: (t * x)[::-1]), True),
        (numba.njit("float64[:](float64, float64[:])")(lambda t, x: t * x), True),
        (numba.njit(spoiling), True),
        (numba.njit(lambda t, x: x > t), False),
    ],
    ids=["number", "default", "view", "signature", "changes x", "booleans"],
)
def test_kinds_of_compiled_functions(function, native):
    assert distance(*finals(function, native=native)) < 1e-14


def test_compiled_functions_for_other_terms_and_in_the_plane():
    assert distance(*finals(COMPILED, name="absorption")) < 1e-14
    plane, phi0 = fd.Grid2D(fd.Grid(6), fd.Grid(10)), noise(60).reshape(2, 6, 10)
    for function in (lambda t, x, y: np.sin(x - t) * np.cos(y), lambda t, x, y: t * np.sin(x), lambda t, x, y: t):
        assert distance(*finals(numba.njit(function), "lie", plane, phi0)) < 1e-14


def test_a_new_function_compiles_nothing_but_itself():
    finals(COMPILED)
    other = numba.njit(lambda t, x: t * x)
    other(0.0, GRID.x.copy())
    with event.install_recorder("numba:compile") as record:
        finals(other)
    assert not record.buffer


def test_it_runs_while_another_thread_holds_the_gil():
    run = fd.stepper(fd.Dirac(GRID, COMPILED), PHI0, 1e-6, "strang")
    drive = numba.njit(nogil=True)(lambda stepper, count: stepper.advance(count))
    drive(run, 1)
    worker = threading.Thread(target=drive, args=(run, 10**6))
    worker.start()
    while run.steps == 1:
        time.sleep(1e-4)
    before, _, after = run.steps, 7**400_000, run.steps  # one long operation, in which the GIL is not released
    worker.join()
    assert after > before + 100


@numba.njit
def failing(t, x):
    if t > 0.3 and x[1] < 0.1:
        raise KeyError(t)
    return np.full(x.size if t < 0.3 or x[1] < 0.2 else 3, np.nan if t > 0.3 and x[1] < 0.2 else 1.0)


@pytest.mark.parametrize(
    ("n", "error", "words"), [(64, KeyError, "0.35"), (32, ValueError, "0.35.*NaN"), (16, ValueError, "0.35.*shape")]
)
def test_a_compiled_function_that_fails_is_reported_like_a_plain_one(n, error, words):
    run = fd.stepper(fd.Dirac(fd.Grid(n), failing), noise(n), 0.1, "strang")
    with pytest.raises(error, match=words):
        run.advance(10)
    assert run.steps == 3
    assert distance(run.get_state(), fd.strang(fd.Dirac(fd.Grid(n), 1), noise(n), 0.3, 0.1).final) < 1e-14


@pytest.mark.parametrize("scheme", ["strang", "split4", "echo4"])
def test_merged_kicks_give_what_separate_ones_do(scheme):
    merged, separate = (fd.stepper(*small_problem("driven"), 0.1, scheme) for _ in range(2))
    merged.advance(10)
    for _ in range(10):
        separate.advance()
        separate.set_state(separate.get_state())
    assert distance(merged.get_state(), separate.get_state()) < 1e-13


def test_ctrl_c_reaches_a_run_with_a_slow_function():
    fd.strang(*small_problem("driven"), 0.1, 0.1)
    slow = fd.Dirac(GRID, lambda t, x: time.sleep(0.02) or x)
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        fd.strang(slow, PHI0, 1000, 0.01)
    assert caught.value.solution.steps < 100


@pytest.mark.parametrize("grid", [GRID, fd.Grid(30), fd.Grid(2**13)])
def test_a_copy_owes_the_kick_that_its_original_owes(grid):
    depth = [1.0]
    run = fd.stepper(fd.Dirac(grid, lambda t, x: depth[0] * np.sin(x)), noise(grid.n), 0.1, "strang")
    run.advance(3)
    depth[0] = 5.0
    assert np.array_equal(copy.copy(run).get_state(), run.get_state())


def test_a_failure_in_compiled_code_is_not_blamed_for_a_later_one():
    values = {}
    run = fd.stepper(fd.Dirac(GRID, lambda t, x: values["depth"] * x), PHI0, 0.1, "strang")
    with pytest.raises(ValueError, match="from Python"):
        numba.njit(lambda stepper: stepper.advance())(run)
    values["depth"] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        run.advance()


@pytest.mark.parametrize("scheme", ["lie", "strang", "split4", "echo2", "echo4"])
@pytest.mark.parametrize("sound_steps", [1, 6, 7])
def test_a_field_that_fails_leaves_the_steps_before_it_whole(scheme, sound_steps):
    """A splitting writes its spectra only in its last step, which it learns by sampling a step ahead."""
    grid, times = fd.Grid(64), []

    def field(t, x, limit=np.inf):
        if t > limit:
            raise ZeroDivisionError
        times.append(t)
        return np.sin(x + 5 * t)

    phi0 = fd.rough_data(grid, 2, seed=0)
    failing, sound = (
        fd.stepper(fd.Dirac(grid, lambda t, x, limit=limit: field(t, x, limit)), phi0, 0.125, scheme)
        for limit in (0.125 * sound_steps - 1e-9, np.inf)
    )
    with pytest.raises(ZeroDivisionError):
        failing.advance(20)
    assert len(times) == len(set(times))  # no sample is taken twice
    for _ in range(sound_steps):
        sound.advance(1)
    assert failing.steps == sound_steps
    assert np.array_equal(failing.get_state(), sound.get_state())
