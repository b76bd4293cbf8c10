import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from PIL import Image

import fastdirac as fd
from fastdirac.physics.grid import grid_of
from tests.support import noise, small_problem

# But for those that a newer pyparsing gives to older matplotlibs.
without_warnings = pytest.mark.filterwarnings("error", r"ignore:'\w+' (argument is )?deprecated.* use '\w+'")


def test_plots_show_the_solution():
    solution = fd.solve(*small_problem("driven"), 1, 0.1, save_at=5)
    axes = Figure().subplots(4)
    assert solution.plot(axes[0]) is axes[0]
    assert np.array_equal(axes[0].collections[0].get_array(), solution.density())
    assert np.array_equal(solution.plot_snapshot(2, axes[1]).lines[0].get_ydata(), solution.density()[2])
    k, size = solution.plot_spectrum(ax=axes[2]).lines[0].get_data()
    assert k.tolist() == list(range(-32, 32))
    assert 2 * np.pi * (size**2).sum() == pytest.approx(solution.charge()[-1])
    charge, energy = solution.plot_drift(axes[3]).lines
    assert np.allclose(charge.get_ydata(), abs(solution.charge() / solution.charge()[0] - 1)[1:])
    assert np.allclose(energy.get_ydata(), abs(solution.energy() / solution.energy()[0] - 1)[1:])


def test_a_fine_grid_is_averaged_on_new_axes():
    solution = fd.solve(*small_problem(n=8192), 0.1, 0.02, save_at=5)
    image = solution.plot().collections[0].get_array()
    pyplot.close()
    assert np.allclose(image, solution.density().reshape(6, 2048, 4).mean(axis=2))


def test_a_few_snapshots_are_curves_that_name_their_times():
    solution = fd.solve(*small_problem(), 1, 0.1)
    ax = solution.plot(Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().texts] == ["t = 0", "t = 1"]
    assert np.array_equal([line.get_ydata() for line in ax.lines], solution.density())
    assert not ax.collections


@without_warnings
@pytest.mark.parametrize(("scale", "save_at"), [(1, 1), (1, 50), (0, 50)])
def test_the_drift_of_a_conserving_scheme_is_in_view_on_a_readable_axis(scale, save_at):
    equation, phi0 = small_problem()
    ax = fd.strang(equation, scale * phi0, 1, 0.01, save_at=save_at).plot_drift(Figure().subplots())
    ax.figure.draw_without_rendering()
    low, high = ax.get_ylim()
    assert 2 <= sum(low <= tick <= high for tick in ax.get_yticks()) <= 10
    assert ax.get_xlim()[0] <= 0
    for line in ax.lines:
        assert low < line.get_ydata().min() <= line.get_ydata().max() < high
        assert (line.get_marker() != "None") == (save_at == 1)


def test_misplaced_arguments_are_named():
    solution = fd.solve(*small_problem(), 1, 0.5)
    with pytest.raises(TypeError, match="index"):
        solution.plot_snapshot(Figure().subplots())
    with pytest.raises(IndexError, match="2 snapshots"):
        solution.plot_spectrum(2)
    with pytest.raises(TypeError, match="ax must be"):
        solution.plot(1)


def test_too_few_snapshots():
    with pytest.raises(ValueError, match="save_at"):
        fd.solve(*small_problem(), 1, 0.5, save_at=[1]).plot()


def test_a_study_takes_the_name_of_its_axis_first():
    seconds = np.array([0.3, 0.7])
    study = fd.convergence(*small_problem(), 0.5, dts=[0.1, 0.05], schemes=["strang"])
    study.seconds["strang"][:] = seconds
    assert np.array_equal(study.plot("time").lines[0].get_xdata(), seconds)
    pyplot.close()
    with pytest.raises(ValueError, match="Did you mean 'time'"):
        study.plot("times")


def in_the_plane(nx=12, ny=8, scale=1, **options):
    plane = fd.Grid2D(fd.Grid(nx, -3, 3), fd.Grid(ny, 1, 3))
    return fd.solve(fd.Dirac(plane), scale * noise(nx * ny).reshape(2, nx, ny), 0.3, 0.1, save_at=3, **options)


def test_the_plane_has_x_across_true_proportions_and_a_colour_bar():
    solution = in_the_plane()
    last, second = solution.plot(Figure().subplots()), solution.plot_snapshot(1, Figure().subplots())
    for ax, row, title in ((last, 3, "t = 0.3"), (second, 1, "t = 0.1")):
        (image,) = ax.images
        assert np.array_equal(image.get_array(), solution.density()[row].T)
        assert (image.origin, image.get_extent()) == ("lower", [-3.25, 2.75, 0.875, 2.875])
        assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title()) == ("x", "y", title)
        ax.figure.draw_without_rendering()
        assert ax.bbox.width / ax.bbox.height == pytest.approx(3)
        assert image.colorbar.ax.bbox.height == pytest.approx(ax.bbox.height)


