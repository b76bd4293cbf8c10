"""Steppers with the general equation's terms, on the line and in the plane."""

import copy
import pickle
from dataclasses import replace

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError

import fastdirac as fd
from fastdirac.engine.team import advance_together
from tests.support import all_terms, distance, noise

LINE, PLANE = fd.Grid(64), fd.Grid2D(fd.Grid(8, 0, 3), fd.Grid(64))
both_grids = pytest.mark.parametrize("grid", [LINE, PLANE], ids=["line", "plane"])


def noise_on(grid):
    return noise(np.prod(grid.shape)).reshape(2, *grid.shape)


@both_grids
@pytest.mark.parametrize("scheme", ["strang", "split4", "ei2", "echo2", "echo4"])
@pytest.mark.parametrize("kind", ["given", "poisson", "driven"])
def test_calls_looks_and_copies_do_not_change_the_bits(grid, scheme, kind):
    equation, phi0 = all_terms(kind, grid), noise_on(grid)
    run = fd.stepper(equation, phi0, 0.01, scheme, t_start=1)
    for count in (1, 3):
        run.advance(count)
        run.get_state()
    twins = [copy.copy(run), run] if kind == "driven" else [pickle.loads(pickle.dumps(run)), run]
    for twin in twins:
        twin.advance(5)
        assert np.array_equal(twin.get_state(), fd.solve(equation, phi0, 1.09, 0.01, scheme, t_start=1).final)


@pytest.mark.parametrize(
    ("grid", "scheme"),
    [
        (fd.Grid(2**15), "uli2"),
        (fd.Grid(2**15), "split4"),
        (fd.Grid(2**15), "echo2"),
        (fd.Grid2D(fd.Grid(32), fd.Grid(256)), "echo4"),
        (fd.Grid2D(fd.Grid(32), fd.Grid(256)), "strang"),
        (fd.Grid2D(fd.Grid(15), fd.Grid(200)), "ei2"),
    ],
)
@pytest.mark.parametrize("kind", ["given", "poisson", "driven"])
def test_threads_give_the_same_bits_and_see_the_same(grid, scheme, kind):
    alone, together = (fd.stepper(all_terms(kind, grid, scheme), noise_on(grid), 1e-4, scheme) for _ in range(2))
    for run in (alone, together):
        run._engine.start_diagnostics(None)
    alone.advance(9)
    assert advance_together(together._memory, 1, 3)
    assert advance_together(together._memory, 8, 2)
    assert np.array_equal(alone.get_state(), together.get_state())
    assert alone._engine.checkpoint().diagnostics == together._engine.checkpoint().diagnostics


@numba.njit
def set_and_advance(stepper, potential, scalar, vector):
    stepper.advance(2)
    before = stepper.get_state()
    stepper.set_potential(potential)
    stepper.set_scalar_potential(scalar)
    stepper.set_vector_potential(vector)
    after = stepper.get_state()
    stepper.advance(3)
    return before, after


@pytest.mark.parametrize(("grid", "scheme"), [(LINE, "uli2"), (LINE, "strang"), (PLANE, "strang")])
@pytest.mark.parametrize("drive", [set_and_advance, set_and_advance.py_func], ids=["compiled", "python"])
def test_new_fields_act_from_now_on(grid, scheme, drive):
    equation, zeros = all_terms("given", grid, scheme), np.zeros(grid.shape)
    blank = {"potential": 0, "scalar_potential": zeros, "vector_potential": zeros if grid is LINE else (zeros, 0)}
    run = fd.stepper(replace(equation, **blank), noise_on(grid), 0.01, scheme)
    before, after = drive(run, equation.potential, equation.scalar_potential, equation.vector_potential)
    assert distance(after, before) < 1e-14
    assert distance(run.get_state(), fd.solve(equation, before, 0.03, 0.01, scheme).final) < 1e-14


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({}, "no scalar_potential.*an array.*zeros"),
        ({"scalar_potential": 2}, "an array"),
        ({"scalar_potential": lambda t, x: x}, r"S\(t, x\)"),
    ],
)
def test_only_an_array_can_be_replaced(terms, words):
    run = fd.stepper(fd.Dirac(LINE, **terms), noise(64), 0.1, "lie")
    for drive in (set_and_advance, set_and_advance.py_func):
        with pytest.raises(ValueError, match=words):
            drive(run, 0, 1.0, 1.0)


