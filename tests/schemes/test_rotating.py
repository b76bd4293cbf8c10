"""rotating4 with steps that miss the rest energy. The tests of all schemes cover steps that resolve it."""

import pickle
import re
import warnings
from dataclasses import replace
from fractions import Fraction

import mpmath
import numba
import numpy as np
import pytest
from scipy.integrate import cumulative_simpson

import fastdirac as fd
from fastdirac.engine.team import advance_together
from fastdirac.schemes.rotating.limits import frame_offset
from tests import atoms
from tests.atoms import C, atom_in_a_pulse, error_of, magnetic_orbit, on_both_branches
from tests.schemes.test_formulas import check
from tests.support import (
    all_terms,
    both_equations,
    both_transforms,
    box_of,
    distance,
    fitted_order,
    smooth_data,
    smooth_spinor,
    sound_runs,
)

pytestmark = pytest.mark.filterwarnings("ignore:the (box|grid) is too")


@both_equations
@pytest.mark.parametrize(("n", "fft"), [(64, "simd"), (72, "simd"), (17, "rocket")])
@pytest.mark.parametrize("change", [{"mass": 90}, {"mass": -90, "coupling": 0}, {"mass": 90, "tau": -0.05}], ids=str)
def test_two_frames_against_the_transcription(kind, n, fft, change):
    check("rotating4", kind, n, fft, **change)


@sound_runs
def test_the_error_has_order_four_and_does_not_depend_on_c():
    def errors(c):
        equation, phi0 = atom_in_a_pulse(c)
        fine = fd.rotating4(equation, phi0, 20, 20 / 2048).final
        return np.array([error_of(fd.rotating4(equation, phi0, 20, 20 / n).final, fine) for n in (32, 128, 256, 512)])

    at_137 = errors(C)
    assert at_137[0] < 1.5e-3
    assert fitted_order([4, 2, 1], at_137[1:]) == pytest.approx(4, abs=0.15)
    for c in (30, 3000, 1e5):
        assert errors(c) == pytest.approx(at_137, rel=0.05)


def test_against_resolved_steps_of_split4():
    equation, phi0 = atom_in_a_pulse(c=20)
    exact = fd.split4(equation, phi0, 20, 20 / 120_000).final
    assert error_of(fd.rotating4(equation, phi0, 20, 20 / 1500).final, exact) < 2e-8


def at_large_c(kind, grid, components=None, c=30, linear=False):
    """With every term, and an A of size c that is on and changing from the start."""
    equation = all_terms(kind, grid, components=components)

    def scaled(field):
        return (lambda t, *points: c * field(t, *points)) if callable(field) else c * field

    vector = equation.vector_potential
    vector = tuple(map(scaled, vector)) if isinstance(vector, tuple) else scaled(vector)
    numbers = {"coupling": 0, "density_coupling": 0, "current_coupling": 0, "power": 1} if linear else {}
    return replace(equation, c=c, vector_potential=vector, **numbers)


GRIDS = {1: fd.Grid(16), 2: fd.Grid2D(fd.Grid(6), fd.Grid(8)), 3: box_of(4, 4, 6)}


@pytest.mark.parametrize(
    ("kind", "axes", "components", "end"),
    [
        ("driven", 1, 2, 0.5),
        ("driven", 1, 2, -0.5),
        ("poisson", 2, 2, 0.5),
        ("driven", 3, 4, 0.5),
        ("given", 1, 4, 0.5),
    ],
)
@pytest.mark.slow
def test_every_term_on_both_branches_down_to_the_floor(kind, axes, components, end):
    """The floor of the current's term falls as 1/c²."""
    phi0, errors = smooth_spinor(GRIDS[axes])[:components], []
    for c in (15, 45):
        equation = at_large_c(kind, GRIDS[axes], components, c)
        exact = fd.split4(equation, phi0, end, 0.15 / c**2).final
        errors.append(error_of(fd.rotating4(equation, phi0, end, 0.5 / 64).final, exact))
    assert errors[1] < min(errors[0] / 3**1.5, 0.3 / 45**2)


