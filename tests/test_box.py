"""Every feature in three dimensions."""

import pickle
import signal
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import fastdirac as fd
from fastdirac.engine import core
from fastdirac.engine.team import advance_together
from tests.oracle import exact_states
from tests.support import all_terms, box_of, cube, distance, smooth_spinor

BOX = box_of(6, 8, 16)
PHI0 = smooth_spinor(BOX)
PLAIN = fd.Dirac(BOX, np.sin(BOX.x) * np.cos(BOX.z))


def test_tolerance_with_a_switch():
    def switched(t, x, y, z):
        return np.sin(z) * (t > 0.37)

    equation = fd.Dirac(BOX, switched)
    solution = fd.solve(equation, PHI0, 1, tol=1e-7, r=1)
    halfway = exact_states(fd.Dirac(BOX), PHI0, [0.37])[0]
    exact = exact_states(fd.Dirac(BOX, np.sin(BOX.z)), halfway, [1], t_start=0.37)[0]
    assert fd.sobolev_norm(BOX, solution.final - exact) < 1e-7 * fd.sobolev_norm(BOX, exact)


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_field_of_one_coordinate_may_have_axes_of_length_one(axis, compiled):
    thin = [lambda t, x, y, z: np.sin(x - t), lambda t, x, y, z: np.sin(y - t), lambda t, x, y, z: np.sin(z - t)][axis]
    whole = fd.Dirac(BOX, lambda t, x, y, z: np.broadcast_to(thin(t, x, y, z), BOX.shape).copy())
    final = fd.strang(fd.Dirac(BOX, numba.njit(thin) if compiled else thin), PHI0, 0.3, 0.1).final
    assert distance(final, fd.strang(whole, PHI0, 0.3, 0.1).final) < 1e-15


def test_threads_and_pickles_keep_the_bits():
    alone, together = (fd.stepper(all_terms("driven", BOX), PHI0, 0.01, "echo2") for _ in range(2))
    alone.advance(5)
    assert advance_together(together._memory, 2, 3)
    assert advance_together(together._memory, 3, 2)
    assert np.array_equal(alone.get_state(), together.get_state())

    first = fd.stepper(all_terms("given", BOX), PHI0, 0.01, "ei2")
    first.advance(2)
    second = pickle.loads(pickle.dumps(first))
    first.advance(2)
    second.advance(2)
    assert np.array_equal(first.get_state(), second.get_state())


@numba.njit
def made_and_driven(phi0, potential, vector):
    stepper = fd.make_stepper(phi0, 0.1, "strang", (2.0, 3.0, 4.0), potential, vector_potential=vector)
    stepper.advance(2)
    stepper.set_vector_potential(vector_potential=(vector[2], 0.5, vector[0]))
    stepper.advance(1)
    return stepper.get_state()


@pytest.mark.slow
def test_a_stepper_in_compiled_code():
    arguments = PHI0, np.sin(BOX.x + BOX.z), (np.cos(BOX.y), 0.0, np.cos(BOX.x))
    assert np.array_equal(made_and_driven(*arguments), made_and_driven.py_func(*arguments))
    with pytest.raises(ValueError, match=r"must have shape \(4, nx, ny, nz\)"):
        made_and_driven(PHI0[:2].copy(), *arguments[1:])


@pytest.mark.slow
def test_four_components_on_the_line_in_compiled_code():
    @numba.njit
    def run(phi0, x):
        stepper = fd.make_stepper(phi0, 0.1, "strang", vector_potential=(0.0, x, 0.0), components=4)
        stepper.advance(2)
        return stepper

    line = fd.Grid(16)
    stepper = run(smooth_spinor(line), np.sin(line.x))
    equation = fd.Dirac(line, components=4, vector_potential=(0, np.sin(line.x), 0))
    assert distance(stepper.get_state(), fd.strang(equation, smooth_spinor(line), 0.2, 0.1).final) < 1e-15
    with pytest.raises(ValueError, match="needs three parts"):
        numba.njit(lambda stepper: stepper.set_vector_potential(1.0))(stepper)


