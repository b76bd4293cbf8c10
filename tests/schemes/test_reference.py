"""The transcription's closed forms against quadrature of their definitions."""

import numpy as np
import pytest

from tests.reference import BETA, Paper, integral
from tests.support import both_equations, distance

N, LENGTH, TAU = 64, 5.0, 0.3


def band_limited(seed, *shape):
    """Few enough modes that no product aliases."""
    real, imag = np.random.default_rng(seed).normal(size=(2, *shape, N))
    return np.fft.ifft((real + 1j * imag) * (abs(np.fft.fftfreq(N, 1 / N)) <= 5)) * N / 10


@both_equations
def test_the_three_integrals(kind):
    paper = Paper(N, LENGTH, band_limited(0).real if kind == "given" else None, 0.7, -1.3, TAU)
    phi = band_limited(1, 2)
    forces = {paper.I1: lambda f: paper.m * BETA @ f, paper.I2: lambda f: paper.V(f) * f, paper.I3: paper.F}
    for closed_form, force in forces.items():
        expected = integral(lambda rho, force=force: paper.transport(rho, force(paper.transport(-rho, phi))), TAU)
        assert distance(closed_form(phi), expected) < 1e-13


@pytest.mark.parametrize("s", [+1, -1])
def test_the_double_integral(s):
    paper, a, b = Paper(N, LENGTH, None, 1, 1, TAU), band_limited(2), band_limited(3)

    def shifted(f, rho):
        return paper.apply(np.exp(2 * s * rho * paper.dx), f)

    expected = integral(lambda rho: shifted(a, rho) * integral(lambda sigma: shifted(b, sigma), rho), TAU)
    assert distance(paper.D(s, a, b), expected) < 1e-13
