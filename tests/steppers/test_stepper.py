"""The stepper from Python."""

import copy
import gc
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numba
import numpy as np
import pytest

import fastdirac as fd
from fastdirac.engine.team import advance_together
from fastdirac.engine.user_functions import SAMPLERS
from tests.support import (
    both_transforms,
    distance,
    dts_for,
    every_scheme,
    fitted_order,
    make_equation,
    moving_potential,
    noise,
    run_python,
    small_problem,
)

every_kind = pytest.mark.parametrize("kind", ["given", "poisson", "driven"])


@every_scheme
@every_kind
@both_transforms
def test_calls_looks_and_copies_do_not_change_the_bits(scheme, kind, fft):
    equation, phi0 = make_equation(kind, fd.Grid(128, -1, 5.3), 0.7, 1.2), noise(128)
    run = fd.stepper(equation, phi0, 0.01, scheme, fft=fft, t_start=1)
    for count in (1, 0, 3):
        run.advance(count)
        run.get_state()
    expected = fd.solve(equation, phi0, 1.09, 0.01, scheme, fft=fft, t_start=1).final
    for twin in (copy.copy(run), copy.deepcopy(run), pickle.loads(pickle.dumps(run)), run):
        twin.advance(5)
        assert np.array_equal(twin.get_state(), expected)
        assert (twin.steps, twin.time(), twin.scheme, twin.fft) == (9, 1.09, scheme, fft)
        assert twin._memory.ctypes.data % 64 == 0


@every_scheme
def test_set_state_restarts(scheme):
    equation, phi0 = small_problem()
    run = fd.stepper(equation, noise(64), 0.01, scheme)
    run.advance(3)
    run.set_state(phi0)
    run.advance(4)
    assert np.array_equal(run.get_state(), fd.solve(equation, phi0, 0.04, 0.01, scheme).final)
    assert run.time() == pytest.approx(0.07)


@every_scheme
def test_set_potential_acts_from_now_on(scheme):
    equation, phi0 = small_problem()
    run = fd.stepper(fd.Dirac(equation.grid, 5), phi0, 0.01, scheme)
    run.set_potential(equation.potential)
    run.advance(2)
    run.set_potential(equation.potential)
    run.advance(2)
    before = run.get_state()
    assert np.array_equal(before, fd.solve(equation, phi0, 0.04, 0.01, scheme).final)
    run.set_potential(3)
    assert distance(run.get_state(), before) < 1e-14
    twin = copy.deepcopy(run)
    run.advance(2)
    twin.advance(2)
    assert np.array_equal(run.get_state(), twin.get_state())


@pytest.mark.parametrize(("scheme", "node"), [("ei2", 0), ("fd2", 0), ("strang", 0.5), ("uli2", 0.5), ("picard2", 0.5)])
def test_set_potential_each_step_keeps_second_order(scheme, node):
    driven, phi0 = small_problem("driven")
    exact, errors = fd.split4(driven, phi0, 1, 0.01).final, []
    for dt in dts_for(scheme):
        run = fd.stepper(fd.Dirac(driven.grid), phi0, dt, scheme)
        for _ in range(round(1 / dt)):
            run.set_potential(moving_potential(run.time() + node * dt, driven.grid.x))
            run.advance()
        errors.append(distance(run.get_state(), exact))
    assert fitted_order(dts_for(scheme), errors) == pytest.approx(2, abs=0.15)


@every_scheme
@every_kind
def test_threads_give_the_same_bits(scheme, kind):
    equation, phi0 = make_equation(kind, fd.Grid(2**15)), noise(2**15)
    alone, together = (fd.stepper(equation, phi0, 1e-4, scheme) for _ in range(2))
    alone.advance(4)
    assert advance_together(together._memory, 1, 3)
    assert advance_together(together._memory, 3, 2)
    assert np.array_equal(alone.get_state(), together.get_state())
    assert together.steps == 4


@pytest.mark.parametrize("n", [64, 1000, 2**15])
def test_solve_with_threads(n):
    one, many = (fd.solve(*small_problem(n=n), 0.04, 1e-3, threads=threads).final for threads in (1, 64))
    assert np.array_equal(one, many)


