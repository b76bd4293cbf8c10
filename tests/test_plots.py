import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import fastdirac as fd
from tests.support import small_problem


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


@pytest.mark.filterwarnings("error")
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
