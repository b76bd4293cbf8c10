"""`AccuracyWarning` and `dealias=`. Any warning that a test does not expect fails it."""

import pickle
import warnings
from pathlib import Path

import numba
import numpy as np
import pytest

import fastdirac as fd
from tests.support import both_transforms, distance, every_scheme, noise, small_problem, smooth_data, sound_runs

pytestmark = sound_runs

EQUATION, PHI0 = small_problem()
WIDE = fd.Grid(1024, -64, 64)
KLEIN = fd.Dirac(WIDE, 4.0 * (WIDE.x > 0), coupling=0)
PACKET = fd.wave_packet(KLEIN, 2, 3, -20)
SOLER = fd.Dirac(fd.Grid(1024, -20 * np.pi, 20 * np.pi), coupling=-1)


def warned_once(words, function, *arguments, **options):
    with pytest.warns(fd.AccuracyWarning, match=words) as record:
        result = function(*arguments, **options)
    assert [warning.filename for warning in record] == [__file__]
    return result


def test_a_charge_that_explodes():
    solution = warned_once("charge grew .* times.*smaller dt.*tol=", fd.solve, KLEIN, PACKET, 40, 0.1)
    assert f"charge drift {solution.charge()[-1] - 1:+.1e}" in str(solution)
    well = fd.Dirac(grid := fd.Grid(1024, -1, 1), 50 * grid.x**2, 20, 0)
    warned_once("charge grew", fd.solve, well, fd.wave_packet(well, 0, 0.1), 5, 0.005)
    assert fd.solve(KLEIN, PACKET, 40).charge()[-1] == pytest.approx(1, abs=1e-9)


def test_a_charge_that_leaks():
    warned_once(r"charge changed by -\d.* %", fd.fd1, fd.Dirac(EQUATION.grid, 0, 0, 0), PHI0, 1, 0.05)


def test_as_an_error_the_warning_keeps_the_work():
    with warnings.catch_warnings(action="error"), pytest.raises(fd.AccuracyWarning) as caught:
        fd.solve(KLEIN, PACKET, 40, 0.1)
    assert caught.value.solution.t_final == 40


@pytest.mark.parametrize(("scheme", "dt"), [("split4", 0.02), ("split4", 0.4), ("strang", 0.2)])
def test_a_spectrum_that_wraps_round_and_seems_sound_at_the_end(scheme, dt):
    ramp = fd.Dirac(grid := fd.Grid(256, -64, 64), 10 * np.sin(2 * np.pi * grid.x / 128), coupling=0)
    solution = warned_once(
        "no longer resolves the solution.*more points", fd.solve, ramp, fd.wave_packet(ramp, 0, 3), 30, dt, scheme
    )
    last = fd.density(np.fft.fft(solution.final))
    assert solution.grid_error > 0.3 > 0.02 > np.sqrt(last[abs(grid.k) > 0.9 * abs(grid.k).max()].sum() / last.sum())


def test_what_was_seen_survives_a_resume(tmp_path):
    ramp = fd.Dirac(grid := fd.Grid(256, -64, 64), 10 * np.sin(2 * np.pi * grid.x / 128), coupling=0)
    first = warned_once(
        "no longer resolves", fd.split4, ramp, fd.wave_packet(ramp, 0, 3), 30, 0.1, output=tmp_path / "run"
    )
    assert warned_once("no longer resolves", fd.resume, tmp_path / "run", 30.1).grid_error == first.grid_error


def test_swapped_end_and_step():
    assert warned_once("100 times the length.*swapped", fd.strang, EQUATION, PHI0, 0.01, 1).steps == 1


@pytest.mark.parametrize("theta", [0, 0.6, 1.4, 2.4])
@pytest.mark.parametrize("n", [64, 1000])
def test_rough_data_stay_silent(theta, n):
    equation, phi0 = small_problem(n=n)[0], fd.rough_data(fd.Grid(n), theta, seed=0)
    power = fd.density(np.fft.fft(phi0))
    at_first = np.sqrt(power[abs(equation.grid.k) > 0.45 * n * (1 + 1e-9)].sum() / power.sum())
    for scheme in ("uli2", "strang", "picard2"):
        assert 0.999 * at_first < fd.solve(equation, phi0, 1, 1e-3, scheme).grid_error < max(3 * at_first, 0.01)


def test_a_study_marks_diverged_runs_and_stays_silent():
    study = fd.convergence(KLEIN, PACKET, 40, [0.2, 0.1, 0.05, 0.004, 0.002], "uli2", reference_dt=0.01)
    assert np.isinf(study.errors["uli2"]).tolist() == [True, True, False, False, False]
    assert str(study).count("diverged") == 3
    assert 1 < study.orders["uli2"] < 3


