"""Runs with users' terms, against DOP853 and dense exponentials."""

import math
import pickle
from dataclasses import replace

import numba
import numpy as np
import pytest
from numba.core import event
from scipy.integrate import quad
from scipy.linalg import expm

import fastdirac as fd
from tests import support
from tests.oracle import exact_states
from tests.support import distance, fitted_order, random_matrix, smooth_data
from tests.terms.problems import ALPHA, BETA, GRIDS, SIGMA, SPIN, data_on, dense, saturable, wave, with_every_kind

pytestmark = pytest.mark.filterwarnings("error:the charge")
LINE = fd.Grid(64)
PHI0 = smooth_data(LINE)
SATURATION = 1.0
slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("axes", "components", "scheme"),
    [
        *((1, 2, scheme) for scheme in ("lie", "strang", "ei2", "split4", "echo4", "chebyshev", "rotating4")),
        (2, 2, "echo2"),
        (3, 4, "echo4"),
        *(pytest.param(*each, marks=slow) for each in [(1, 4, "split4"), (2, 4, "rotating4"), (1, 2, "fd2")]),
    ],
)
def test_the_order_with_random_matrices(axes, components, scheme):
    order = fd.SCHEMES[scheme].order
    steps = np.array([1, 2, 4]) * {1: 128, 2: 64, 4: 32 if scheme == "rotating4" else 8}[order]
    for seed, t_end in ((0, 0.5), (1, -0.5)):
        equation = with_every_kind(axes, components, seed)
        phi0 = data_on(equation.grid, components, seed)
        exact = exact_states(equation, phi0, [t_end])[0]
        errors = [distance(fd.solve(equation, phi0, t_end, 0.5 / count, scheme).final, exact) for count in steps]
        assert order - 0.25 < fitted_order(1 / steps, errors) < order + 1


def test_tol_threads_and_both_transforms():
    equation, phi0 = with_every_kind(1, 2), data_on(GRIDS[1], 2)
    solution = fd.solve(equation, phi0, 2, tol=1e-7, save_at=[0.777, 2])
    assert distance(solution.phi, exact_states(equation, phi0, [0.777, 2])) < 1e-7

    grid = fd.Grid(2**14)
    terms = [replace(each, field=np.cos(grid.x)) for each in equation.terms[:1]]
    terms += [replace(equation.terms[1], field=fd.Modulated(np.sin(grid.x), np.cos))]
    terms += [replace(equation.terms[2], field=lambda t, x: t), replace(equation.terms[3], strength=np.cos(grid.x))]
    large = fd.Dirac(grid, terms=terms)
    one, two, rocket = (
        fd.strang(large, smooth_data(grid), 0.1, 0.002, **options).final
        for options in ({}, {"threads": 2}, {"fft": "rocket"})
    )
    assert np.array_equal(one, two)
    assert distance(rocket, one) < 1e-12


@pytest.mark.parametrize("size", [1e-3, 0.2, 30, 3000])
@pytest.mark.parametrize("components", [2, 4])
def test_the_linear_flow_is_exact_at_any_size(size, components):
    """Uniform data without mass feel nothing else. The loss is of the same size."""
    random = np.random.default_rng(0)
    loss = random_matrix(random, components)
    matrix = size * (random_matrix(random, components) - 1j * (loss + np.eye(components)) * min(1, 1 / size))
    equation = fd.Dirac(GRIDS[1], mass=0, coupling=0, components=components, terms=[fd.MatrixPotential(matrix)])
    phi0 = np.outer(random.normal(size=components), np.ones(16))
    assert distance(fd.lie(equation, phi0, 1, 1).final, expm(-1j * matrix) @ phi0) < 1e-14 * (1 + size)


def test_a_huge_loss_on_one_component_leaves_the_other():
    equation = fd.Dirac(GRIDS[1], mass=0, coupling=0, terms=[fd.MatrixPotential(np.diag([-1j, 0]), 1e5)])
    assert distance(fd.lie(equation, np.ones((2, 16)), 1, 1).final, np.outer([0, 1], np.ones(16))) < 1e-10


