"""Chebyshev's propagator beside a step of strang, beside the trials of split4, and beside SciPy's ``expm_multiply``."""

from functools import partial

import numpy as np
import pytest
from scipy import fft
from scipy.sparse.linalg import LinearOperator, expm_multiply

import fastdirac as fd
from bench.jobs import problem, stepping
from bench.linear import PROBLEMS
from fastdirac.physics.equations import model_of
from fastdirac.physics.hamiltonian import free_frequencies
from fastdirac.schemes.series import plan_series


@pytest.mark.cases("kind,n", [("dirac", 2**10), ("dirac", 2**15), ("plane", 256), ("box", 64)], [("dirac", 64)])
def test_term(race, kind, n):
    """Over a step of strang with τ = ¼ on the same linear equation."""
    equation, phi0 = problem(kind, n)
    radius, linear = free_frequencies(model_of(equation)).max() + 2, {"coupling": 0}
    angle = max(100, 2**20 // phi0[0].size)
    advance, _ = stepping("chebyshev", kind, n, 1, angle / radius, linear)
    rival = stepping("strang", kind, n, angle, 0.25, linear)
    race("a term of the series", (advance, plan_series(angle, 1.0, 0.0).terms), {"strang": rival}, seconds=1)


@pytest.mark.cases("name", list(PROBLEMS), ["step"])
@pytest.mark.parametrize("snapshots", [1, 100])
def test_linear_against_trials(race, name, snapshots):
    call = partial(fd.solve, *PROBLEMS[name](), save_at=snapshots)
    call()
    race("the default call of a linear equation", (call, 1), {"split4": (partial(call, scheme="split4"), 1)}, least=2)


@pytest.mark.cases("name", ["barrier", "step"], ["step"])
def test_expm_multiply(race, benchmark, name):
    equation, phi0, t_end = PROBLEMS[name]()
    t_end = 1 if benchmark.disabled else t_end
    diagonal, k = equation.potential + np.array([[1], [-1]]), equation.grid.k

    def times(vector):
        phi = vector.reshape(2, -1)
        return (diagonal * phi + fft.ifft(k * fft.fft(phi[::-1]), overwrite_x=True)).ravel()

    factor, finals = -1j * t_end, []
    operator = LinearOperator(
        (phi0.size,) * 2, lambda v: factor * times(v), lambda v: -factor * times(v), dtype=complex
    )

    def peer():
        finals.append(expm_multiply(operator, phi0.ravel(), traceA=factor * diagonal.sum()))

    race("expm_multiply", (peer, 1), {"fastdirac": (lambda: fd.solve(equation, phi0, t_end), 1)}, least=2)
    assert np.abs(finals[-1] - fd.solve(equation, phi0, t_end).final.ravel()).max() < 1e-10