def test_dealias_and_the_check_of_the_grid():
    box = box_of(16, 16, 24)
    solution = fd.strang(fd.Dirac(box), smooth_spinor(box), 0.2, 0.05, dealias=True, check_grid=True)
    half = box_of(8, 8, 12)
    with pytest.warns(fd.AccuracyWarning, match="dealias removes"):
        coarse = fd.strang(fd.Dirac(half), fd.resample(smooth_spinor(box), half), 0.2, 0.05, dealias=True).final
    gap = fd.sobolev_norm(box, fd.resample(coarse, box) - solution.final, 0) / fd.sobolev_norm(box, solution.final, 0)
    assert solution.space_error == pytest.approx(gap)
    spectra = fd.stepper(fd.Dirac(box), smooth_spinor(box), 0.05, "lie", dealias=True)
    spectra.advance()
    power = fd.density(np.fft.fftn(spectra.get_state(), axes=(1, 2, 3)))
    assert np.array_equal(power > 1e-24, (abs(box.kx) <= 5) & (abs(box.ky) <= 5) & (abs(box.kz) <= 8) & (power > 1e-24))


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_layer_absorbs_and_a_weak_one_is_reported(axis):
    long, short = fd.Grid(128, -24, 24), fd.Grid(4, -24, 24)
    box = fd.Grid3D(*(long if each == axis else short for each in range(3)))
    along = np.eye(3)[axis]
    with pytest.warns(UserWarning, match="box is too short"):
        packet = fd.wave_packet(fd.Dirac(box), 3 * along, 1.5 * along + 1e6 * (1 - along))

    def run(strength):
        layer = fd.absorbing_layer(box, 8 * along, strength)
        return fd.strang(fd.Dirac(box, coupling=0, absorption=layer), packet, 45, 0.1)

    assert run(2).charge()[-1] < 1e-5
    with pytest.warns(fd.AccuracyWarning, match=r"about 3\d % of the charge passes through"):
        run(0.1)


def test_the_cells_of_a_ball_add_up_to_its_volume():
    box = cube(8, 2)
    means = fd.cell_average(box, lambda x, y, z: 1.0 * (x * x + y * y + z * z < 1.3**2))
    assert means.sum() * box.dx**3 == pytest.approx(4 / 3 * np.pi * 1.3**3, rel=2e-3)


def test_sweeps_and_convergence():
    runs = [{"equation": all_terms("driven", BOX), "phi0": PHI0, "t_end": 0.1, "dt": dt} for dt in (0.05, 0.02)]
    with ThreadPoolExecutor(2) as pool:
        assert np.array_equal([each.final for each in fd.sweep(runs, pool)], [fd.solve(**run).final for run in runs])
    study = fd.convergence(PLAIN, [PHI0, PHI0 / 2], 0.5, [0.02, 0.01], schemes=["strang"])
    assert study.orders["strang"] == pytest.approx(2, abs=0.05)


def test_a_run_that_cannot_fit_is_refused_at_once(monkeypatch):
    equation = fd.Dirac(cube(256, 10))
    monkeypatch.setattr("fastdirac.basics.machine.memory_limit", lambda: 2**32)
    with pytest.raises(MemoryError, match=r"256 × 256 × 256 points need .* use a coarser grid"):
        fd.strang(equation, np.broadcast_to(1j, (4, 256, 256, 256)), 1, 0.1)


@pytest.fixture
def slow_steps(monkeypatch):
    """Every step seems to take longer than the time between two looks at the signals."""
    monkeypatch.setattr(core, "_SLICE_SECONDS", 0)


def test_slow_steps_still_come_many_at_a_time(slow_steps, monkeypatch):
    copies, bookmark = [], core.Bookmark.set
    monkeypatch.setattr(core.Bookmark, "set", lambda self: copies.append(bookmark(self)))
    solution = fd.strang(fd.Dirac(BOX, lambda t, x, y, z: np.sin(x)), PHI0, 1, 0.01)
    assert len(copies) == 5
    assert distance(solution.final, fd.strang(fd.Dirac(BOX, np.sin(BOX.x)), PHI0, 1, 0.01).final) < 1e-14