def test_a_compiled_potential():
    equation, phi0 = small_problem("driven")
    compiled = fd.Dirac(equation.grid, numba.njit(moving_potential))
    assert distance(fd.solve(compiled, phi0, 1, 0.1).final, fd.solve(equation, phi0, 1, 0.1).final) < 1e-14


@pytest.mark.parametrize(("n", "threads"), [(64, 1), (2**15, 2)])
@pytest.mark.parametrize(
    ("bad", "error", "words"),
    [
        (np.nan, ValueError, "NaN"),
        (1j, TypeError, "complex"),
        (None, TypeError, "numbers"),
        ([1, 2], ValueError, "shape"),
    ],
)
def test_a_bad_potential_value_names_its_time_and_loses_nothing(bad, error, words, n, threads):
    grid, phi0 = fd.Grid(n), noise(n)
    run = fd.stepper(fd.Dirac(grid, lambda t, x: bad if t > 0.3 else 1), phi0, 0.1, "strang", threads=threads)
    with pytest.raises(error, match=f"t = 0.35.*{words}"):
        run.advance(10)
    assert run.steps == 3
    assert distance(run.get_state(), fd.strang(fd.Dirac(grid, 1), phi0, 0.3, 0.1).final) < 1e-13


def test_a_sampler_lives_as_long_as_its_stepper():
    run = fd.stepper(*small_problem("driven"), 0.1)
    address = run._engine._sampler.address
    assert address in SAMPLERS
    del run
    gc.collect()
    assert address not in SAMPLERS


@pytest.mark.parametrize(
    ("misuse", "error", "words"),
    [
        (lambda run: run.advance(-1), ValueError, "at least 0"),
        (lambda run: run.advance(1.5), TypeError, "integer"),
        (lambda run: run.get_state(np.empty((2, 63), complex)), ValueError, r"\(2, 63\).*\(2, 64\)"),
        (lambda run: run.get_state(np.empty((2, 64))), TypeError, "complex128"),
        (lambda run: run.set_state(np.ones((64, 2))), ValueError, "transpose"),
        (lambda run: run.set_state(np.full((2, 64), 1.7e308)), ValueError, "too large"),
        (lambda run: run.set_potential(np.ones(2)), ValueError, "64 points"),
        (lambda run: run.set_potential(np.inf), ValueError, "infinity"),
    ],
)
def test_misuse_is_refused_and_changes_nothing(misuse, error, words):
    run = fd.stepper(*small_problem(), 0.1, "ei2")
    run.advance(2)
    with pytest.raises(error, match=words):
        misuse(run)
    run.advance(2)
    assert np.array_equal(run.get_state(), fd.ei2(*small_problem(), 0.4, 0.1).final)


@pytest.mark.parametrize(("kind", "words"), [("poisson", "its own potential"), ("driven", r"V\(t, x\)")])
def test_some_potentials_cannot_be_set(kind, words):
    with pytest.raises(ValueError, match=words):
        fd.stepper(*small_problem(kind), 0.1).set_potential(1)


def solved(n):
    return fd.solve(*small_problem(n=n), 0.02, 1e-3, threads=2).final


def check_pools():
    expected = [solved(n) for n in (100, 2**15)]
    for method in {"fork", "spawn"} & set(multiprocessing.get_all_start_methods()):
        with ProcessPoolExecutor(2, multiprocessing.get_context(method)) as pool:
            assert all(map(np.array_equal, pool.map(solved, (100, 2**15)), expected))


@pytest.mark.slow
def test_threads_and_pools_touch_no_threading_layer():
    code = """
        from concurrent.futures import ThreadPoolExecutor
        from tests.steppers.test_stepper import *
        with ThreadPoolExecutor(2) as pool:
            first, second = pool.map(solved, [2**15, 2**15])
        assert np.array_equal(first, second)
        check_pools()
        with pytest.raises(ValueError, match="not initialized"):
            numba.threading_layer()
    """
    run_python("-c", code, NUMBA_THREADING_LAYER="workqueue")
