"""The stepper inside users' compiled code."""

import gc
import threading
import time
import weakref

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError

import fastdirac as fd
from tests.support import both_equations, both_transforms, every_scheme, noise, run_python, small_problem


@numba.njit(nogil=True)
def drive(stepper, phi, count):
    stepper.set_state(phi)
    stepper.advance()
    stepper.advance(count)
    stepper.get_state(phi)
    return stepper.time(), stepper.is_finite(), stepper.steps, stepper.dt


@numba.njit
def set_potential(stepper, potential):
    stepper.set_potential(potential)


@numba.njit
def get_state(stepper, out):
    stepper.get_state(out)


@numba.njit
def create(phi, dt, scheme, length, potential, poisson, fft):
    return fd.make_stepper(phi, dt, scheme, length, potential, coupling=-1, mass=0.5, poisson=poisson, fft=fft)


@every_scheme
@both_transforms
@pytest.mark.parametrize("kind", ["given", "poisson", "driven"])
def test_same_bits_as_solve(scheme, kind, fft):
    equation, phi = small_problem(kind)
    expected = fd.solve(equation, phi, 1.25, 0.25, scheme, fft=fft).final
    run = fd.stepper(fd.Dirac(equation.grid) if kind == "given" else equation, noise(64), 0.25, scheme, fft=fft)
    if kind == "given":
        set_potential(run, equation.potential)
    assert drive(run, phi, 4) == (1.25, True, 5, 0.25)
    assert np.array_equal(phi, expected)
    assert len(drive.signatures) == 1


@every_scheme
@both_equations
@pytest.mark.parametrize(("n", "fft"), [(64, "auto"), (64, "rocket"), (21, "auto"), (120, "auto")])
def test_creation_in_compiled_code(scheme, kind, n, fft):
    grid, phi = fd.Grid(n, 0, 5), noise(n)
    potential = np.cos(grid.x) if kind == "given" else None
    equation = fd.Dirac(grid, potential, 0.5, -1) if kind == "given" else fd.DiracPoisson(grid, 0.5, -1)
    for maker in (create, create.py_func):
        run = maker(phi, 0.01, scheme, 5.0, potential, kind == "poisson", fft)
        run.advance(3)
        assert np.array_equal(run.get_state(), fd.solve(equation, phi, 0.03, 0.01, scheme, fft=fft).final)


@pytest.mark.slow
def test_prange_over_made_and_given_steppers():
    @numba.njit(parallel=True)
    def ensemble(phi, masses, given):
        finals = np.empty((len(masses), 2, 64), np.complex128)
        for j in numba.prange(len(masses)):
            run = fd.make_stepper(phi, 0.01, scheme="strang", potential=2, mass=masses[j])
            run.advance(50)
            run.get_state(finals[j])
            given[np.int64(j)].advance(50)
        return finals

    grid, phi, masses = fd.Grid(64), noise(64).real, np.linspace(0, 2, 8)
    given = numba.typed.List([fd.stepper(fd.Dirac(grid, 2, mass), phi, 0.01, "strang") for mass in masses])
    for final, run, mass in zip(ensemble(phi, masses, given), given, masses, strict=True):
        expected = fd.strang(fd.Dirac(grid, 2, mass), phi, 0.5, 0.01).final
        assert np.array_equal(final, expected)
        assert np.array_equal(run.get_state(), expected)


def test_the_gil_is_released():
    """The main thread sees the state change while one compiled call is under way."""
    equation, phi = small_problem(n=4096)
    run = fd.stepper(equation, phi, 1e-4)
    drive(run, phi, 0)
    worker, seen = threading.Thread(target=drive, args=(run, phi, 5000)), set()
    worker.start()
    while worker.is_alive():
        seen.add(run._memory[::97].tobytes())
        time.sleep(1e-3)
    assert len(seen) > 5


def test_a_list_keeps_a_driven_stepper_alive():
    held = numba.typed.List([fd.stepper(*small_problem("driven"), 0.1)])
    gc.collect()
    held[0].advance(10)
    assert np.array_equal(held[0].get_state(), fd.solve(*small_problem("driven"), 1, 0.1).final)