def test_ctrl_c_ends_a_long_call_after_one_more_step(slow_steps, monkeypatch):
    asked = []

    def pressing(_):
        asked.append(None)
        return len(asked) == 3 and signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("fastdirac.solving.driver.Driver.wants_a_pause", pressing)
    with pytest.raises(KeyboardInterrupt) as caught:
        fd.strang(PLAIN, PHI0, 100, 0.01)
    solution, first_call = caught.value.solution, 2**18 // PHI0[0].size
    assert (solution.status, solution.steps) == ("interrupted", first_call + 3)
    assert np.array_equal(solution.final, fd.strang(PLAIN, PHI0, solution.t_final, 0.01).final)


LARGE = fd.Grid3D(fd.Grid(40, -4, 4), fd.Grid(36, -3, 3), fd.Grid(48, -6, 6))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("box") / "run.zarr"
    equation = fd.Dirac(LARGE, np.cos(np.pi * LARGE.z / 6), vector_potential=(0, 0, np.sin(np.pi * LARGE.x / 4)))
    phi0 = fd.rough_data(LARGE, 4, seed=0)
    fd.strang(equation, phi0, 0.2, 0.1, output=path)
    return path, fd.strang(equation, phi0, 0.4, 0.1, save_at=2)


def test_a_store_resumes_and_lists_its_axes(stored):
    path, expected = stored
    assert np.array_equal(fd.resume(path, 0.4).phi[:], expected.phi)
    dataset = xr.open_zarr(path, chunks=None)
    assert dataset.phi.dims == ("t", "component", "x", "y", "z")
    assert [dataset.attrs[key] for key in ("format_version", "axes", "components")] == [5, "x y z", 4]
    assert np.array_equal(dataset.phi.sel(component=4, z=0), expected.phi[:, 3, :, :, 24])
    assert fd.load(path).energy() == pytest.approx(expected.energy())


@pytest.mark.parametrize(
    "key",
    [(1, ..., 7), (..., 7), (0, 2, slice(None, None, -3), -1), (slice(None), 1, 30, slice(3, 30, 5)), (0, 0, 0, 0, 0)],
)
def test_an_index_of_a_store_is_numpys(stored, key):
    phi = fd.load(stored[0]).phi
    assert np.array_equal(phi[key], stored[1].phi[: len(phi)][key])


def test_a_slice_is_read_without_the_rest(stored, tmp_path):
    stored[1].save(path := tmp_path / "copy.zarr")
    for chunk in (path / "phi").glob("c.*.0.*.*.1"):  # the half with z ≥ 0
        chunk.write_bytes(b"spoilt")
    assert np.array_equal(fd.load(path).phi[1, ..., 5], stored[1].phi[1, ..., 5])
    assert np.array_equal(xr.open_zarr(path, chunks=None).phi[1, ..., 5], stored[1].phi[1, ..., 5])
    with pytest.raises(fd.StoreError, match="snapshot 1"):
        fd.load(path).phi[1]


def new_axes():
    return Figure().subplots()


def test_projections_and_slices(stored):
    solution = stored[1]
    density = solution.density()[-1]
    for options, expected, labels in [
        ({}, density.sum(axis=2) * LARGE.dz, "xy"),
        ({"along": "x"}, density.sum(axis=0) * LARGE.dx, "yz"),
        ({"along": "y", "at": 1.01}, density[:, 24], "xz"),
    ]:
        ax = solution.plot(new_axes(), **options)
        assert distance(ax.images[0].get_array(), expected.T) < 1e-14
        assert ax.get_xlabel() + ax.get_ylabel() == labels
    assert solution.plot_spectrum(0, new_axes(), along="x", at=0).get_xlabel() == "$k_y$"
    with pytest.raises(ValueError, match="at is 7; it must lie between -6 and 6"):
        solution.plot(new_axes(), at=7)


def test_an_animation_of_a_slice(stored, tmp_path):
    ax = new_axes()
    stored[1].animate(ax, along="x", at=0).save(tmp_path / "run.gif", writer="pillow")
    assert distance(ax.images[0].get_array(), stored[1].density()[-1, 20].T) < 1e-14