@pytest.mark.parametrize("is_hermitian", [True, False])
def test_chebyshev_stays_exact(is_hermitian):
    grid, random = GRIDS[1], np.random.default_rng(3)
    terms = [fd.MatrixPotential(random_matrix(random, 4, is_hermitian), 8 * wave(grid, random)) for _ in range(2)]
    equation, phi0 = fd.Dirac(grid, coupling=0, components=4, terms=terms), data_on(grid, 4)
    exact = (expm(-2j * dense(equation)) @ phi0.ravel()).reshape(phi0.shape)
    assert distance(fd.chebyshev(equation, phi0, 2, 2).final, exact) < 1e-10
    assert distance(fd.solve(equation, phi0, 2, tol=1e-6).final, exact) < 2e-6


X = GRIDS[1].x
BUILT_IN = {
    "fields": (
        {
            "potential": np.sin(X),
            "scalar_potential": np.cos(X),
            "vector_potential": X * 0 + 0.4,
            "absorption": X**2 / 9,
        },
        [(np.eye(2), np.sin(X)), (SIGMA[2], np.cos(X)), (-SIGMA[0], 0.4), (-1j * np.eye(2), X**2 / 9)],
        [],
    ),
    "cubic": (
        {"coupling": -1.3, "density_coupling": 0.5, "current_coupling": 0.7},
        [],
        [(SIGMA[2], None, -1.3), (np.eye(2), None, 0.5), (SIGMA[0], None, 0.7)],
    ),
    "power": ({"coupling": 2, "power": 1.5}, [], [(SIGMA[2], lambda d: d * abs(d) ** 0.5, 2)]),
}


@pytest.mark.parametrize(("keywords", "potentials", "nonlinearities"), BUILT_IN.values(), ids=BUILT_IN)
def test_a_built_in_term_as_a_users_term(keywords, potentials, nonlinearities):
    terms = [fd.MatrixPotential(*each) for each in potentials] + [fd.Nonlinearity(*each) for each in nonlinearities]
    ours, theirs = fd.Dirac(GRIDS[1], **{"coupling": 0, **keywords}), fd.Dirac(GRIDS[1], coupling=0, terms=terms)
    phi0 = data_on(GRIDS[1], 2)
    assert distance(fd.strang(theirs, phi0, 1, 0.05).final, fd.strang(ours, phi0, 1, 0.05).final) < 1e-13
    assert fd.energy(theirs, phi0) == pytest.approx(fd.energy(ours, phi0), rel=1e-13)


def test_a_matrix_that_couples_the_branches_in_atomic_units():
    grid, c = fd.Grid(64, -12, 12), 137.036
    drive = fd.Modulated(c * np.exp(-(grid.x**2) / 20), np.sin)
    ours = fd.Dirac(grid, coupling=0, c=c, vector_potential=drive)
    theirs = fd.Dirac(grid, coupling=0, c=c, terms=[fd.MatrixPotential(-SIGMA[0], drive)])
    phi0 = fd.wave_packet(theirs, 0.5, 2, local=True)
    solution = fd.solve(theirs, phi0, 2, tol=1e-4)
    assert (solution.scheme, solution.steps < 300) == ("rotating4", True)
    assert distance(solution.final, fd.rotating4(ours, phi0, 2, 0.005).final) < 1e-4
    with pytest.warns(fd.AccuracyWarning, match="matrix potential couples the two signs.*rotating4"):
        fd.strang(theirs, phi0, 2, 0.002)


def with_response(response, **keywords):
    return fd.Dirac(LINE, coupling=0, terms=[fd.Nonlinearity(np.eye(2), response, **keywords)])


@pytest.mark.parametrize(
    ("response", "peak"),
    [
        (saturable, 1e3),
        (math.sqrt, 2),
        (np.log, 2),
        (numba.njit(lambda d, top=0.5: min(d, top)), 2),
        (np.sin, 50),
        (lambda d: np.where(d < 9, d, 0.0), 2),
    ],
    ids=["saturable", "root", "logarithm", "kink", "sine", "where"],
)
def test_the_energy_is_the_integral_of_the_response(response, peak):
    rho = peak * np.sin(LINE.x / 2) ** 2
    phi = np.array([np.sqrt(rho), 0 * rho])
    exact = sum(quad(response, 0, each, epsabs=1e-12, limit=200)[0] for each in rho if each) * LINE.dx
    found = fd.energy(with_response(response), phi) - fd.energy(fd.Dirac(LINE, coupling=0), phi)
    assert found == pytest.approx(exact, rel=1e-7)