@both_transforms
def test_a_linear_equation_has_no_floor_although_its_field_is_changing_at_the_start(fft):
    """Without the derivatives of the force in the small parts, the error would stay at 1e-5."""
    grid = fd.Grid(64)
    equation, phi0 = at_large_c("driven", grid, linear=True), smooth_data(grid)
    exact = fd.split4(equation, phi0, 0.5, 0.05 / 30**2).final
    assert error_of(fd.rotating4(equation, phi0, 0.5, 0.5 / 256, fft=fft).final, exact) < 3e-8


@sound_runs
def test_volkovs_solution():
    """A pulse of s = t − x/c that is far shorter than the box, polarised across it."""
    grid, speed = fd.Grid(512, -100 * C, 100 * C), 0.3

    def amplitude(s):
        return C * np.exp(-(((s - 30) / 5) ** 2)) * np.cos(s)

    equation = fd.Dirac(grid, coupling=0, c=C, components=4, vector_potential=(0, lambda t, x: amplitude(t - x / C), 0))
    alpha, _ = fd.dirac_matrices()
    fine = np.linspace(-200, 200, 400_001)
    of_square = cumulative_simpson(amplitude(fine) ** 2, x=fine, initial=0)

    def volkov(t):
        s, total = t - grid.x / C, 0
        for p in grid.k[abs(grid.k) < 0.01]:
            energy = np.hypot(C * C, C * p)
            spinor, depth = np.array([1, 0, 0, C * p / (energy + C * C)]), energy - C * p
            turned = (np.eye(4) + alpha[0]) @ alpha[1] @ spinor
            phase = p * grid.x - energy * t - np.interp(s, fine, of_square) / (2 * depth)
            wave = spinor[:, None] - turned[:, None] * amplitude(s) / (2 * depth)
            total = total + np.exp(-((p * C / speed) ** 2)) * wave * np.exp(1j * phase)
        return total

    solution = fd.solve(equation, volkov(0), 32, tol=1e-6)
    assert solution.scheme == "rotating4"
    assert error_of(solution.final, volkov(32)) < 1e-6 < 0.1 < error_of(abs(volkov(32).real), abs(volkov(0).real))


@pytest.mark.slow
def test_the_ionisation_of_schaefers_atom():
    """0.77316 remains in Schrödinger's limit, by the data of I. Schaefer's SemiGlobalMATLAB."""
    grid, c = fd.Grid(768, -240, 240), 1e4
    times = np.linspace(0, 1000, 400_001)
    force = 0.1 * np.cos(0.06 * (times - 500)) / np.cosh((times - 500) / 170) ** 2
    momentum = cumulative_simpson(force, x=times, initial=0)
    atom = fd.Dirac(grid, -1 / np.sqrt(1 + grid.x**2), coupling=0, c=c)
    ground = fd.levels(atom, near=c * c - 0.7, count=1).phi[0]
    equation = replace(
        atom,
        vector_potential=lambda t, x: -c * np.interp(t, times, momentum),
        absorption=fd.absorbing_layer(grid, 40, strength=0.5),
    )
    final = fd.rotating4(equation, ground, 1000, 1000 / 20_000).final * np.exp(1j * momentum[-1] * grid.x)
    assert abs(np.vdot(ground, final) * grid.dx) ** 2 == pytest.approx(0.77316, abs=1e-4)


@pytest.mark.parametrize("offset", [1e4, -(C**2)])
@sound_runs
def test_a_constant_in_the_potential_is_only_a_phase(offset):
    plain, phi0 = atom_in_a_pulse()
    shifted, _ = atom_in_a_pulse(offset=offset)
    as_function = replace(shifted, potential=lambda t, x: shifted.potential)
    expected = fd.rotating4(plain, phi0, 20, 0.4).final * np.exp(-20j * offset)
    for equation in (shifted, as_function):
        assert error_of(fd.rotating4(equation, phi0, 20, 0.4).final, expected) < 1e-9
        assert fd.solve(equation, phi0, 20, tol=1e-3).steps < 1.2 * fd.solve(plain, phi0, 20, tol=1e-3).steps


