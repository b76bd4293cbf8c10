import numpy as np
import pytest

import fastdirac as fd
from tests.reference import ALPHA, Paper
from tests.support import both_equations, distance, noise, small_problem

BOX = fd.Grid(2048, -60, 60)


def test_rough_data():
    grid = fd.Grid(2**14)
    phi = fd.rough_data(grid, 2.2, seed=3)
    assert np.array_equal(phi, fd.rough_data(grid, 2.2, seed=3))
    assert not np.allclose(phi, fd.rough_data(grid, 2.2, seed=4))
    assert not np.allclose(phi[0], phi[1])
    assert np.allclose(abs(phi).max(axis=1), 1)
    assert np.allclose(phi.mean(axis=1), 0)
    k = np.arange(1, 4000)
    assert np.polyfit(np.log(k), np.log(abs(np.fft.fft(phi[0])[k])), 1)[0] == pytest.approx(-2.2, abs=0.05)
    confined = abs(np.fft.fft(fd.rough_data(grid, 1, seed=0, max_mode=10))).max(axis=0) > 1e-9
    assert sorted(grid.k[confined]) == [*range(-10, 0), *range(1, 11)]


@pytest.mark.parametrize(("mass", "coupling", "omega"), [(1, -1, 0.6), (2, 0.5, -1.7), (-1, -2, 0.8), (-1, 1, -0.5)])
@pytest.mark.parametrize("velocity", [0, -0.6])
def test_soliton_solves_the_equation(mass, coupling, omega, velocity):
    equation, h = fd.Dirac(BOX, 0.3, mass, coupling), 1e-5
    before, phi, after = (fd.soliton(equation, omega, velocity, center=59, t=2 + d) for d in (-h, 0, h))
    paper = Paper(BOX.n, BOX.length, 0.3, mass, coupling, None)
    assert (
        distance(1j * (after - before) / (2 * h), -1j * ALPHA @ paper.apply(paper.dx, phi) + paper.full_force(phi))
        < 1e-7
    )
    m, w = abs(mass), abs(omega)
    assert fd.charge(equation, phi) == pytest.approx(2 * np.sqrt(m * m - w * w) / abs(coupling * w), rel=1e-12)
    rest_energy = np.sign(omega) * 4 * m / abs(coupling) * np.arctanh(np.sqrt((m - w) / (m + w)))
    free = fd.Dirac(BOX, 0, mass, coupling)
    assert fd.energy(free, phi) == pytest.approx(rest_energy / np.sqrt(1 - velocity**2), rel=1e-12)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: fd.soliton(fd.Dirac(BOX), 0.5), "-1 < omega < 0"),
        (lambda: fd.soliton(fd.Dirac(BOX, coupling=-1), 1), "0 < omega < 1"),
        (lambda: fd.soliton(fd.Dirac(BOX, coupling=0), 0.5), "coupling"),
        (lambda: fd.soliton(fd.Dirac(BOX), -0.5, velocity=1), "speed of light"),
        (lambda: fd.soliton(fd.Dirac(BOX, BOX.x), -0.5), "constant potential"),
        (lambda: fd.soliton(fd.DiracPoisson(BOX), -0.5), "constant potential"),
        (lambda: fd.wave_packet(fd.Dirac(BOX), sign=0), "sign"),
        (lambda: fd.wave_packet(fd.Dirac(BOX), momentum=60), "more points"),
        (lambda: fd.rough_data(BOX, -1), "theta"),
        (lambda: fd.rough_data(BOX, 1, max_mode=0), "max_mode"),
        (lambda: fd.energy(*small_problem("driven")), "pass t="),
    ],
)
def test_refusals(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_a_box_or_grid_that_cuts_the_wave():
    with pytest.warns(UserWarning, match="too short"):
        fd.soliton(fd.Dirac(fd.Grid(256, -5, 5)), -0.9)
    with pytest.warns(UserWarning, match="too coarse"):
        fd.soliton(fd.Dirac(fd.Grid(64, -60, 60)), -0.5)
    assert np.isfinite(fd.soliton(fd.Dirac(fd.Grid(2**16, -2000, 2000)), -0.5)).all()


@pytest.mark.parametrize("sign", [+1, -1])
@pytest.mark.parametrize("mass", [1, 0])
def test_wave_packet(sign, mass):
    equation = fd.Dirac(BOX, mass=mass, coupling=0)
    phi = fd.wave_packet(equation, momentum=2, width=4, center=-7, sign=sign)
    paper, weights = Paper(BOX.n, BOX.length, 0, mass, 0, None), fd.density(phi) * BOX.dx
    free_dirac = -1j * ALPHA @ paper.apply(paper.dx, phi) + paper.full_force(phi)
    assert distance(free_dirac, sign * paper.apply(np.hypot(BOX.k, mass), phi)) < 1e-12
    assert weights.sum() == pytest.approx(1)
    assert (weights @ BOX.x, np.sqrt(weights @ (BOX.x + 7) ** 2)) == pytest.approx((-7, 4), abs=0.01)
    assert fd.current(phi).sum() * BOX.dx == pytest.approx(sign * 2 / np.hypot(2, mass), abs=0.01)


def test_sobolev_norm_of_one_mode():
    grid = fd.Grid(16, 0, 4)
    phi = np.outer([3, 4j], np.exp(1j * np.pi * grid.x))
    assert fd.sobolev_norm(grid, phi, r=1.5) == pytest.approx(np.sqrt(4 * 25 * (1 + np.pi**2) ** 1.5))


@both_equations
def test_energy_is_conserved(kind):
    energy = fd.split4(*small_problem(kind, 128), 1, 0.005, save_at=4).energy()
    assert distance(energy, energy[0]) < 1e-10


def test_continuity_equation():
    equation, phi0 = small_problem(n=128)
    solution = fd.split4(equation, phi0, 2e-4, 1e-4, save_at=2)
    divergence = np.fft.ifft(1j * equation.grid.k * np.fft.fft(solution.current()[1])).real
    assert distance((solution.density()[2] - solution.density()[0]) / 2e-4, -divergence) < 1e-6


def test_stacks_and_times():
    equation, stack, times = small_problem("driven")[0], np.array([noise(64, seed) for seed in range(3)]), [0, 1, 2]
    frozen = [fd.Dirac(equation.grid, equation.potential(t, equation.grid.x)) for t in times]
    assert np.allclose(fd.energy(equation, stack, times), list(map(fd.energy, frozen, stack)))
    assert np.allclose(fd.charge(equation, stack), [fd.sobolev_norm(equation.grid, phi, 0) ** 2 for phi in stack])
    assert fd.density(stack).shape == fd.current(stack).shape == (3, 64)