def test_a_fine_plane_is_averaged():
    solution = in_the_plane(4, 4096)
    image = solution.plot(Figure().subplots()).images[0].get_array()
    assert np.allclose(image.T, solution.density()[-1].reshape(4, 2048, 2).mean(axis=2))


def test_the_spectrum_of_a_plane_wave_is_at_its_wavenumbers():
    plane = fd.Grid2D(fd.Grid(12), fd.Grid(9, 0, np.pi))
    wave = np.exp(3j * plane.x - 4j * plane.y)
    (image,) = fd.solve(fd.Dirac(plane), [3 * wave, 4 * wave], 0, 1).plot_spectrum(0, Figure().subplots()).images
    assert image.get_extent() == pytest.approx([-6.5, 5.5, -9, 9])
    assert image.get_array()[(-4 + 8) // 2, 3 + 6] == pytest.approx(5)


@without_warnings
def test_a_plane_of_zeros_can_be_drawn():
    solution, figure = in_the_plane(scale=0), Figure()
    for draw, ax in zip((solution.plot, solution.plot_spectrum), figure.subplots(2), strict=True):
        draw(ax=ax)
    figure.draw_without_rendering()


@pytest.mark.parametrize("plane", [False, True])
def test_an_animation_shows_each_snapshot_on_one_scale(plane, tmp_path, monkeypatch):
    options = {"output": tmp_path / "run.zarr"}
    solution = in_the_plane(**options) if plane else fd.solve(*small_problem(), 0.3, 0.1, save_at=3, **options)
    densities, read, seen = solution.density(), type(solution.phi).__getitem__, []
    monkeypatch.setattr(type(solution.phi), "__getitem__", lambda self, row: read(self, int(row)))  # one at a time
    animation, ax = solution.animate(fps=10), pyplot.gca()

    def look(row, count):
        shown = ax.images[0].get_array().T if plane else ax.lines[0].get_ydata()
        assert np.array_equal(shown, densities[row])
        seen.append((ax.get_title(), ax.images[0].get_clim() if plane else ax.get_ylim()))

    animation.save(tmp_path / "run.gif", writer="pillow", dpi=30, progress_callback=look)
    assert seen == [(f"t = {t}", (0, densities.max() * (1 if plane else 1.05))) for t in (0, 0.1, 0.2, 0.3)]
    with Image.open(tmp_path / "run.gif") as gif:
        assert (gif.n_frames, gif.info["duration"]) == (4, 100)
    assert animation.to_jshtml().count("data:image/png") == 4
    pyplot.close()


def test_an_animation_names_what_it_lacks():
    with pytest.raises(ValueError, match="save_at"):
        fd.solve(*small_problem(), 1, 0.5, save_at=[1]).animate()
    with pytest.raises(ValueError, match="fps"):
        in_the_plane().animate(fps=0)


def test_the_drift_of_an_energy_that_starts_at_zero():
    grid = fd.Grid(256, -32, 32)
    equation = fd.Dirac(grid, 0.3 * np.sin(np.pi * grid.x / 32), coupling=0)
    solution = fd.strang(equation, sum(fd.wave_packet(equation, 1, 2, sign=sign) for sign in (1, -1)), 5, 0.05)
    assert abs(solution.energy()[0]) < 1e-12
    change = abs(np.diff(solution.energy())[0]) / (2 * np.sqrt(2))  # two packets, of energy ±√2
    assert solution.plot_drift(Figure().subplots()).lines[1].get_ydata() == pytest.approx(change, rel=0.2)


@pytest.mark.parametrize(("aspect", "height"), [(None, 1 / 3), ("equal", 1 / 32), (8, 1 / 4)])
def test_a_ribbon_is_readable(aspect, height):
    ribbon = fd.Grid2D(fd.Grid(256, 0, 256), fd.Grid(8, 0, 8))
    ax = fd.strang(fd.Dirac(ribbon), np.ones((2, 256, 8)), 1, 1).plot(Figure().subplots(), aspect=aspect)
    ax.figure.draw_without_rendering()
    assert ax.bbox.height / ax.bbox.width == pytest.approx(height)


@pytest.mark.parametrize(("scale", "brightness"), [(None, (0.5, 0.7)), ("frame", (0.99, 1)), ("shared", (0, 0.05))])
def test_a_wave_that_spreads_stays_in_view(scale, brightness):
    equation = fd.Dirac(fd.Grid2D(fd.Grid(128, -24, 24), fd.Grid(128, -24, 24)), coupling=0)
    solution, ax = fd.strang(equation, fd.wave_packet(equation, width=1), 16, 4, save_at=4), Figure().subplots()
    solution.animate(ax, scale=scale).to_jshtml()
    assert brightness[0] <= ax.images[0].norm(ax.images[0].get_array().max()) <= brightness[1]
    with pytest.raises(ValueError, match="unknown scale"):
        solution.animate(scale="linear")


@pytest.mark.parametrize("sides", [(64,), (16, 16), (4, 4, 16)])
def test_a_logarithmic_scale_and_a_colour_map(sides):
    grid = grid_of([fd.Grid(n) for n in sides])
    equation = fd.Dirac(grid, coupling=0)
    phi0 = np.multiply.outer(np.eye(equation.components)[0], np.broadcast_to(grid.x > 3, grid.shape))
    solution = fd.strang(equation, phi0, 6e-9, 1e-9, save_at=6)  # the density is all but 0 on one half
    ax = solution.plot(Figure().subplots(), scale="log", cmap="viridis")
    (picture,) = [*ax.images, *ax.collections]
    assert (type(picture.norm), picture.get_cmap().name) == (LogNorm, "viridis")
    assert picture.norm.vmin == pytest.approx(1e-10 * picture.norm.vmax)
    assert picture.get_array().min() == picture.norm.vmin  # a zero would leave a white hole


def test_curves_take_the_scale_and_the_colours_too():
    solution = fd.solve(*small_problem(), 1, 0.1)
    ax = solution.plot(Figure().subplots(), scale="log", cmap="gray")
    assert ax.get_yscale() == solution.plot_snapshot(ax=Figure().subplots(), scale="log").get_yscale() == "log"
    assert ax.get_ylim()[0] <= solution.density().min() < solution.density().max() < ax.get_ylim()[1]
    assert tuple(ax.lines[0].get_color()) == (0, 0, 0, 1)


@pytest.mark.parametrize("options", [{"scale": "logarithmic"}, {"cmap": "no such map"}])
def test_an_unknown_scale_or_colour_map(options):
    with pytest.raises(ValueError, match=next(iter(options.values()))):
        fd.solve(*small_problem(), 1, 0.1).plot(**options)


@pytest.mark.parametrize("sign", [+1, -1])
def test_the_levels_of_an_oscillator_are_measured_from_the_rest_energy(sign):
    grid, c = fd.Grid(128, -20, 20), 137.036
    levels = fd.levels(fd.Dirac(grid, sign * grid.x**2 / 2, c=c), near=sign * c**2, count=3)
    ax = levels.plot(Figure().subplots())
    bases = sorted(abs(each.get_paths()[0].vertices[:, 1].min()) for each in ax.collections)
    assert bases == pytest.approx([0.5, 1.5, 2.5], abs=1e-3)
    assert ax.get_ylabel() == f"energy {'−' if sign > 0 else '+'} mc²"
    assert ax.lines[0].get_ydata() == pytest.approx(sign * grid.x**2 / 2)
    assert np.ptp(ax.get_ylim()) < 12  # the walls reach 200


def test_levels_in_the_plane_show_a_cut_through_their_well():
    side = fd.Grid(24, -9, 9)
    plane = fd.Grid2D(side, side)
    well = -0.9 * np.exp(-(plane.x**2 + (plane.y - 3) ** 2) / 6)
    ax = fd.levels(fd.Dirac(plane, well), near=0.3, count=1).plot(Figure().subplots())
    assert ax.get_ylabel() == "energy"
    assert ax.figure.axes[1].lines[0].get_ydata() == pytest.approx(1 - 0.9 * np.exp(-(side.x**2) / 6))


def test_the_field_and_the_spectrum_take_a_colour_map():
    plane = fd.Grid2D(fd.Grid(8), fd.Grid(8))
    solution = fd.strang(fd.DiracKleinGordon(plane), fd.rough_data(plane, 3, 0), 0.1, 0.1)
    for plot in (solution.plot_field, solution.plot_spectrum):
        assert plot(ax=Figure().subplots(), cmap="gray").images[0].get_cmap().name == "gray"


def test_bands_are_measured_from_a_large_rest_energy():
    ax = fd.bands(fd.Dirac(fd.Grid(16), c=137.036), [0, 0.2, 0.4], near=137.036**2, count=1).plot(Figure().subplots())
    assert ax.get_ylabel() == "energy − mc²"
    assert ax.dataLim.intervaly == pytest.approx([0, 0.4**2 / 2], abs=1e-6)
