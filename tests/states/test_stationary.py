"""States and families. A warning that a test does not expect fails it."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import brentq

import fastdirac as fd
from tests.oracle import rate_of
from tests.states.problems import square
from tests.states.shooting import charge_by_shooting, shot
from tests.support import run_python, sound_runs

pytestmark = sound_runs

LINE = fd.Grid(1024, -40, 40)
SOLER = fd.Dirac(LINE, coupling=-1)
WELL = -0.5 / np.cosh(LINE.x) ** 2


def assert_stationary(state):
    rate = rate_of(state.equation, state.phi)(0, state.phi.ravel())
    assert state.charge > 1e-3
    assert np.linalg.norm(rate + 1j * state.omega * state.phi.ravel()) < 1e-9 * np.linalg.norm(state.phi)


@pytest.mark.parametrize(
    ("terms", "omega"),
    [
        *(({"coupling": -1}, omega) for omega in (0.97, 0.61, 0.2)),
        ({"coupling": 2}, -0.45),
        ({"coupling": -1, "power": 2.5}, 0.33),
        ({"coupling": -2, "power": 0.5}, 0.3),
        ({"coupling": -1, "mass": -2, "c": 1.5, "scalar_potential": 0.5, "vector_potential": 0.075 * np.pi}, 3),
        ({"coupling": -1, "c": 137.036}, 137.036**2 - 0.5),
        ({"coupling": 0, "density_coupling": -1.5, "current_coupling": 0.5}, -0.7),
        ({"coupling": 0, "density_coupling": 1, "current_coupling": -1}, 0.1),
    ],
)
def test_the_exact_waves(terms, omega):
    equation = fd.Dirac(fd.Grid(2048, -64, 64), **terms)
    state, exact = fd.stationary_state(equation, omega, center=7.7), fd.soliton(equation, omega, center=7.7)
    turn = np.vdot(exact, state.phi)
    assert abs(state.phi - exact * turn / abs(turn)).max() < 1e-5 * abs(exact).max()
    assert (state.charge, state.energy) == pytest.approx((fd.charge(equation, exact), fd.energy(equation, exact)))
    assert state.residual <= 1e-10


@pytest.mark.parametrize(
    ("equation", "omega"),
    [
        (replace(SOLER, potential=WELL), 0.2),
        (replace(SOLER, potential=WELL, coupling=1), 0.9),
        (replace(SOLER, potential=-1.5 * np.exp(-(LINE.x**2) / 8)), -0.5),
        (replace(SOLER, potential=-0.1 * np.cos(np.pi * LINE.x / 2)), 0.7),
        (replace(SOLER, scalar_potential=LINE.x**2 / 100, coupling=1), 1.5),
        (replace(SOLER, vector_potential=0.3 * np.sin(np.pi * LINE.x / 10), density_coupling=0.3), 0.6),
        (fd.DiracPoisson(LINE), -0.3),
        (fd.DiracPoisson(square(64, 16), coupling=0), -0.7),
    ],
)
def test_ground_states_in_fields(equation, omega):
    assert_stationary(state := fd.stationary_state(equation, omega))
    larger = max(state.phi, key=lambda part: abs(part).max())
    assert abs(larger[(len(larger) // 2,) * larger.ndim]) > abs(larger).max() / 2


def test_a_well_is_found_off_the_centre_and_a_level_serves_as_a_guess():
    equation = replace(SOLER, potential=np.roll(3 * WELL, 128))
    assert fd.mean_position(LINE, fd.stationary_state(equation, 0).phi) == pytest.approx(10)
    levels = fd.levels(equation, near=0.5, count=2)
    assert_stationary(excited := fd.stationary_state(equation, levels.energies[1] - 0.03, 1e3 * levels.phi[1]))
    assert abs(np.vdot(levels.phi[1], excited.phi)) * LINE.dx > 0.95 * np.sqrt(excited.charge)


@pytest.mark.parametrize(
    ("omega", "vorticity", "terms", "bracket"),
    [
        (0.7, 0, {}, (0.95, 1.15)),
        (0.9, 0, {"power": 2}, (1.0, 1.15)),
        (0.85, 1, {}, (0.1, 0.33)),
        (0.8, 3, {}, (0.0002, 0.003)),
        (0.4, 0, {"potential": lambda r: -0.6 * np.exp(-(r**2) / 16)}, (0.6, 0.9)),
    ],
)
def test_round_states_agree_with_shooting(omega, vorticity, terms, bracket):
    plane = square(128, 26 if vorticity else 20)
    fields = {**terms, "potential": terms.get("potential", lambda r: 0)(np.hypot(plane.x, plane.y))}
    state = fd.stationary_state(fd.Dirac(plane, coupling=-1, **fields), omega, vorticity=vorticity)
    assert state.charge == pytest.approx(
        charge_by_shooting(omega, bracket, vorticity, 21 if omega >= 0.8 else 14, **terms), rel=2e-5
    )


def test_vortices_without_symmetry():
    """The grid pins the first one, and the second one's well has no level that winds."""
    plane = fd.Grid2D(fd.Grid(128, -24, 24), fd.Grid(96, -20, 20))
    free = fd.stationary_state(fd.Dirac(plane, coupling=-1), 0.7, vorticity=1, center=(1.1, -2.3))
    assert fd.mean_position(plane, free.phi) == pytest.approx([1.1, -2.3], abs=0.3)
    oval = fd.Dirac(plane, -0.6 * np.exp(-(plane.x**2 + 1.3 * plane.y**2) / 16), coupling=-1)
    assert_stationary(free)
    assert_stationary(fd.stationary_state(oval, 0.6, vorticity=1))


