"""The general equation on the line, against an independent integrator."""

from functools import cache

import numpy as np
import pytest

import fastdirac as fd
from tests.oracle import exact_states
from tests.support import all_terms, both_transforms, distance, dts_for, every_scheme, fitted_order, smooth_data

GRID = fd.Grid(64)
PHI0 = smooth_data(GRID)


def order_of(scheme, equation, phi0, exact, fft="auto", coarsest=2**-7):
    dts = dts_for(scheme, coarsest)
    finals = [fd.solve(equation, phi0, 1.5, dt, scheme, fft=fft, t_start=0.5).final for dt in dts]
    return fitted_order(dts, [np.linalg.norm(final - exact) for final in finals])


@cache
def problem(kind, refused):
    scheme = next(name for name, info in fd.SCHEMES.items() if info.refuses == refused)
    equation = all_terms(kind, GRID, scheme)
    return equation, PHI0, exact_states(equation, PHI0, [1.5], t_start=0.5)[0]


@every_scheme
@both_transforms
@pytest.mark.parametrize("kind", ["given", "poisson", "driven"])
def test_order_with_all_terms_at_once(scheme, kind, fft):
    info = fd.SCHEMES[scheme]
    assert order_of(scheme, *problem(kind, info.refuses), fft) == pytest.approx(info.order, abs=0.15)


@pytest.mark.parametrize("scheme", ["uli2", "strang"])
@pytest.mark.parametrize(
    "terms",
    [
        {"scalar_potential": np.cos(GRID.x), "density_coupling": 1},
        {"vector_potential": np.cos(GRID.x), "coupling": 0},
        {"absorption": 0.7},
        {"current_coupling": 1.5, "c": 0.4},
    ],
    ids=lambda terms: "+".join(terms),
)
def test_terms_alone(scheme, terms):
    equation = fd.Dirac(GRID, **terms)
    exact = exact_states(equation, PHI0, [1.5], t_start=0.5)[0]
    assert order_of(scheme, equation, PHI0, exact) == pytest.approx(2, abs=0.15)


def test_long_steps_and_strong_fields_are_exact_where_all_is_uniform():
    equation = fd.Dirac(GRID, 30, 0, 0, scalar_potential=np.full(64, 20.0), vector_potential=-40, absorption=3)
    phi0 = np.outer([1, 0.5j], np.ones(64))
    assert distance(fd.strang(equation, phi0, 1, 0.5).final, exact_states(equation, phi0, [1])[0]) < 1e-11


@pytest.mark.parametrize("power", [0.3, 1.5])
def test_a_fractional_power_is_finite_where_g_vanishes(power):
    """A wave that only moves right has g = 0, and without mass it stays so."""
    equation, wave = fd.Dirac(GRID, mass=0, power=power), np.array([np.cos(GRID.x)] * 2)
    assert not fd.solve(equation, 0 * wave, 1, 0.1).final.any()
    assert distance(fd.solve(equation, wave, 1, 0.1).final, np.array([np.cos(GRID.x - 1)] * 2)) < 1e-14


def test_on_rough_data_uli_keeps_its_lead():
    grid = fd.Grid(2**13)
    equation, dts = all_terms("given", grid, "uli2"), 2.0 ** -np.arange(5, 9)
    for theta, r, ours, theirs in ((2.4, 2, "uli1", "lie"), (2.2, 1, "uli2", "strang")):
        phi0 = fd.rough_data(grid, theta, seed=0)
        study = fd.convergence(
            equation, phi0, 1, dts, [ours, theirs], r=r, reference_scheme="strang", reference_dt=2**-12
        )
        assert study.orders[ours] > 0.85 * fd.SCHEMES[ours].order
        assert study.orders[ours] > study.orders[theirs] + 0.3


@pytest.mark.parametrize(
    ("scheme", "term"),
    [("uli1", "power"), ("uli2", "power")]
    + [
        ("picard2", term)
        for term in (
            "scalar_potential",
            "vector_potential",
            "absorption",
            "density_coupling",
            "current_coupling",
            "power",
        )
    ],
)
def test_a_scheme_that_cannot_serve_refuses_and_names_those_that_can(scheme, term):
    equation = fd.Dirac(GRID, **{term: 2})
    assert not fd.SCHEMES[scheme].serves(equation)
    assert term in str(fd.SCHEMES[scheme])
    for attempt in (
        lambda: fd.solve(equation, PHI0, 1, 0.1, scheme),
        lambda: fd.solve(equation, PHI0, 1, scheme=scheme),
        lambda: fd.stepper(equation, PHI0, 0.1, scheme),
        lambda: fd.convergence(equation, PHI0, 1, [0.1], scheme),
    ):
        with pytest.raises(ValueError, match=f"{scheme} cannot.*{term}.*can are.* strang, .*split4"):
            attempt()


def test_the_default_is_among_those_that_apply():
    assert (
        fd.solve(fd.Dirac(GRID, power=3), PHI0, 0.1, 0.1).scheme
        == fd.stepper(fd.Dirac(GRID, power=3), PHI0, 1).scheme
        == "strang"
    )
    assert fd.solve(fd.Dirac(GRID, absorption=0.7), PHI0, 0.1, 0.1).scheme == "uli2"
