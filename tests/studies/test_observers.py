"""A sweep treats a run's observers as it treats its fields."""

import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import fastdirac as fd
from fastdirac.studies.inspection import is_library
from tests.support import small_problem

EQUATION, PHI0 = small_problem()
RUN = {"equation": EQUATION, "phi0": PHI0, "t_end": 0.1, "dt": 0.05}


@pytest.fixture(scope="module", params=["threads", "processes"])
def pool(request):
    if request.param == "threads":
        yield None
    else:
        with ProcessPoolExecutor(1, get_context("spawn")) as processes:
            yield processes


def observed(solutions):
    return [solution.observed["it"].tolist() for solution in solutions]


def test_an_observer_that_draws_random_numbers(pool):
    def runs():
        for seed in range(4):
            np.random.seed(seed)  # noqa: NPY002
            yield dict(RUN, observe={"it": lambda t, phi: np.random.normal()})  # noqa: NPY002

    assert observed(fd.sweep(runs(), pool)) == observed(fd.solve(**run) for run in runs())


def test_an_observer_that_reads_another_solution(pool):
    earlier = fd.solve(**RUN)
    runs = (dict(RUN, observe={"it": lambda t, phi: abs(phi - earlier.final).max()}) for _ in range(3))
    assert [values[-1] for values in observed(fd.sweep(runs, pool))] == [0, 0, 0]


@pytest.mark.parametrize("kind", [list, iter])
def test_an_observer_that_appends_to_a_list_runs_alone(kind):
    times = []
    fd.sweep(kind([dict(RUN, t_end=end, observe={"it": lambda t, phi: times.append(t) or 0}) for end in (1, 0.1, 0.2)]))
    assert times == [0, 1, 0, 0.1, 0, 0.2]


def test_observers_from_one_factory_are_no_case_of_late_binding():
    def moment(power):
        return lambda t, phi: np.sum(EQUATION.grid.x**power * fd.density(phi))

    assert len(fd.sweep([dict(RUN, observe={"x": moment(1), "x2": moment(2)})] * 2)) == 2


def test_a_field_that_reads_strings():
    names = np.array(["on", "off"], np.dtypes.StringDType())
    equation = fd.Dirac(EQUATION.grid, lambda t, x: np.sin(x) * (names[0] == "on"))
    (solution,) = fd.sweep(iter([dict(RUN, equation=equation)]))
    assert (solution.final == fd.solve(**dict(RUN, equation=equation)).final).all()


@pytest.mark.parametrize(
    ("folder", "record", "expected"),
    [
        ("prefix/site-packages", "", True),
        ("target", "elsewhere/__init__.py,,", True),
        ("scripts", "other/a.py,,", False),
    ],
)
def test_installed_packages_are_recognised_in_any_prefix(folder, record, expected, tmp_path, monkeypatch):
    for name, text in (("elsewhere/__init__.py", ""), ("some-1.0.dist-info/RECORD", record)):
        (tmp_path / folder / name).parent.mkdir(parents=True)
        (tmp_path / folder / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path / folder)
    try:
        assert is_library(__import__("elsewhere")) == expected
    finally:
        del sys.modules["elsewhere"]