@pytest.mark.parametrize("trap", [0, 0.5])
def test_the_offset_suits_both_an_atom_and_a_trap(trap):
    """The wave's own V would treble the atom's error. In the trap, the wave is far from the mean of the box."""
    atom, phi0 = atom_in_a_pulse()
    x = atom.grid.x
    equation = replace(atom, potential=atom.potential + 40 * trap * np.tanh(x / 12) ** 4)
    run = fd.stepper(equation, phi0, 0.025, "rotating4")
    run.advance(800)
    offset = run._engine.setting("frame_offset")
    assert offset == pytest.approx(frame_offset(equation.potential, fd.density(phi0)))
    assert -0.3 < offset < 1
    assert error_of(run.get_state(), fd.rotating4(equation, phi0, 20, 0.005).final) < 2e-7


def test_fast_modes_do_not_grow_in_a_long_run():
    """With the parabola as the prediction, they grow by 9 % a step here."""
    grid = fd.Grid(128, -8, 8)
    equation = fd.Dirac(grid, coupling=0, c=C, vector_potential=C)
    solution = fd.rotating4(equation, fd.wave_packet(equation, local=False), 120, 0.06)
    assert solution.charge()[-1] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("times", [[8e-12], [3.3e-12, 3.30000001e-12, 8e-12]])
def test_the_phase_in_si_is_that_of_the_numbers_as_given(times):
    grid, mass = fd.Grid(64, -250e-9, 250e-9), atoms.ELECTRON_MASS / atoms.HBAR
    equation = fd.Dirac(grid, mass=mass, coupling=0, c=atoms.LIGHT)
    solution = fd.rotating4(equation, np.outer([1, 1j], np.ones(64)), 8e-12, tol=1e-10, save_at=times)
    for time, phi in zip(times, solution.phi, strict=True):
        angle = Fraction(mass * atoms.LIGHT * atoms.LIGHT) * Fraction(time)
        with mpmath.workdps(40):
            phase = complex(mpmath.expj(-mpmath.mpf(angle.numerator) / angle.denominator))
        assert phi[:, 0] == pytest.approx([phase, 1j / phase], abs=1e-12)


@pytest.mark.parametrize("kind", ["driven", "poisson"])
def test_calls_threads_copies_and_stores_give_the_same_bits(kind, tmp_path):
    grid = fd.Grid(2**13) if kind == "poisson" else fd.Grid2D(fd.Grid(6), fd.Grid(64))
    equation, phi0 = at_large_c(kind, grid, c=100), smooth_spinor(grid)[:2]
    expected = fd.rotating4(equation, phi0, 8 / 2**10, 2**-10, breaks=[]).final

    run = fd.stepper(equation, phi0, 2**-10, "rotating4")
    assert advance_together(run._memory, 2, 3)
    run.get_state()
    twin = pickle.loads(pickle.dumps(run)) if kind == "poisson" else run
    twin.advance(1)
    assert advance_together(twin._memory, 5, 2)
    assert np.array_equal(twin.get_state(), expected)

    fd.rotating4(equation, phi0, 3 / 2**10, 2**-10, output=tmp_path / "run")
    names = ("potential", "scalar_potential", "vector_potential", "absorption") if kind == "driven" else ()
    resumed = fd.resume(tmp_path / "run", 8 / 2**10, **{name: getattr(equation, name) for name in names})
    assert np.array_equal(resumed.final, expected)


@numba.njit
def with_a_switch(phi0, potential, vector_potential, c):
    run = fd.make_stepper(phi0, 0.01, "rotating4", 20.0, potential, coupling=0.0, vector_potential=0 * potential, c=c)
    run.advance(30)
    run.set_vector_potential(vector_potential)
    run.advance(70)
    return run.get_state()


@pytest.mark.slow
def test_a_setter_in_compiled_code_divides_the_state_anew():
    grid = fd.Grid(64, 0, 20)
    before = fd.Dirac(grid, np.cos(np.pi * grid.x / 10), coupling=0, c=C)
    after, phi0 = replace(before, vector_potential=C * np.sin(np.pi * grid.x / 10)), on_both_branches(before)
    exact = fd.chebyshev(after, fd.chebyshev(before, phi0, 0.3, 0.3).final, 0.7, 0.7).final
    assert error_of(with_a_switch(phi0, before.potential, after.vector_potential, C), exact) < 1e-7


