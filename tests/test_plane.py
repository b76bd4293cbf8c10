"""The plane as a user meets it: known physics, tolerances, warnings, studies and refusals."""

from importlib import import_module

import numpy as np
import pytest

import fastdirac as fd
from fastdirac.basics import machine
from tests.memory import memory_usage
from tests.oracle import exact_states
from tests.support import all_terms, distance, noise, smooth_data, sound_runs

pytestmark = sound_runs

SMALL = fd.Grid2D(fd.Grid(24), fd.Grid(20))
MAGNETIC = fd.Grid2D(fd.Grid(64, -13, 13), fd.Grid(64, -12, 12))
UNIFORM_FIELD = (-MAGNETIC.y / 2, MAGNETIC.x / 2)  # B = 1, out of the page
line_and_plane = pytest.mark.parametrize("grid", [fd.Grid(64), SMALL], ids=["line", "plane"])


def smooth(grid):
    if isinstance(grid, fd.Grid):
        return smooth_data(grid)
    return np.array([np.exp(np.sin(grid.x) / 2 + 1j * grid.y) / 3, (np.cos(grid.x - grid.y) + 0.5j) / 3])


def relative_error(phi, exact):
    return np.linalg.norm(phi - exact) / np.linalg.norm(exact)


def test_an_edge_state_runs_along_its_wall():
    plane = fd.Grid2D(fd.Grid(128, -8, 8), fd.Grid(64, -10, 10))

    def exact(t):
        return np.multiply.outer([1, 1j], np.exp(-((plane.y + 2 - t) ** 2) / 2) / np.cosh(plane.x) ** 3)

    equation = fd.Dirac(plane, mass=0, coupling=0, scalar_potential=3 * np.tanh(plane.x))
    assert relative_error(fd.solve(equation, exact(0), 3).final, exact(3)) < 1e-6


def test_the_lowest_landau_level_only_turns_its_phase():
    level = np.multiply.outer([1, 0], np.exp(-(MAGNETIC.x**2 + MAGNETIC.y**2) / 4))
    equation = fd.Dirac(MAGNETIC, mass=0.7, coupling=0, vector_potential=UNIFORM_FIELD)
    assert relative_error(fd.solve(equation, level, 3).final, level * np.exp(-2.1j)) < 1e-6
    assert fd.energy(equation, level) == pytest.approx(0.7 * 2 * np.pi)


def test_a_positive_charge_circles_clockwise():
    """With kinetic momentum 4 and no mass, the radius is 4 and the speed 1: a quarter turn from (0, 4) to (4, 0)."""
    x, y = MAGNETIC.x, MAGNETIC.y
    packet = np.multiply.outer([1, 1], np.exp(-(x**2 + (y - 4) ** 2) / 4 + 2j * x))
    equation = fd.Dirac(MAGNETIC, mass=0, coupling=0, vector_potential=UNIFORM_FIELD)
    density = fd.solve(equation, packet, 2 * np.pi, tol=1e-3).density()[-1]
    assert [(axis * density).sum() / density.sum() for axis in (x, y)] == pytest.approx([4, 0], abs=0.3)


def test_charge_and_energy_are_conserved():
    solution = fd.solve(all_terms("poisson", SMALL), smooth(SMALL), 1, tol=1e-8, save_at=4)
    assert distance(solution.final, solution.phi[0]) > 0.5
    assert np.ptp(solution.charge()) < 2e-8 * solution.charge()[0]
    assert np.ptp(solution.energy()) < 1e-7 * solution.charge()[0]


def test_the_current_has_two_components_and_carries_the_density():
    solution = fd.solve(fd.Dirac(SMALL, c=1.5), smooth(SMALL), 2e-4, 1e-4, save_at=2)
    assert solution.current().shape == (3, 2, 24, 20)
    along_x, along_y = np.fft.fft2(solution.current()[1])
    divergence = np.fft.ifft2(1j * (SMALL.kx * along_x + SMALL.ky * along_y)).real
    assert distance(np.gradient(solution.density(), 1e-4, axis=0)[1], -1.5 * divergence) < 1e-6


@pytest.mark.parametrize(("kind", "tol"), [("given", 1e-3), ("poisson", None), ("driven", None)])
def test_the_tolerance_is_met_at_every_saved_time(kind, tol):
    equation, times = all_terms(kind, SMALL), [0.137, 0.5]
    solution = fd.solve(equation, smooth(SMALL), 0.5, tol=tol, save_at=times)
    worst = max(map(relative_error, solution.phi, exact_states(equation, smooth(SMALL), times)))
    assert worst < (tol or 1e-6)
    assert worst < 3 * solution.error


def test_a_step_that_is_too_long_warns():
    with pytest.warns(fd.AccuracyWarning, match="the charge"):
        fd.ei1(fd.Dirac(SMALL, potential=2), smooth(SMALL), 1, 0.1)


@pytest.mark.parametrize("fft", ["simd", "rocket"])
@pytest.mark.parametrize("axis", [0, 1])
def test_a_spectrum_that_outgrows_either_axis_warns(axis, fft):
    """The force moves wavenumbers by up to 32 in a unit of time. The other axis has room for them, and this has not."""

    def run(sides):
        plane = fd.Grid2D(*map(fd.Grid, sides))
        equation = fd.Dirac(plane, 32 * np.sin((plane.x, plane.y)[axis]), coupling=0)
        return fd.solve(equation, np.ones((2, *sides)), 1, 0.01, fft=fft)

    with pytest.warns(fd.AccuracyWarning, match="no longer resolves the solution"):
        run([64, 128][:: 1 - 2 * axis])
    assert run([128, 64][:: 1 - 2 * axis]).grid_error < 1e-5


