"""The message for a user who waits for the compiler."""

import time

import numpy as np
import pytest

import fastdirac as fd
from fastdirac.basics import waiting
from fastdirac.engine import creation
from tests.support import run_python


@pytest.fixture
def slow_compiler(monkeypatch):
    """Each scheme's program takes three times the patience, in several compilations that each take less."""
    program_for = creation.program_for

    def slowly(*arguments):
        for _ in range(6 * (waiting.SUBJECT.get() != "its kernels")):
            with waiting.announcing_a_long_wait():
                time.sleep(0.02)
        return program_for(*arguments)

    solve()  # whatever really has to be compiled
    monkeypatch.setattr(creation, "program_for", slowly)
    monkeypatch.setattr(waiting, "PATIENCE", 0.04)
    monkeypatch.setattr(waiting, "_wait", None)


def solve(**options):
    return fd.strang(fd.Dirac(fd.Grid(64)), np.ones((2, 64)), 0.1, 0.1, **options)


@pytest.mark.parametrize(
    ("is_watched", "progress", "messages"), [(True, None, 1), (False, None, 0), (False, True, 1), (True, False, 0)]
)
def test_it_is_said_once_to_whoever_watches(slow_compiler, monkeypatch, capsys, is_watched, progress, messages):
    monkeypatch.setattr(waiting, "is_watched", lambda: is_watched)
    solve(progress=progress)
    assert capsys.readouterr().err.count("fastdirac is compiling the scheme strang") == messages


def test_a_short_wait_passes_in_silence(slow_compiler, monkeypatch, capsys):
    monkeypatch.setattr(waiting, "PATIENCE", 30)
    solve(progress=True)
    assert "compiling" not in capsys.readouterr().err


@pytest.mark.slow
def test_with_an_empty_cache(tmp_path):
    code = (
        "import sys, numpy as np, fastdirac as fd; sys.stderr = sys.stdout; fd.basics.waiting.PATIENCE = 0.2\n"
        "fd.strang(fd.Dirac(fd.Grid(64)), np.ones((2, 64)), 0.1, 0.1, progress=True)"
    )
    assert "compiling the FFT and the time loop" in run_python("-c", code, NUMBA_CACHE_DIR=str(tmp_path))
    assert "compiling" not in run_python("-c", code, NUMBA_CACHE_DIR=str(tmp_path))
