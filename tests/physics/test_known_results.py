"""Results from the textbooks, and conservation laws."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import simpson

import fastdirac as fd
from tests.oracle import SIGMA
from tests.support import all_terms, distance, fitted_order, smooth_data, sound_runs

pytestmark = sound_runs

LINE, PLANE = fd.Grid(128), fd.Grid2D(fd.Grid(64), fd.Grid(64, -np.pi, np.pi))


def data_on(grid):
    return smooth_data(grid) if grid is LINE else smooth_data(grid.along_x)[..., None] * np.exp(1j * np.sin(grid.y))


def test_sauters_step():
    """With c = 2 and m = ¼, so that mc² = 1, and the formula's lengths are x/c."""
    grid, height, width = fd.Grid(2048, -160, 160), 5, 0.8
    step = np.tanh(grid.x / width) - np.tanh((grid.x - 150) / width)
    equation = fd.Dirac(grid, height / 2 * step, mass=0.25, coupling=0, c=2)
    packet = fd.wave_packet(equation, momentum=1, width=8, center=-50)
    transmitted = grid.dx * fd.density(fd.solve(equation, packet, t_end=65).final)[grid.x > 0].sum()
    inside, a = abs(grid.k - 1) < 0.5, np.pi * width / 2
    p = 2 * grid.k[inside]
    q = np.sqrt((height - np.hypot(p, 1)) ** 2 - 1)
    shares = np.sinh(a * p) * np.sinh(a * q) / (np.sinh(a * (height + p - q) / 2) * np.sinh(a * (height - p + q) / 2))
    assert transmitted == pytest.approx(np.average(shares, weights=fd.density(np.fft.fft(packet))[inside]), rel=1e-5)


def test_jackiw_and_rebbis_levels():
    """They are the peaks in the spectrum of ⟨Φ(0), Φ(t)⟩, which a Gaussian window makes parabolas in the logarithm."""
    grid = fd.Grid(256, -16, 16)
    wall = 3 * np.tanh(grid.x) * np.tanh(16 - abs(grid.x))
    phi0 = np.outer([1, 0.3], np.exp(-((grid.x - 0.8) ** 2)))
    solution = fd.solve(fd.Dirac(grid, mass=0, coupling=0, scalar_potential=wall), phi0, 240, tol=1e-4, save_at=800)
    overlap = np.tensordot(solution.phi, phi0, 2) * np.exp(-(((solution.t - 120) / 30) ** 2))
    energies = np.linspace(-2.92, 2.92, 585)
    height = np.log(abs(np.exp(1j * np.outer(energies, solution.t)) @ overlap))
    left, middle, right = height[:-2], height[1:-1], height[2:]
    peaks = (middle > np.maximum(left, right)) & (middle > height.max() - 7)
    levels = (energies[1:-1] + 0.005 * (left - right) / (left - 2 * middle + right))[peaks]
    assert levels == pytest.approx([-np.sqrt(8), -np.sqrt(5), 0, np.sqrt(5), np.sqrt(8)], abs=1e-3)


@pytest.mark.parametrize("momentum", [1, 2])
def test_what_an_absorbing_layer_leaves(momentum):
    """Its inner edge reflects what Born's approximation says. The other end then takes that too."""
    grid = fd.Grid(1024, -100, 100)
    equation = fd.Dirac(grid, coupling=0, absorption=fd.absorbing_layer(grid, 20))
    solution = fd.solve(equation, fd.wave_packet(equation, momentum, width=10), t_end=480, save_at=[10, 220, 480])
    before, reflected, left = solution.charge()
    assert before == pytest.approx(1, abs=1e-9)
    assert reflected == pytest.approx((4 * momentum**4 * 20**2) ** -2.0, rel=0.15)
    assert left < 1e-11


def test_a_massless_packet_loses_what_the_layer_integrates_to():
    grid = fd.Grid(1024, -40, 40)
    equation = fd.Dirac(grid, mass=0, coupling=0, absorption=fd.absorbing_layer(grid, 10, 0.3), c=2)
    with pytest.warns(fd.AccuracyWarning, match="about 14 % of the charge passes"):
        solution = fd.solve(equation, fd.wave_packet(equation, 3, width=2), t_end=40)
    assert solution.charge()[-1] == pytest.approx(np.exp(-4 * 0.3 * 10 / (3 * 2)), rel=1e-4)


def test_large_c_gives_schroedingers_equation():
    """A coherent state in the well x²/2 swings without spreading. The gap to it falls as 1/c²."""
    grid, t, speeds = fd.Grid(128, -10, 10), 1.0, np.array([8, 16, 32])
    x, q, p = grid.x, np.cos(t), -np.sin(t)
    swung = np.pi**-0.25 * np.exp(-((x - q) ** 2) / 2 + 1j * (p * x - p * q / 2 - t / 2))
    gaps = []
    for c in speeds:
        equation = fd.Dirac(grid, x**2 / 2, coupling=0, c=c)
        final = fd.solve(equation, fd.wave_packet(equation, width=np.sqrt(0.5), center=1), t).final
        gaps.append(distance(final[0] * np.exp(1j * c**2 * t), swung))
    assert fitted_order(1 / speeds, gaps) == pytest.approx(2, abs=0.15)
    assert gaps[-1] < 2e-3


