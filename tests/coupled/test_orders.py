"""The splittings against DOP853."""

from functools import cache

import numpy as np
import pytest

import fastdirac as fd
from fastdirac.engine.team import advance_together
from tests.coupled.oracle import System, exact_states, gap
from tests.coupled.problems import GRIDS, SPLITTINGS, SYSTEMS, both_systems, plain, random_state
from tests.support import fitted_order, random_matrix

pytestmark = pytest.mark.filterwarnings("ignore::fastdirac.AccuracyWarning")  # the data fill the spectrum
SPINORS = (1, 2), (1, 4), (2, 2), (2, 4), (3, 4)  # the axes, and the components


def with_every_term(kind, grid, components):
    random = np.random.default_rng(1)
    phases = sum(np.ix_(*(2 * np.pi * line.x / line.length for line in grid.axes)))
    waves = [0.5 * np.cos(phases + shift) for shift in range(6)]
    directions = 3 if components == 4 else len(grid.axes)
    vector = (lambda t, *_: waves[0] * np.cos(3 * t), 0.3, waves[1])[:directions]
    is_lossy = kind is fd.DiracKleinGordon
    return plain(
        kind, grid, components=components, coupling=-0.9, current_coupling=0.4, potential=waves[2],
        scalar_potential=fd.Modulated(waves[3], np.sin), vector_potential=vector if directions > 1 else vector[0],
        absorption=(lambda t, *_: 0.4 + waves[4] * np.cos(t)) if is_lossy else 0,
        terms=[
            fd.MatrixPotential(random_matrix(random, components, not is_lossy), lambda t, *_: waves[5] * (1 + t)),
            fd.Nonlinearity(random_matrix(random, components), strength=0.6),
        ],
    )  # fmt: skip


@cache
def problem(kind, axes, components, has_terms):
    grid = GRIDS[axes]
    equation = with_every_term(kind, grid, components) if has_terms else plain(kind, grid, components=components)
    start = random_state(equation)
    return equation, start, exact_states(equation, start, [0.5])[0]


def check_order(scheme, *case):
    equation, start, exact = problem(*case)
    order = fd.SCHEMES[scheme].order
    dts = {1: 2**-8, 2: 2**-6, 4: 2**-4}[order] / np.array([1, 2, 4])
    errors = [gap(fd.solve(equation, start, 0.5, dt, scheme).state(), exact) for dt in dts]
    assert fitted_order(dts, errors) == pytest.approx(order, abs=0.1)


def cases(*quick):
    """Each compiles a program, so most are slow."""
    every = [(kind, *spinor, scheme) for kind in SYSTEMS for spinor in SPINORS for scheme in SPLITTINGS]
    chosen = [case for case in every if case[1:] in quick or case[3] in ("split4", "echo4")]
    marked = [pytest.param(*case, marks=[] if case[1:] in quick else pytest.mark.slow) for case in chosen]
    return pytest.mark.parametrize(("kind", "axes", "components", "scheme"), marked)


@cases(*((1, 2, scheme) for scheme in SPLITTINGS), (1, 4, "echo2"), (2, 2, "echo4"), (3, 4, "split4"))
def test_the_order(kind, axes, components, scheme):
    check_order(scheme, kind, axes, components, False)


@pytest.mark.parametrize(
    ("axes", "components", "scheme"),
    [(1, 2, "strang"), (2, 2, "split4"), (3, 4, "echo4")],
)
@both_systems
@pytest.mark.slow
def test_the_order_beside_every_other_term(kind, axes, components, scheme):
    check_order(scheme, kind, axes, components, True)


@pytest.mark.parametrize("sides", [(64,), (120,), (2**14,), (77,), (12, 64), (6, 4, 16)])
@both_systems
@pytest.mark.slow
def test_both_transforms_and_two_threads(kind, sides):
    lines = [fd.Grid(n, 0, min(n / 2, 40)) for n in sides]
    dt = lines[-1].dx / 50
    grid = (lambda line: line, fd.Grid2D, fd.Grid3D)[len(sides) - 1](*lines)
    equation, scheme = plain(kind, grid), {1: "split4", 2: "echo4", 3: "split4"}[len(sides)]
    start = random_state(equation)
    (exact,) = exact_states(equation, start, [4 * dt], rtol=1e-11)
    runs = [fd.solve(equation, start, 4 * dt, dt, scheme, fft=fft).state() for fft in ("auto", "rocket")]
    assert max(gap(run, exact) for run in runs) < 1e-8
    run = fd.stepper(equation, start, dt, scheme)
    advance_together(run._memory, 4, team=2)  # `threads=2` would not start a team for so little work
    assert gap(run.get_state(), runs[0]) == 0


