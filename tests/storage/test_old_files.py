"""Stores and pickles of earlier releases."""

import os
import pickle

import numpy as np
import pytest
import xarray as xr

import fastdirac as fd
from tests.reference import Paper
from tests.storage.support import assert_same
from tests.support import ROOT, distance, noise


def paper_steps(steps):
    return Paper(12, 5.0, np.arange(12) / 10, 0.7, -1.3, 0.05).run("ei2", noise(12), steps)


def assert_right(solution, steps):
    assert distance(np.asarray(solution.phi), np.array([paper_steps(j) for j in range(0, steps + 1, 2)])) < 1e-13


def append_to(store):
    xr.Dataset({"rho": ("x", np.ones(12))}).to_zarr(store, mode="a", consolidated=False)


def test_the_store_of_format_1_opens_and_resumes(format1):
    assert fd.load(format1).t.tolist() == [0, 0.1, 0.2]
    assert_right(fd.resume(format1, t_end=0.5), 10)


def test_once_resumed_it_survives_xarray(format1):
    before = fd.load(format1)
    fd.resume(format1)
    append_to(format1)
    assert_right(fd.load(format1), 8)
    assert_right(fd.resume(format1, t_end=0.5), 10)
    assert_right(before, 4)
    assert xr.open_zarr(format1).attrs["mass"] == 0.7


def test_before_that_the_error_says_what_xarray_did(format1):
    before = fd.load(format1)
    append_to(format1)
    with pytest.raises(fd.StoreError, match=r"format 1.*xarray"):
        fd.load(format1)
    assert_right(before, 4)


def test_the_pickle_of_a_loaded_solution_opens(format1, monkeypatch):
    """It names its store by a relative path, and knows it by the time of one file."""
    monkeypatch.chdir(format1.parent)
    os.utime(format1 / "x/zarr.json", ns=(10**18, 10**18))
    solution = pickle.loads((ROOT / "tests/fixtures/release1-loaded.pickle").read_bytes())
    assert_right(solution, 4)
    fd.resume(format1)
    assert_right(solution, 4)
    assert_same(pickle.loads(pickle.dumps(solution)), solution)


def test_the_pickles_of_the_first_release_open():
    """A stepper and a solution, after four steps of the same run."""
    run, solution = pickle.loads((ROOT / "tests/fixtures/release1.pickle").read_bytes())
    run.advance(2)
    assert distance(run.get_state(), paper_steps(6)) < 1e-13
    assert distance(solution.final, paper_steps(4)) < 1e-13
    assert (solution.t.tolist(), solution.equation.mass) == ([0, 0.2], 0.7)
