import math

import numba
import pytest

from fastdirac.lanes.extremes import max_of, min_of


@numba.njit
def extremes(first, second):
    return min_of(first, second), max_of(first, second)


@pytest.mark.parametrize("pair", [(-3, 2), (2, -3), (0.5, -math.inf), (1, 2.5), (math.nan, 1.0), (1.0, math.nan)])
def test_they_choose_as_python_does(pair):
    assert extremes(*pair) == pytest.approx((min(pair), max(pair)), rel=0, abs=0, nan_ok=True)
