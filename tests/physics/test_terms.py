"""Every kind of term: its force, energy, derivative and bound agree, and the kernels compute what NumPy does."""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest

import fastdirac as fd
from fastdirac.physics import hamiltonian
from fastdirac.physics.algebra import BETA, ONE
from fastdirac.physics.constant_matrix import gamma
from fastdirac.physics.equations import model_of
from fastdirac.physics.terms.base import DensityTerm, GeneratedTerm, GivenTerm, LocalTerm, Term
from fastdirac.physics.terms.users import UsersTerm
from fastdirac.physics.terms.wave_field import KleinGordonField, MaxwellField, WaveField
from fastdirac.physics.terms.yukawa import Yukawa
from fastdirac.schemes import REGISTRY
from fastdirac.schemes.form import Form
from tests.support import ROOT, distance, random_matrix


@dataclass(frozen=True)
class Quintic(LocalTerm):
    """The example of docs/architecture.md."""

    strength: float
    degree = 2

    @property
    def is_linear(self):
        return not self.strength

    def response(self, density, arithmetic):
        return self.strength * density * density

    def derivative(self, grid, density):
        return lambda change: 2 * self.strength * density * change

    def energy(self, grid, density):
        return self.strength * density**3 / 3

    def bound(self, peak_density):
        return abs(self.strength) * peak_density**2


LINE = fd.Grid(16)
PLANE = fd.Grid2D(fd.Grid(8), fd.Grid(8))
QUINTIC = Quintic("quintic", gamma(ONE), strength=0.7)
HERMITIAN = random_matrix(np.random.default_rng(0), 4)
EQUATIONS = {
    "V": fd.Dirac(LINE, np.sin(LINE.x), coupling=0),
    "S and A": fd.Dirac(LINE, coupling=0, scalar_potential=np.cos(LINE.x), vector_potential=np.sin(LINE.x)),
    "absorption": fd.Dirac(LINE, coupling=0, absorption=np.cos(LINE.x)),
    "Soler": fd.Dirac(LINE, coupling=-1.3),
    "power": fd.Dirac(LINE, coupling=0.8, power=2.5),
    "density": fd.Dirac(LINE, coupling=0, density_coupling=0.6),
    "current": fd.Dirac(LINE, coupling=0, current_coupling=0.9, components=4),
    "current by Fierz": fd.Dirac(PLANE, coupling=0, current_coupling=0.9),
    "Poisson": fd.DiracPoisson(LINE, coupling=0, strength=-0.7),
    "quintic": fd.Dirac(LINE, coupling=0, terms=[QUINTIC]),
    "matrix": fd.Dirac(LINE, coupling=0, components=4, terms=[fd.MatrixPotential(HERMITIAN, np.sin(LINE.x))]),
    "response": fd.Dirac(LINE, coupling=0, components=4, terms=[fd.Nonlinearity(HERMITIAN, np.tanh, np.cos(LINE.x))]),
}
every_kind = pytest.mark.parametrize("equation", EQUATIONS.values(), ids=EQUATIONS)


def noise(equation, seed):
    return np.random.default_rng(seed).normal(size=(*model_of(equation).spinor_shape, 2)) @ [0.5, 0.5j]


def hermitian_force(model, phi):
    matrix = map(np.add, hamiltonian.given_part(model, model.static.get), hamiltonian.nonlinear_part(model, phi))
    return hamiltonian.multiplier(model.grid, list(matrix))(phi)


def free_force(model, phi):
    return hamiltonian.in_modes(model.grid, hamiltonian.free_symbol(model), phi)


def slope(function, phi, eta):
    return (function(phi + 1e-6 * eta) - function(phi - 1e-6 * eta)) / 2e-6


def test_no_kind_is_left_out():
    def kinds(base):
        return {each for kind in base.__subclasses__() for each in (kind, *kinds(kind))}

    ours = {kind for kind in kinds(Term) if kind.__module__.startswith("fastdirac")}
    tested = {type(term) for each in EQUATIONS.values() for term in model_of(each).terms if not term.is_default}
    with_a_field = {WaveField, KleinGordonField, MaxwellField, Yukawa}  # see tests/coupled
    assert ours - tested - with_a_field == {GivenTerm, DensityTerm, LocalTerm, GeneratedTerm, UsersTerm}


