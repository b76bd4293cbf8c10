"""Errors in space, and the warnings and checks that show them. A warning that a test does not expect fails it."""

import re
from dataclasses import replace

import numpy as np
import pytest

import fastdirac as fd
from tests.solving.test_warnings import warned_once
from tests.support import sound_runs

pytestmark = sound_runs

WIDE = fd.Grid(1024, -64, 64)
STEP = fd.Dirac(WIDE, 2 * (1 + np.tanh(WIDE.x / 0.3)), coupling=0)
PACKET = fd.wave_packet(STEP, 2, 3, -20)


@pytest.mark.parametrize("options", [{}, {"dt": 0.05, "scheme": "strang"}])
@pytest.mark.parametrize(
    "equation", [STEP, replace(STEP, potential=lambda t, x: STEP.potential)], ids=["static", "driven"]
)
def test_a_wave_that_meets_a_jump_at_the_ends(equation, options):
    warned_once(
        "reached the periodic boundary.*potential jumps.*absorbing_layer", fd.solve, equation, PACKET, 110, **options
    )
    fd.solve(equation, PACKET, 50, **options)
    fd.solve(replace(equation, absorption=fd.absorbing_layer(WIDE, 15)), PACKET, 110, **options)


def test_it_is_remembered_through_a_resume(tmp_path):
    fd.strang(STEP, PACKET, 50, 0.05, output=tmp_path / "run")
    warned_once("reached the periodic boundary", fd.resume, tmp_path / "run", 110)
    warned_once("reached the periodic boundary", fd.resume, tmp_path / "run", 110.05)


def test_in_the_plane():
    plane = fd.Grid2D(fd.Grid(64, -16, 16), fd.Grid(64, -16, 16))
    equation = fd.Dirac(plane, mass=0, coupling=0, scalar_potential=0.2 * np.tanh(plane.y))
    warned_once("scalar_potential jumps", fd.strang, equation, fd.wave_packet(equation, (0, 2), 1.5), 20, 0.1)
    fd.strang(equation, fd.wave_packet(equation, (3, 0), 1.5), 20, 0.1)


def test_rings_stay_quiet():
    fd.solve(replace(STEP, potential=0.3 * np.sin(np.pi * WIDE.x / 64)), PACKET, 300)
    fd.solve(replace(STEP, potential=0.3 * (abs(WIDE.x) < 9)), PACKET, 300, tol=1e-3)
    grid = fd.Grid(1024)
    for theta in (1.4, 2.4):
        fd.echo2(fd.Dirac(grid, 2.0 * (grid.x > np.pi)), fd.rough_data(grid, theta, 0), 1, 0.01)


def test_a_layer_that_lets_the_wave_through_is_told_its_strength():
    grid = fd.Grid(2048, -10, 10)
    equation = fd.Dirac(grid, coupling=0, c=137.036, absorption=fd.absorbing_layer(grid, 3))
    packet = fd.wave_packet(equation, 100, 0.5)
    with pytest.warns(
        fd.AccuracyWarning, match=r"about 9\d % of the charge passes through the absorbing layer"
    ) as record:
        fd.solve(equation, packet, 0.25, tol=1e-3)
    strength = float(re.search(r"strength of (\S+)", str(record[0].message))[1])
    assert (
        1e-7
        < fd.solve(replace(equation, absorption=strength * equation.absorption), packet, 0.25, tol=1e-3).charge()[-1]
        < 1e-5
    )


def test_data_at_the_edge_of_the_spectrum():
    grid = fd.Grid(256, -32, 32)
    for k in (12, -10.9):
        warned_once(
            "edge of the spectrum.*more points",
            fd.solve,
            fd.Dirac(grid, coupling=0),
            [np.exp(-(grid.x**2) / 16 + 1j * k * grid.x)] * 2,
            1,
        )


def barrier(x):
    return 5.0 * (abs(x) < 0.17)


def through(n, sample, **options):
    grid = fd.Grid(n, -64, 64)
    equation = fd.Dirac(grid, sample(grid), coupling=0)
    solution = fd.solve(equation, fd.wave_packet(equation, 0.7, 5, -25), 75, tol=1e-4, **options)
    return fd.density(solution.final)[grid.x > 0].sum() * grid.dx, solution


def test_check_grid_shows_a_coarse_barrier_and_cell_average_cures_most_of_it():
    with pytest.warns(fd.AccuracyWarning, match="half as many points.*cell_average"):
        sampled, solution = through(512, lambda grid: barrier(grid.x), check_grid=True)
    k = np.linspace(0.2, 1.2, 201)
    q = np.sqrt((np.hypot(k, 1) - 5) ** 2 - 1)  # the wavenumber inside
    exact = np.average(1 / (1 + (5 * np.sin(0.34 * q) / (k * q)) ** 2), weights=np.exp(-50 * (k - 0.7) ** 2))
    assert (sampled, exact) == pytest.approx((0.348, 0.225), abs=0.003)
    assert solution.space_error > 0.2
    assert f"{solution.space_error:.1e}" in str(solution)
    errors = abs(np.array([through(n, lambda grid: fd.cell_average(grid, barrier))[0] for n in (512, 2048)]) - exact)
    assert errors[0] < abs(sampled - exact) / 8
    assert errors[1] < errors[0] / 4


