"""Stores of the general equation, on the line and in the plane."""

import pickle

import numpy as np
import pytest
import xarray as xr

import fastdirac as fd
from fastdirac.physics.terms.keywords import LABELS, Numbers
from fastdirac.storage.record import read_record, write_record
from tests.memory import memory_usage
from tests.storage.support import assert_same
from tests.support import all_terms, noise

LINE, PLANE = fd.Grid(64), fd.Grid2D(fd.Grid(6, -1, 2), fd.Grid(10, 3, 7))
both_grids = pytest.mark.parametrize("grid", [LINE, PLANE], ids=["line", "plane"])


def data(grid):
    return noise(np.prod(grid.shape)).reshape(2, *grid.shape)


def stop_early(equation, path, scheme="strang"):
    """Write half of a run, and return the whole."""
    arguments = equation, data(equation.grid), 0.04, 0.005, scheme
    fd.solve(*arguments, save_at=4, output=path, callback=lambda t, phi: t > 0.015)
    assert fd.load(path).steps == 4
    return fd.solve(*arguments, save_at=4)


def assert_same_term(value, expected):
    assert type(value) is type(expected)
    if isinstance(expected, tuple):
        for pair in zip(value, expected, strict=True):
            assert_same_term(*pair)
    else:
        assert value is expected or np.array_equal(value, expected)


def assert_same_equation(equation, expected):
    assert (type(equation), equation.grid) == (type(expected), expected.grid)
    for name in (*LABELS, *Numbers._fields):
        assert_same_term(getattr(equation, name), getattr(expected, name))


@both_grids
@pytest.mark.parametrize(
    ("kind", "scheme"),
    [
        ("poisson", "strang"),
        *((kind, name) for kind in ("given", "driven") for name in ("strang", "split4", "ei2", "echo4")),
    ],
)
def test_a_run_with_all_terms_resumes_to_the_same_bits(grid, kind, scheme, path):
    equation = all_terms(kind, grid, scheme)
    expected = stop_early(equation, path, scheme)
    functions = {name: getattr(equation, name) for name in LABELS if kind == "driven" and getattr(equation, name)}
    assert_same(fd.resume(path, **functions), expected)
    loaded = fd.load(path, **functions)
    assert_same_equation(loaded.equation, equation)
    assert np.array_equal(loaded.energy(), expected.energy())
    xr.testing.assert_identical(xr.open_zarr(path).load(), expected.to_xarray())


def test_each_term_comes_back_as_what_it_was(path):
    terms = {"scalar_potential": np.zeros(PLANE.shape), "vector_potential": (-PLANE.y, 0.25), "absorption": PLANE.x**2}
    equation = fd.Dirac(PLANE, 0.5, c=1.3, density_coupling=0.6, current_coupling=-0.9, power=3, **terms)
    expected = stop_early(equation, path)
    assert_same(fd.resume(path), expected)
    assert_same_equation(fd.load(path).equation, equation)
    assert {name for name in (*LABELS, "vector_potential_y") if (path / "checkpoint" / name).exists()} == set(terms)


def test_an_absent_term_takes_no_array(path):
    stop_early(fd.Dirac(PLANE), path)
    assert set(xr.open_zarr(path).data_vars) == {"phi", "potential", "step"}  # V is always shown
    assert_same_equation(fd.load(path).equation, fd.Dirac(PLANE))


def test_the_missing_functions_are_named(path):
    equation = all_terms("driven", LINE)
    stop_early(equation, path)
    given = {"potential": equation.potential, "vector_potential": equation.vector_potential}
    with pytest.raises(ValueError, match=r"as scalar_potential= and absorption= when you call load or resume$"):
        fd.resume(path, **given)
    with pytest.raises(ValueError, match="as scalar_potential="):
        fd.load(path, **given).energy()
    with pytest.raises(ValueError, match="as potential="):
        pickle.loads(pickle.dumps(fd.load(path))).energy()
    with pytest.raises(ValueError, match="absorption= takes the function"):
        fd.load(path, absorption=0.5)
    with pytest.raises(TypeError, match=r"'absorbtion'.*absorption"):
        fd.resume(path, absorbtion=equation.absorption)


def along_x(t, x, y):
    return np.sin(y - 9 * t)


def both(t, x, y):
    return along_x(t, x, y), t * x


@pytest.mark.parametrize(
    ("vector", "wrong"),
    [
        (both, [(along_x, 0), (0, 0)]),
        ((along_x, PLANE.x), [both, along_x, (along_x, 0), (along_x, along_x), (PLANE.x, along_x)]),
        ((0, along_x), [(1e-20, along_x)]),
    ],
)
def test_a_driven_vector_potential_is_passed_again_as_it_was(vector, wrong, path):
    expected = stop_early(fd.Dirac(PLANE, vector_potential=vector), path)
    for other in (None, *wrong):
        with pytest.raises(ValueError, match="vector_potential="):
            fd.resume(path, vector_potential=other)
    assert_same(fd.resume(path, vector_potential=vector), expected)


def test_a_term_of_a_later_release_is_not_dropped(finished):
    record = read_record(finished)
    write_record(finished, record._replace(description={**record.description, "torsion_kind": "static"}))
    with pytest.raises(fd.StoreError, match=r"newer fastdirac.*torsion"):
        fd.load(finished)


@pytest.mark.filterwarnings("ignore:Consolidated metadata is currently not part")
def test_xarray_and_netcdf_have_the_axes_of_the_plane(path, tmp_path):
    equation = fd.Dirac(PLANE, vector_potential=(-PLANE.y, PLANE.x))
    expected = stop_early(equation, path)
    dataset = fd.resume(path).to_xarray()
    assert dataset.phi.dims == ("t", "component", "x", "y")
    assert xr.open_zarr(path).phi.sel(t=0.04, component=2, x=0.5, y=3).values == expected.final[1, 3, 0]
    assert (dataset.vector_potential == -dataset.y).all()
    assert (dataset.vector_potential_y == dataset.x).all()
    assert xr.open_datatree(path, engine="zarr")["checkpoint"].state.shape == (2, 2, 6, 10)
    dataset.assign(real=dataset.phi.real, imag=dataset.phi.imag).drop_vars("phi").to_netcdf(tmp_path / "run.nc")
    with xr.open_dataset(tmp_path / "run.nc") as file:
        assert np.array_equal(file["real"] + 1j * file["imag"], expected.phi)


@pytest.mark.parametrize("key", [np.s_[:], np.s_[::-2, 1, ..., 3], np.s_[1, :, 5], np.int64(-1), np.s_[[2, 0], 0, 1]])
def test_an_index_in_the_plane_costs_its_result_and_a_few_snapshots(key, path):
    plane = fd.Grid2D(fd.Grid(128), fd.Grid(128))
    expected = stop_early(fd.Dirac(plane), path).phi[:3]
    phi = fd.load(path).phi
    usage = memory_usage(lambda: phi[key])
    assert np.array_equal(usage.result, expected[key])
    assert usage.peak < usage.result.nbytes + 3 * expected[0].nbytes