def test_a_logarithm_copes_with_a_spinor_that_vanishes():
    grid = fd.Grid(50)
    equation = fd.Dirac(grid, coupling=0, terms=[fd.Nonlinearity(np.eye(2), np.log)])
    phi0 = smooth_data(grid) * (grid.x > 1)
    assert fd.charge(equation, fd.strang(equation, phi0, 0.1, 0.01).final) == pytest.approx(fd.charge(equation, phi0))


def test_a_new_response_or_value_compiles_no_kernel():
    def run(response, strength):
        fd.strang(with_response(response, strength=strength), PHI0, 0.1, 0.1)

    run(saturable, 1)
    with event.install_recorder("numba:compile") as record:
        run(saturable, -2.5)
        assert not record.buffer
        run(lambda d: d * d * 0.123, 1)
    modules = {entry.data["dispatcher"].py_func.__module__ for _, entry in record.buffer}
    assert {name for name in modules if name.startswith("fastdirac")} == {"fastdirac.lanes.linked"}


def of_a_global(d):
    return d / (1 + SATURATION * d)


def test_a_response_keeps_the_values_that_it_was_given_with(monkeypatch):
    terms = []
    for value in (1.0, 3.0):
        monkeypatch.setitem(globals(), "SATURATION", value)
        terms.append(fd.Nonlinearity(np.eye(2), of_a_global))
    monkeypatch.setitem(globals(), "SATURATION", 99.0)
    phi0 = np.outer([1, 0], np.ones(64))
    for term, value in zip(terms, (1, 3), strict=True):
        for copy in (term, pickle.loads(pickle.dumps(term))):
            final = fd.strang(fd.Dirac(LINE, mass=0, coupling=0, terms=[copy]), phi0, 1, 0.5).final
            assert distance(final, phi0 * np.exp(-1j / (1 + value))) < 1e-14


def test_a_pickled_response_notices_that_its_module_has_changed(monkeypatch):
    data = pickle.dumps(with_response(lambda d: support.STRENGTH * d))
    assert pickle.loads(data).terms[0].response(2) == 2 * support.STRENGTH
    monkeypatch.setattr(support, "STRENGTH", 17)
    with pytest.raises(ValueError, match="reads a module, whose values differ"):
        pickle.loads(data)


def raising(d):
    if d > 0.5:
        raise ValueError
    return d


@pytest.mark.parametrize("response", [lambda d: np.sqrt(0.5 - d), raising])
def test_a_response_that_fails_is_named(response):
    equation = with_response(response)
    words = r"the response of terms\[0\], a Nonlinearity, returned nan for the density"
    for options in ({"dt": 0.01}, {"tol": 1e-3}):
        with pytest.raises(fd.BlowUpError, match=words) as caught:
            fd.solve(equation, PHI0, 1, **options)
        assert np.isfinite(pickle.loads(pickle.dumps(caught.value)).solution.final).all()
    with pytest.raises(ValueError, match=words):
        fd.stepper(equation, PHI0, 0.01).advance(3)


def helper(d):
    return d


