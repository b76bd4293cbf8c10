"""Orders, exact solutions and conservation laws."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import fastdirac as fd
from tests.reference import ALPHA, Paper
from tests.support import (
    both_equations,
    both_transforms,
    distance,
    dts_for,
    every_scheme,
    fitted_order,
    make_equation,
    moving_potential,
    noise,
    small_problem,
)


def assert_order(scheme, equation, phi0, exact, fft="auto", t_start=0, coarsest=2**-7):
    dts = dts_for(scheme, coarsest)
    finals = [fd.solve(equation, phi0, t_start + 1, dt, scheme, fft=fft, t_start=t_start).final for dt in dts]
    errors = [np.linalg.norm(final - exact) for final in finals]
    assert fitted_order(dts, errors) == pytest.approx(fd.SCHEMES[scheme].order, abs=0.15)


@cache
def by_dop853(kind):
    equation, phi0 = small_problem(kind)
    paper = Paper(64, 2 * np.pi, None if kind == "poisson" else equation.potential, 1, 1, None)

    def derivative(t, y):
        phi = y.reshape(2, -1)
        if kind == "driven":
            paper.potential = moving_potential(t, equation.grid.x)
        return (-ALPHA @ paper.apply(paper.dx, phi) - 1j * paper.full_force(phi)).ravel()

    return solve_ivp(derivative, (0.5, 1.5), phi0.ravel(), "DOP853", rtol=1e-13, atol=1e-14).y[:, -1].reshape(2, -1)


@every_scheme
@both_transforms
@pytest.mark.parametrize("kind", ["given", "poisson", "driven"])
def test_order_on_smooth_data(scheme, kind, fft):
    assert_order(scheme, *small_problem(kind), by_dop853(kind), fft, t_start=0.5)


@every_scheme
def test_potential_of_time_alone_is_a_phase(scheme):
    grid, phi0, exact = plane_wave("given", 0)
    equation = fd.Dirac(grid, lambda t, x: np.cos(3 * t))
    assert_order(scheme, equation, phi0, exact * np.exp(-1j * np.sin(3) / 3))


def plane_wave(kind, potential):
    """With effective mass M, an eigenvector (ω + M, k) of norm² A has g = AM/ω; and M = m + λg."""
    grid, k, effective = fd.Grid(64), 2, 1.5
    omega = np.hypot(k, effective)
    spinor = np.array([omega + effective, k])
    phi0 = np.outer(spinor / np.linalg.norm(spinor), np.exp(1j * k * grid.x)) * np.sqrt(0.5 * omega / effective)
    return grid, phi0, phi0 * np.exp(-1j * (omega + (potential if kind == "given" else 0)))


@every_scheme
@both_equations
def test_nonlinear_plane_wave(scheme, kind):
    grid, phi0, exact = plane_wave(kind, 0.4)
    assert_order(scheme, fd.Dirac(grid, 0.4) if kind == "given" else fd.DiracPoisson(grid), phi0, exact)


@every_scheme
@pytest.mark.parametrize("sign", [+1, -1])
def test_moving_solitary_wave(scheme, sign):
    equation = fd.Dirac(fd.Grid(1024, -48, 48), coupling=-sign)
    phi0, exact = (fd.soliton(equation, sign * 0.8, velocity=0.4, center=-1, t=t) for t in (0, 1))
    assert_order(scheme, equation, phi0, exact, coarsest=2**-6)


@pytest.mark.parametrize("scheme", ["lie", "strang", "split4", "echo2", "echo4"])
@pytest.mark.parametrize("kind", ["given", "poisson", "driven"])
@both_transforms
def test_splitting_keeps_the_charge(scheme, kind, fft):
    charge = fd.solve(make_equation(kind, fd.Grid(256)), noise(256), 10, 0.1, scheme, fft=fft, save_at=10).charge()
    assert distance(charge, charge[0]) < 1e-12


@both_equations
@pytest.mark.parametrize(
    ("theta", "r", "slopes"),
    [
        (2.4, 2, {"uli1": 0.93, "lie": 0.6, "ei1": 0.05, "fd1": 0.02}),
        (2.2, 1, {"uli2": 1.77, "strang": 1.27, "ei2": 0.7, "fd2": 0.47}),
        (1.4, 1, {"uli2": 1, "strang": 0.59, "ei2": 0, "fd2": 0.1}),
    ],
)
def test_low_regularity_orders(kind, theta, r, slopes):
    """The slopes are those of a NumPy transcription at n = 2¹⁵; uli2's at θ = 1.4 is the paper's first order."""
    grid = fd.Grid(2**13)
    dts, phi0 = 2.0 ** -np.arange(4, 9), fd.rough_data(grid, theta, seed=0)
    study = fd.convergence(
        make_equation(kind, grid), phi0, 1, dts, slopes, r=r, reference_scheme="strang", reference_dt=2**-12
    )
    assert study.orders == pytest.approx(slopes, abs=0.15)


@both_equations
@pytest.mark.parametrize(("mass", "coupling", "length", "mean"), [(1, 1, 2 * np.pi, 0), (0.6, -1.4, 9, 0.3 - 0.2j)])
def test_picard2_loses_no_derivative(kind, mass, coupling, length, mean):
    grid = fd.Grid(2**12, 0, length)
    phi0 = fd.rough_data(grid, 1.4, seed=1, max_mode=grid.n // 4 - 1) + mean
    equation = make_equation(kind, grid, mass, coupling)
    orders = fd.convergence(equation, phi0, 1, 2.0 ** -np.arange(4, 8), ["picard2", "uli2"], reference_dt=2**-11).orders
    assert orders["picard2"] >= 1.9
    assert orders["uli2"] < 1.5


def test_picard2_stays_second_order_at_small_steps_with_room_for_its_products():
    grid = fd.Grid(256)
    phi0 = fd.rough_data(grid, 1.4, seed=0, max_mode=grid.n // 8 - 1)
    study = fd.convergence(make_equation("given", grid), phi0, 1, 2.0 ** -np.arange(8, 12), "picard2")
    assert study.orders["picard2"] == pytest.approx(2, abs=0.15)


@every_scheme
@both_equations
@given(phase=st.floats(-4, 4), cells=st.integers(-200, 200), n=st.sampled_from([7, 30, 64, 128]))
def test_phase_and_translation_symmetry(scheme, kind, phase, cells, n):
    equation, phi0 = make_equation(kind, fd.Grid(n)), noise(n)
    moved = fd.Dirac(equation.grid, np.roll(equation.potential, cells)) if kind == "given" else equation
    final = fd.solve(equation, phi0, 0.06, 0.02, scheme).final
    turned = fd.solve(moved, np.exp(1j * phase) * np.roll(phi0, cells, axis=1), 0.06, 0.02, scheme).final
    assert distance(turned, np.exp(1j * phase) * np.roll(final, cells, axis=1)) < 1e-13
