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
    assert np.allclose(charge.get_ydata(), abs(solution.charge() / solution.charge()[0] - 1))
    assert np.allclose(energy.get_ydata(), abs(solution.energy() / solution.energy()[0] - 1))


def test_a_fine_grid_is_averaged_on_new_axes():
    solution = fd.solve(*small_problem(n=8192), 0.1, 0.1)
    image = solution.plot().collections[0].get_array()
    pyplot.close()
    assert np.allclose(image, solution.density().reshape(2, 2048, 4).mean(axis=2))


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