@pytest.mark.parametrize("sides", [(16, 64), (20, 14)])
def test_dealias_cuts_along_both_axes(sides):
    """By lie, whose step ends with the cut. The closing kick of strang refills the outer modes a little."""
    plane = fd.Grid2D(fd.Grid(sides[0]), fd.Grid(sides[1], 0, np.pi))
    kept = (abs(plane.kx) <= sides[0] / 3) & (abs(plane.ky) <= 2 * sides[1] / 3)
    phi0 = np.fft.ifft2(kept * np.fft.fft2(noise(kept.size).reshape(2, *sides)))
    for dealias, expected in ((True, kept), (False, True)):
        final = fd.lie(fd.Dirac(plane), phi0, 0.01, 0.005, dealias=dealias).final
        assert ((abs(np.fft.fft2(final)).max(axis=0) > 1e-11) == expected).all()


@line_and_plane
def test_a_sweep_gives_what_a_loop_gives(grid):
    shared = {"phi0": smooth(grid), "t_end": 0.1, "dt": 0.02}
    runs = [{**shared, "equation": all_terms(kind, grid)} for kind in ("given", "poisson", "driven")]
    for solution, run in zip(fd.sweep(iter(runs)), runs, strict=True):
        assert np.array_equal(solution.final, fd.solve(**run).final)


@pytest.mark.parametrize("form", ["two functions", "one and an array", "one for both"])
def test_a_generator_may_rebind_what_the_vector_potential_reads(form):
    def runs():
        strength = 0
        along_x, along_y = lambda t, x, y: strength * np.sin(y - t), lambda t, x, y: strength * t
        vector = {
            "two functions": (along_x, along_y),
            "one and an array": (np.sin(SMALL.y), along_y),
            "one for both": lambda t, x, y: (along_x(t, x, y), along_y(t, x, y)),
        }[form]
        for _ in range(4):
            strength += 0.5
            yield {
                "equation": fd.Dirac(SMALL, vector_potential=vector),
                "phi0": smooth(SMALL),
                "t_end": 0.4,
                "dt": 0.01,
            }

    expected = [(solution.final, solution.energy()) for solution in (fd.solve(**run) for run in runs())]
    for solution, (final, energy) in zip(fd.sweep(runs(), max_pending=4), expected, strict=True):
        assert np.array_equal(solution.final, final)
        assert np.array_equal(solution.energy(), energy)


@line_and_plane
def test_a_study_with_all_terms_finds_the_true_errors(grid):
    equation, draws = all_terms("driven", grid), np.array([smooth(grid), smooth(grid)[::-1]])
    exact = [exact_states(equation, draw, [0.25])[0] for draw in draws]
    computed, known = (
        fd.convergence(equation, draws, 0.25, [0.025, 0.0125], reference=reference) for reference in (None, exact)
    )
    assert computed.orders == {"strang": pytest.approx(2, abs=0.15)}
    assert computed.errors["strang"] == pytest.approx(known.errors["strang"], rel=1e-3)


def test_what_belongs_to_the_line_says_so():
    with pytest.raises((TypeError, ValueError), match=r"in two dimensions.*needs a Grid"):
        fd.soliton(fd.Dirac(SMALL, coupling=-1), 0.5)
    for block in (fd.blocks.nonlinearity, fd.blocks.charge, fd.blocks.poisson_potential, fd.blocks.sobolev_norm):
        with pytest.raises(ValueError, match="only one dimension"):
            block(smooth(SMALL))
    for block in (fd.blocks.project, fd.blocks.free_flow, fd.blocks.transport):
        with pytest.raises(ValueError, match="only one dimension"):
            block(smooth(SMALL), 1)


def test_a_grid_too_large_for_the_memory_is_refused_before_any_work(monkeypatch, tmp_path):
    with pytest.raises(ValueError, match=r"1048576 × 1048576 points.*coarser grid"):
        fd.Grid2D(fd.Grid(2**20), fd.Grid(2**20))
    equation, phi0 = fd.Dirac(fd.Grid2D(fd.Grid(512), fd.Grid(512))), np.ones((2, 512, 512), complex)
    monkeypatch.setattr(machine, "memory_limit", lambda: 2 * phi0.nbytes)  # the data fit, and a run does not

    def refusals():
        with pytest.raises(ValueError, match=r"512 × 512 points.*coarser grid"):
            fd.solve(equation, phi0, 1, output=tmp_path / "run")
        with pytest.raises(ValueError, match=r"512 × 512 points.*coarser grid"):
            fd.stepper(equation, phi0, 1)

    assert memory_usage(refusals).peak < phi0.nbytes
    assert not list(tmp_path.iterdir())


def test_a_junction_transmits_what_sauter_predicts_at_an_angle():
    _, transmitted, predicted = import_module("examples.klein_junction").tunnel(20)
    assert 0.3 < predicted < 0.7
    assert transmitted == pytest.approx(predicted, abs=1e-3)
