"""The transforms, seen through a stepper's exact state: the spectra of φ1 ± φ2."""

import numpy as np
import pytest

import fastdirac as fd
from tests.support import distance, make_equation, noise


def round_trip(phi, fft):
    run = fd.stepper(fd.Dirac(fd.Grid(phi.shape[1])), phi, 0.1, "lie", fft=fft)
    return run._engine.checkpoint().spectra, run.get_state()


@pytest.mark.parametrize("power", range(6, 21))
def test_simd_against_rocket(power):
    phi = noise(2**power) - (0.1 + 0.1j)  # without a mean, every mode counts alike
    (spectra, back), (expected, _) = round_trip(phi, "simd"), round_trip(phi, "rocket")
    assert distance(spectra, expected) < 2e-15
    assert distance(back, phi) < 3e-15


@pytest.mark.parametrize("power", range(9, 19))
def test_opposite_modes_at_every_shape(power):
    """Packed real fields need the mode −k beside each k."""
    equation, phi = make_equation("poisson", fd.Grid(2**power)), noise(2**power)
    simd, rocket = (fd.picard2(equation, phi, 0.02, 0.01, fft=fft).final for fft in ("simd", "rocket"))
    assert distance(simd, rocket) < 1e-13


@pytest.mark.parametrize("n", [*range(4, 52), 1009, 65537, 100_000])
def test_rocket_against_numpy(n):
    phi = noise(n)
    spectra, back = round_trip(phi, "rocket")
    assert distance(spectra, np.fft.fft([phi[0] + phi[1], phi[0] - phi[1]], norm="forward")) < 2e-15
    assert distance(back, phi) < 5e-15


@pytest.mark.parametrize(("n", "fft"), [(32, "rocket"), (64, "simd"), (96, "rocket"), (4096, "simd")])
def test_auto(n, fft):
    assert fd.stepper(fd.Dirac(fd.Grid(n)), noise(n), 0.1).fft == fft
