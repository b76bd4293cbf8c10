"""The yardstick: the bare transforms of the fastest FFT library that can be had, each called from a compiled loop.

pyFFTW's wheel, the wheels ``ipp`` and ``mkl``, and the system's FFTW, or that at the path in ``FFTW_LIBRARY``.
"""

import ctypes
import ctypes.util
import os
import re
import tempfile
import timeit
from contextlib import suppress
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pyfftw

POINTER = ctypes.c_void_p
TRANSFORM = ctypes.CFUNCTYPE(ctypes.c_int, *[POINTER] * 4)  # a function with fewer arguments ignores the rest


class Library(NamedTuple):
    title: str  # with its version
    plan: object  # (source, target) → (function, its arguments, what must stay alive), or None for such a shape


@numba.njit
def _repeat(function, a, b, c, d, count):
    for _ in range(count):
        function(a, b, c, d)


def _file(package, pattern):
    return next((file.locate().resolve() for file in metadata.files(package) if re.match(pattern, file.name)), None)


def _address(array):
    return POINTER(array.ctypes.data)


def _fftw(path, title):
    if not path:
        return None
    library = ctypes.CDLL(str(path))
    library.fftw_plan_dft.restype = POINTER

    def plan(source, target):
        library.fftw_forget_wisdom()
        sides = (ctypes.c_int * source.ndim)(*source.shape)
        measured = library.fftw_plan_dft(source.ndim, sides, _address(source), _address(target), -1, 0)
        return library.fftw_execute, [measured], None

    version = ctypes.string_at(ctypes.addressof(ctypes.c_char.in_dll(library, "fftw_version"))).decode()
    return Library(title + version.replace("fftw-", "FFTW "), plan)


def _ipp():
    """Its dispatcher opens names with a longer version than the wheel's files have, so they get links."""
    core, version = _file("ipp", r"libippcore\.so"), metadata.version("ipp")
    folder = tempfile.TemporaryDirectory()
    wanted = set(re.findall(rb"\.so\.[0-9]+\.[0-9.]*[0-9]", _file("ipp", r"libipps\.so").read_bytes()))
    for file in core.parent.glob("libipp*.so*"):
        for name in {file.name, *(file.name.partition(".")[0] + ending.decode() for ending in wanted)}:
            Path(folder.name, name).symlink_to(file)
    ctypes.CDLL(str(Path(folder.name, core.name)), ctypes.RTLD_GLOBAL)
    ctypes.CDLL(str(Path(folder.name, core.name.replace("core", "vm"))), ctypes.RTLD_GLOBAL)
    library = ctypes.CDLL(str(Path(folder.name, core.name.replace("core", "s"))))

    def plan(source, target):
        if source.ndim > 1:  # it has no such transform in double precision
            return None
        sizes = [ctypes.c_int() for _ in range(3)]
        assert library.ippsDFTGetSize_C_64fc(source.size, 8, 0, *map(ctypes.byref, sizes)) == 0
        spec, scratch, work = (pyfftw.empty_aligned(size.value + 64, np.uint8, n=64) for size in sizes)
        assert library.ippsDFTInit_C_64fc(source.size, 8, 0, _address(spec), _address(scratch)) == 0
        arguments = [array.ctypes.data for array in (source, target, spec, work)]
        return library.ippsDFTFwd_CToC_64fc, arguments, (spec, work, folder)

    return Library(f"IPP {version}", plan)


def _mkl():
    library = ctypes.CDLL(str(_file("mkl", r"libmkl_rt\.so")))
    library.MKL_Set_Threading_Layer(1)  # sequential
    domain, placement, in_place, apart = 32, 11, 43, 44

    def plan(source, target):
        handle, sides = POINTER(), (ctypes.c_long * source.ndim)(*source.shape)
        if source.ndim == 1:
            library.DftiCreateDescriptor_d_1d(ctypes.byref(handle), domain, ctypes.c_long(source.size))
        else:
            library.DftiCreateDescriptor_d_md(ctypes.byref(handle), domain, ctypes.c_long(source.ndim), sides)
        library.DftiSetValue(handle, placement, in_place if source is target else apart)
        assert library.DftiCommitDescriptor(handle) == 0
        return library.DftiComputeForward, [handle.value, source.ctypes.data, target.ctypes.data], None

    return Library(f"MKL {metadata.version('mkl')}", plan)


@cache
def libraries():
    """By name; None for one that is absent."""
    openers = {
        "pyFFTW": lambda: _fftw(_file("pyfftw", r"libfftw3[-.]"), f"pyFFTW {pyfftw.__version__} with "),
        "FFTW": lambda: _fftw(os.environ.get("FFTW_LIBRARY") or ctypes.util.find_library("fftw3"), ""),
        "IPP": _ipp,
        "MKL": _mkl,
    }
    found = dict.fromkeys(openers)
    for name, opener in openers.items():
        with suppress(metadata.PackageNotFoundError):
            found[name] = opener()
    return found


def _checked(library, source, target):
    """A function that takes so many transforms. The time does not depend on the values, and zeros never overflow."""
    if (planned := library.plan(source, target)) is None:
        return None
    function, arguments = ctypes.cast(planned[0], TRANSFORM), [*planned[1], 0, 0, 0][:4]

    def run(count, kept=(planned, source, target)):
        _repeat(function, *arguments, count)

    source[...] = values = np.random.default_rng(0).normal(size=source.shape) * (1 + 2j)
    run(1)
    assert np.abs(target - np.fft.fftn(values)).max() < 1e-12 * np.abs(target).max(), library.title
    source[...] = target[...] = 0
    return run


@lru_cache(24)
def fastest(shape, only=None):
    """The winner's name and its function: in place or not, aligned, on one thread, of several measured plans."""
    size, runs = int(np.prod(shape)), []
    source, target = (pyfftw.empty_aligned(shape, complex, n=64) for _ in range(2))
    for name, library in libraries().items():
        tries = 2 if "FFTW" in name and size <= 2**15 else 1  # a busy machine misleads the planner
        for out in (source, target) * tries if library and only in (None, name) else ():
            if run := _checked(library, source, out):
                runs.append((name, run))
    count = max(1, 2**17 // size)
    rounds = [
        [timeit.timeit(lambda run=run: run(count), number=1) for _, run in runs]
        for _ in range(9 if size < 2**22 else 2)
    ]
    return runs[np.argmin(np.median(rounds, axis=0))]
