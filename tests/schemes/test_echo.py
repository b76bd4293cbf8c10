"""Echo splitting: its tables, its steps with every term, and what it gains."""

from dataclasses import replace
from functools import cache

import mpmath
import numpy as np
import pytest

import fastdirac as fd
from fastdirac.schemes import echo
from tests.lanes.test_elementary import on_lanes
from tests.oracle import SIGMA
from tests.reference import ECHO_LENGTHS, ECHO_TIMES, echo_flights, exact_echo_flights
from tests.support import all_terms, distance, noise

both_echoes = pytest.mark.parametrize("scheme", ["echo2", "echo4"])
GAUSS = 0.5 + np.array([-1, 1]) / np.sqrt(12)


def test_the_reference_has_the_published_angles_and_meets_both_conditions():
    x = np.array([0.5, 3, 40])
    two, four = (np.cumsum(echo_flights(scheme, x), axis=0)[:-1] - x / 2 for scheme in ("echo2", "echo4"))
    assert two[1] == pytest.approx([0.143934475812, 0.761869479379, 0.776083710159], abs=1e-12)
    assert four[3] == pytest.approx([0.049380653250, 0.317516247067, 0.671505167390], abs=1e-12)
    assert four[5] == pytest.approx([0.200863964632, 1.196249856297, 2.353410782249], abs=1e-12)
    assert ECHO_LENGTHS["echo4"] @ np.cos(2 * four) == pytest.approx(np.sin(x) / x, abs=1e-14)
    assert ECHO_LENGTHS["echo4"] @ np.cos(four) == pytest.approx(np.sin(x / 2) / (x / 2), abs=1e-14)


@pytest.mark.parametrize(("scheme", "number"), [("echo2", 0), ("echo2", 1), *(("echo4", j) for j in range(4))])
def test_the_tables_keep_full_precision(scheme, number):
    """Below x = 1 a sine must be right relative to its own size, since the table divides it by ω."""
    x = np.hstack([0, 1e-150, np.geomspace(1e-30, 1e6, 300), np.linspace(1, 30, 200), np.nextafter(2, 0), 2])
    turns = echo.turns2 if scheme == "echo2" else echo.turns4
    flights = on_lanes(lambda z: echo.flights(z.real, turns)[number], np.hstack([x, -x])).reshape(2, -1)
    with mpmath.workdps(700):
        exact = np.array([complex(mpmath.expj(-exact_echo_flights(scheme, each)[number])) for each in x])
    assert np.array_equal(flights[1], flights[0].conj())
    assert abs(abs(flights[0]) - 1).max() < 5e-16
    assert abs(flights[0] - exact).max() < 1e-14
    assert (abs(flights[0].imag - exact.imag) <= 4e-15 * abs(exact.imag))[x < 1].all()


def by_the_formulas(scheme, equation, phi, t, tau):
    """One step in the spinor's own components. Every flow is by diagonalisation, point by point."""
    e, grid, axes = equation, equation.grid, tuple(range(1, phi.ndim))
    points, ks = ([grid.x], [grid.k]) if phi.ndim == 2 else ([grid.x, grid.y], [grid.kx, grid.ky])
    k2, one = sum(k**2 for k in ks), np.eye(2)
    omega = e.c * np.sqrt(k2 + (e.mass * e.c) ** 2)

    def matrices(*pairs):
        return sum(np.multiply.outer(np.broadcast_to(size, grid.shape), matrix) for size, matrix in pairs)

    def times(field, spinor):
        return np.einsum("...ij,j...->i...", field, spinor)

    def mean(matrix):
        return (phi.conj() * np.tensordot(matrix, phi, 1)).sum(0).real

    def given(value, c):
        early, late = (value(t + node * tau, *points) for node in GAUSS) if callable(value) else (value, value)
        return early + (late - early) * (0.5 + c - GAUSS[0]) / (GAUSS[1] - GAUSS[0])

    def n_alpha():
        """In the plane j·σ Φ = (ρ − gβ) Φ, and the kicks take that form."""
        currents = ((mean(one), one), (-mean(SIGMA[2]), SIGMA[2])) if ks[1:] else [(mean(SIGMA[0]), SIGMA[0])]
        return e.density_coupling * matrices((mean(one), one)) + e.current_coupling * matrices(*currents)

    def n_beta():
        return matrices((e.coupling * np.sign(g := mean(SIGMA[2])) * abs(g) ** e.power, SIGMA[2]))

    def linear(c):
        own = np.fft.ifftn(np.fft.fftn(mean(one)) / np.where(k2, k2, np.inf)).real * isinstance(e, fd.DiracPoisson)
        vector = zip(e.vector_potential if ks[1:] else [e.vector_potential], SIGMA, strict=False)
        scalar = given(e.potential, c) + own - 1j * given(e.absorption, c)
        return matrices(
            (scalar, one), (given(e.scalar_potential, c), SIGMA[2]), *((-given(a, c), s) for a, s in vector)
        )

    def flow(field, fraction):
        values, vectors = np.linalg.eig(field)
        return times(vectors * np.exp(-1j * fraction * tau * values)[..., None, :] @ np.linalg.inv(vectors), phi)

    def fly(angle):
        free = matrices((e.mass * e.c**2, SIGMA[2]), *zip((e.c * k for k in ks), SIGMA, strict=False))
        spectrum, ratio = np.fft.fftn(phi, axes=axes), np.sign(tau) * np.sin(angle) / np.where(omega, omega, 1)
        return np.fft.ifftn(np.cos(angle) * spectrum - 1j * ratio * times(free, spectrum), axes=axes)

    *angles, last = echo_flights(scheme, abs(tau) * omega)
    nominal, t2 = np.diff([-0.5, *ECHO_TIMES[scheme]]), 0
    for angle, b, c, flight in zip(angles, ECHO_LENGTHS[scheme], ECHO_TIMES[scheme], nominal, strict=True):
        t1 = 0.25 if scheme == "echo2" else flight - t2
        t2, phi = b - t1, fly(angle)
        for field, fraction in ((n_alpha, t1), (n_beta, t1), (lambda c=c: linear(c), b), (n_beta, t2), (n_alpha, t2)):
            phi = flow(field(), fraction)
    return fly(last)