def written_out_energy(e, phi):
    lines = [e.grid] if phi.ndim == 2 else [e.grid.along_x, e.grid.along_y]
    ks = np.meshgrid(*(line.k for line in lines), indexing="ij")

    def form(sigma, other):
        return np.einsum("a...,ab,b...->...", phi.conj(), sigma, other).real

    rho, g = form(np.eye(2), phi), form(SIGMA[2], phi)
    total = (e.mass * e.c**2 + e.scalar_potential) * g + e.potential * rho + e.density_coupling * rho**2 / 2
    total += e.coupling * abs(g) ** (e.power + 1) / (e.power + 1)
    for axis, vector in enumerate([e.vector_potential] if phi.ndim == 2 else e.vector_potential):
        slope, j = np.fft.ifft(1j * ks[axis] * np.fft.fft(phi, axis=axis + 1), axis=axis + 1), form(SIGMA[axis], phi)
        total += form(SIGMA[axis], -1j * e.c * slope) - vector * j + e.current_coupling * j**2 / 2
    if isinstance(e, fd.DiracPoisson):
        k2 = sum(k**2 for k in ks)
        total += rho * np.fft.ifftn(np.fft.fftn(rho) / np.where(k2, k2, np.inf)).real / 2
    return total.sum() * np.prod([line.dx for line in lines])


@pytest.mark.parametrize("grid", [LINE, PLANE], ids=["line", "plane"])
@pytest.mark.parametrize("kind", ["given", "poisson"])
def test_energy_with_every_term(kind, grid):
    equation, phi0 = all_terms(kind, grid), data_on(grid)
    equation = replace(equation, absorption=0) if kind == "given" else equation
    solution = fd.solve(equation, phi0, t_end=0.5, tol=1e-8, save_at=2)
    assert solution.energy() == pytest.approx([written_out_energy(equation, phi) for phi in solution.phi], rel=1e-12)
    assert solution.energy() == pytest.approx(solution.energy()[0], rel=1e-8)
    assert distance(solution.final, phi0) > 0.1


@pytest.mark.parametrize("kind", ["given", "driven"])
def test_the_charge_changes_by_what_is_absorbed(kind):
    equation = all_terms(kind, LINE)
    solution = fd.solve(equation, smooth_data(LINE), t_end=1, tol=1e-8, save_at=100)
    gamma = np.array([equation.absorption(t, LINE.x) if kind == "driven" else equation.absorption for t in solution.t])
    lost = simpson(2 * LINE.dx * (gamma * solution.density()).sum(axis=1), x=solution.t)
    assert abs(lost) > 0.1
    assert solution.charge()[0] - solution.charge()[-1] == pytest.approx(lost, rel=1e-6)


def test_gauge_invariance():
    """Φ → e^{iχ}Φ goes with A → A + c ∂x χ and V → V − ∂t χ. Here χ = (1 + t²) sin x."""
    e, phi0 = all_terms("driven", LINE), smooth_data(LINE)
    gauged = replace(
        e,
        vector_potential=lambda t, x: e.vector_potential(t, x) + e.c * (1 + t**2) * np.cos(x),
        potential=lambda t, x: e.potential(t, x) - 2 * t * np.sin(x),
    )
    phase = np.exp(1j * np.sin(LINE.x))
    assert distance(fd.solve(gauged, phase * phi0, 1).final, phase**2 * fd.solve(e, phi0, 1).final) < 2e-6


def test_graphene_in_the_manuals_units_has_its_first_landau_level_at_36_mev_times_root_b():
    """The lowest orbital, on the sublattice that the zero mode leaves empty, swings between the levels ±1."""
    plane, tesla, hbar = fd.Grid2D(fd.Grid(128, -100, 100), fd.Grid(4, 0, 10)), 9, 0.65821
    equation = fd.Dirac(plane, mass=0, coupling=0, c=1.0, vector_potential=(0, -1.5193e-3 * tesla * plane.x))
    orbital = np.exp(-((plane.x / (25.656 / np.sqrt(tesla))) ** 2) / 2) + 0 * plane.y  # ℓ = 25.656 nm / √B
    solution = fd.solve(equation, [orbital, 0 * orbital], 20, save_at=10)
    stays = (abs(solution.phi[:, 0]) ** 2).sum(axis=(1, 2)) / (orbital**2).sum()
    assert stays == pytest.approx(np.cos(0.036282 * np.sqrt(tesla) / hbar * solution.t) ** 2, abs=3e-4)


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_honeycomb_in_the_manuals_units_has_kerrs_phase_on_each_sublattice(sign):
    plane, sizes = fd.Grid2D(fd.Grid(8), fd.Grid(8)), np.array([0.9, 0.4])[:, None, None] * np.ones((8, 8))
    equation = fd.Dirac(plane, mass=0, coupling=sign / 2, density_coupling=sign / 2)
    assert distance(fd.solve(equation, sizes, 3).final, sizes * np.exp(-3j * sign * sizes**2)) < 1e-10
