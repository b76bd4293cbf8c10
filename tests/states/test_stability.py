"""Each verdict against published values, and against a run in time."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import fastdirac as fd
from fastdirac.physics.equations import model_of
from fastdirac.states.operator.background import Background
from fastdirac.states.stability import verdict
from tests.states.problems import GRATING, C, square, wells
from tests.support import sound_runs

pytestmark = sound_runs


def spectrum_of(omega, n=256, half=16, center=None, **terms):
    equation = fd.Dirac(fd.Grid(n, -half, half), **{"coupling": -1, **terms})
    return fd.stability(fd.stationary_state(equation, omega, center=center))


def departures(state, change, t_end, absorption=0):
    """From the state, at 200 times."""

    def departure(t, phi):
        return np.sqrt(fd.charge(state.equation, phi - state.phi * np.exp(-1j * state.omega * t)))

    grid = state.equation.grid
    equation = replace(state.equation, absorption=fd.absorbing_layer(grid, grid.length / 6, absorption))
    run = fd.split4(equation, state.phi + change, t_end, 0.025, observe={"d": departure}, observe_at=200)
    return run.observed_t, run.observed["d"]


def rate_in_a_run(spectrum, t_end, absorption=0):
    t, size = departures(spectrum.state, 1e-4 * spectrum.mode, t_end, absorption)
    return np.polyfit(t, np.log(size), 1)[0]


@pytest.mark.slow
def test_solers_wave_of_power_3_grows_beyond_its_threshold():
    spectrum = spectrum_of(0.9, 384, 24, power=3)
    assert spectrum.growth_rate == pytest.approx(0.1141, abs=1e-4)
    assert rate_in_a_run(spectrum, 25) == pytest.approx(spectrum.growth_rate, rel=0.01)
    assert spectrum.plot(Figure().subplots()).lines[1].get_xdata().tolist() == [spectrum.growth_rate]
    assert [spectrum_of(omega, 320, 20, power=3).stable for omega in (0.8516, 0.8536)] == [True, False]


def test_a_gap_soliton_grows_as_it_oscillates():
    spectrum = spectrum_of(-0.2, 384, 20, **GRATING)
    assert spectrum.growth_rate == pytest.approx(0.014, abs=0.0005)
    assert abs(spectrum.eigenvalues[0].imag) > 1


@pytest.mark.parametrize("shift", [0, 70])
def test_waves_that_a_scalar_trap_holds_grow_in_pairs(shift):
    """They are far shorter than those of the state, and reach where an absorbing layer would be."""
    grid = fd.Grid(128, -10, 10)
    trap = np.roll(0.1 * grid.x**2, shift)
    spectrum = fd.stability(
        fd.stationary_state(fd.Dirac(grid, scalar_potential=trap, coupling=0, density_coupling=-1), 0.8)
    )
    assert spectrum.growth_rate == pytest.approx(0.00191, rel=0.02)
    assert rate_in_a_run(spectrum, 100) == pytest.approx(spectrum.growth_rate, rel=0.02)


def test_growth_that_hangs_on_the_samples_of_a_field_is_doubted():
    """On 64 points, the kink at the rim moves a wave into a narrow resonance. The exact trap has none there."""

    def spectrum_on(n):
        grid = fd.Grid(n, -14.5206367, 14.5206367)
        equation = fd.Dirac(grid, scalar_potential=3.239638 * (grid.x / grid.stop) ** 2, coupling=-1.2439625)
        return fd.stability(fd.stationary_state(equation, 0.9503019))

    with pytest.warns(fd.AccuracyWarning, match="growth.*may be an artefact.*use more points"):
        assert spectrum_on(64).growth_rate == pytest.approx(7e-5, rel=0.1)
    assert spectrum_on(128).stable


def test_a_thin_barrier_of_mass_is_no_trap():
    grid = fd.Grid(256, -30, 30)
    equation = fd.Dirac(grid, scalar_potential=9 * np.exp(-((grid.x - 20) ** 2)))
    assert not Background(model_of(equation)).is_trap_along(0)


@pytest.mark.parametrize(("omega", "terms"), [(0.6, {}), (0.25, {"center": 13}), (0.1, GRATING)])
def test_a_stable_wave_lasts(omega, terms):
    spectrum = spectrum_of(omega, **terms)
    assert (spectrum.stable, spectrum.growth_rate, spectrum.mode) == (True, 0.0, None)
    assert spectrum.eigenvalues.real.max() < spectrum.resolution < 1e-3
    if spectrum.state.equation.coupling:
        assert abs(spectrum.eigenvalues - 2j * omega).min() < 1e-6
    assert departures(spectrum.state, 1e-7 * np.roll(spectrum.state.phi, 3, axis=1), 100)[1].max() < 1e-4


def test_a_wave_on_a_hill_rolls_off():
    spectrum = spectrum_of(0.7, center=0, potential=0.1 * np.cos(np.pi * fd.Grid(256, -16, 16).x / 16))
    assert rate_in_a_run(spectrum, 50) == pytest.approx(spectrum.growth_rate, rel=0.01)


@pytest.mark.parametrize(("n", "half", "power", "fault"), [(96, 20, 3, "too coarse"), (256, 7.5, 0.5, "too short")])
def test_a_coarse_grid_or_a_short_box_is_enlarged(n, half, power, fault):
    with pytest.warns(fd.AccuracyWarning, match=fault):
        state = fd.stationary_state(fd.Dirac(fd.Grid(n, -half, half), coupling=-1, power=power), 0.7)
    spectrum = fd.stability(state)
    assert spectrum.stable and spectrum.resolution < 1e-3


@pytest.mark.parametrize(
    ("omega", "n", "half", "rate"),
    [(-0.1, 256, 20, 0.0073), (-0.5, 256, 20, 0.0433), pytest.param(-0.05, 2048, 60, 0.0040, marks=pytest.mark.slow)],
)
@pytest.mark.slow
def test_the_radiating_instability_of_gap_solitons(omega, n, half, rate):
    spectrum = spectrum_of(omega, n, half, **GRATING)
    assert (spectrum.verdict, spectrum.stable) == ("unstable", False)
    assert spectrum.growth_rate == pytest.approx(rate, abs=1e-4)
    assert spectrum.errors.shape == spectrum.eigenvalues.shape
    assert 0 < spectrum.errors[0] < rate / 10


def test_growth_that_a_longer_box_takes_away_is_not_believed():
    assert spectrum_of(0.03, 256, 20).verdict == "stable"


@pytest.mark.parametrize(("omega", "vorticity", "value"), [(0.3, 1, 0.1371 + 0.2437j), (0.12, 0, 0.0143 + 0.1193j)])
@pytest.mark.slow
def test_strongly_relativistic_states_in_the_plane(omega, vorticity, value):
    """Their nonlinear terms are stiff, and without the cut-off and its damping the highest modes grow faster."""
    state = fd.stationary_state(fd.Dirac(square(96, 18), coupling=-1), omega, vorticity=vorticity)
    assert fd.stability(state).eigenvalues[0] == pytest.approx(value, abs=1e-4)


@pytest.mark.slow
def test_long_steps_in_atomic_units_do_not_resonate_with_the_rest_energy(monkeypatch):
    monkeypatch.setattr(verdict, "_DENSE", 0)
    line = fd.Grid(96, -12, 12)
    for c in (10, C):
        state = fd.stationary_state(fd.Dirac(line, -2 * np.exp(-(line.x**2) / 4), c=c, coupling=-1), c * c - 2)
        assert fd.stability(state).verdict == "stable"


def test_a_vector_potential_in_atomic_units(monkeypatch):
    """On the line it is a gauge, which changes no eigenvalue. The stepper would need steps shorter than 1/c²."""
    gauge = C * np.cos(np.pi * fd.Grid(256, -16, 16).x / 16) / 4
    plain = spectrum_of(C * C - 0.5, c=C, power=3)
    monkeypatch.setattr(verdict, "_DENSE", 0)
    gauged = spectrum_of(C * C - 0.5, c=C, power=3, vector_potential=gauge)
    assert gauged.growth_rate == pytest.approx(plain.growth_rate, rel=1e-3)


@pytest.mark.slow
def test_a_stripe_breaks_up_along_itself():
    """Its spectrum is narrow along y, but that of its instability is not. Zakharov and Rubenchik: about 1.5 (1 − ω)."""
    plane = fd.Grid2D(fd.Grid(64, -28, 28), fd.Grid(8, 0, 20))
    guess = np.repeat(fd.stationary_state(fd.Dirac(plane.along_x, coupling=-1), 0.95).phi[..., None], 8, axis=2)
    with pytest.warns(fd.AccuracyWarning, match="along y"):
        state = fd.stationary_state(fd.Dirac(plane, coupling=-1), 0.95, guess)
    assert fd.stability(state).growth_rate == pytest.approx(1.5 * 0.05, rel=0.15)


def test_growth_that_no_second_grid_confirms_is_undecided(monkeypatch):
    monkeypatch.setattr(verdict, "REFINEMENTS", verdict.REFINEMENTS[:2])
    with pytest.warns(fd.AccuracyWarning, match="undecided.*try evolving the state in time"):
        spectrum = spectrum_of(-0.02, 256, 20, **GRATING)
    assert (spectrum.verdict, spectrum.stable, spectrum.growth_rate, spectrum.mode) == ("undecided", False, 0.0, None)
    assert "undecided" in spectrum.plot(Figure().subplots()).get_title()


def test_a_flow_that_ends_early_is_no_evidence(monkeypatch):
    monkeypatch.setattr(verdict, "_DENSE", 0)
    monkeypatch.setattr(verdict.time_evolution, "HOPELESS", 0.1)
    with pytest.warns(fd.AccuracyWarning, match="undecided"):
        assert not spectrum_of(0.6).stable


def test_a_flow_that_is_too_expensive_ends_undecided(monkeypatch):
    """Even the first two flows, without which there is no verdict, may exceed the affordable time only so far."""
    monkeypatch.setattr(verdict, "_DENSE", 0)
    monkeypatch.setattr(verdict, "affordable_time", lambda problem: 1.0)
    with pytest.warns(fd.AccuracyWarning, match="undecided.*no grid of affordable size"):
        assert not spectrum_of(0.6).stable


def test_a_state_that_only_the_grid_holds_is_undecided():
    state = fd.stationary_state(wells(0.3, 0.3, 2.5), 0.7)
    state.phi = np.roll(state.phi, 60, axis=1) * 3
    with pytest.warns(fd.AccuracyWarning, match="does not persist.*more points"):
        spectrum = fd.stability(state)
    assert (spectrum.verdict, spectrum.eigenvalues.size) == ("undecided", 0)
    assert spectrum.plot(Figure().subplots()).get_xlabel() == "Re μ"


@pytest.mark.parametrize(("omega", "terms", "top"), [(-0.5, GRATING, 1.4), (C * C - 0.5, {"c": C, "power": 3}, 0.5)])
def test_the_picture_shows_the_eigenvalues_that_matter(omega, terms, top):
    assert top < spectrum_of(omega, 384, 12, **terms).plot(Figure().subplots()).get_ylim()[1] < 10 * top


def test_the_flow_agrees_with_the_matrix(monkeypatch):
    dense = spectrum_of(-0.4, **GRATING)
    monkeypatch.setattr(verdict, "_DENSE", 0)
    flown = fd.stability(dense.state)
    assert flown.eigenvalues[0] == pytest.approx(dense.eigenvalues[0], abs=2e-4)
    assert rate_in_a_run(flown, 100, absorption=1) == pytest.approx(dense.growth_rate, rel=0.05)


@pytest.mark.slow
def test_the_ground_state_in_the_plane_is_stable():
    line = fd.Grid(64, -14, 14)
    spectrum = fd.stability(fd.stationary_state(fd.Dirac(fd.Grid2D(line, line), coupling=-1), 0.8))
    assert spectrum.stable and spectrum.resolution < 0.03


def test_only_a_state_has_a_spectrum():
    with pytest.raises(TypeError, match="stationary_state"):
        fd.stability(np.ones((2, 8)))
