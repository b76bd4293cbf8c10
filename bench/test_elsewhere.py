"""A step compiled for AVX2 alone, and a step beside that of an earlier revision (``--against``)."""

import os
import subprocess
import tempfile
from pathlib import Path

import pytest
from numba.core.codegen import get_host_cpu_features

import fastdirac as fd
from bench import peers
from bench.elsewhere import AVX2, Elsewhere
from bench.jobs import KINDS, bare_fftw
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
def avx2():
    if "+avx2" not in get_host_cpu_features():
        pytest.skip("this processor has no AVX2")
    yield (other := Elsewhere(**AVX2))
    other.close()


@pytest.mark.cases("n", [2**8, 2**10, 2**12, 2**15, 2**18], [2**8])
@pytest.mark.parametrize("scheme", peers.SCHEMES)
def test_avx2(race, avx2, scheme, n):
    race("AVX2", avx2.stepping(scheme, "dirac", n), {"FFTW": bare_fftw(scheme, "dirac", n)}, seconds=0.7, least=5)


@pytest.mark.cases("n", [256, 1024], [64])
def test_avx2_in_the_plane(race, avx2, n):
    race("AVX2", avx2.stepping("strang", "plane", n), {"FFTW": bare_fftw("strang", "plane", n)}, seconds=1, least=5)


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


@pytest.mark.cases("n", [2**8, 2**12, 2**15], [2**8])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("scheme", fd.SCHEMES)
def test_step_against_a_revision(race, revisions, scheme, kind, n):
    now, then = (each.stepping(scheme, kind, n) for each in revisions)
    race("against a revision", now, {"then": then}, seconds=0.4, least=5)


@pytest.mark.parametrize("cache", ["cold", "warm"])
def test_start_against_a_revision(race, revisions, cache):
    def start(revision):
        with tempfile.TemporaryDirectory() as empty:
            fresh = {"NUMBA_CACHE_DIR": empty} if cache == "cold" else {}
            python(SOLVE, PYTHONPATH=revision.environment["PYTHONPATH"], PYTHONSAFEPATH="1", **fresh)

    now, then = revisions
    race(
        "start against a revision",
        (lambda: start(now), 1),
        {"then": (lambda: start(then), 1)},
        least=1 if cache == "cold" else 3,
    )
