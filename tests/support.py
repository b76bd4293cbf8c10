"""What many tests need."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

import fastdirac as fd

ROOT = Path(__file__).parent.parent
KINDS = ("given", "poisson")
STRENGTH = 0  # for sweeps that change a module

every_scheme = pytest.mark.parametrize("scheme", fd.SCHEMES)
both_equations = pytest.mark.parametrize("kind", KINDS)
sound_runs = pytest.mark.filterwarnings("error::fastdirac.AccuracyWarning")
both_transforms = pytest.mark.parametrize("fft", ["simd", "rocket"])


def angle(grid):
    return 2 * np.pi * (grid.x - grid.start) / grid.length


def moving_potential(t, x):
    return np.sin(x - 2 * t) * (1 + t)


def make_equation(kind, grid, mass=1.0, coupling=1.0):
    if kind == "poisson":
        return fd.DiracPoisson(grid, mass, coupling)
    return fd.Dirac(grid, moving_potential if kind == "driven" else 2 * np.sin(angle(grid)), mass, coupling)


def smooth_data(grid):
    x = angle(grid)
    return np.array([np.exp(np.sin(x) + 1j * x) / 3, (np.cos(2 * x) + 0.5j) / 2])


def noise(n, seed=0):
    """Data with a mean, whose spectrum is flat up to the Nyquist mode."""
    real, imag = np.random.default_rng(seed).uniform(-0.4, 0.6, (2, 2, n))
    return real + 1j * imag


def small_problem(kind="given", n=64):
    grid = fd.Grid(n)
    return make_equation(kind, grid), smooth_data(grid)


def distance(phi, expected):
    return np.abs(phi - expected).max() / np.abs(expected).max()


def fitted_order(dts, errors):
    return np.polyfit(np.log(dts), np.log(errors), 1)[0]


def dts_for(scheme, coarsest=2**-7):
    """Three steps in the asymptotic range, and above rounding."""
    of_order_four = 2 if scheme == "rotating4" else 8  # its error has a large term of order five
    return coarsest * {1: 1 / 4, 2: 1, 4: of_order_four}[fd.SCHEMES[scheme].order] / np.array([1, 2, 4])


def environment(**changes):
    return {**os.environ, "PYTHONPATH": str(ROOT), **{name: str(value) for name, value in changes.items()}}


def run_python(*arguments, cwd=ROOT, **changes):
    """Run Python in a new process; fail unless it exits with 0; return what it printed."""
    command = [sys.executable, *(textwrap.dedent(str(argument)) for argument in arguments)]
    done = subprocess.run(command, cwd=cwd, env=environment(**changes), capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, f"exit status {done.returncode}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def all_terms(kind, grid, scheme=None, components=None):
    """An equation with every term that the scheme serves. ``kind`` is "given", "poisson" or "driven"."""
    points = [getattr(grid, name) for name in "xyz"[: len(grid.shape)]]
    directions = 3 if components == 4 else len(points)

    def field(size, shift):
        def function(t, x, y=0.0, z=0.0):
            return size * np.sin(x + shift - 2 * t) * np.cos(y + shift + np.sin(z)) + size / 4

        if kind == "driven":
            return function if points[1:] else lambda t, x: function(t, x)
        return function(0, *points)

    vector = (field(0.8, 2), field(-0.6, 4), field(0.5, 5))[:directions]
    terms = {
        "potential": field(1, 0),
        "scalar_potential": field(0.7, 1),
        "vector_potential": vector if directions > 1 else vector[0],
        "absorption": field(0.5, 3),
        "c": 1.3,
        "density_coupling": 0.6,
        "current_coupling": -0.9,
        "power": 3,  # so that g|g|^(κ−1) is smooth
    }
    for name in (*(fd.SCHEMES[scheme].refuses if scheme else ()), *["absorption"] * (kind == "poisson")):
        terms.pop(name, None)
    return (fd.DiracPoisson if kind == "poisson" else fd.Dirac)(
        grid, mass=0.8, coupling=-1.2, components=components, **terms
    )


def box_of(nx, ny, nz):
    return fd.Grid3D(fd.Grid(nx), fd.Grid(ny), fd.Grid(nz))


def cube(n, half):
    return fd.Grid3D(*[fd.Grid(n, -half, half)] * 3)


def smooth_spinor(grid):
    """With four components, on any grid over [0, 2π)."""
    x, y, z = (getattr(grid, name, 0.3) for name in "xyz")
    parts = np.exp(np.sin(x) + 1j * y) / 3, (np.cos(x - z) + 0.5j) / 2, np.sin(y + z) / 3, np.exp(1j * (z - x)) / 4
    return np.array([np.broadcast_to(part, grid.shape) for part in parts], complex)


def random_matrix(random, size, is_hermitian=True):
    """Its norm is 1."""
    matrix = random.normal(size=(size, size, 2)) @ [1, 1j]
    matrix = matrix + matrix.conj().T if is_hermitian else matrix
    return matrix / np.linalg.norm(matrix, 2)
