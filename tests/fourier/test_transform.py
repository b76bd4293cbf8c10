"""The transforms, seen through a stepper's exact state: the spectra of φ1 ± φ2."""

import pickle

import numpy as np
import pytest

import fastdirac as fd
from fastdirac.lanes.processor import WIDTH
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


@pytest.mark.parametrize(
    ("n", "fft"),
    [(32, "rocket"), (64, "simd"), (96, "simd"), (1000, "simd"), (250, "rocket"), (112, "rocket"), (4096, "simd")],
)
def test_auto(n, fft):
    assert fd.stepper(fd.Dirac(fd.Grid(n)), noise(n), 0.1).fft == fft


SMOOTH = sorted(n for a in range(12) for b in range(7) for c in range(5) if (n := WIDTH * 2**a * 3**b * 5**c) & (n - 1))
MIXED = [n for n in SMOOTH if 64 <= n <= 1200] + [n for n in SMOOTH if 1200 < n < 400_000][::13] + [10_000, 3 * 2**16]


@pytest.mark.parametrize("n", MIXED)
def test_factors_3_and_5_against_numpy(n):
    phi = noise(n) - (0.1 + 0.1j)
    spectra, back = round_trip(phi, "simd")
    assert distance(spectra, np.fft.fft([phi[0] + phi[1], phi[0] - phi[1]], norm="forward")) < 2e-15
    assert distance(back, phi) < 4e-15
    if n < 200_000:  # the opposite modes, and the places of mode 0 and of the Nyquist mode
        equation = make_equation("poisson", fd.Grid(n))
        simd, rocket = (fd.picard2(equation, noise(n), 0.02, 0.01, fft=fft).final for fft in ("simd", "rocket"))
        assert distance(simd, rocket) < 1e-13


@pytest.mark.parametrize("shape", [(300, 200), (45, 64), (64, 120), (6, 72), (7, 80), (90, 70), (768, 96)])
def test_factors_3_and_5_in_the_plane(shape):
    plane = fd.Grid2D(*map(fd.Grid, shape))
    phi = fd.rough_data(plane, 0, seed=0)
    run = fd.stepper(fd.Dirac(plane), phi, 0.1, "lie")
    expected = np.fft.fft2([phi[0] + phi[1], phi[0] - phi[1]], norm="forward")
    assert distance(run._engine.checkpoint().spectra, expected) < 3e-15
    assert distance(run.get_state(), phi) < 4e-15


@pytest.mark.parametrize("points", [16, 24, 32, 40, 48, 72, 80, 96, 120])
def test_short_rows_in_a_box(points):
    """They are not padded, or hardly."""
    box = fd.Grid3D(fd.Grid(4), fd.Grid(6), fd.Grid(points))
    phi = fd.rough_data(box, 0, seed=0)
    run, other = (fd.stepper(fd.Dirac(box), phi, 0.1, "lie", fft=fft) for fft in ("simd", "rocket"))
    assert distance(run._engine.checkpoint().spectra, other._engine.checkpoint().spectra) < 3e-15
    assert distance(run.get_state(), phi) < 4e-15
    assert run._engine._head["columns"] * WIDTH <= 1.125 * points


@pytest.mark.parametrize("scheme", ["uli2", "ei2", "echo2"])
def test_factors_3_and_5_with_threads_pickles_and_driven_fields(scheme):
    equation, phi = make_equation("driven", fd.Grid(30_000)), noise(30_000)
    alone, together, rocket = (
        fd.stepper(equation, phi, 1e-3, scheme, **how) for how in ({}, {"threads": 2}, {"fft": "rocket"})
    )
    together.advance(12)
    together = pickle.loads(pickle.dumps(together))
    for run, steps in ((alone, 13), (together, 1), (rocket, 13)):
        run.advance(steps)
    assert np.array_equal(alone.get_state(), together.get_state())
    assert distance(alone.get_state(), rocket.get_state()) < 1e-13
