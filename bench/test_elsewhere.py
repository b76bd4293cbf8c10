"""A step and the start-up beside those of an earlier revision (``--against``)."""

import os
import subprocess
import tempfile
from itertools import product
from pathlib import Path

import pytest

import fastdirac as fd
from bench.elsewhere import Elsewhere
from bench.jobs import KINDS, WITH_FIXED_COST
from bench.test_process import SOLVE, python

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="module", autouse=True)
def one_core():
    """The other processes inherit it. The cores of a shared machine differ in speed from moment to moment."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    yield
    os.sched_setaffinity(0, cores)


@pytest.fixture(scope="module")
def revisions(request):
    """This one and the earlier one."""
    if not (revision := request.config.getoption("against", None)):
        pytest.skip("it needs --against REVISION")
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", revision, "fastdirac"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield (both := (Elsewhere(), Elsewhere(folder)))
        for each in both:
            each.close()


@pytest.mark.cases("kind,n", [*product(KINDS, [2**8, 2**12, 2**15]), ("plane", 256)], [("dirac", 2**8)])
@pytest.mark.parametrize("scheme", WITH_FIXED_COST)
def test_step_against_a_revision(race, revisions, scheme, kind, n):
    if kind == "plane" and "Grid2D" in fd.SCHEMES[scheme].refuses:
        pytest.skip("it works only on the line")
    if scheme not in revisions[1].schemes():
        pytest.skip("the earlier revision lacks it")
    now, then = (each.stepping(scheme, kind, n) for each in revisions)
    race("against a revision", now, {"then": then}, seconds=0.4, least=5)


@pytest.mark.parametrize("cache", ["cold", "warm"])
def test_start_against_a_revision(race, revisions, cache):
    def start(revision):
        with tempfile.TemporaryDirectory() as empty:
            fresh = {"NUMBA_CACHE_DIR": empty} if cache == "cold" else {}
            python(SOLVE, PYTHONPATH=revision.environment["PYTHONPATH"], PYTHONSAFEPATH="1", **fresh)

    now, then = revisions
    race("start against a revision", (lambda: start(now), 1), {"then": (lambda: start(then), 1)}, least=5)
