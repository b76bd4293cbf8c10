"""Levels whose values are known."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import brentq

import fastdirac as fd
from tests.oracle import rate_of
from tests.support import sound_runs

pytestmark = sound_runs


@pytest.mark.parametrize("n", [256, 2048])
def test_jackiw_and_rebbis_walls(n):
    """A periodic box has two, so each level is double."""
    grid = fd.Grid(n, -24, 24)
    wall = 2 * np.tanh(grid.x) * np.tanh(24 - abs(grid.x))
    levels = fd.levels(fd.Dirac(grid, mass=0, scalar_potential=wall, coupling=5))
    assert levels.energies == pytest.approx(np.sqrt(3) * np.array([-1, -1, 0, 0, 1, 1]), abs=1e-7)
    rows = levels.phi.reshape(6, -1)
    assert rows.conj() @ rows.T * grid.dx == pytest.approx(np.eye(6), abs=1e-10)
    rate = rate_of(fd.Dirac(grid, mass=0, scalar_potential=wall, coupling=0), levels.phi[0])
    assert max(abs(1j * rate(0, row) - e * row).max() for e, row in zip(levels.energies, rows, strict=True)) < 1e-6
    assert len(levels.plot(Figure().subplots()).collections) == 6


def test_a_square_well():
    depth, half, grid = 0.8, 3, fd.Grid(4096, -24, 24)

    def mismatch(energy, number):
        ratio = np.sqrt((1 - energy) / (1 + energy) * (energy + depth + 1) / (energy + depth - 1))
        return half * np.sqrt((energy + depth) ** 2 - 1) - np.arctan(ratio) - number * np.pi / 2

    exact = [brentq(mismatch, 1 - depth + 1e-9, 1, number) for number in range(3)]
    equation = fd.Dirac(grid, fd.cell_average(grid, lambda x: -depth * (abs(x) < half)))
    assert fd.levels(equation, near=0.4, count=3).energies == pytest.approx(exact, abs=2e-5)


@pytest.mark.parametrize(("mass", "near", "level"), [(0, 0, 0), (0.5, -1.5, -1.5)])
def test_landaus_levels(mass, near, level):
    """±√(m² + 2nB), with B = 1."""
    plane = fd.Grid2D(fd.Grid(64, -8, 8), fd.Grid(40, -8, 8))
    levels = fd.levels(fd.Dirac(plane, mass=mass, vector_potential=(0, plane.x)), near, count=4)
    assert levels.energies == pytest.approx([level] * 4, abs=2e-4)
    assert fd.charge(levels.equation, levels.phi) == pytest.approx([1] * 4)


def test_levels_at_equal_distances_on_either_side_are_parted():
    plane = fd.Grid2D(fd.Grid(48), fd.Grid(48))
    levels = fd.levels(fd.Dirac(plane, mass=0.5), count=3)
    assert sorted(abs(levels.energies)) == pytest.approx([0.5, 0.5, 1.25**0.5], abs=1e-9)
    with pytest.raises(ValueError, match="only 8 levels"):
        fd.levels(fd.Dirac(fd.Grid(4)), count=9)