LINE, PLANE = fd.Grid(64), fd.Grid2D(fd.Grid(8), fd.Grid(64))


def noise_on(grid):
    return noise(np.prod(grid.shape)).reshape(2, *grid.shape)


@both_echoes
@pytest.mark.parametrize("grid", [LINE, fd.Grid(30), PLANE], ids=["simd", "rocket", "plane"])
@pytest.mark.parametrize("kind", ["given", "poisson", "driven"])
@pytest.mark.parametrize(("mass", "tau"), [(0.8, 0.7), (0, -0.4)])
def test_every_term_with_steps_far_too_long_for_the_grid(scheme, grid, kind, mass, tau):
    equation, phi = replace(all_terms(kind, grid), mass=mass), noise_on(grid)
    run = fd.stepper(equation, phi, tau, scheme, t_start=0.3)
    run.advance(2)
    for step in range(2):
        phi = by_the_formulas(scheme, equation, phi, 0.3 + step * tau, tau)
    assert distance(run.get_state(), phi) < 1e-11


@both_echoes
@pytest.mark.parametrize("grid", [LINE, PLANE], ids=["line", "plane"])
@pytest.mark.parametrize("kind", ["given", "poisson", "driven"])
def test_symmetry_in_time(scheme, grid, kind):
    equation, phi0 = all_terms(kind, grid), noise_on(grid)
    there = fd.solve(equation, phi0, 1, 0.25, scheme).final
    assert distance(there, phi0) > 0.5
    assert distance(fd.solve(equation, there, 0, 0.25, scheme, t_start=1).final, phi0) < 1e-13


@both_echoes
def test_the_free_flow_is_exact(scheme):
    phi0 = noise(64)
    final = fd.solve(fd.Dirac(LINE, coupling=0), phi0, 100, 25, scheme).final
    assert distance(final, fd.blocks.free_flow(phi0, 100)) < 1e-12


@cache
def the_papers_problem(theta):
    """The reference resolves the highest mode."""
    grid = fd.Grid(2**15)
    equation, phi0 = fd.Dirac(grid, 2 * np.sin(grid.x)), fd.rough_data(grid, theta, seed=0)
    return equation, phi0, fd.strang(equation, phi0, 1, 2**-13).final


@pytest.mark.parametrize(
    ("theta", "errors"),
    [
        (
            1.4,
            {"echo2": [1.7e-2, 2.4e-3, 3.6e-4], "echo4": [7.6e-3, 1.0e-3, 1.4e-4], "split4": [1.1e-1, 4.9e-2, 2.3e-2]},
        ),
        (
            2.2,
            {"echo2": [8.8e-4, 6.0e-5, 4.9e-6], "echo4": [1.2e-4, 7.4e-6, 6.0e-7], "split4": [2.9e-3, 5.2e-4, 1.1e-4]},
        ),
    ],
)
@pytest.mark.slow
def test_the_errors_on_the_papers_data_are_those_of_numpy(theta, errors):
    equation, phi0, exact = the_papers_problem(theta)
    study = fd.convergence(equation, phi0, 1, [1 / 16, 1 / 64, 1 / 256], errors, reference=exact)
    for scheme, expected in errors.items():
        assert study.errors[scheme] == pytest.approx(expected, rel=0.05)


def test_on_rough_data_in_the_plane_echo4_leads_and_on_a_fast_packet_split4():
    plane = fd.Grid2D(fd.Grid(128), fd.Grid(128))
    equation = fd.Dirac(plane, 2 * np.sin(plane.x) * np.cos(plane.y))
    rough = fd.convergence(equation, fd.rough_data(plane, 2.3, 0), 1, [1 / 8], ["split4", "echo4"]).errors
    assert rough["echo4"] < rough["split4"] / 7
    line = fd.Grid(1024, -16, 16)
    equation = fd.Dirac(line, np.cos(np.pi * line.x / 4), coupling=0)
    fast = fd.convergence(equation, fd.wave_packet(equation, 20), 10, [1 / 32], ["split4", "echo4"]).errors
    assert fast["echo4"] > 5 * fast["split4"]  # at steps that resolve the packet; longer ones beat against it