def test_dirac_poisson_can_set_a_potential_that_it_was_given():
    run = fd.stepper(fd.DiracPoisson(LINE, potential=np.zeros(64)), noise(64), 0.01, "picard2")
    run.set_potential(np.sin(LINE.x))
    run.advance(3)
    expected = fd.picard2(fd.DiracPoisson(LINE, potential=np.sin(LINE.x)), noise(64), 0.03, 0.01).final
    assert np.array_equal(run.get_state(), expected)


def test_a_bad_field_in_the_plane_changes_nothing():
    equation = all_terms("given", PLANE)
    run = fd.stepper(equation, noise_on(PLANE), 0.01, "strang")
    compiled = numba.njit(lambda stepper, vector: stepper.set_vector_potential(vector))
    for setter in (compiled, compiled.py_func):
        with pytest.raises(ValueError, match="NaN"):
            setter(run, (np.ones((8, 64)), np.full((8, 64), np.nan)))
        with pytest.raises(ValueError, match=r"\(64, 8\)"):
            setter(run, (np.ones((8, 1)), np.ones((64, 8))))
    with pytest.raises(TypingError, match=r"shape \(nx, ny\)"):
        compiled(run, (np.ones(8), 0.0))
    run.advance(2)
    assert np.array_equal(run.get_state(), fd.strang(equation, noise_on(PLANE), 0.02, 0.01).final)


@both_grids
@pytest.mark.slow
def test_making_a_stepper_with_every_term_in_compiled_code(grid):
    @numba.njit
    def make(phi, length, potential, scalar, vector, absorption, power):
        return fd.make_stepper(
            phi, 0.01, length=length, potential=potential, mass=0.8, coupling=-1.2, scalar_potential=scalar,
            vector_potential=vector, absorption=absorption, c=1.3, density_coupling=0.6, current_coupling=-0.9,
            power=power,
        )  # fmt: skip

    e, length = all_terms("given", grid), 2 * np.pi if grid is LINE else (3.0, 2 * np.pi)
    arguments = noise_on(grid), length, e.potential, e.scalar_potential, e.vector_potential, e.absorption
    for maker in (make, make.py_func):
        run = maker(*arguments, 3.0)
        run.advance(3)
        assert np.array_equal(run.get_state(), fd.solve(e, noise_on(grid), 0.03, 0.01).final)
        with pytest.raises(ValueError, match="power"):
            maker(*arguments, 0.0)


def test_a_refusal_in_compiled_code():
    make = numba.njit(lambda phi, power: fd.make_stepper(phi, 0.1, "uli2", power=power))
    assert make(noise(64), 1.0).scheme == "uli2"
    with pytest.raises(ValueError, match=r"uli2 cannot.*power=1.*can are lie"):
        make(noise(64), 2.0)


def test_the_default_scheme_follows_the_value_of_the_power():
    make = numba.njit(lambda phi, power: fd.make_stepper(phi, 0.1, power=power, dealias=None))
    for maker in (make, make.py_func):
        assert [maker(noise(64), power).scheme for power in (1.0, 2.0)] == ["uli2", "strang"]


def test_arguments_of_the_wrong_kind_are_named():
    make = numba.njit(lambda phi, length, potential: fd.make_stepper(phi, 0.1, "strang", length, potential))
    with pytest.raises(TypingError, match="potential must be a real"):
        make(noise(64), 1.0, np.ones(64, complex))
    for grid, lengths in ((LINE, (1.0, 2.0)), (PLANE, (1.0, 2.0, 3.0))):
        for maker, error in ((make, TypingError), (make.py_func, TypeError)):
            with pytest.raises(error, match="length must be a number or"):
                maker(noise_on(grid), lengths, None)
