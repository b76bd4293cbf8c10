"""Each verdict against published values, and against a run in time."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import fastdirac as fd
from fastdirac.states import linearisation
from tests.support import sound_runs

pytestmark = sound_runs

GRATING = {"coupling": 0, "density_coupling": -1.5, "current_coupling": 0.5}


def spectrum_of(omega, n=256, half=16, center=0, **terms):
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


@pytest.mark.parametrize(("omega", "terms"), [(0.6, {}), (0.25, {"center": 13}), (0.1, GRATING)])
def test_a_stable_wave_lasts(omega, terms):
    spectrum = spectrum_of(omega, **terms)
    assert (spectrum.stable, spectrum.growth_rate, spectrum.mode) == (True, 0.0, None)
    assert spectrum.eigenvalues.real.max() < spectrum.resolution < 1e-3
    if spectrum.state.equation.coupling:
        assert abs(spectrum.eigenvalues - 2j * omega).min() < 1e-6
    assert departures(spectrum.state, 1e-7 * np.roll(spectrum.state.phi, 3, axis=1), 100)[1].max() < 1e-4


def test_a_wave_on_a_hill_rolls_off():
    spectrum = spectrum_of(0.7, potential=0.1 * np.cos(np.pi * fd.Grid(256, -16, 16).x / 16))
    assert rate_in_a_run(spectrum, 50) == pytest.approx(spectrum.growth_rate, rel=0.01)


def test_what_a_coarse_grid_or_a_short_box_does_is_not_taken_for_growth():
    spectrum = spectrum_of(0.8, 256, 28, power=3)
    assert spectrum.stable and spectrum.eigenvalues[0].real > 1e-3
    for n, half, cure in ((128, 20, "more points"), (256, 7.5, "a longer box")):
        with pytest.warns(fd.AccuracyWarning) as record:
            assert spectrum_of(0.7, n, half, power=3 if n == 128 else 0.5).stable
        assert str(record[-1].message).endswith(cure)


def test_the_flow_agrees_with_the_matrix(monkeypatch):
    dense = spectrum_of(-0.4, **GRATING)
    monkeypatch.setattr(linearisation, "_DENSE", 0)
    flown = fd.stability(dense.state)
    assert flown.eigenvalues[0] == pytest.approx(dense.eigenvalues[0], abs=2e-4)
    assert rate_in_a_run(flown, 100, absorption=1) == pytest.approx(dense.growth_rate, rel=0.05)


def test_the_ground_state_in_the_plane_is_stable():
    line = fd.Grid(64, -14, 14)
    spectrum = fd.stability(fd.stationary_state(fd.Dirac(fd.Grid2D(line, line), coupling=-1), 0.8))
    assert spectrum.stable and spectrum.resolution < 0.03


def test_only_a_state_has_a_spectrum():
    with pytest.raises(TypeError, match="stationary_state"):
        fd.stability(np.ones((2, 8)))
