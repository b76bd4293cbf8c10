import numpy as np

import fastdirac as fd
from tests.support import small_problem

EQUATION, PHI0 = small_problem()


def unbroken(t_end=1):
    """In memory: the run of the fixture `finished`, or its extension with as many snapshots a unit of time."""
    return fd.solve(EQUATION, PHI0, t_end, 0.125, save_at=4 * t_end)


def assert_same(solution, expected):
    assert (solution.t.tolist(), solution.steps, solution.dt) == (expected.t.tolist(), expected.steps, expected.dt)
    assert np.array_equal(solution.phi, expected.phi)
    assert np.array_equal(solution.final, expected.final)
