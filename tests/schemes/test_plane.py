"""The schemes in the plane, against an independent integrator and against the line."""

from functools import cache

import numpy as np
import pytest

import fastdirac as fd
from tests.oracle import exact_states
from tests.schemes.test_terms import order_of
from tests.support import all_terms, distance, noise

IN_THE_PLANE = [name for name, info in fd.SCHEMES.items() if "Grid2D" not in info.refuses]


def plane_of(nx, ny):
    return fd.Grid2D(fd.Grid(nx), fd.Grid(ny))


def smooth_data(plane):
    x, y = plane.x, plane.y
    return np.array([np.exp(np.sin(x) + 1j * y) / 3, (np.cos(x - y) + 0.5j) / 2])


@cache
def problem(kind):
    plane = plane_of(12, 16)
    equation, phi0 = all_terms(kind, plane), smooth_data(plane)
    return equation, phi0, exact_states(equation, phi0, [1.5], t_start=0.5)[0]


@pytest.mark.parametrize("scheme", IN_THE_PLANE)
@pytest.mark.parametrize("kind", ["given", "poisson", "driven"])
def test_order_with_all_terms_at_once(scheme, kind):
    assert order_of(scheme, *problem(kind), coarsest=2**-8) == pytest.approx(fd.SCHEMES[scheme].order, abs=0.15)


def test_the_current_term_alone():
    plane = plane_of(12, 16)
    equation, phi0 = fd.Dirac(plane, current_coupling=1.5), smooth_data(plane)
    exact = exact_states(equation, phi0, [1.5], t_start=0.5)[0]
    assert order_of("strang", equation, phi0, exact) == pytest.approx(2, abs=0.15)


SHAPES = [
    *[(nx, 64, "simd") for nx in (4, 8, 16, 32, 128, 512, 2048)],
    *[(4, ny, "simd") for ny in (128, 256, 1024, 8192)],
    (30, 72, "simd"),
    *[(nx, ny, "rocket") for nx, ny in [(64, 64), (5, 7), (4, 4), (16, 100), (30, 128), (33, 17), (300, 90)]],
]


@pytest.mark.parametrize(("nx", "ny", "fft"), SHAPES)
def test_a_step_at_every_shape(nx, ny, fft):
    """One step of lie on noise, written out with NumPy's transform."""
    plane, phi = fd.Grid2D(fd.Grid(nx, 0, 3), fd.Grid(ny, -1, 1)), noise(nx * ny).reshape(2, nx, ny)
    potential, tau = noise(nx * ny, seed=1)[0].real.reshape(nx, ny), 1e-3
    a, b = np.fft.fft2(np.exp(-1j * tau * potential) * phi)
    omega = np.sqrt(plane.kx**2 + plane.ky**2 + 1)
    turned = np.array([a + (plane.kx - 1j * plane.ky) * b, (plane.kx + 1j * plane.ky) * a - b])
    expected = np.fft.ifft2(np.cos(tau * omega) * np.array([a, b]) - 1j * np.sin(tau * omega) / omega * turned)
    run = fd.stepper(fd.Dirac(plane, potential, coupling=0), phi, tau, "lie", fft=fft)
    assert distance(run._engine.checkpoint().spectra[0], np.fft.fft2(phi[0] + phi[1], norm="forward")) < 2e-15
    run.advance()
    assert run.fft == fft
    assert distance(run.get_state(), expected) < 2e-14


@pytest.mark.parametrize("scheme", IN_THE_PLANE)
@pytest.mark.parametrize("axis", [0, 1])
def test_a_solution_of_the_line_along_either_axis(scheme, axis):
    """Along y, σ2 takes the place of α, so the second component turns by i."""
    line, across = fd.Grid(64), fd.Grid(4, 0, 1)
    potential, phi0 = np.sin(line.x), noise(64)
    expected = fd.solve(fd.Dirac(line, potential), phi0, 0.1, 0.01, scheme).final

    def spread(field):
        return np.repeat(np.expand_dims(field * np.array([[1], [1j**axis]]), 2 - axis), 4, 2 - axis)

    equation = fd.Dirac(fd.Grid2D(*[line, across][:: 1 - 2 * axis]), np.expand_dims(potential, 1 - axis))
    assert distance(fd.solve(equation, spread(phi0), 0.1, 0.01, scheme).final, spread(expected)) < 1e-13


@pytest.mark.parametrize("scheme", sorted(set(fd.SCHEMES) - set(IN_THE_PLANE)))
def test_the_low_regularity_schemes_say_why_not(scheme):
    plane = plane_of(8, 8)
    with pytest.raises(ValueError, match=r"characteristics.*can are lie, strang"):
        fd.solve(fd.Dirac(plane), smooth_data(plane), 1, 0.1, scheme)