@pytest.mark.parametrize("mass", [0, 1e-9])
def test_the_mean_of_a_field_without_mass_drifts(mass):
    equation = plain(fd.DiracKleinGordon, GRIDS[1], field_mass=mass, mass=0)
    phi, field, rate = random_state(equation)
    start = fd.CoupledState(phi, field + 0.5, rate + 2)
    (exact,) = exact_states(equation, start, [-0.5])
    for scheme in ("split4", "echo4"):
        assert gap(fd.solve(equation, start, -0.5, 2**-7, scheme).state(), exact) < 1e-9


@both_systems
def test_the_units_do_not_matter(kind):
    """Lengths of 1e-10 and times of 1e-18, as in SI. The rate is then 1e18 times the field."""
    length, time = 1e-10, 1e-18
    equation = plain(kind, GRIDS[1], components=4)
    start, c = random_state(equation), equation.c * length / time
    own = {"charge_squared": 1.7 / time / length**2}
    if kind is fd.DiracKleinGordon:
        pair = 0.5 * time / length**2, 0.8 * (time / length) ** 2
        own = {"yukawa": -1.3, "field_mass": 0.7 * 1.2**2 / time / c**2, "self_interaction": pair}
    scaled = kind(fd.Grid(16, -2 * length, 5 * length), components=4, c=c, mass=0.8 * 1.2**2 / time / c**2, **own)
    units = (1 if kind is fd.MaxwellDirac else time**-0.5 / length), 1 / time, 1 / time**2
    data = fd.CoupledState(*(part * unit for part, unit in zip(start, units, strict=True)))
    found = fd.solve(scaled, data, time, time / 16, "echo2").state()
    expected = fd.solve(equation, start, 1, 1 / 16, "echo2").state()
    assert gap([part / unit for part, unit in zip(found, units, strict=True)], expected) < 1e-12


def rough_problem(kind, n, theta=1.4):
    """The field is as rough as the spinor, and its rate one derivative rougher."""
    grid = fd.Grid(n)
    equation = kind(grid, components=4 if kind is fd.MaxwellDirac else 2)
    system = System(equation)
    phi = np.vstack([fd.rough_data(grid, theta, seed) for seed in range(equation.components // 2)])
    fields = []
    for seed, smoothness in ((2, theta), (3, theta - 1)):
        first, second = fd.rough_data(grid, smoothness, seed).real
        fields.append(system.transverse(np.array([0 * first, first, second])) if system.is_maxwell else first)
    return equation, fd.CoupledState(phi, *fields)


@both_systems
@pytest.mark.slow
def test_the_echo_keeps_its_lead_on_rough_data(kind):
    equation, start = rough_problem(kind, 2048)
    exact = fd.solve(equation, start, 1, 2**-12, "echo2").final

    def error(scheme, steps):
        found = fd.solve(equation, start, 1, 1 / steps, scheme).final
        return fd.sobolev_norm(equation.grid, found - exact) / fd.sobolev_norm(equation.grid, exact)

    strang = "strang" if kind is fd.DiracKleinGordon else "split4"  # it is compiled already
    assert error("echo2", 67) < min(error("echo2", 17) / 5, error(strang, 67) / 10)


@pytest.mark.parametrize("scheme", ["uli2", "picard2", "ei2", "split4", "rotating4"])
def test_the_strength_of_poissons_potential(scheme):
    """It is that of the density, so it can be moved into the data."""
    grid = fd.Grid(64)
    phi = random_state(plain(fd.DiracKleinGordon, grid), decay=1).phi
    strong = fd.solve(fd.DiracPoisson(grid, coupling=0, strength=4), phi, 0.2, 0.01, scheme).final
    plain_run = fd.solve(fd.DiracPoisson(grid, coupling=0), 2 * phi, 0.2, 0.01, scheme).final
    assert 2 * strong == pytest.approx(plain_run, abs=1e-13)
