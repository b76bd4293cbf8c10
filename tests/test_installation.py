"""Other systems and other settings than the ones that the tests run with."""

from tests.support import run_python


def test_nothing_needs_posix(tmp_path):
    """The libraries are imported first, since they have their own ways on Windows. Then what it lacks is removed."""
    script = """
        import ctypes, os, signal, sys, types
        import filelock, numba.np.ufunc.parallel, numpy as np, rocket_fft, tqdm.auto, xarray, zarr
        import concurrent.futures.process, concurrent.futures.thread, logging, uuid

        calls = "fork register_at_fork sched_getaffinity sched_yield sysconf getuid geteuid getpgid killpg setsid"
        for name in [*calls.split(), "statvfs", "fdatasync", "posix_fallocate", "O_DIRECTORY"]:
            vars(os).pop(name, None)
        os.process_cpu_count = os.cpu_count
        for name in "SIGKILL SIGHUP SIGUSR1 SIGALRM alarm setitimer pthread_kill pthread_sigmask".split():
            vars(signal).pop(name, None)
        sys.modules.update(dict.fromkeys(["fcntl", "resource", "pwd", "grp", "termios"]))

        system, library = sys.platform, ctypes.CDLL
        if system != "win32":
            kernel32 = types.SimpleNamespace(SwitchToThread=library(None).sched_yield)
            ctypes.windll = types.SimpleNamespace(kernel32=kernel32)
        sys.platform, ctypes.CDLL = "win32", None
        import fastdirac as fd
        sys.platform, ctypes.CDLL = system, library

        grid = fd.Grid(4096)
        run = dict(equation=fd.Dirac(grid), phi0=fd.rough_data(grid, 5, 0), t_end=0.01, dt=1e-4, scheme="strang")
        alone, together, stored = fd.sweep([run, dict(run, threads=2), dict(run, output="run.zarr")])
        assert np.array_equal(alone.final, together.final) and np.array_equal(alone.final, fd.load("run.zarr").final)
        print(fd.resume("run.zarr", 0.02).steps)
    """
    assert run_python("-c", script, cwd=tmp_path).strip() == "200"


def test_a_disabled_jit_is_named():
    script = """
        import fastdirac as fd
        try:
            fd.solve(fd.Dirac(fd.Grid(4)), [[1] * 4] * 2, 1, 0.1)
        except RuntimeError as error:
            print(error)
    """
    assert "NUMBA_DISABLE_JIT is set" in run_python("-c", script, NUMBA_DISABLE_JIT=1)


def test_the_lowest_versions_cover_the_extras():
    pins = dict(line.split("==") for line in run_python(".ci/lowest.py").split())
    assert pins.keys() >= {"numpy", "numba", "rocket-fft", "tqdm", "matplotlib", "zarr", "filelock", "distributed"}
    assert pins["numba"] == "0.61"