@pytest.mark.parametrize(
    ("term", "error", "words"),
    [
        (fd.MatrixPotential(BETA), ValueError, r"terms\[1\], a MatrixPotential, has shape \(4, 4\).*components=4"),
        (fd.MatrixPotential(SIGMA[0] * np.nan), ValueError, r"matrix of terms\[1\]"),
        (fd.MatrixPotential(SIGMA[0], 1j * LINE.x), TypeError, r"field of terms\[1\] is complex"),
        (fd.MatrixPotential(SIGMA[0], np.ones(5)), ValueError, r"field of terms\[1\]"),
        (fd.MatrixPotential(SIGMA[0], lambda x: x), TypeError, r"field of terms\[1\] must take the time"),
        (fd.MatrixPotential(SIGMA[0], fd.Modulated(np.ones(5), np.cos)), ValueError, r"field of terms\[1\]"),
        (fd.Nonlinearity([[0, 1], [0, 0]]), ValueError, r"terms\[1\], a Nonlinearity, is not Hermitian"),
        (fd.Nonlinearity(SIGMA[0], strength=1j), TypeError, r"strength of terms\[1\].*complex"),
        (fd.Nonlinearity(SIGMA[0], strength=np.add), TypeError, r"strength of terms\[1\].*not a function"),
        (fd.Nonlinearity(SIGMA[0], 2.0), TypeError, r"response of terms\[1\].*function of one number"),
        (fd.Nonlinearity(SIGMA[0], lambda d: 1j * d), TypeError, r"terms\[1\].*returns complex128"),
        (fd.Nonlinearity(SIGMA[0], lambda d: 2 * helper(d)), TypeError, r"(?s)terms\[1\].*needs @njit.*helper"),
        (SIGMA[0], TypeError, r"terms\[1\] must be a MatrixPotential or a Nonlinearity"),
    ],
)
def test_bad_terms(term, error, words):
    with pytest.raises(error, match=words):
        fd.Dirac(LINE, terms=[fd.MatrixPotential(SIGMA[1]), term])


def test_refusals():
    gain = fd.MatrixPotential(1j * SIGMA[2])
    with pytest.raises(ValueError, match="at most 12"):
        fd.Dirac(LINE, terms=[gain] * 13)
    with pytest.raises(ValueError, match=r"terms\[0\] is not Hermitian"):
        fd.DiracPoisson(LINE, terms=[gain])
    equation = fd.Dirac(LINE, coupling=0, terms=[gain])
    for scheme in ("uli1", "uli2", "picard2"):
        with pytest.raises(ValueError, match=r"not for terms\[0\]. The schemes that can are lie"):
            fd.solve(equation, PHI0, 1, 0.1, scheme)
    for call in (fd.levels, lambda e: fd.pair_creation(e, 1), lambda e: fd.stationary_state(e, 0.5)):
        with pytest.raises(ValueError, match=r"needs a Hermitian equation, but the matrix of terms\[0\]"):
            call(equation)
    with pytest.raises(ValueError, match=r"give it no terms\[0\]"):
        fd.pair_creation(with_response(saturable), 1)


def test_with_poissons_potential_and_the_most_terms():
    terms = [fd.MatrixPotential(SIGMA[j % 3], np.cos(j * X) / 4) for j in range(11)]
    equation = fd.DiracPoisson(GRIDS[1], terms=[*terms, fd.Nonlinearity(np.diag([1, 0]))])
    phi0 = data_on(GRIDS[1], 2)
    assert distance(fd.split4(equation, phi0, 1, 0.01).final, exact_states(equation, phi0, [1])[0]) < 1e-7
    assert equation == pickle.loads(pickle.dumps(equation)) != replace(equation, terms=terms)


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("has_beta", [True, False])
def test_change_of_basis(count, has_beta):
    random = np.random.default_rng(count)
    for alpha, beta in (fd.dirac_matrices(4), fd.dirac_matrices(2))[: 1 + (count < 3)]:
        turn = expm(3j * random_matrix(random, len(beta)))
        ours = np.array([*alpha[:count], beta][: count + has_beta])
        theirs = turn @ ours @ turn.conj().T
        unitary = fd.change_of_basis(theirs[:count], theirs[-1] if has_beta else None)
        assert unitary @ theirs @ unitary.conj().T == pytest.approx(ours, abs=1e-13)
        assert unitary @ unitary.conj().T == pytest.approx(np.eye(len(beta)), abs=1e-13)
        assert fd.change_of_basis(alpha[:count], beta) == pytest.approx(np.eye(len(beta)))


@pytest.mark.parametrize(
    ("alpha", "beta", "words"),
    [
        (SIGMA[:2], -SIGMA[2], "the other valley"),
        (SIGMA, None, "use four"),
        (1j * ALPHA, BETA, r"alpha\[0\] is not Hermitian"),
        (2 * ALPHA, BETA, "square"),
        (SPIN, BETA, r"alpha\[0\] and beta do not anticommute"),
        (ALPHA, SIGMA[2], "beta has shape"),
        (np.eye(2), None, "trace"),
    ],
)
def test_no_change_of_basis(alpha, beta, words):
    with pytest.raises(ValueError, match=words):
        fd.change_of_basis(alpha, beta)
