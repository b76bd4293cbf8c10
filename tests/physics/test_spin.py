"""Spin, and the observables of states with four components."""

import numpy as np
import pytest

import fastdirac as fd
from tests.oracle import MATRICES, rate_of
from tests.support import all_terms, box_of, cube, distance, smooth_spinor

BOX = cube(24, 12)


def test_the_matrices_are_those_of_the_dirac_representation():
    for count in (2, 4):
        alpha, beta = fd.dirac_matrices(count)
        assert np.array_equal([*alpha, beta], MATRICES[count])
        alpha[:] = 0
    assert fd.dirac_matrices()[0].any()
    with pytest.raises(ValueError, match="components is 3; it must be 2 or 4"):
        fd.dirac_matrices(3)


@pytest.mark.parametrize("sign", [+1, -1])
@pytest.mark.parametrize("spin", [(0, 0, 1), (0, 0, -2), (1, -2, 2)])
def test_a_packet_has_its_energy_momentum_and_spin(sign, spin):
    equation = fd.Dirac(cube(32, 14), c=100)
    packet = fd.wave_packet(equation, (0.3, 0, -0.2), 1.5, (1, 2, -1), sign, spin=spin)
    assert fd.charge(equation, packet) == pytest.approx(1)
    assert distance(fd.energy_part(equation, packet, sign), packet) < 1e-14
    assert fd.mean_momentum(equation.grid, packet) == pytest.approx([0.3, 0, -0.2], abs=1e-4)
    assert fd.mean_position(equation.grid, packet) == pytest.approx([1, 2, -1], abs=1e-3)
    assert fd.mean_spin(equation.grid, packet) == pytest.approx(spin / np.linalg.norm(spin) / 2, abs=1e-4)


def test_a_boost_shortens_the_spin_across_the_momentum():
    equation = fd.Dirac(fd.Grid(1024, -200, 200), components=4)
    packets = [fd.wave_packet(equation, 0.75, 20, spin=spin) for spin in ((1, 0, 0), (0, 1, 0))]
    assert fd.mean_spin(equation.grid, packets) == pytest.approx(np.array([[0.5, 0, 0], [0, 0.4, 0]]), abs=1e-4)


def test_a_local_packet_includes_a_vector_potential_across_the_line():
    equation = fd.Dirac(fd.Grid(256, -20, 20), components=4, vector_potential=(0.3, 2, -1))
    with pytest.warns(UserWarning, match="ignores S and A"):
        fd.wave_packet(equation)
    packet = fd.wave_packet(equation, local=True, spin=(1, 1, 0))
    assert distance(fd.energy_part(equation, packet, local=True), packet) < 1e-14


@pytest.mark.parametrize("kind", ["given", "poisson"])
def test_the_energy_is_the_function_whose_gradient_is_the_equation(kind):
    box = box_of(4, 6, 8)
    terms = {name: value for name, value in vars(all_terms(kind, box)).items() if name not in ("absorption", "_model")}
    equation = (fd.DiracPoisson if kind == "poisson" else fd.Dirac)(**terms)
    phi, change = smooth_spinor(box), 1e-5 * fd.rough_data(box, 1, seed=0)
    gradient = 1j * rate_of(equation, phi)(0, phi.ravel())
    expected = 4 * np.vdot(change, gradient).real * box.dx * box.dy * box.dz
    assert fd.energy(equation, phi + change) - fd.energy(equation, phi - change) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("grid", [fd.Grid(8), fd.Grid2D(fd.Grid(6), fd.Grid(8)), box_of(5, 6, 8)], ids=type)
def test_density_and_current(grid):
    phi = fd.rough_data(grid, 1, seed=0, components=4)
    expected = [(phi.conj() * np.tensordot(alpha, phi, 1)).sum(axis=0).real for alpha in MATRICES[4][:3]]
    for options in ({}, {"grid": grid}):
        assert distance(fd.density(phi, **options), (abs(phi) ** 2).sum(axis=0)) < 1e-15
        assert distance(fd.current(phi, **options), np.array(expected)) < 1e-15
    assert fd.current([phi, phi], grid).shape == (2, 3, *grid.shape)


def test_old_shapes_keep_their_meaning_and_new_ambiguous_ones_need_the_grid():
    assert fd.density(np.ones((2, 4, 8))).shape == (4, 8)
    assert fd.density(np.ones((4, 2, 8))).shape == (4, 8)
    assert fd.density(np.ones((2, 4, 8)), fd.Grid(8)).shape == (2, 8)
    with pytest.raises(ValueError, match=r"could hold states of shape \(4, n\) or \(4, nx, ny\); pass grid="):
        fd.density(np.ones((4, 4, 8)))


LINE = fd.Grid(64, -10, 10)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fd.Dirac(BOX, components=2), "it must be 4 in three dimensions"),
        (lambda: fd.Dirac(LINE, components=4, vector_potential=LINE.x), "give a triple"),
        (lambda: fd.Dirac(BOX, vector_potential=(0, BOX.x)), "give a triple"),
        (lambda: fd.Dirac(BOX, BOX.along_z.x), r"build it from grid.x or grid.y or grid.z"),
        (lambda: fd.Dirac(box_of(4, 5, 6), np.ones((5, 4, 6))), "seems transposed"),
        (lambda: fd.solve(fd.Dirac(LINE), np.ones((4, 64)), 1), "give the equation components=4"),
        (lambda: fd.solve(fd.Dirac(BOX), np.ones((24, 24, 24, 4)), 1), "np.moveaxis"),
        (lambda: fd.wave_packet(fd.Dirac(LINE), spin=(0, 0, 1)), "has none; give the equation components=4"),
        (lambda: fd.wave_packet(fd.Dirac(BOX), spin=(0, 0, 0)), "must be a direction"),
        (lambda: fd.wave_packet(fd.Dirac(BOX), momentum=(1, 0)), "give a triple"),
        (lambda: fd.mean_spin(LINE, np.ones((2, 64))), "no spin"),
        (lambda: fd.soliton(fd.Dirac(LINE, coupling=-1, components=4), 0.8), "two components"),
        (lambda: fd.soliton(fd.Dirac(BOX, coupling=-1), 0.8), "three dimensions"),
        (lambda: fd.blocks.charge(np.ones((4, 64))), "only one dimension and two components"),
        (lambda: fd.blocks.charge(np.ones((4, 4, 4, 4))), "only one dimension"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()