@pytest.mark.parametrize(
    ("misuse", "words"),
    [
        (lambda run: drive(run, noise(65), 1), r"phi has shape \(2, 65\) but the stepper needs \(2, 64\)"),
        (lambda run: drive(run, noise(64) * np.nan, 1), "NaN"),
        (lambda run: drive(run, noise(64), -1), "count of at least 0"),
        (lambda run: set_potential(run, np.ones(2)), r"shape \(2,\)"),
        (lambda run: set_potential(run, np.full(64, np.nan)), "NaN"),
        (lambda _: create(noise(3), 0.1, "lie", 1.0, None, False, "auto"), "at least 4"),
        (lambda _: create(noise(64).T.copy(), 0.1, "lie", 1.0, None, False, "auto"), r"shape \(2, n\)"),
        (lambda _: create(noise(8), 0.0, "lie", 1.0, None, False, "auto"), "dt"),
        (lambda _: create(noise(8), 0.1, "lie", -1.0, None, False, "auto"), "length"),
        (lambda _: create(noise(8), 0.1, "rk4", 1.0, None, False, "auto"), "unknown scheme"),
        (lambda _: create(noise(8), 0.1, "lie", 1.0, None, False, "simd"), "power of two"),
        (lambda _: create(noise(8), 0.1, "lie", 1.0, None, False, "fftw"), "unknown fft"),
        (lambda _: create(noise(8), 0.1, "lie", 1.0, np.ones(8), True, "auto"), "its own potential"),
        (lambda _: drive(fd.stepper(fd.Dirac(fd.Grid(8), lambda t, x: 1j), noise(8), 1), noise(8), 1), "t = 0.5"),
    ],
)
def test_errors_in_compiled_code(misuse, words):
    with pytest.raises(ValueError, match=words):
        misuse(fd.stepper(*small_problem(), 0.1))


def test_get_state_never_writes_out_of_bounds():
    run, guarded = fd.stepper(*small_problem(), 0.1), np.zeros((4, 130), complex)
    for view in (guarded[1:3, :63], guarded[1:2, :64], guarded[:3, :64]):
        with pytest.raises(ValueError, match="out has shape"):
            get_state(run, view)
    assert not guarded.any()
    get_state(run, guarded[1:3, 2::2])
    assert np.array_equal(guarded[1:3, 2::2], run.get_state())
    assert np.count_nonzero(guarded) == 128


def test_wrong_types_are_refused_at_compile_time():
    run = fd.stepper(*small_problem(), 0.1)
    with pytest.raises(TypingError, match="writable complex128"):
        get_state(run, np.empty((2, 64)))
    with pytest.raises(TypingError, match="real array"):
        set_potential(run, np.ones(64, complex))


def test_a_misspelt_constant_scheme():
    with pytest.raises(ValueError, match="Did you mean 'strang'"):
        numba.njit(lambda phi: fd.make_stepper(phi, 0.1, "strange"))(noise(8))


@pytest.mark.slow
def test_advance_allocates_nothing_and_memory_stays_flat():
    code = """
        import resource
        from numba.core.runtime import rtsys
        from tests.steppers.test_embedding import *

        @numba.njit
        def repeat(stepper, calls):
            for _ in range(calls):
                stepper.advance(2)

        def allocations(stepper, calls):
            before = rtsys.get_allocation_stats().alloc
            repeat(stepper, calls)
            return rtsys.get_allocation_stats().alloc - before

        for scheme in fd.SCHEMES:
            for kind in ("given", "poisson"):
                for n in (64, 30):
                    run = fd.stepper(*small_problem(kind, n), 1e-6, scheme)
                    repeat(run, 0)
                    assert allocations(run, 10) == allocations(run, 0) > 0  # entering from Python counts
        for n in (64, 30):
            run = fd.stepper(*small_problem(n=n), 1e-6)
            before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            repeat(run, 500_000)
            assert run.steps == 10**6
            assert resource.getrusage(resource.RUSAGE_SELF).ru_maxrss < 1.005 * before
    """
    run_python("-c", code, NUMBA_NRT_STATS=1)


def test_a_refusal_that_compiled_code_catches_leaks_no_array():
    @numba.njit
    def refusals(stepper, state, field):
        count = 0
        for attempt in range(30):
            try:
                if attempt % 3 == 0:
                    stepper.set_state(state)
                elif attempt % 3 == 1:
                    stepper.get_state(state)
                else:
                    stepper.set_potential(field)
            except Exception:
                count += 1
        return count

    run, state, field = fd.stepper(*small_problem(), 0.1), noise(65), np.full(64, np.nan)
    held = [weakref.ref(array) for array in (run._memory, state, field)]
    assert refusals(run, state, field) == 30
    del run, state, field
    gc.collect()
    assert [reference() for reference in held] == [None] * 3