def wave_is_kept(solution, omega):
    """Its phase may drift, but not its shape."""
    return distance(fd.density(solution.final), fd.density(fd.soliton(SOLER, omega))) < 0.03


def test_picard2_keeps_a_stable_wave():
    assert wave_is_kept(fd.picard2(SOLER, fd.soliton(SOLER, 0.5), 1000, 0.05), 0.5)


@pytest.mark.parametrize("omega", [0.35, 0.5, 0.75])
@pytest.mark.parametrize(("scheme", "dt"), [("strang", 0.02), ("picard2", 0.04)])
@pytest.mark.slow
def test_waves_last_with_the_cut_off(omega, scheme, dt):
    assert wave_is_kept(fd.solve(SOLER, fd.soliton(SOLER, omega), 2000, dt, scheme, dealias=True), omega)


@every_scheme
@both_transforms
@pytest.mark.parametrize(("dealias", "highest"), [(True, 21), (0.5, 16)])
def test_the_cut_off_keeps_exactly_the_low_modes(scheme, fft, dealias, highest):
    with pytest.warns(fd.AccuracyWarning, match="resample"):
        cut = fd.stepper(EQUATION, noise(64), 0.01, scheme, fft=fft, dealias=dealias)
    whole, kept = fd.stepper(EQUATION, noise(64), 0.01, scheme, fft=fft), abs(EQUATION.grid.k) <= highest
    for run in (cut, whole):
        run.advance()
    spectra, expected = (pickle.loads(pickle.dumps(run))._engine.checkpoint().spectra[:2] for run in (cut, whole))
    cuts_within_a_step = scheme in ("split4", "echo2", "echo4", "chebyshev", "rotating4")
    assert distance(spectra[:, kept], expected[:, kept]) < (0.01 if cuts_within_a_step else 1e-14)
    assert not spectra[:, ~kept].any()
    twin = pickle.loads(pickle.dumps(cut))
    twin.advance(3)
    assert not twin._engine.checkpoint().spectra[:2, ~kept].any()


def test_a_visible_cut_names_resample_and_resample_cures_it():
    grid = fd.Grid(256)
    phi0 = fd.rough_data(grid, 1.4, seed=0)
    warned_once("dealias removes .* resample", fd.strang, fd.Dirac(grid), phi0, 0.1, 0.01, dealias=True)
    assert fd.strang(fd.Dirac(fd.Grid(512)), fd.resample(phi0, 512), 0.1, 0.01, dealias=True).dealias == 2 / 3


@pytest.mark.parametrize("dealias", [True, 0.75])
def test_the_cut_off_in_compiled_code_and_in_studies(dealias):
    @numba.njit
    def final(phi, dealias):
        run = fd.make_stepper(phi, 0.1, "lie", dealias=dealias)
        run.advance(5)
        return run.get_state()

    equation, phi0 = fd.Dirac(fd.Grid(32)), smooth_data(fd.Grid(32))
    expected = fd.lie(equation, phi0, 0.5, 0.1, dealias=dealias).final
    assert np.array_equal(final(phi0, dealias), expected)
    assert fd.convergence(equation, phi0, 0.5, [0.1], "lie", dealias=dealias, reference=expected).errors["lie"] == [0]


@pytest.mark.parametrize(
    ("dealias", "error"), [(0, ValueError), (1.5, ValueError), (np.nan, ValueError), ("2/3", TypeError)]
)
def test_bad_cut_offs(dealias, error):
    with pytest.raises(error, match="dealias"):
        fd.solve(EQUATION, PHI0, 1, 0.1, dealias=dealias)


@pytest.mark.parametrize("steps", [{"tol": 1e-3}, {"dt": 0.01, "scheme": "chebyshev"}])
def test_a_large_space_error_is_reported(steps):
    def run(n):
        grid = fd.Grid(n, -20, 20)
        equation = fd.Dirac(grid, 5 * np.exp(-((grid.x / 0.15) ** 2)), coupling=0)
        return fd.solve(equation, fd.wave_packet(equation, 1, 2, -6), 12, check_grid=True, **steps)

    with pytest.warns(fd.AccuracyWarning, match="half as many points differs"):
        run(128)
    with warnings.catch_warnings(action="error"):
        run(1024)


def test_nothing_in_the_package_changes_the_warning_filters():
    words = ("catch_warnings", "simplefilter", "filterwarnings", "resetwarnings")
    files = Path(fd.__file__).parent.rglob("*.py")
    assert [file.name for file in files if any(word in file.read_text("utf-8") for word in words)] == []