def test_check_grid_is_the_distance_of_the_two_runs(tmp_path):
    grids = fd.Grid(64, -16, 16), fd.Grid(32, -16, 16)
    fine, coarse = (fd.Dirac(grid, np.exp(-(grid.x**2)), coupling=-1) for grid in grids)
    phi0, options = fd.wave_packet(fine, 1, 1.5), {"t_end": 3, "dt": 0.05, "scheme": "strang", "save_at": 3}
    with pytest.warns(fd.AccuracyWarning, match="no longer resolves"):
        other = fd.resample(fd.solve(coarse, fd.resample(phi0, 32), **options).phi, 64)
    table = fine.potential
    for equation in (
        fine,
        replace(fine, potential=lambda t, x: table),
        replace(fine, potential=lambda t, x: np.exp(-(x**2))),
    ):
        with pytest.warns(fd.AccuracyWarning, match="half as many points"):
            solution = fd.solve(
                equation, phi0, **options, r=1, check_grid=True, output=tmp_path / "run", overwrite=True
            )
        expected = (
            fd.sobolev_norm(grids[0], other - solution.phi[:]) / fd.sobolev_norm(grids[0], solution.phi[:])
        ).max()
        assert solution.space_error == fd.load(tmp_path / "run").space_error == pytest.approx(expected, rel=1e-9)
    assert fd.resume(tmp_path / "run", 4, potential=equation.potential).space_error is None
    assert fd.solve(fine, phi0, **options).space_error is None


def test_check_grid_in_the_plane_on_a_stopped_run_and_on_an_odd_grid():
    plane = fd.Grid2D(fd.Grid(64), fd.Grid(32))
    equation, phi0 = (
        fd.Dirac(plane, np.sin(plane.x)),
        np.array([np.cos(plane.x + plane.y), 0 * plane.x + 0 * plane.y]) / 9,
    )
    assert fd.solve(equation, phi0, 1, save_at=4, check_grid=True, callback=lambda t, _: t > 0.3).space_error < 1e-8
    with pytest.raises(ValueError, match="even number"):
        fd.solve(fd.Dirac(fd.Grid(33)), np.ones((2, 33)), 1, check_grid=True)


def test_cell_averages_are_exact_means():
    grid = fd.Grid(64, -1, 1)
    overlap = np.clip(np.minimum(grid.x + grid.dx / 2, 0.3337) - np.maximum(grid.x - grid.dx / 2, -0.1), 0, None)
    assert fd.cell_average(grid, lambda x: (x > -0.1) & (x < 0.3337)) == pytest.approx(overlap / grid.dx, abs=1e-9)
    assert fd.cell_average(grid, lambda x: np.sin(np.pi * x)) == pytest.approx(
        np.sin(np.pi * grid.x) * np.sinc(grid.dx / 2), abs=1e-12
    )
    assert fd.cell_average(grid, lambda x: x > 0)[0] == pytest.approx(0.5)
    assert fd.cell_average(grid, lambda x: 3).tolist() == pytest.approx([3] * 64)
    disc = fd.cell_average(fd.Grid2D(grid, fd.Grid(32, -1, 1)), lambda x, y: x**2 + y**2 < 0.25)
    assert (disc.shape, 4 * disc.mean()) == ((64, 32), pytest.approx(np.pi / 4, rel=1e-4))
    with pytest.raises(TypeError, match=r"f\(x\)"):
        fd.cell_average(grid, lambda t, x: x)


def test_a_local_packet_has_the_energy_of_its_kinetic_momentum():
    equation = fd.Dirac(fd.Grid(256, -32, 32), coupling=0, vector_potential=4, scalar_potential=0.5)
    with pytest.warns(UserWarning, match="local=True"):
        plain = fd.wave_packet(equation, 1, 3)
    assert np.array_equal(plain, fd.wave_packet(equation, 1, 3, local=False))
    for sign in (1, -1):
        assert fd.energy(equation, fd.wave_packet(equation, 1, 3, sign=sign, local=True)) == pytest.approx(
            sign * np.hypot(1, 1.5), rel=0.01
        )
    plane = fd.Grid2D(fd.Grid(128, -24, 24), fd.Grid(128, -24, 24))
    equation = fd.Dirac(plane, coupling=0, c=2, vector_potential=(-2, lambda t, x, y: 3 + 0 * x))
    assert fd.energy(equation, fd.wave_packet(equation, (1, -1), 3, local=True), 0) == pytest.approx(
        2 * np.sqrt(6), rel=0.01
    )


@pytest.mark.parametrize("degrees", [45, 56])
@pytest.mark.slow
def test_the_manuals_estimate_for_a_layer_met_at_an_angle(degrees):
    k, width, strength = 2, 10, 1
    across, along = k * np.cos(np.radians(degrees)), k * np.sin(np.radians(degrees))
    plane = fd.Grid2D(fd.Grid(512, -100, 100), fd.Grid(4, 0, 2 * np.pi / along))
    equation = fd.Dirac(plane, mass=0, coupling=0, absorption=fd.absorbing_layer(plane, (width, 0), strength))
    wave = np.exp(-((plane.x / 20) ** 2) + 1j * (across * plane.x + along * plane.y))
    solution = fd.split4(equation, [wave, wave * np.exp(1j * np.radians(degrees))], 180 * k / across, 0.2)
    reflected = (
        (abs(np.fft.fft(solution.final, axis=1)) ** 2)[:, plane.kx[:, 0] < 0].sum() / 512 / (2 * (abs(wave) ** 2).sum())
    )
    assert 0.4 < reflected / (along * strength / (4 * across**4 * width**2)) ** 2 < 2.5
