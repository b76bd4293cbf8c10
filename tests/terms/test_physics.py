"""Textbook spectra, stationary states and pairs, with users' terms."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

import fastdirac as fd
from tests.support import distance, random_matrix, sound_runs
from tests.terms.problems import ALPHA, BETA, SIGMA, SPIN, dense, twisted_bilayer

pytestmark = sound_runs
LINE = fd.Grid(256, -30, 30)


@pytest.mark.parametrize(("c", "components"), [(1, 2), (137.036, 2), (1, 4)])
def test_the_dirac_oscillator(c, components):
    """p becomes p − imωβx, and E² = m²c⁴ + 2mc²ωn."""
    grid, (alpha, beta) = fd.Grid(256, -12, 12), fd.dirac_matrices(components)
    term = fd.MatrixPotential(1j * beta @ alpha[0], c * grid.x)
    exact = np.repeat(np.sqrt(c**4 + 2 * c * c * np.arange(1, 4)), components // 2)
    with warnings.catch_warnings(action="ignore"):  # the jump at the boundary binds levels of its own
        levels = fd.levels(fd.Dirac(grid, c=c, components=components, terms=[term]), exact.mean(), 5 * components)
    assert abs(levels.energies[:, None] - exact).min(axis=0).max() < 1e-7


@pytest.mark.parametrize(("gain", "rate"), [(0.95, 0), (1.25, 0.75)])
def test_the_threshold_of_a_pt_symmetric_lattice(gain, rate):
    """With gain on one sublattice and loss on the other, E² = k² + m² − γ²."""
    term = fd.MatrixPotential(1j * SIGMA[1], gain)
    equation = fd.Dirac(fd.Grid(32), coupling=0, terms=[term])
    period = 2 * np.pi / np.sqrt(1 - 0.95**2)
    solution = fd.solve(equation, np.outer([1, 0], np.ones(32)), 2 * period, save_at=[period, 2 * period], tol=1e-8)
    first, second = fd.charge(equation, solution.phi)
    assert np.log(second / first) / (2 * period) == pytest.approx(rate, abs=1e-6)


@pytest.mark.parametrize("n", [8, 32])
def test_rashbas_splitting(n):
    """In graphene, E = ±λ ± √(k² + λ²). The matrices act on the sublattice and on the spin."""
    unitary = fd.change_of_basis([np.kron(sigma, np.eye(2)) for sigma in SIGMA[:2]])
    rashba = unitary @ (np.kron(SIGMA[0], SIGMA[1]) - np.kron(SIGMA[1], SIGMA[0])) @ unitary.conj().T
    equation = fd.Dirac(
        fd.Grid2D(fd.Grid(n), fd.Grid(n)), mass=0, components=4, terms=[fd.MatrixPotential(rashba, 0.1)]
    )
    exact = np.repeat(np.hypot(1, 0.1) + np.array([-0.1, 0.1]), 4)
    assert fd.levels(equation, near=1, count=8).energies == pytest.approx(exact, abs=1e-9)


def test_the_magic_angle():
    def nearest(strength):
        return abs(fd.levels(twisted_bilayer(strength, bloch=(0.21, 0.13)), count=2).energies).max()

    assert nearest(0.58566355838955) < 1e-4 < 1e-2 < nearest(0.45)


def test_the_iteration_finds_the_levels_of_random_matrices(monkeypatch):
    monkeypatch.setattr("fastdirac.states.levels.eigensolver._lapack_in_steps", lambda *_: np.inf)
    grid, random = fd.Grid(96, -24, 24), np.random.default_rng(0)
    well = np.exp(-(grid.x**2) / 6)
    terms = [fd.MatrixPotential(random_matrix(random, 4), field) for field in (0.1, well / 2)]
    equation = fd.Dirac(grid, -0.7 * well, coupling=0, components=4, terms=terms)
    exact = np.linalg.eigvalsh(dense(equation))
    levels = fd.levels(equation, near=0.2, count=2)
    assert levels.energies == pytest.approx(np.sort(exact[np.argsort(abs(exact - 0.2))[:2]]), abs=1e-9)


def test_a_short_box_is_named_in_a_gap_that_a_users_matrix_opens():
    grid = fd.Grid(64, -6, 6)
    mass = fd.MatrixPotential(BETA @ ALPHA[0] @ ALPHA[1] @ ALPHA[2])
    equation = fd.Dirac(grid, -0.2 * np.exp(-(grid.x**2)), mass=0, components=4, terms=[mass])
    with pytest.warns(fd.AccuracyWarning, match="box is too short"):
        fd.levels(equation, near=0.5, count=2)


@pytest.mark.slow
def test_solers_term_as_a_users_has_the_same_states_and_growth():
    keyword = fd.Dirac(LINE, coupling=-1, power=3)
    users = fd.Dirac(LINE, coupling=0, terms=[fd.Nonlinearity(SIGMA[2], lambda d: d**3, -1)])
    with pytest.raises(ValueError, match=r"does not cover terms\[0\]; give a guess"):
        fd.stationary_state(users, 0.9)
    fine = fd.Grid(512, -30, 30)
    keyword, users = replace(keyword, grid=fine), replace(users, grid=fine)
    expected = fd.stationary_state(keyword, 0.9)
    state = fd.stationary_state(users, 0.9, guess=fd.wave_packet(users, 0, 1.5))
    assert (state.charge, state.energy) == pytest.approx((expected.charge, expected.energy), rel=1e-8)
    assert fd.stability(state).growth_rate == pytest.approx(fd.stability(expected).growth_rate, rel=1e-5)
    assert fd.continuation(state, (0.85, 0.9), direction=-1).charge[-1] == pytest.approx(
        fd.stationary_state(keyword, 0.85).charge
    )
    assert fd.family(users, [0.9, 0.8], state).charge == pytest.approx(fd.family(keyword, [0.9, 0.8]).charge)


def test_the_search_covers_the_matrices_of_the_keywords():
    terms = [fd.Nonlinearity(SIGMA[2], strength=-1), fd.MatrixPotential(np.eye(2), 0.25)]
    assert fd.stationary_state(fd.Dirac(LINE, coupling=0, terms=terms), 1.05).charge == pytest.approx(1.5)


@pytest.mark.parametrize(("sign", "is_stable"), [(+1, True), (-1, False)])
def test_a_nonlinear_lattice_holds_a_wave_where_it_is_strongest(sign, is_stable):
    strength = -1 - 0.2 * sign * np.cos(2 * np.pi * LINE.x / 10)
    equation = fd.Dirac(LINE, coupling=0, terms=[fd.Nonlinearity(SIGMA[2], strength=strength)])
    state = fd.stationary_state(equation, 0.8, guess=fd.soliton(fd.Dirac(LINE, coupling=-1), 0.8))
    assert distance(fd.solve(equation, state.phi, 3, tol=1e-8).final, np.exp(-2.4j) * state.phi) < 1e-7
    assert fd.stability(state).stable == is_stable


def test_a_wave_in_a_zeeman_field(monkeypatch):
    """Σx commutes with the equation on the line, so it only shifts the frequency."""
    monkeypatch.setattr("fastdirac.states.stability.verdict._DENSE", 0)
    plain = fd.Dirac(fd.Grid(512, -30, 30), coupling=-1, power=3, components=4)
    state = fd.stationary_state(plain, 0.9)
    guess = np.tensordot(expm(-0.25j * np.pi * SPIN[1]), state.phi * np.array([1, 1, 0, 0])[:, None], 1)
    equation = replace(plain, terms=[fd.MatrixPotential(SPIN[0] + 2 * np.eye(4), -0.05)])
    shifted = fd.stationary_state(equation, 0.75, guess=guess)
    assert shifted.charge == pytest.approx(state.charge)
    assert fd.stability(shifted).growth_rate == pytest.approx(fd.stability(state).growth_rate, rel=0.02)


def test_a_vector_potential_as_a_users_term_makes_the_same_pairs():
    grid, pulse = fd.Grid(128, -20, 20), fd.Modulated(-2, np.tanh)
    keyword = fd.Dirac(grid, coupling=0, vector_potential=lambda t, x: -2 * np.tanh(t))
    users = fd.Dirac(grid, coupling=0, terms=[fd.MatrixPotential(-SIGMA[0], pulse)])
    first, second = (fd.pair_creation(each, t_start=-10, t_end=10).number[-1] for each in (keyword, users))
    assert first == pytest.approx(second, rel=1e-3)


@pytest.mark.parametrize("is_uniform", [True, False])
@pytest.mark.slow
def test_pairs_in_the_vacuum_of_a_random_matrix(is_uniform):
    grid, random = fd.Grid(32, -6, 6), np.random.default_rng(1)
    matrix, shape = random_matrix(random, 4), 1 if is_uniform else np.cos(np.pi * grid.x / 6)

    def with_field(field):
        return fd.Dirac(grid, coupling=0, components=4, terms=[fd.MatrixPotential(matrix, field)])

    equation = with_field(fd.Modulated(0.3 * shape, lambda t: np.sin(2.5 * t), static=0.2))
    (_, before), (_, after) = (np.linalg.eigh(dense(with_field(equation.terms[0].field(t)))) for t in (0, 3))
    with pytest.warns(fd.AccuracyWarning):  # the states fill the spectrum
        finals = [fd.split4(equation, state.reshape(4, -1), 3, 0.03).final.ravel() for state in before.T[:64]]
    exact = (abs(finals @ after[:, 64:].conj()) ** 2).sum()
    assert fd.pair_creation(equation, 3, vacuum="fields").number[-1] == pytest.approx(exact, rel=2e-3)
    with pytest.warns(fd.AccuracyWarning, match="a field is on at"):
        fd.pair_creation(with_field(fd.Modulated(1e-3 * shape, np.sin, static=0.2)), 3)
