from typing import NamedTuple

import numba
import numpy as np

from fastdirac.lanes.fields import Field, RealField
from fastdirac.lanes.memory import carve, whole
from fastdirac.lanes.tracing import traced
from fastdirac.lanes.trig import cis
from fastdirac.lanes.values import loop


class Layout(NamedTuple):
    angles: RealField
    values: Field


@traced
def fill(fields, blocks):
    for i in loop(blocks):
        fields.values[i] = cis(fields.angles[i])


@numba.njit
def run(memory, blocks):
    fill(carve(Layout, whole(memory), blocks)[0], blocks)


def vector_cis(angles):
    memory = np.concatenate([angles, np.zeros(2 * angles.size)])
    run(memory, angles.size // 8)
    parts = memory[angles.size :].reshape(-1, 2, 8)
    return (parts[:, 0] + 1j * parts[:, 1]).ravel()


def check_every_angle():
    rng = np.random.default_rng(0)
    for scale in (1e-300, 1e-3, 1 / 8, 0.2, 1, 10, 1e3, 1e6, 1e7, 1e300):
        angles = scale * rng.uniform(-1, 1, 8000)
        assert np.abs(vector_cis(angles) - np.exp(1j * angles)).max() < 3e-16
    edges = np.pi / 4 * np.arange(-400, 400)
    assert np.abs(vector_cis(edges) - np.exp(1j * edges)).max() < 3e-16


def test_every_angle():
    check_every_angle()


def test_one_bad_lane_stays_alone():
    values = vector_cis(np.array([0.1, np.nan, np.inf, 1e20, 0, 1, 2, 3]))
    assert np.isnan(values[1:3]).all()
    assert np.allclose(np.delete(values, [1, 2]), np.exp(1j * np.array([0.1, 1e20, 0, 1, 2, 3])), 0, 3e-16)
