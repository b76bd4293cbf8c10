from functools import cache

import numba
import numpy as np
import pytest

from fastdirac.lanes import elementary
from fastdirac.lanes.control import loop, where
from fastdirac.lanes.fields import Interleaved
from fastdirac.lanes.memory import whole
from fastdirac.lanes.processor import WIDTH
from fastdirac.lanes.tracing import traced
from fastdirac.physics.algebra import BETA
from fastdirac.schemes.matrices import Matrix

FORMULAS = {
    "cis": lambda z: elementary.cis(z.real),
    "turns": lambda z: elementary.cis_of_turns(z.real),
    "exp": lambda z: elementary.exp(z.real),
    "cos and sinc": lambda z: elementary.cos_and_sinc(z.real),
    "power": lambda z: elementary.signed_power(z.real, z.imag),
}


@cache
def compiled(formula):
    @traced
    def apply(memory, blocks):
        values = memory.part(Interleaved, 0)
        for i in loop(blocks):
            values[i * WIDTH] = formula(values[i * WIDTH])

    return numba.njit(lambda memory, blocks: apply(whole(memory), blocks))


def on_lanes(formula, arguments):
    """``formula`` is a function of lanes, or a key of `FORMULAS`."""
    values = np.array(arguments, complex)
    compiled(FORMULAS.get(formula, formula))(values.view(float), values.size // WIDTH)
    return values


def samples(*scales):
    return [scale * np.random.default_rng(0).uniform(-1, 1, 8000) for scale in scales]


def check_every_angle():
    for angles in [
        *samples(1e-300, 1 / 128, 1 / 8, 1 / 2, np.pi / 4, 1, 10, 1e3, 1e6, 1e7, 1e300),
        np.pi / 4 * np.arange(-400, 400),
    ]:
        assert np.abs(on_lanes("cis", angles) - np.exp(1j * angles)).max() < 3e-16


def test_every_angle():
    check_every_angle()


def test_one_bad_lane_stays_alone():
    values = on_lanes("cis", [0.1, np.nan, np.inf, 1e20, 0, 1, 2, 3])
    assert np.isnan(values[1:3]).all()
    assert np.allclose(np.delete(values, [1, 2]), np.exp(1j * np.array([0.1, 1e20, 0, 1, 2, 3])), 0, 3e-16)


def test_turns():
    eighths = np.arange(-4096, 4096) / 8
    exact = np.array([1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j] * 1024)
    assert np.abs(on_lanes("turns", eighths) - exact / abs(exact)).max() < 2e-16


def test_cos_and_sinc():
    for angles in samples(1e-200, 1 / 128, 1 / 8, 1 / 2, np.pi / 4, 1, 100):
        expected = np.cos(angles) + 1j * np.sin(angles) / angles
        assert np.abs(on_lanes("cos and sinc", angles**2) - expected).max() < 4e-16


def test_exp():
    for x in samples(1 / 128, 1 / 8, 1, 30, 700):
        assert np.abs(on_lanes("exp", x) / np.exp(x) - 1).max() < 5e-16
    extremes = on_lanes("exp", [-np.inf, -1e9, -800, 0, 710, 1e9, np.inf, np.nan]).real
    assert np.array_equal(extremes, [0, 0, 0, 1, np.inf, np.inf, np.inf, np.nan], equal_nan=True)


def test_signed_power():
    for power in (0.01, 0.5, 1.5, 2, 7):
        for x in samples(1e-30, 1e-3, 1, 1e3):
            error = np.abs(on_lanes("power", x + 1j * power) / (np.sign(x) * abs(x) ** power) - 1)
            assert (error < 5e-16 * (2 + abs((power - 1) * np.log(abs(x))))).all()
        assert np.abs(on_lanes("power", np.array([0, -0.0, 5e-324, -1e-320] * 2) + 1j * power)).max() < 1e-20


@pytest.mark.parametrize(
    "formula",
    [
        lambda z: z.real / z,
        lambda z: z == z.real,
        lambda z: where(z.compare("<", 0), 1, 0),
        lambda z: elementary.cis(1j * z.real),
        lambda z: elementary.exp(1j * z.real),
        lambda z: Matrix({BETA: z}).norm_bound,
        elementary.sqrt,
        elementary.absolute,
        elementary.cos_and_sinc,
    ],
)
def test_no_imaginary_part_is_dropped(formula):
    with pytest.raises(TypeError, match=r"real lanes|no value at compile time"):
        on_lanes(formula, np.ones(WIDTH))
