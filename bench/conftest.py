"""Timing side by side. ``--benchmark-disable`` runs every benchmark once, small."""

import time
from importlib.metadata import version
from importlib.util import find_spec

import numpy as np
import pytest

from bench.libraries import libraries
from fastdirac.basics.machine import IS_WORKER, available_cores
from fastdirac.basics.waiting import setting

SECONDS = 0.08  # for one benchmark, by default
PRECISION = 0.04  # the relative standard error at which a ratio is settled
PATIENCE = 8  # an unsettled ratio gets this many times a benchmark's seconds on top


def pytest_benchmark_update_machine_info(config, machine_info):
    packages = ("fastdirac", "numpy", "numba", "rocket-fft", "scipy", "jax", "py-pde")
    packages += ("dirac-wavepacket",) if find_spec("dirac_wavepacket") else ()
    machine_info.update(packages={name: version(name) for name in packages}, cores=available_cores())
    machine_info["libraries"] = {name: library and library.title for name, library in libraries().items()}


def pytest_addoption(parser):
    parser.addoption("--all-sizes", action="store_true", help="time a step at every power of two from 2^6 to 2^20")
    parser.addoption("--against", metavar="REVISION", help="time steps and start-up beside this git revision")


def pytest_configure(config):
    config.addinivalue_line("markers", "cases(name, full, small, all_sizes): parametrize, to suit the kind of run")


def pytest_generate_tests(metafunc):
    for mark in metafunc.definition.iter_markers("cases"):
        name, full, small = mark.args
        if metafunc.config.getoption("all_sizes", False):
            full = mark.kwargs.get("all_sizes", full)
        metafunc.parametrize(name, small if metafunc.config.getoption("benchmark_disable") else full)


@pytest.fixture(autouse=True)
def one_thread():
    """`solve` would take all cores, and its peers take one."""
    with setting(IS_WORKER, True):
        yield


@pytest.fixture
def all_cores(one_thread):
    with setting(IS_WORKER, False):
        yield


def time_of_a_unit(job):
    function, units = job
    start = time.perf_counter()
    function()
    return (time.perf_counter() - start) / units


def uncertainty(ratios):
    """The relative standard error of their median, if they are log-normal and enough to tell."""
    if len(ratios) < 3:
        return None
    return float(np.sqrt(np.pi / 2 / len(ratios)) * np.log(ratios).std(ddof=1))


def settle(ratios, job, rival, seconds):
    """Add rounds while a busy host scatters the ratios."""
    if uncertainty(ratios) is None:  # a benchmark that asks for so few rounds cannot afford more
        return
    deadline = time.perf_counter() + seconds
    while uncertainty(ratios) > PRECISION and time.perf_counter() < deadline:
        theirs = time_of_a_unit(rival)
        ratios.append(time_of_a_unit(job) / theirs)


@pytest.fixture
def race(benchmark):
    """Benchmark one job, with a round of each rival before each of its own rounds.

    A job is a function and the number of units (steps, say) that a call does. The table shows the
    time of a unit. ``extra_info["over"]`` gets, for each rival, the median ratio of neighbouring
    rounds, which a machine whose speed drifts disturbs least. ``extra_info["uncertainty"]`` gets its
    relative standard error.
    """

    def run(group, job, rivals=None, seconds=SECONDS, least=3):
        rivals, (function, units) = rivals or {}, job
        times = {name: [] for name in rivals}

        def rivals_round():
            for name, rival in rivals.items():
                times[name].append(time_of_a_unit(rival))

        start = time.perf_counter()
        rivals_round()
        function()
        rounds = int(np.clip(seconds / (time.perf_counter() - start), least, 200))
        benchmark.group = group
        benchmark.pedantic(function, setup=rivals_round, rounds=rounds)
        if benchmark.disabled:
            return
        own = benchmark.stats.stats.data
        own[:] = [duration / units for duration in own]
        ratios = {name: list(np.divide(own, theirs[1:])) for name, theirs in times.items()}
        for name, rival in rivals.items():
            settle(ratios[name], job, rival, PATIENCE * seconds)
        benchmark.extra_info["over"] = {name: float(np.median(found)) for name, found in ratios.items()}
        benchmark.extra_info["uncertainty"] = {name: uncertainty(found) for name, found in ratios.items()}

    return run