def test_another_winding_is_refused():
    equation = fd.Dirac(square(64, 16), coupling=-1)
    ground = fd.stationary_state(equation, 0.8)
    with pytest.raises(fd.ConvergenceError, match="winding 0, not 1") as caught:
        fd.stationary_state(equation, 0.8, guess=ground.phi, vorticity=1)
    assert pickle.loads(pickle.dumps(caught.value)).state.charge == pytest.approx(ground.charge)


def test_zero_and_unconverged_states_are_refused():
    with pytest.raises(fd.ConvergenceError, match="towards the zero solution"):
        fd.stationary_state(replace(SOLER, coupling=1), 0.8, guess=[np.exp(-(LINE.x**2) / 9) / 9, 0 * LINE.x])
    with pytest.raises(fd.ConvergenceError, match=r"stalled at a residual of .*e-1[456]") as caught:
        fd.stationary_state(SOLER, 0.8, tol=1e-18)
    assert caught.value.state.charge == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({}, {"omega": 1}, "the gap is -1 < omega < 1"),
        ({"potential": 0.5}, {"omega": -0.6, "guess": np.ones((2, 1024))}, "the gap is -0.5 < omega < 1.5"),
        ({"mass": 0}, {}, "no gap"),
        ({"coupling": 1}, {}, "between 0 and -1. Reverse the sign"),
        ({"potential": WELL}, {"omega": 0.9}, "below the level 0.81099"),
        ({"coupling": 0, "current_coupling": -1}, {}, "produce no bound state"),
        ({"coupling": 0}, {}, "linear.*levels"),
        ({"potential": lambda t, x: x}, {}, "static"),
        ({"absorption": 0.1}, {}, "without absorption"),
        ({}, {"omega": None, "charge": -1}, "charge is -1"),
        ({}, {"vorticity": 1}, "no vortices"),
        ({}, {"guess": np.zeros((2, 1024))}, "guess is zero"),
    ],
)
def test_what_has_no_state(changes, options, words):
    with pytest.raises(ValueError, match=words):
        fd.stationary_state(replace(SOLER, **changes), **{"omega": 0.5, **options})


@pytest.mark.parametrize(
    ("grid", "words"), [(fd.Grid(128, -8, 8), "box is too short"), (fd.Grid(64, -40, 40), "coarse")]
)
def test_a_state_that_does_not_fit(grid, words):
    with pytest.warns(fd.AccuracyWarning, match=words):
        fd.stationary_state(replace(SOLER, grid=grid), 0.8)
    with pytest.warns(fd.AccuracyWarning, match=f"{words}.*1 more"):
        fd.family(replace(SOLER, grid=grid), [0.8, 0.79])


def test_a_family_keeps_its_order_and_takes_long_ways_in_steps(capsys):
    omegas = np.array([0.5, 0.95, 0.2, 0.2, 0.7])
    family = pickle.loads(pickle.dumps(fd.family(SOLER, omegas, progress=True)))
    assert family.omega.tolist() == omegas.tolist()
    assert family.charge == pytest.approx(2 * np.sqrt(1 - omegas**2) / omegas, rel=1e-8)
    assert family.energy == pytest.approx(2 * np.arctanh(np.sqrt(1 - omegas**2)), rel=1e-8)
    assert (len(family[1:]), family[-1].omega, "5/5" in capsys.readouterr().err) == (4, 0.7, True)
    stable, unstable = family.plot(Figure().subplots(), stable=omegas > 0.6).lines[1:]
    assert (stable.get_xdata().tolist(), len(unstable.get_xdata())) == ([0.95, 0.7], 3)
    assert fd.stationary_state(SOLER, 0.2, guess=fd.stationary_state(SOLER, 0.95)).charge == pytest.approx(
        family.charge[2]
    )


def test_a_family_keeps_what_it_found_before_a_fold():
    """Two humps in two wells, which their attraction pulls out in the end."""
    equation = replace(SOLER, potential=-0.4 * (np.exp(-((LINE.x - 3) ** 2)) + np.exp(-((LINE.x + 3) ** 2))))
    with pytest.raises(fd.ConvergenceError, match=r"omega = 0.3.*folds back at omega = 0.39") as caught:
        fd.family(equation, [0.7, 0.5, 0.3, 0.2], center=0)
    assert caught.value.family.omega.tolist() == [0.7, 0.5]
    assert caught.value.state.residual < 1e-5


def test_the_levels_of_a_round_well_agree_with_shooting():
    plane, potential = square(48, 18), lambda r: -0.6 * np.exp(-(r**2) / 16)
    levels = fd.levels(fd.Dirac(plane, potential(np.hypot(plane.x, plane.y))), near=0.5, count=3)
    for winding, bracket, index in ((0, (0.5, 0.8), 0), (1, (0.7, 0.9), 2)):
        exact = brentq(lambda e, s=winding: shot(e, 1, s, 20, potential, coupling=0)[0, -1], *bracket)
        assert min(abs(levels.energies[index - winding : index + 1] - exact)) < 1e-6


def test_without_scipy_the_extra_is_named():
    code = """
        import sys, pytest, numba, rocket_fft  # some of its versions import parts of SciPy
        before = set(sys.modules)
        import fastdirac as fd
        assert not [name for name in set(sys.modules) - before if name.startswith(("scipy.sparse", "scipy.optimize"))]
        sys.modules.update(dict.fromkeys(["scipy", "scipy.fft"]))
        for call in (fd.levels, lambda e: fd.stationary_state(e, -0.5), lambda e: fd.family(e, [-0.5])):
            with pytest.raises(ImportError, match="'states' extra"):
                call(fd.Dirac(fd.Grid(8)))
    """
    run_python("-c", code)
