"""Compilation and caching, as users' programs meet them."""

import gc
import shutil

import numba
import numpy as np
import pytest
from numba.core import event

import fastdirac as fd
from fastdirac.lanes.fields import Field
from fastdirac.lanes.kernel import Kernel
from fastdirac.lanes.memory import whole
from fastdirac.lanes.tracing import traced
from tests.support import KINDS, ROOT, make_equation, noise, run_python


@traced
def _copy_block(memory):
    field = memory.part(Field, 0, 16)
    field[0] = field[2]


@numba.njit
def read_past_the_end(memory):
    _copy_block(whole(memory))


def copy_package(folder):
    shutil.copytree(ROOT / "fastdirac", folder / "fastdirac", ignore=shutil.ignore_patterns("__pycache__"))


def test_import_compiles_nothing():
    code = """
        import gc, sys
        from numba.core import event
        with event.install_recorder("numba:compile") as record:
            import fastdirac
        assert not record.buffer
        assert not any(k.address for k in gc.get_objects() if type(k) is fastdirac.lanes.kernel.Kernel)
        assert not {"matplotlib", "zarr", "xarray", "distributed"} & set(sys.modules)
    """
    run_python("-c", code)


@pytest.mark.slow
def test_parameters_and_input_forms_add_no_compilation():
    def sweep(count):
        for j in range(count):
            for scheme in fd.SCHEMES:
                for kind in KINDS:
                    n = 64 + 16 * j
                    phi = (noise(n), np.asfortranarray(noise(n)), noise(n).real.astype(">f4"), noise(n).tolist())[j % 4]
                    fd.solve(make_equation(kind, fd.Grid(n), j, j / 7), phi, 2e-3, 1e-3 / (1 + j), scheme)

    sweep(4)  # each transform once: 64 is a power of two, 80 has a factor of 5, and 112 goes to rocket-fft
    with event.install_recorder("numba:compiler_lock") as record:
        sweep(20)
    assert not record.buffer
    assert all(len(k.dispatcher.signatures) == 1 for k in gc.get_objects() if type(k) is Kernel and k.address)


USER = """
import sys
import numba
import numpy as np
import fastdirac as fd

@numba.njit(cache=True)
def drive(stepper):
    stepper.advance(1)
    return stepper.get_state()[0, 0]

@numba.njit(cache=True)
def create(phi):
    return drive(fd.make_stepper(phi, 0.1, "lie", mass=0.0))

@numba.njit(cache=True)
def inner(phi):
    return fd.blocks.nonlinearity(phi)[0, 0]

@numba.njit(cache=True)
def outer(phi):
    return inner(phi)

phi = np.array([np.ones(8), np.zeros(8)], complex)
for name in sys.argv[1:]:
    function = globals()[name]
    value = function(fd.make_stepper(phi, 0.1, "lie", mass=0.0) if name == "drive" else phi)
    g = value.real if name in ("inner", "outer") else -np.angle(value) / 0.1
    print(round(g, 9), len(function.stats.cache_hits))
"""


@pytest.mark.slow
def test_a_cached_caller_hits_its_cache_and_never_runs_old_kernels(tmp_path):
    copy_package(tmp_path)
    (tmp_path / "user.py").write_text(USER)

    def run(*names):
        """For each function: the g that it met, and whether it came from the cache."""
        output = run_python("user.py", *names, cwd=tmp_path, PYTHONPATH=tmp_path, NUMBA_CACHE_DIR=tmp_path / "cache")
        return [(float(g), hit == "1") for g, hit in map(str.split, output.splitlines())]

    assert run("drive", "inner") == [(1, False), (1, False)]
    assert run("outer", "create") == [(1, False), (1, False)]  # built on callees that come from the cache
    assert run("outer", "create", "drive") == [(1, True), (1, True), (1, True)]
    formulas = tmp_path / "fastdirac/physics/algebra.py"
    formulas.write_text(formulas.read_text().replace("return a.real * b.real +", "return 2 * a.real * b.real +"))
    assert run("outer", "create", "drive")[:2] == [(2, False), (2, False)]
    assert run("drive") == [(2, True)]


@pytest.mark.slow
def test_no_writable_cache_and_a_fastmath_first_caller(tmp_path):
    copy_package(tmp_path)
    for package in list(tmp_path.rglob("__init__.py")):
        (package.parent / "__pycache__").touch()  # a file in the way stops even root
    (blocked := tmp_path / "file").touch()
    code = """
        import numba, numpy as np, pytest, fastdirac as fd

        @numba.njit(fastmath=True)
        def finite_after(phi, steps):
            stepper = fd.make_stepper(phi, 1.0, "fd1")
            stepper.advance(steps)
            return stepper.is_finite()

        phi = np.array([np.full(64, 3), np.zeros(64)], complex)
        assert finite_after(phi, 1) and not finite_after(phi, 20)
        with pytest.raises(ValueError, match="NaN"):
            finite_after(phi * np.nan, 0)
        with pytest.raises(fd.BlowUpError):
            fd.fd1(fd.Dirac(fd.Grid(64)), phi, 20, 1)
        assert fd.fd1(fd.Dirac(fd.Grid(64)), phi, 0.1, 0.01).status == "finished"
    """
    folders = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], blocked / "folder")
    run_python("-c", code, cwd=tmp_path, PYTHONPATH=tmp_path, **folders)
    assert not list(tmp_path.rglob("*.nbc"))
