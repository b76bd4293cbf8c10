from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import xarray

import fastdirac as fd
from fastdirac.basics import checks
from tests.support import small_problem


class Foreign:
    """An array of another library, as JAX's and PyTorch's look to NumPy."""

    def __init__(self, value):
        self.value, self.shape = value, np.shape(value)

    def __array__(self, dtype=None, copy=None):
        return np.array(self.value, dtype)


class Milliseconds(Foreign):
    units = "ms"


every_wrapping = pytest.mark.parametrize(
    "wrap",
    [lambda v: v, lambda v: np.array(v)[()], np.array, np.atleast_1d, np.atleast_2d, xarray.DataArray, Foreign],
)


@every_wrapping
def test_one_value_is_a_number(wrap):
    read = [
        checks.real_number("a", wrap(0.1)),
        checks.real_number("a", wrap(2)),
        checks.integer("a", wrap(2**60 + 1), 0),
        checks.integer("a", wrap(256.0), 0),
        checks.flag("a", wrap(False)),
    ]
    assert [(type(v), v) for v in read] == [(float, 0.1), (float, 2), (int, 2**60 + 1), (int, 256), (bool, False)]
    assert [checks.is_true(wrap(answer)) for answer in (True, False, 1, 1.0, "stop")] == [True] + 4 * [False]


def test_exact_numbers():
    assert checks.real_number("a", Fraction(1, 4)) == checks.real_number("a", Decimal("0.25")) == 0.25
    with pytest.raises(ValueError, match="a is too large"):
        checks.real_number("a", 10**400)


@pytest.mark.parametrize(
    "value",
    [
        "1",
        None,
        True,
        np.True_,
        1j,
        [1],
        np.ones(2),
        np.ones(0),
        np.ma.masked,
        np.timedelta64(1, "ns"),
        Milliseconds(1),
    ],
)
def test_what_is_no_number(value):
    with pytest.raises(TypeError, match="dt must be a real number"):
        checks.real_number("dt", value)
    with pytest.raises(TypeError, match="n must be an integer"):
        checks.integer("n", value, 0)


@pytest.mark.parametrize("value", [256.5, np.nan, np.inf])
def test_what_is_no_integer(value):
    with pytest.raises(TypeError, match="n must be an integer"):
        checks.integer("n", value, 0)


@pytest.mark.parametrize("value", [1, "no", None, [True], np.ones(2, bool)])
def test_what_is_no_flag(value):
    assert not checks.is_true(value)
    with pytest.raises(TypeError, match="overwrite must be True or False"):
        checks.flag("overwrite", value)


def test_a_count_is_told_from_a_list():
    assert all(map(checks.is_count, [4, np.uint8(4), np.array(4), xarray.DataArray(4), Foreign(4)]))
    assert not any(map(checks.is_count, [4.0, True, [4], np.array([4]), range(1), [[1], [2, 3]], "4", None]))


def test_a_run_takes_numbers_as_libraries_make_them():
    _, phi0 = small_problem()
    given = fd.Dirac(fd.Grid(64.0), mass=xarray.DataArray(2.0))
    solution = fd.strang(given, phi0, np.array([1]), np.array([[0.1]]), progress=np.False_, threads=1.0)
    assert np.array_equal(solution.phi, fd.strang(fd.Dirac(fd.Grid(64), mass=2), phi0, 1, 0.1).phi)
