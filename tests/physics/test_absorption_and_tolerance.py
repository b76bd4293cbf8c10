"""`tol` and the charge warning on the general equation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

import fastdirac as fd
from tests.oracle import exact_states
from tests.support import all_terms, smooth_data, sound_runs

pytestmark = sound_runs

GRID = fd.Grid(64)


@pytest.mark.parametrize("rough", [False, True], ids=["smooth", "rough"])
@pytest.mark.parametrize(("kind", "c", "t_end"), [("given", 1.3, 1), ("driven", 1.3, 1), ("poisson", 137.036, 0.004)])
def test_tol_bounds_the_true_error(kind, c, t_end, rough):
    equation = replace(all_terms(kind, GRID), c=c)
    phi0 = fd.rough_data(GRID, 1.4, seed=0) / 1.5 if rough else smooth_data(GRID)
    exact = exact_states(equation, phi0, [t_end / 3, t_end])
    for tol, r in [(1e-3, 1), (1e-7, 0)]:
        solution = fd.solve(equation, phi0, t_end, tol=tol, r=r, save_at=[t_end / 3, t_end])
        assert (fd.sobolev_norm(GRID, solution.phi - exact, r) < tol * fd.sobolev_norm(GRID, exact, r)).all()


@pytest.mark.parametrize("r", [0, 1])
def test_tol_is_met_after_the_wave_has_left(r):
    grid = fd.Grid(256, -40, 40)
    equation = fd.Dirac(grid, mass=0, coupling=0, absorption=fd.absorbing_layer(grid, 15, 3))
    phi0 = fd.wave_packet(equation, momentum=2, width=3)
    solution = fd.solve(equation, phi0, t_end=150, r=r, save_at=[30, 150])
    slope = np.fft.ifft(1j * grid.k[:, None] * np.fft.fft(np.eye(grid.n), axis=0), axis=0)
    right, left = (expm(-30 * (s * slope + np.diag(equation.absorption))) for s in (+1, -1))
    u, v = (
        np.array([np.linalg.matrix_power(flow, count) @ (phi0[0] + s * phi0[1]) for count in (1, 5)])
        for flow, s in ((right, +1), (left, -1))
    )
    gaps = fd.sobolev_norm(grid, solution.phi - np.stack([u + v, u - v], axis=1) / 2, r)
    sizes, first = fd.sobolev_norm(grid, solution.phi, r), fd.sobolev_norm(grid, phi0, r)
    assert sizes[1] < 1e-8 * first
    assert gaps[0] < 1e-6 * sizes[0]
    assert gaps[1] < 1e-12 * first


def test_rounding_in_what_is_left_does_not_stall_the_search():
    grid = fd.Grid(1024, -60, 60)
    equation = fd.Dirac(grid, mass=0, coupling=0, absorption=fd.absorbing_layer(grid, 20, 5))
    assert fd.solve(equation, fd.wave_packet(equation, momentum=2, width=4), t_end=150, save_at=10).steps < 20_000


def test_a_pole_in_time_is_blamed_on_its_term():
    equation = replace(all_terms("driven", GRID), scalar_potential=lambda t, x: 1 / (t - 1 / np.pi))
    with pytest.raises(fd.ToleranceError, match=r"the scalar_potential is singular at t = 0\.318"):
        fd.solve(equation, smooth_data(GRID), 1)


@pytest.mark.parametrize("t_end", [1, -1])
@pytest.mark.parametrize(("gamma", "integral"), [(0.7, 0.7), (-0.7, -0.7), (lambda t, x: 1 - 9 * t**2, -2)])
def test_absorption_and_gain_give_no_warning(gamma, integral, t_end):
    charge = fd.strang(fd.Dirac(GRID, coupling=0, absorption=gamma), smooth_data(GRID), t_end, 0.002).charge()
    assert charge[-1] / charge[0] == pytest.approx(np.exp(-2 * integral * t_end), rel=1e-4)


@pytest.mark.parametrize("driven", [False, True])
def test_a_run_that_explodes_despite_an_absorber_warns(driven):
    layer = fd.absorbing_layer(GRID, 1)
    equation = fd.Dirac(GRID, 5, coupling=0, absorption=(lambda t, x: layer) if driven else layer)
    with pytest.warns(fd.AccuracyWarning, match="the charge grew"):
        fd.ei1(equation, smooth_data(GRID), 3, 0.1)
