import ctypes
import os
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import fastdirac as fd
from fastdirac.basics import machine
from fastdirac.cli import main
from tests.support import run_python

V2 = "42 32 0:39 / /sys/fs/cgroup rw,relatime shared:4 - cgroup2 cgroup2 rw"
V1 = """33 32 0:30 {0} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct
35 32 0:32 {0} /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset
36 32 0:33 {0} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory"""

# /proc/self/cgroup, /proc/self/mountinfo, the files under /sys/fs/cgroup, and the limits that they set
SYSTEMS = {
    "slurm": (
        "0::/slurm/job_7/step_0",
        V2,
        {
            "slurm/memory.max": 9000,
            "slurm/job_7/memory.max": 5000,
            "slurm/job_7/cpu.max": "250000 100000",
            "slurm/job_7/step_0/memory.max": "max",
            "slurm/job_7/step_0/cpu.max": "max 100000",
            "slurm/job_8/memory.max": 1000,
        },
        (5000, 3),
    ),
    "docker": ("0::/", V2, {"memory.max": 5000, "cpu.max": "50000 100000"}, (5000, 1)),
    "slurm, version 1": (
        "4:memory:/job/step\n3:cpuset:/other\n1:cpu,cpuacct:/job\n0::/",
        V1.format("/"),
        {
            "memory/job/memory.limit_in_bytes": 2**63 - 4096,
            "memory/job/step/memory.limit_in_bytes": 5000,
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "cpu,cpuacct/job/cpu.cfs_quota_us": 200000,
            "cpu,cpuacct/job/cpu.cfs_period_us": 50000,
        },
        (5000, 4),
    ),
    "docker, version 1": (
        "4:memory:/docker/f00\n1:cpu,cpuacct:/docker/f00",
        V1.format("/docker/f00"),
        {
            "memory/memory.limit_in_bytes": 5000,
            "cpu,cpuacct/cpu.cfs_quota_us": 9900000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
        },
        (5000, 16),
    ),
    "no cgroups": ("", "", {}, (1024**2, 16)),
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_limits_of_control_groups(system, tmp_path, monkeypatch):
    groups, mounts, files, limits = SYSTEMS[system]
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(machine, "_ROOT", tmp_path)
    monkeypatch.setattr(machine, "_cpu_quota", machine._cpu_quota.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(os, "sysconf", lambda _: 1024, raising=False)
    assert (machine.memory_limit.__wrapped__(), machine.available_cores()) == limits
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    assert machine.default_threads() == (2 if system == "slurm" else limits[1])  # half a core is of no use to a team


@pytest.mark.parametrize("n", [2**44, 10**400], ids=["large", "beyond floats"])
def test_a_grid_beyond_the_memory_is_refused(n):
    with pytest.raises(ValueError, match=r"GiB of memory but there are .* GiB; use a coarser grid"):
        fd.Grid(n)
    with pytest.raises(ValueError, match="GiB of memory"):
        fd.resample([1, 2, 3, 4], n)


@pytest.mark.timeout(10)
@pytest.mark.parametrize(
    ("options", "words"),
    [("--draws 1000000000", "at most"), ("--draws 1000000000 --n 4", "at most"), (f"--n {2**44}", "there are")],
)
def test_an_experiment_beyond_the_memory_is_refused(options, words, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["paper", "--output", str(tmp_path / "results"), *options.split()])
    assert words in capsys.readouterr().err
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("argument", ["save_at", "breaks"])
@pytest.mark.parametrize("times", [range(10**10), range(10**30), np.broadcast_to(0.5, 10**12)], ids=type)
def test_endless_times_are_refused(argument, times):
    with pytest.raises(ValueError, match=rf"{argument} need .* GiB of memory but there are"):
        fd.solve(fd.Dirac(fd.Grid(8)), np.ones((2, 8)), 1, **{argument: times})


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps to the limit")
def test_runs_past_ulimit_are_refused():
    code = """
        import resource, numpy as np, pytest, fastdirac as fd
        grid, large = fd.Grid(64), fd.Grid(2**22)
        phi0, greedy = np.ones((2, 2**22), complex), fd.Dirac(grid, lambda t, x: np.ones(2**28 if t > 0.5 else 64))
        fd.strang(greedy, np.ones((2, 64)), 0.5, 0.25)
        taken = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (taken + 2**29, resource.RLIM_INFINITY))
        for call in (
            lambda: fd.solve(fd.Dirac(large), phi0, 1, 0.5),
            lambda: fd.stepper(fd.Dirac(large), phi0, 0.5),
            lambda: fd.rough_data(large, 2),
            lambda: fd.wave_packet(fd.Dirac(large)),
        ):
            with pytest.raises(ValueError, match=r"need .* GiB that ulimit -v allows"):
                call()
        with pytest.raises(MemoryError, match=r"ran out .* ulimit -v allows") as caught:
            fd.strang(greedy, np.ones((2, 64)), 1, 0.25)
        assert caught.value.solution.t_final == 0.5
    """
    run_python("-c", code)


def test_the_memory_of_windows(monkeypatch):
    def fill(status):
        assert status[0] == 64
        status[1] = 2**20
        return 1

    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill)), False)
    assert machine.memory_limit.__wrapped__() == 2**20
