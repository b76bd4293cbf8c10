"""Equations with a field that evolves, and data for them."""

import numpy as np
import pytest

import fastdirac as fd
from tests.coupled.oracle import System

SPLITTINGS = "lie", "strang", "split4", "echo2", "echo4"
SYSTEMS = fd.DiracKleinGordon, fd.MaxwellDirac
GRIDS = {
    1: fd.Grid(16, -2, 5),
    2: fd.Grid2D(fd.Grid(8, 0, 7), fd.Grid(5, -3, 2)),
    3: fd.Grid3D(fd.Grid(4, 0, 5), fd.Grid(6, 0, 8), fd.Grid(5, -1, 5)),
}

both_systems = pytest.mark.parametrize("kind", SYSTEMS)


def plain(kind, grid, **keywords):
    own = {"charge_squared": 1.7}
    if kind is fd.DiracKleinGordon:
        own = {"yukawa": -1.3, "field_mass": 0.7, "self_interaction": (0.5, 0.8)}
    return kind(grid, **{"c": 1.2, "mass": 0.8, **own, **keywords})


def random_state(equation, seed=0, decay=0.0):
    """Its spectrum falls as exp(−decay · |k|)."""
    random, system = np.random.default_rng(seed), System(equation)

    def draw(*shape):
        values = system.filtered(np.exp(-decay * np.sqrt(system.k2)), random.normal(size=shape))
        return 0.3 * values / values.std()

    phi = draw(equation.components, *system.sides) + 1j * draw(equation.components, *system.sides)
    fields = [system.transverse(each) if system.is_maxwell else each for each in draw(2, *system.shape)]
    return fd.CoupledState(phi, *(each.reshape(system.users_shape) for each in fields))


def smooth_problem(kind, n=64, **keywords):
    """On the line. Maxwell's gets four components, so that it has light."""
    equation = plain(kind, fd.Grid(n), components=4 if kind is fd.MaxwellDirac else 2, **keywords)
    return equation, random_state(equation, decay=1.5)


def are_equal(state, other):
    return all(map(np.array_equal, state, other))
