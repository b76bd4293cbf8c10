"""Stores that xarray has written to, and datasets made from solutions."""

import json

import numpy as np
import pytest
import xarray as xr
import zarr

import fastdirac as fd
from tests.storage.support import EQUATION, PHI0, assert_same, unbroken

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata is currently not part")
X = EQUATION.grid.x


def test_a_store_survives_an_append_and_keeps_it(finished):
    loaded = fd.load(finished)
    xr.Dataset({"rho": ("x", X)}, attrs={"note": "mine"}).to_zarr(finished, mode="a")
    assert_same(loaded, unbroken())
    assert_same(fd.load(finished), unbroken())
    assert_same(fd.resume(finished, t_end=2, save_at=4), unbroken(2))
    expected = unbroken(2).to_xarray().assign(rho=("x", X)).assign_attrs(note="mine")
    xr.testing.assert_identical(xr.open_zarr(finished).load(), expected)


def test_the_run_does_not_depend_on_the_coordinates_or_attributes_shown(finished):
    shown = xr.open_zarr(finished).load()
    shown = shown.assign(potential=0 * shown.potential, step=shown.step + 1).assign_coords(t=shown.t * 7, x=X - 3)
    shown.assign_attrs(mass=5, format_version=9).to_zarr(finished, mode="a")
    assert_same(fd.load(finished), unbroken())
    assert_same(fd.resume(finished, t_end=2, save_at=4), unbroken(2))
    assert xr.open_zarr(finished).t.values.tolist() == unbroken(2).t.tolist()


@pytest.mark.parametrize("dtype", [float, complex])
def test_an_extension_pads_the_users_arrays_with_nan(finished, dtype):
    xr.Dataset({"rho": (("x", "t"), np.ones((64, 5), dtype))}).to_zarr(finished, mode="a")
    fd.resume(finished, t_end=2, save_at=4)
    rho = xr.open_zarr(finished).rho.values
    assert rho.shape == (64, 9)
    assert (rho[:, :5] == 1).all()
    assert np.isnan(rho[:, 5:]).all()


@pytest.mark.parametrize("empty_chunks", [False, True])
def test_an_unfinished_store_can_be_written_back(path, empty_chunks):
    fd.solve(EQUATION, PHI0, 1, 0.125, save_at=4, output=path, callback=lambda t, phi: t > 0)
    xr.open_zarr(path).load().to_zarr(path, mode="a", write_empty_chunks=empty_chunks)
    assert fd.load(path).t.tolist() == [0, 0.25]
    assert_same(fd.resume(path), unbroken())


def test_appended_snapshots_are_neither_read_nor_overwritten(finished):
    xr.open_zarr(finished)[["phi", "step"]].isel(t=[0]).load().to_zarr(finished, append_dim="t")
    assert_same(fd.load(finished), unbroken())
    with pytest.raises(fd.StoreError, match="appended"):
        fd.resume(finished, t_end=2)
    assert np.array_equal(xr.open_zarr(finished).phi[5], PHI0)


def test_the_users_own_dataset_is_not_overwritten(path):
    unbroken().to_xarray().assign(extra=("x", X)).to_zarr(path)
    with pytest.raises(fd.StoreError, match=r"written by xarray.*not overwritten"):
        fd.solve(EQUATION, PHI0, 1, 0.5, output=path, overwrite=True)
    assert np.array_equal(xr.open_zarr(path).extra, X)


def test_the_consolidated_metadata_are_those_that_zarr_would_write(finished):
    xr.Dataset({"rho": ("x", X)}).to_zarr(finished, group="analysis/first", mode="a")
    fd.resume(finished)
    ours = zarr.open_group(finished, mode="r", use_consolidated=True).metadata.to_dict()
    zarr.consolidate_metadata(finished)
    theirs = zarr.open_group(finished, mode="r", use_consolidated=True).metadata.to_dict()
    assert json.dumps(ours, sort_keys=True) == json.dumps(theirs, sort_keys=True)
    assert np.array_equal(xr.open_datatree(finished, engine="zarr")["analysis/first"].rho, X)


def test_a_dataset_shares_no_memory_with_its_solution(path):
    solution = unbroken()
    dataset = solution.to_xarray()
    for name in ("phi", "step", "potential"):
        dataset[name] *= 2
    assert_same(solution, unbroken())
    xr.testing.assert_identical(solution.to_xarray(), unbroken().to_xarray())
