"""`tol` and the warnings in atomic and SI units."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

import fastdirac as fd
from fastdirac.basics import machine
from fastdirac.engine.creation import bytes_needed
from fastdirac.physics.equations import model_of
from tests import atoms, attack
from tests.atoms import C, atom_in_a_pulse, error_of, magnetic_orbit, on_both_branches
from tests.support import sound_runs

pytestmark = sound_runs


@pytest.fixture(scope="module")
def in_a_slow_pulse():
    grid = fd.Grid(256, -64, 64)
    atom = fd.Dirac(grid, -1 / np.sqrt(grid.x**2 + 2), coupling=0, c=C)
    ground = fd.levels(atom, near=C * C - 0.5, count=1).phi[0]
    return replace(atom, vector_potential=lambda t, x: 0.3 * C * np.sin(np.pi * t / 20) ** 2), ground


def survival(solution):
    return abs(np.vdot(solution.phi[0], solution.final) * solution.equation.grid.dx) ** 2


def test_an_atom_in_a_pulse_takes_few_steps(in_a_slow_pulse):
    solution = fd.solve(*in_a_slow_pulse, 20, tol=1e-2)
    assert (solution.scheme, survival(solution)) == ("rotating4", pytest.approx(0.66625, abs=1e-4))
    assert solution.steps < 100


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-8])
def test_the_steps_do_not_depend_on_c(tol):
    slow, fast = (fd.solve(*atom_in_a_pulse(c), 20, tol=tol) for c in (C, 1e5))
    assert fast.steps == pytest.approx(slow.steps, rel=0.1)
    assert error_of(fast.final, fd.rotating4(*atom_in_a_pulse(1e5), 20, 20 / 2**13).final) < tol


def test_an_electron_in_a_magnet_in_si():
    equation, phi0 = atoms.electron_in_a_magnet(n=96, half=320e-9)
    solution = fd.solve(equation, phi0, 8e-12, tol=1e-3)
    speed, frequency = 1e-4 * atoms.LIGHT, 2 * atoms.ELEMENTARY_CHARGE / atoms.ELECTRON_MASS
    orbit = speed / frequency * np.array([np.sin(frequency * 8e-12), 1 - np.cos(frequency * 8e-12)])
    assert fd.mean_position(equation.grid, solution.final) == pytest.approx(orbit, abs=0.1e-9)


def test_a_static_atom_gains_too():
    grid = fd.Grid(256, -20, 20)
    equation = fd.Dirac(grid, -1 / np.sqrt(grid.x**2 + 2), coupling=0, c=C)
    phi0 = fd.wave_packet(equation)
    solution = fd.solve(equation, phi0, 10)
    assert (solution.scheme, solution.steps < 250) == ("rotating4", True)
    assert error_of(solution.final, fd.chebyshev(equation, phi0, 10, 10).final) < 1e-6


def test_a_splitting_keeps_a_steep_trap_without_an_a():
    """Its corners would hold rotating4 to thousands of steps."""
    grid = fd.Grid(256, -40, 40)
    equation = fd.Dirac(grid, grid.x**2 / 2, coupling=0, c=1e4)
    solution = fd.solve(equation, fd.wave_packet(equation, center=1), 3, tol=1e-3)
    assert solution.scheme != "rotating4"


NONLINEAR = {
    "Soler": {"coupling": -1},
    "Thirring": {"coupling": 0, "density_coupling": -1, "current_coupling": 1},
    "quintic": {"coupling": -1, "power": 2},
}


@pytest.mark.parametrize("share", [0, 0.3])
@pytest.mark.parametrize("terms", NONLINEAR.values(), ids=NONLINEAR)
@pytest.mark.slow
def test_the_floor_is_counted_or_avoided(terms, share):
    """Over a run that is long enough for the nonlinear terms to amplify it."""
    equation = fd.Dirac(fd.Grid(64, -16, 16), c=16, **terms)
    phi0 = 1.5 * on_both_branches(equation, share)
    phi0[1] *= bool(share)
    with warnings.catch_warnings(action="ignore", category=fd.AccuracyWarning):  # of the grid
        exact = fd.split4(equation, phi0, 12, 0.1 / 16**2).final
        floor = error_of(fd.rotating4(equation, phi0, 12, 0.005).final, exact)
        above = fd.rotating4(equation, phi0, 12, 0.02, tol=min(300 * floor, 0.9))
        assert (above.dt * 16**2 > 1, floor < above.error) == (True, True)
        for scheme in (None, "rotating4"):
            below = fd.solve(equation, phi0, 12, scheme=scheme, tol=floor / 2)
            assert error_of(below.final, exact) < floor / 2
            assert scheme or below.scheme != "rotating4"


def test_a_floor_that_only_resolved_steps_avoid_is_refused_in_time():
    equation = fd.Dirac(fd.Grid(64, -16, 16), c=1e4, **NONLINEAR["Thirring"])
    with pytest.raises(fd.ToleranceError) as caught:
        fd.solve(equation, on_both_branches(equation), 100, tol=1e-10)
    assert caught.value.solution.scheme == "rotating4"
    assert 1e-10 < caught.value.error < 1e-2


def test_frames_that_do_not_fit_the_memory_are_left_out(monkeypatch):
    equation, phi0 = atom_in_a_pulse(c=10, n=1024)
    room = 2 * bytes_needed(model_of(equation), "rotating4", "auto")
    assert fd.solve(equation, phi0, 20, tol=1e-2).scheme == "rotating4"
    monkeypatch.setattr(machine, "memory_limit", lambda: 0)
    monkeypatch.setattr(machine, "_room", lambda: (room, "in this test"))
    assert fd.solve(equation, phi0, 20, tol=1e-2).scheme != "rotating4"


@pytest.mark.parametrize("seed", [10_004, 10_009, 10_016, 10_021, 10_024, 10_032, 10_051, 10_252])
@pytest.mark.slow
def test_some_random_problems(seed):
    ratio, solution = attack.attack(seed)
    assert (solution.scheme, ratio < 1) == ("rotating4", True)


@pytest.mark.parametrize(("scheme", "dt"), [("strang", 0.002), ("strang", 0.001), ("split4", 0.1), ("echo4", 0.01)])
def test_a_step_that_misses_the_rest_energy_names_rotating4(in_a_slow_pulse, scheme, dt):
    with pytest.warns(fd.AccuracyWarning, match=r"misses the rest energy.*'rotating4'"):
        fd.solve(*in_a_slow_pulse, 20, dt, scheme)
    assert survival(fd.rotating4(*in_a_slow_pulse, 20, dt)) == pytest.approx(0.66625, abs=1e-5)


@pytest.mark.parametrize("dt", [2e-4, 2e-3, 0.05])
def test_then_the_grid_gets_no_blame(dt):
    with pytest.warns(fd.AccuracyWarning, match=r"^a step of .* misses the rest energy(?!.*grid)"):
        fd.solve(*magnetic_orbit(), 1, dt)


def test_a_resumed_run_remembers_it(tmp_path):
    grid = fd.Grid(64, -16, 16)
    equation = fd.Dirac(grid, coupling=0, c=C, vector_potential=lambda t, x: C * np.sin(np.pi * min(t, 1)) ** 2)
    with pytest.warns(fd.AccuracyWarning, match="misses"):
        fd.strang(equation, fd.wave_packet(equation, width=2), 1, 0.01, output=tmp_path / "run")
    with pytest.warns(fd.AccuracyWarning, match="misses"):
        fd.resume(tmp_path / "run", 2, vector_potential=equation.vector_potential)


LINE = fd.Grid(256, -40, 40)


@pytest.mark.parametrize(
    ("vector_potential", "c", "dt", "scheme"),
    [
        (0, C, 0.01, "strang"),
        (np.zeros(256), C, 0.01, "strang"),
        (0.02 * np.cos(np.pi * LINE.x / 40), C, 0.01, "strang"),  # too weak to matter
        (C * np.exp(-((LINE.x - 25) ** 2)), C, 0.01, "strang"),  # where the wave is not
        (C / 4, C, 0.5, "chebyshev"),
        (C / 4, C, 1e-5, "split4"),
        (0.5, 1, 0.02, "strang"),
    ],
)
def test_a_step_that_is_fine_gets_no_warning(vector_potential, c, dt, scheme):
    equation = fd.Dirac(LINE, -1 / np.sqrt(LINE.x**2 + 2), coupling=0, c=c, vector_potential=vector_potential)
    phi0 = fd.wave_packet(equation, width=1.2, local=False)
    assert error_of(fd.solve(equation, phi0, 1, dt, scheme).final, fd.solve(equation, phi0, 1).final) < 0.01


def test_a_blow_up_names_a_scheme_that_works():
    grid = fd.Grid(256, -20, 20)
    equation = fd.Dirac(grid, -1 / np.sqrt(grid.x**2 + 2), coupling=0, c=C)
    phi0 = fd.wave_packet(equation)
    with pytest.raises(fd.BlowUpError, match=r"uli2 blew up.*the scheme 'rotating4'"):
        fd.solve(equation, phi0, 10, 0.01)
    assert error_of(fd.solve(equation, phi0, 10, 0.01, "rotating4").final, fd.solve(equation, phi0, 10).final) < 1e-6


def into_a_layer(strength, c=C, momentum=0.5, gauge=0.0):
    grid = fd.Grid(512, -100, 100)
    layer = fd.absorbing_layer(grid, 20, strength)
    equation = fd.Dirac(grid, coupling=0, c=c, absorption=layer, vector_potential=gauge * c)
    phi0 = fd.wave_packet(equation, momentum, 10, local=True)
    return fd.solve(equation, phi0, 150 / momentum, min(0.05, 0.5 / strength), "rotating4" if c > 1 else "split4")


@pytest.mark.parametrize(("strength", "options"), [(C, {}), (10, {"gauge": 0.5}), (20, {"c": 1, "momentum": 0.3})])
@pytest.mark.slow
def test_a_layer_that_reflects_names_a_strength_that_works(strength, options):
    with pytest.raises(fd.AccuracyWarning, match="layer reflects") as caught:
        into_a_layer(strength, **options)
    share, better = map(float, re.search(r"about (\d+) %.*strength of about ([\d.]+\d)", str(caught.value)).groups())
    assert share / 100 == pytest.approx(caught.value.solution.charge()[-1], rel=0.5)
    with warnings.catch_warnings(action="ignore", category=fd.AccuracyWarning):
        assert into_a_layer(better, **options).charge()[-1] < share / 100 / 10


def test_a_layer_that_suits_the_wave_gets_no_warning():
    assert into_a_layer(1).charge()[-1] < 2e-3