def test_dealias_solves_the_equation_with_the_cut_off():
    grid = fd.Grid(32, -10, 10)
    equation = fd.Dirac(grid, -1 / np.sqrt(grid.x**2 + 1), coupling=0, c=C, vector_potential=C * np.cos(grid.x))
    phi0 = on_both_branches(equation)
    cut, whole = (fd.chebyshev(equation, phi0, 1, 1, dealias=fraction).final for fraction in (0.5, False))
    assert error_of(fd.rotating4(equation, phi0, 1, 0.005, dealias=0.5).final, cut) < 1e-8 < 1e-2 < error_of(cut, whole)


def test_a_state_of_zeros_stays():
    equation, phi0 = atom_in_a_pulse()
    assert not fd.rotating4(replace(equation, coupling=1), 0 * phi0, 20, tol=1e-3).final.any()


def safe_step_in(message):
    return float(re.search(r"longest safe step is dt = ([\d.e-]*\d)", str(message))[1])


@sound_runs
@pytest.mark.parametrize("c", [C, 1e5])
@pytest.mark.parametrize(("dt", "end"), [(0.02, 0.2), (0.02, 2), (0.1, 100)])
def test_an_unstable_step_names_one_that_works(c, dt, end):
    """Before the error shows, after that, and when it has overflowed."""
    equation, phi0 = magnetic_orbit(c)
    with pytest.raises(fd.BlowUpError if end == 100 else fd.AccuracyWarning) as caught:
        fd.rotating4(equation, phi0, end, dt)
    safe = safe_step_in(caught.value)
    assert 0.005 < safe < 0.015
    position = fd.mean_position(equation.grid, fd.rotating4(equation, phi0, 2, safe).final)
    assert position == pytest.approx([np.sin(2), np.cos(2) - 1], abs=20 / c**2 + 1e-6)


def test_a_stepper_warns_of_an_unstable_step():
    with pytest.warns(fd.AccuracyWarning, match="longest safe step is dt = 0.009") as record:
        fd.stepper(*magnetic_orbit(), -0.02, "rotating4")
    assert record[0].filename == __file__


def test_the_limit_covers_a_pulse_that_comes_late():
    grid = fd.Grid(256, -20, 20)
    equation = fd.Dirac(grid, coupling=0, c=C, vector_potential=lambda t, x: 3 * C * np.exp(-((t - 15) ** 2)))
    phi0 = fd.wave_packet(equation, width=2)
    with pytest.warns(fd.AccuracyWarning, match="stability limit") as record:
        fd.rotating4(equation, phi0, 20, 0.2)
    final = fd.rotating4(equation, phi0, 20, safe_step_in(record[0].message)).final
    assert distance(final, fd.solve(equation, phi0, 20).final) < 1e-3


def test_a_drift_of_the_charge_does_not_pass_for_absorbed_energy():
    c, grid = 137.036, fd.Grid(256, -60, 60)
    atom = fd.Dirac(grid, -1 / np.sqrt(grid.x**2 + 2), coupling=0, c=c)
    ground = fd.levels(atom, near=c * c - 0.5, count=1).phi[0]
    driven = replace(atom, vector_potential=lambda t, x: -0.1 * c * np.sin(t / 8) ** 2 * np.sin(t))
    coarse, fine = (fd.rotating4(driven, ground, 8 * np.pi, tol=tol) for tol in (1e-3, 1e-8))
    with warnings.catch_warnings(action="error"):
        absorbed = np.ptp(fine.energy())
    with pytest.warns(fd.AccuracyWarning, match=r"drift of the charge.*charge\(\)"):
        energies = coarse.energy()
    assert np.ptp(energies) > 2 * absorbed
    assert np.ptp(energies - c**2 * coarse.charge()) == pytest.approx(absorbed, rel=0.03)
