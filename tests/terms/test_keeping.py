"""Users' terms in stores, pickles, sweeps and compiled code."""

import gc
import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numba
import numpy as np
import pytest
import xarray as xr

import fastdirac as fd
from tests.terms.problems import GRIDS, SIGMA, data_on, with_every_kind

GRID, EQUATION = GRIDS[1], with_every_kind(1, 2)
PHI0 = data_on(GRID, 2)


@pytest.mark.parametrize("scheme", ["strang", "rotating4"])
def test_a_store_resumes_bitwise(tmp_path, scheme):
    path = tmp_path / "run"
    fd.solve(EQUATION, PHI0, 0.25, 2**-5, scheme, output=path)
    with pytest.raises(ValueError, match=r"terms with functions.*pass them in as terms="):
        fd.resume(path, 0.5)
    fd.load(path).save(tmp_path / "copy")
    resumed = fd.resume(tmp_path / "copy", 0.5, terms=EQUATION.terms)
    assert np.array_equal(resumed.final, fd.solve(EQUATION, PHI0, 0.5, 2**-5, scheme).final)
    assert np.array_equal(xr.open_zarr(path, consolidated=False).terms_1_profile_0, EQUATION.terms[1].field.profile)
    assert not any(b"saturable" in each.read_bytes() for each in path.rglob("*") if each.is_file())


def test_other_terms_are_refused(tmp_path):
    fd.strang(EQUATION, PHI0, 0.25, 2**-5, output=tmp_path / "run")
    first, second, third, fourth = EQUATION.terms
    for terms, words in (
        ([first], "has 1 members"),
        ([replace(first, matrix=SIGMA[0]), second, third, fourth], r"terms\[0\] differs"),
        ([first, replace(second, field=2 * second.field), third, fourth], r"field of terms\[1\] differs"),
        ([first, second, third, replace(fourth, response=None)], r"terms\[3\] differs"),
        ([first, second, third, replace(fourth, strength=1)], r"field of terms\[3\] differs"),
    ):
        with pytest.raises(ValueError, match=words):
            fd.resume(tmp_path / "run", 0.5, terms=terms)


def test_terms_without_functions_need_nothing_again(tmp_path):
    terms = [fd.MatrixPotential(SIGMA[1], 0.3), fd.Nonlinearity(SIGMA[2], strength=np.cos(GRID.x))]
    equation = fd.Dirac(GRID, fd.Modulated(np.sin(GRID.x), np.cos), terms=terms)
    fd.strang(equation, PHI0, 0.25, 2**-5, output=tmp_path / "run")
    resumed, whole = fd.resume(tmp_path / "run", 0.5, potential=np.cos), fd.strang(equation, PHI0, 0.5, 2**-5)
    assert np.array_equal(resumed.final, whole.final)
    assert fd.energy(resumed.equation, PHI0, t=1) == fd.energy(equation, PHI0, t=1)


def test_a_stepper_outlives_its_equation_in_compiled_code_and_in_a_pickle():
    first, second, third, fourth = EQUATION.terms
    third, fourth = replace(third, field=of_time), replace(fourth, response=lambda d: d * d)
    equation = fd.Dirac(GRID, terms=[first, second, third, fourth])
    expected, stepper = fd.strang(equation, PHI0, 1, 0.125).final, fd.stepper(equation, PHI0, 0.125)
    del equation, fourth
    gc.collect()
    numba.njit(lambda stepper: stepper.advance(3))(stepper)
    stepper = pickle.loads(pickle.dumps(stepper))
    stepper.advance(5)
    assert np.array_equal(stepper.get_state(), expected)


def of_time(t, x):
    return t


def test_a_sweep_sees_the_values_of_each_turn_of_its_loop():
    def runs():
        for value in (0.5, 2.0):
            first, second, third, fourth = EQUATION.terms
            second = replace(second, field=fd.Modulated(1, lambda t: value * t))  # noqa: B023
            fourth = replace(fourth, response=lambda d: value * d * d)  # noqa: B023
            yield {
                "equation": fd.Dirac(GRID, terms=[first, second, third, fourth]),
                "phi0": PHI0,
                "t_end": 1,
                "dt": 0.1,
            }

    expected = [fd.solve(**run).final for run in runs()]
    assert np.array_equal([each.final for each in fd.sweep(runs())], expected)
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        assert np.array_equal([each.final for each in fd.sweep(runs(), pool)], expected)


def test_check_grid_moves_the_fields_and_the_strength():
    grid = fd.Grid(128)
    first, second, third, fourth = EQUATION.terms
    terms = [replace(first, field=np.cos(grid.x)), replace(second, field=fd.Modulated(np.sin(grid.x), np.cos))]
    terms += [replace(third, field=of_time), replace(fourth, strength=np.cos(grid.x))]
    solution = fd.strang(fd.Dirac(grid, terms=terms), np.ones((2, 128)) / 2, 0.5, 0.01, check_grid=True)
    assert 0 < solution.space_error < 1e-8