@every_kind
def test_the_force_is_the_derivative_of_the_energy(equation):
    model, phi, eta = model_of(equation), noise(equation, 0), noise(equation, 1)
    force = free_force(model, phi) + hermitian_force(model, phi)
    expected = 2 * hamiltonian.integral(model.grid, (eta.conj() * force).real.sum(axis=0))
    assert slope(lambda phi: fd.energy(equation, phi), phi, eta) == pytest.approx(expected, rel=1e-7)


@every_kind
def test_the_derivative_and_the_bound(equation):
    model, phi, eta = model_of(equation), noise(equation, 0), noise(equation, 1)
    frozen = hamiltonian.multiplier(model.grid, hamiltonian.nonlinear_part(model, phi))(eta)
    change = sum(hamiltonian.nonlinear_change(model, term, phi)(eta) for term in model.nonlinear_terms)
    given = hamiltonian.multiplier(model.grid, hamiltonian.given_part(model, model.static.get))(eta)
    assert given + frozen + change == pytest.approx(slope(lambda phi: hermitian_force(model, phi), phi, eta), abs=1e-6)

    rho = hamiltonian.density(model.grid, phi)
    force = hermitian_force(model, phi) - 1j * model.static_loss_rates.most * phi
    size = np.sqrt(hamiltonian.density(model.grid, force) / rho).max()
    assert 0 < size <= (1 + 1e-12) * sum(term.bound(rho.max()) for term in model.terms)


@every_kind
def test_the_kernels_agree_with_numpy(equation):
    model, phi = model_of(equation), noise(equation, 0)
    later, earlier = (fd.stepper(equation, phi, dt, "lie") for dt in (1e-6, -1e-6))
    later.advance()
    earlier.advance()
    force = free_force(model, phi) + hermitian_force(model, phi) - 1j * model.static_loss_rates.most * phi
    assert distance(1j * (later.get_state() - earlier.get_state()) / 2e-6, force) < 1e-8


def test_a_new_kind_of_term_needs_nothing_else(tmp_path):
    """Without a second component, ρ and g are the same."""
    equation, phi0 = EQUATIONS["quintic"], np.array([[1.1], [0]]) * np.ones(16)
    solution = fd.solve(equation, phi0, 1, output=tmp_path / "run")
    assert distance(fd.resume(tmp_path / "run", 2).final, phi0 * np.exp(-2j * (1 + 0.7 * 1.1**4))) < 1e-6
    assert fd.load(tmp_path / "run").equation.terms == pickle.loads(pickle.dumps(solution)).equation.terms != ()
    stepper = fd.stepper(equation, phi0, 0.1)
    twin = pickle.loads(pickle.dumps(stepper))
    for each in (stepper, twin):
        each.advance(3)
    assert np.array_equal(stepper.get_state(), twin.get_state())

    line = fd.Grid(256, -30, 30)
    ours, keyword = (
        fd.Dirac(line, coupling=0, terms=[Quintic("", gamma(BETA), -1.0)]),
        fd.Dirac(line, coupling=-1, power=2),
    )
    assert fd.stationary_state(ours, 0.8).charge == pytest.approx(fd.stationary_state(keyword, 0.8).charge)
    assert "return self.strength * density * density" in (ROOT / "docs/architecture.md").read_text("utf-8")


def test_its_numbers_are_data():
    other = fd.Dirac(LINE, coupling=0, terms=[replace(QUINTIC, strength=-3)])
    assert (
        Form.of(model_of(other)).key
        == Form.of(model_of(EQUATIONS["quintic"])).key
        != Form.of(model_of(EQUATIONS["V"])).key
    )


def test_a_scheme_refuses_what_it_has_not_declared():
    class Unheard(GivenTerm):
        pass

    form = Form.of(model_of(EQUATIONS["V"]))
    form = form._replace(terms=(*form.terms, Unheard(**vars(form.terms[0]))))
    assert all("kind Unheard" in scheme.refusal(form) for scheme in REGISTRY.values())
    assert [name for name, info in fd.SCHEMES.items() if not info.serves(EQUATIONS["quintic"])] == [
        "uli1",
        "uli2",
        "picard2",
    ]
